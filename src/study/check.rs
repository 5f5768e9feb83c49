//! Sets a case up without taking a step.

use serde::Serialize;

use super::options::Platform;
use super::simulation::Simulation;
use crate::mesh::report::MeshReport;

#[derive(Debug, Serialize)]
pub struct Check {
    pub case: String,
    #[serde(flatten)]
    pub platform: Platform,
    #[serde(flatten)]
    pub mesh: MeshReport,
    /// The back end's buffers.
    pub memory_bytes: usize,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub local: bool,
    pub first_dt: f64,
    pub first_cfl: f64,
    /// If the time step stayed as it is; unknown if only `time.steady` ends the run.
    pub estimated_steps: Option<u64>,
    pub warnings: Vec<String>,
}

impl Check {
    pub fn new(simulation: &Simulation) -> Self {
        let discretization = &simulation.discretization;
        let first_dt = simulation.solver.next_dt(&discretization.constants);
        let (end, last_step) = simulation.end();
        Self {
            case: discretization.problem.name.clone(),
            platform: simulation.platform(),
            mesh: MeshReport::new(discretization.mesh(), &[]),
            memory_bytes: simulation.solver.bytes(),
            warnings: simulation.warnings(),
            first_dt,
            local: discretization.constants.is_local,
            first_cfl: simulation.solver.cfl(&discretization.constants),
            estimated_steps: Some(last_step.min((end / first_dt).round() as u64))
                .filter(|&steps| steps < u64::MAX),
        }
    }
}
