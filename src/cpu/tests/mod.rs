mod arithmetic;
mod bits;
mod identities;
mod limiter;

use fearless_simd::Level;
use proptest::prelude::*;

use super::number::{Number, Scalar};
use super::*;
use crate::Case;
use crate::discrete::InitialState;
use crate::solver::Solver;
use crate::solver::plan::Plan;
use crate::solver::writer::Tolerance;
use crate::testing::{discretize, random_flow, seeded, with};

/// Terms of order one that should cancel.
const ROUNDING: f64 = 1e-13;

/// The state after five steps, and the totals.
fn five_steps(grid: &Discretization, sweeps: Box<dyn Sweeps<f64>>) -> Vec<u64> {
    let (initial, (plan, program)) =
        (InitialState::new(grid).unwrap(), Plan::new(grid, Tolerance::strict(1e-9), 0.0).unwrap());
    let cpu = Cpu::new(grid, program, &initial.values, sweeps).unwrap();
    let mut solver = Solver::new(grid, plan, Box::new(cpu), initial.rate).unwrap();
    solver.advance(grid, 1.0, 5).unwrap();
    solver
        .read_state()
        .unwrap()
        .into_iter()
        .chain(solver.totals().unwrap())
        .map(f64::to_bits)
        .collect()
}

fn limiter_settings() -> impl Strategy<Value = String> {
    (0.0..2.0, 0.0..2.0).prop_map(|(plus, minus): (f64, f64)| {
        format!("scheme.xi_plus={plus}; scheme.xi_minus={minus}")
    })
}
