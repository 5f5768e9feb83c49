//! Holds a GPU to the CPU on a tiny problem, before it is trusted with the user's.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Instant;

use serde::Serialize;

use super::differences::{self, largest, relative};
use super::engine::Engine;
use super::lockstep::{KernelDifferences, compare_kernels};
use super::options::Precision;
use crate::case::Problem;
use crate::discrete::Discretization;
use crate::error::{Error, Result};
use crate::gpu::adapter::{Adapter, device_failure};
use crate::solver::Solver;

/// BDF2 has its full history in the third.
const STEPS: u64 = 3;
/// So few that the tiny problem's dispatches have two dimensions, as those of the largest do.
const WORKGROUPS_PER_ROW: usize = 4;

/// The outcome of the few steps that a GPU takes beside the CPU before a run.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct DeviceCheck {
    /// The largest difference in any field, total or probe, relative to its size.
    pub difference: f64,
    /// The most that would have passed.
    pub tolerance: f64,
    /// The wall time, with that of compiling.
    pub seconds: f64,
}

pub fn run(adapter: &Adapter, precision: Precision, problem: &Problem) -> Result<DeviceCheck> {
    let (started, mut adapter) = (Instant::now(), adapter.clone());
    adapter.max_workgroups = WORKGROUPS_PER_ROW;
    let engine = Engine::Gpu(adapter.into(), precision);
    let tolerance = if engine.is_double() { 1e-9 } else { 2e-4 };
    // wgpu answers some faults of a driver with a panic.
    let difference = catch_unwind(AssertUnwindSafe(|| check(&engine, problem, tolerance)))
        .unwrap_or_else(|_| Err(device_failure("the GPU's check ended in a panic".to_owned())));
    let difference = difference
        .map_err(|error| error.note("please report this, with the lines below and the case"))?;
    Ok(DeviceCheck { difference, tolerance, seconds: started.elapsed().as_secs_f64() })
}

fn check(engine: &Engine, problem: &Problem, tolerance: f64) -> Result<f64> {
    let grid = Discretization::new(problem.specimen()?)?;
    let expected = Outcome::of(&grid, Engine::Reference.solver_beside(engine, &grid)?)?;
    let found = engine.solver_beside(engine, &grid).and_then(|solver| Outcome::of(&grid, solver));
    let symptom = match found.map(|found| found.difference(&grid, &expected)) {
        Ok(difference) if difference <= tolerance => return Ok(difference),
        Ok(difference) => {
            format!("differs from the CPU by {difference:.1e}, where {tolerance:.0e} is allowed")
        }
        Err(_) => "breaks down, and the CPU does not".to_owned(),
    };
    // If the device cannot compile or allocate, this says so.
    let kernels = compare_kernels(engine, problem.specimen()?, STEPS, tolerance)?;
    Err(mismatch(&grid, engine, &symptom, &kernels))
}

fn mismatch(
    grid: &Discretization,
    engine: &Engine,
    symptom: &str,
    found: &KernelDifferences,
) -> Error {
    let shapes: Vec<_> = grid.mesh().blocks.iter().map(|block| block.shape.name).collect();
    let culprit =
        match found.kernels.iter().find(|kernel| Some(kernel.name) == found.first_wrong_kernel) {
            Some(kernel) => format!(
                "the first kernel that differs: {}, by {:.1e}",
                kernel.name, kernel.difference
            ),
            None => "no kernel differs when it runs alone, which points to a race".to_owned(),
        };
    device_failure(format!(
        "the GPU has failed its check: in {STEPS} steps of a tiny problem it {symptom}"
    ))
    .note(culprit)
    .note(format!(
        "the problem: {:?} in {:?}, on cells of these shapes: {}",
        grid.problem.model,
        engine.precision(),
        shapes.join(", ")
    ))
}

struct Outcome {
    state: Vec<f64>,
    /// The time, the totals, the probes and the mass flows, which are all near one or far below.
    figures: Vec<f64>,
}

impl Outcome {
    fn of(grid: &Discretization, mut solver: Solver) -> Result<Self> {
        while solver.steps < STEPS {
            solver.advance(grid, f64::INFINITY, STEPS - solver.steps)?;
        }
        let totals = solver.totals()?;
        let flows: Vec<_> = solver
            .mass_flows
            .by_name
            .values()
            .flat_map(|flow| [flow.mass_flow, flow.mass])
            .collect();
        let figures = [&[solver.time], &totals[..], &solver.monitored.values, &flows].concat();
        Ok(Self { state: solver.read_state()?, figures })
    }

    fn difference(&self, grid: &Discretization, expected: &Self) -> f64 {
        let fields = differences::by_field(grid, &self.state, &expected.state).into_values();
        largest(fields.chain([relative(&self.figures, &expected.figures, 0.0)]))
    }
}
