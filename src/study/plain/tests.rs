//! The back ends take the plain stage's steps, and that obeys the scheme's identities.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::dual::DualFace;
use super::*;
use crate::discrete::InitialState;
use crate::study::differences::largest;
use crate::testing::{RandomFlow, discretize, random_flow, seeded, with};
use crate::{Backend, Case, Options, Precision, Simulation};

const SCALARS: &str =
    "scalar=[{name='dye', initial='noise0'}, {name='smoke', initial='3 + (noise1 > 0)'}]";
/// Smooth enough for the slack and the steepening, and with a jump that fades the exchange.
const WAVES: &str = "define.noise3='sin(2*pi*X) * cos(2*pi*Y)'; define.noise6='cos(2*pi*X)'; define.noise7='cos(2*pi*X) + 40 * (abs(X - 0.52) < 0.1)'";

/// Moves the nodes smoothly, so that the mesh does not count as rough.
const BEND: [&str; 3] = ["x + 0.04*x*y", "y + 0.04*x*x", "z + 0.04*x*y"];

/// The largest in any value, after each of two steps.
fn difference(case: &Case, backend: Backend) -> f64 {
    let options = Options { backend, skips_check: true, ..Options::default() };
    let mut simulation = Simulation::new(
        &with(case.clone(), SCALARS),
        &options.precision(Precision::F64).threads(1),
    )
    .unwrap();
    let grid = simulation.discretization.clone();
    let mut gaps = Vec::new();
    for _ in 0..2 {
        let start = State::of(&grid, &simulation.solver.read_state().unwrap());
        simulation.advance_steps(1).unwrap();
        assert_eq!(simulation.recovery().first_order_cells, 0);
        let (expected, found) = (
            Scheme::new(&grid, simulation.solver.dt).step(&start),
            State::of(&grid, &simulation.solver.read_state().unwrap()),
        );
        assert!(found.velocity != start.velocity);
        let values = |state: State| {
            [
                state.density,
                state.pressure,
                state.scalars.concat(),
                bytemuck::cast_slice(&state.velocity).to_vec(),
            ]
            .concat()
        };
        gaps.extend(
            values(found)
                .into_iter()
                .zip(values(expected))
                .map(|(found, expected)| (found - expected) / (1.0 + expected.abs())),
        );
    }
    largest(gaps)
}

#[test]
fn both_back_ends_take_the_plain_step_on_every_shape() {
    let mut shapes = BTreeSet::new();
    let mut kinds = BTreeSet::new();
    for (cells, share, is_bent) in [
        (vec![40], 0.0, false),
        (vec![24, 5], 0.0, true),
        (vec![24, 5], 0.5, false),
        (vec![20, 3, 3], 0.0, true),
        (vec![5, 4, 4], 0.0, false),
        (vec![5, 4, 4], 0.5, false),
    ] {
        let flow =
            RandomFlow { cells, periodic: false, has_energy: true, seed: 3.0, mesh_file: None };
        let flow = RandomFlow { mesh_file: flow.split(share), ..flow };
        let bend = format!("mesh.map={:?}", &BEND[..flow.cells.len()]);
        let case = with(with(flow.case(), WAVES), if is_bent { &bend } else { "" });
        kinds.insert((flow.cells.len(), discretize(&case).constants.uses_gradients));
        shapes.extend(discretize(&case).mesh().blocks.iter().map(|block| block.shape.name));
        for (backend, time) in
            [(Backend::Cpu, "heun"), (Backend::Cpu, "midpoint"), (Backend::Gpu, "midpoint")]
        {
            let difference =
                difference(&with(case.clone(), &format!("scheme.time={time}")), backend);
            assert!(difference < 1e-13, "{time}, {backend:?} on {shapes:?}: {difference}");
        }
    }
    assert_eq!((shapes.len(), kinds.len()), (crate::mesh::shape::SHAPES.len(), 5));
}

/// `check` sees a stage, with the states before and after it.
fn on_stage(
    flow: &RandomFlow,
    check: impl Fn(&Scheme, [&State; 2], &[DualFluxes]) -> Vec<f64>,
) -> f64 {
    let grid = discretize(&flow.case());
    let initial = InitialState::new(&grid).unwrap();
    let (scheme, old) = (Scheme::new(&grid, 0.5 / initial.rate), State::of(&grid, &initial.values));
    let (new, duals) = scheme.stage(&old, &old);
    largest(check(&scheme, [&old, &new], &duals))
}

/// Every dual face from both its ends: the face whose dual cell it leaves, and F, u_ε and X outwards.
fn outward(scheme: &Scheme, duals: &[DualFluxes]) -> Vec<(usize, f64, DVec3, DVec3)> {
    let mut all = Vec::new();
    for (cell, dual) in duals.iter().enumerate() {
        for &DualFace { from, to, mass, velocity, exchange } in &dual.faces {
            all.extend([
                (scheme.face(cell, from), mass, velocity, exchange),
                (scheme.face(cell, to), -mass, velocity, -exchange),
            ]);
        }
    }
    all
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn back_ends_take_the_plain_step_on_random_meshes(
        flow in random_flow(),
        backend in prop_oneof![8 => Just(Backend::Cpu), 3 => Just(Backend::Reference), 2 => Just(Backend::Gpu)],
        time in "heun|midpoint",
    ) {
        let difference = difference(&with(flow.case(), &format!("scheme.time={time}")), backend);
        prop_assert!(difference < 1e-13, "{difference}");
    }

    #[test]
    fn dual_cells_balance_their_mass(flow in random_flow()) {
        let residual = on_stage(&flow, |scheme, [old, new], duals| {
            let [before, after] = [old, new].map(|state| scheme.dual_masses(&state.density));
            let mut residuals: Vec<f64> = after.iter().zip(before).map(|(after, before)| (after - before) / scheme.dt).collect();
            outward(scheme, duals).into_iter().for_each(|(face, mass, ..)| residuals[face] += mass);
            residuals
        });
        prop_assert!(residual < 1e-13, "{residual}");
    }

    /// The paper's lemma, with the work of the exchange.
    #[test]
    fn kinetic_energy_balances_in_each_dual_cell(flow in random_flow()) {
        let residual = on_stage(&flow, |scheme, [old, new], duals| {
            let [before, after] = [old, new].map(|state| scheme.dual_masses(&state.density));
            let in_time = |face: usize| {
                let (u, v) = (old.velocity[face], new.velocity[face]);
                (after[face] * (v.length_squared() + v.distance_squared(u)) - before[face] * u.length_squared()) / (2.0 * scheme.dt)
            };
            let mut residuals: Vec<f64> = (0..before.len()).map(in_time).collect();
            for (face, mass, value, exchange) in outward(scheme, duals) {
                let (u, v) = (old.velocity[face], new.velocity[face]);
                residuals[face] += mass * (0.5 * (value.length_squared() - value.distance_squared(u)) + (v - u).dot(value - u)) + v.dot(exchange);
            }
            for (cell, slot) in scheme.mesh.half_faces() {
                let face = scheme.face(cell, slot);
                residuals[face] += new.velocity[face].dot(duals[cell].shares[slot] - old.pressure[cell] * scheme.mesh.face_normal(cell, slot));
            }
            residuals
        });
        prop_assert!(residual < 1e-13, "{residual}");
    }

    #[test]
    fn a_stage_and_a_step_conserve_the_total_energy(flow in random_flow()) {
        let residual = on_stage(&RandomFlow { has_energy: true, ..flow }, |scheme, [old, new], _| {
            let total = |state: &State| {
                let kinetic = scheme.dual_masses(&state.density).into_iter().zip(&state.velocity).map(|(mass, u)| 0.5 * mass * u.length_squared());
                scheme.cells().map(|cell| state.pressure[cell] * scheme.mesh.volumes[cell] / (scheme.gamma - 1.0)).chain(kinetic).sum::<f64>()
            };
            [new, &scheme.step(old)].map(|state| total(state) / total(old) - 1.0).to_vec()
        });
        prop_assert!(residual < 1e-14, "{residual}");
    }
}
