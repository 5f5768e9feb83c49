//! Seeded random flows on randomly distorted meshes, for the property tests.

#[path = "../tests/product/mixed_grid.rs"]
mod mixed_grid;

use std::fmt::Write;
use std::sync::Arc;

use glam::DMat3;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use tempfile::NamedTempFile;

use crate::Case;
use crate::case::Problem;
use crate::discrete::Discretization;
pub use mixed_grid::MixedGrid;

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

/// A few edits of some bytes.
#[derive(Clone, Debug)]
pub struct Damage(Vec<(Index, Edit)>);

#[derive(Clone, Debug)]
enum Edit {
    /// Takes out that many bytes, and puts these in.
    Splice(usize, Vec<u8>),
    Overwrite(Vec<u8>),
    Repeat(usize),
    Cut,
}

pub fn damage() -> impl Strategy<Value = Damage> {
    let text = prop_oneof![
        "[-0-9.e$ \n=%<>\"()^,]{0,6}",
        "(0|-1|4294967295|18446744073709551615|1e308|nan|99999999)"
    ];
    let bytes = prop::collection::vec(prop_oneof![Just(0), Just(255), 0..16u8, any::<u8>()], 1..8);
    let edit = prop_oneof![
        3 => (0..12usize, text).prop_map(|(length, text)| Edit::Splice(length, text.into_bytes())),
        3 => "[0-9]".prop_map(|digit| Edit::Overwrite(digit.into_bytes())),
        3 => bytes.prop_map(Edit::Overwrite),
        1 => (1..200usize).prop_map(Edit::Repeat),
        1 => Just(Edit::Cut),
    ];
    prop::collection::vec((any::<Index>(), edit), 1..4).prop_map(Damage)
}

impl Damage {
    pub fn apply(&self, bytes: &[u8]) -> Vec<u8> {
        self.0.iter().fold(bytes.to_vec(), |bytes, (place, edit)| {
            let (before, after) = bytes.split_at(place.index(bytes.len() + 1));
            let past = |length: usize| &after[length.min(after.len())..];
            match edit {
                Edit::Splice(length, new) => [before, new, past(*length)].concat(),
                Edit::Overwrite(new) => [before, new, past(new.len())].concat(),
                Edit::Repeat(length) => {
                    [before, &after[..after.len().min(*length)], after].concat()
                }
                Edit::Cut => before.to_vec(),
            }
        })
    }
}

/// Rough fields on a grid whose nodes are moved by up to a fifth of a cell.
#[derive(Clone, Debug)]
pub struct RandomFlow {
    pub cells: Vec<usize>,
    pub periodic: bool,
    pub has_energy: bool,
    pub seed: f64,
    /// If there is one, it splits the boxes into cells of every shape, and has cubes for boxes.
    pub mesh_file: Option<Arc<NamedTempFile>>,
}

pub fn random_flow() -> impl Strategy<Value = RandomFlow> {
    let cells =
        prop_oneof![prop::collection::vec(3..12usize, 2), prop::collection::vec(3..6usize, 3)];
    let splitting = prop::sample::select(&[0.0, 0.0, 0.5, 0.5, 1.0][..]);
    (cells, splitting, any::<[bool; 2]>(), 0.0..100.0).prop_map(
        |(cells, splitting, [periodic, has_energy], seed): (Vec<_>, _, _, f64)| {
            let flow = RandomFlow { cells, periodic, has_energy, seed, mesh_file: None };
            RandomFlow { mesh_file: flow.split(splitting), ..flow }
        },
    )
}

impl RandomFlow {
    /// A mesh file with that share of the boxes split, unless that is none.
    pub fn split(&self, share: f64) -> Option<Arc<NamedTempFile>> {
        (share > 0.0).then(|| {
            let file = NamedTempFile::new().unwrap();
            let grid = MixedGrid {
                cells: self.cells.clone(),
                cuts: share,
                stars: share,
                seed: self.seed.to_bits(),
            };
            std::fs::write(&file, grid.to_gmsh(0.15)).unwrap();
            Arc::new(file)
        })
    }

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
        text += &match &self.mesh_file {
            Some(file) => format!("[mesh]\nfile = '{}'\n", file.path().display()),
            None => format!("[mesh]\nbox.cells = {:?}\nmap = {map:?}\n", self.cells),
        };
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
