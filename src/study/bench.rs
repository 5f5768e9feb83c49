//! Times the steps of a case.

use serde::Serialize;

use super::options::Platform;
use super::simulation::Simulation;
use crate::error::Result;

/// The first steps fault the memory in, and let a driver finish compiling.
const WARM_UP_STEPS: u64 = 2;

#[derive(Debug, Serialize)]
pub struct Benchmark {
    pub case: String,
    #[serde(flatten)]
    pub platform: Platform,
    pub cells: usize,
    pub steps: u64,
    pub stages: u64,
    pub setup_seconds: f64,
    pub stepping_seconds: f64,
    pub ns_per_cell_stage: f64,
    pub cell_stages_per_second: f64,
    /// The back end's buffers.
    pub bytes_per_cell: f64,
}

pub fn bench(simulation: &mut Simulation, steps: u64) -> Result<Benchmark> {
    simulation.advance_steps(WARM_UP_STEPS)?;
    let (stages_before, seconds_before) = (simulation.stages(), simulation.stepping_seconds);
    simulation.advance_steps(steps)?;
    let (stages, seconds) =
        (simulation.stages() - stages_before, simulation.stepping_seconds - seconds_before);
    let cells = simulation.discretization.layout.cells;
    let work = cells as f64 * stages as f64;
    Ok(Benchmark {
        case: simulation.discretization.problem.name.clone(),
        platform: simulation.platform().clone(),
        cells,
        steps,
        stages,
        setup_seconds: simulation.setup_seconds,
        stepping_seconds: seconds,
        ns_per_cell_stage: 1e9 * seconds / work,
        cell_stages_per_second: work / seconds,
        bytes_per_cell: simulation.solver.bytes() as f64 / cells as f64,
    })
}
