//! Seeded random flows on randomly distorted meshes, for the property tests.

use std::fmt::Write;

use glam::DMat3;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::Case;
use crate::case::Problem;
use crate::discrete::Discretization;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2023),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    }
}

pub fn discretize(case: &Case) -> Discretization {
    Discretization::new(Problem::new(case).unwrap()).unwrap()
}

/// Applies overrides that are separated by semicolons.
pub fn with(case: Case, overrides: &str) -> Case {
    let assignments = overrides.split(';').filter(|assignment| !assignment.trim().is_empty());
    assignments.fold(case, |case, assignment| case.set(assignment).unwrap())
}

/// Rough fields on a unit box whose nodes are moved by up to a fifth of a cell.
#[derive(Clone, Debug)]
pub struct RandomFlow {
    pub cells: Vec<usize>,
    pub periodic: bool,
    pub has_energy: bool,
    pub seed: f64,
}

pub fn random_flow() -> impl Strategy<Value = RandomFlow> {
    let cells =
        prop_oneof![prop::collection::vec(3..12usize, 2), prop::collection::vec(3..6usize, 3)];
    (cells, any::<bool>(), any::<bool>(), 0.0..100.0).prop_map(
        |(cells, periodic, has_energy, seed)| RandomFlow { cells, periodic, has_energy, seed },
    )
}

impl RandomFlow {
    pub fn case(&self) -> Case {
        self.rotated_case(DMat3::IDENTITY)
    }

    /// The same flow for a mesh that has been turned by `rotation`; the mesh itself is not turned.
    pub fn rotated_case(&self, rotation: DMat3) -> Case {
        let dimension = self.cells.len();
        let axes = &["x", "y", "z"][..dimension];
        let combine = |weights: glam::DVec3, [a, b, c]: [&str; 3]| {
            format!("{:?}*{a} + {:?}*{b} + {:?}*{c}", weights.x, weights.y, weights.z)
        };
        let mut text = "[define]\n".to_owned();
        for (axis, name) in ["X", "Y", "Z"].iter().enumerate() {
            writeln!(text, "{name} = '{}'", combine(rotation.col(axis), ["x", "y", "z"])).unwrap();
        }
        for index in 0..8 {
            writeln!(text, "noise{index} = '{}'", self.noise(index)).unwrap();
        }
        let map: Vec<_> = (0..dimension)
            .map(|axis| format!("{} + 0.2 * noise{axis} / {}", axes[axis], self.cells[axis]))
            .collect();
        writeln!(text, "[mesh]\nbox.cells = {:?}\nmap = {map:?}", self.cells).unwrap();
        if self.periodic {
            writeln!(text, "periodic = {axes:?}").unwrap();
        }
        let velocity: Vec<_> = (0..dimension)
            .map(|axis| combine(rotation.row(axis), ["noise3", "noise4", "noise5"]))
            .collect();
        writeln!(text, "[initial]\nvelocity = {velocity:?}\ndensity = '1 + 0.4 * noise6'").unwrap();
        text += match self.has_energy {
            true => "pressure = '2 + noise7'\n[model]\nequations = 'euler'\n",
            false => "[model]\nequations = 'barotropic'\na = 2\ngamma = 1.3\n",
        };
        Case::from_toml(&(text + "[boundary.default]\ntype = 'slip'\n[time]\nsteps = 6")).unwrap()
    }

    /// Between −1 and 1, with period one, and unrelated from one node to the next.
    fn noise(&self, index: usize) -> String {
        let phase = |salt: f64| self.seed * salt + 1.7 * index as f64;
        format!(
            "sin(3*sin(2*pi*(X + 2*Y - Z) + {}) + 4*sin(2*pi*(2*X - Y + 3*Z) + {}) + 2*sin(2*pi*(Y + Z) + {}))",
            phase(1.0),
            phase(2.3),
            phase(3.1)
        )
    }
}
