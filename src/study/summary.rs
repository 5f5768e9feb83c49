//! `summary.json`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::norms::Norms;
use super::options::{Backend, Precision};
use super::simulation::Simulation;
use crate::error::Result;
use crate::output::statistics::Statistics;
use crate::output::stream_function::stream_function;
use crate::solver::cg::Iterations;
use crate::solver::recovery::Recovery;

/// The contents of `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The name of the case.
    pub case: String,
    /// False if the run was interrupted.
    pub completed: bool,
    /// Whether it stopped because it met `time.steady`.
    pub steady: bool,
    /// The cells of the mesh.
    pub cells: usize,
    /// The faces of the mesh; a periodic pair counts once.
    pub faces: usize,
    /// The back end that ran.
    pub backend: Backend,
    /// The adapter's name, or the CPU's instruction set.
    pub device: String,
    /// The precision of the fields.
    pub precision: Precision,
    /// The CPU threads.
    pub threads: usize,
    /// The time steps taken.
    pub steps: u64,
    /// The evaluations of the convection operator.
    pub stages: u64,
    /// The simulated time reached.
    pub time: f64,
    /// The wall time before the first step.
    pub setup_seconds: f64,
    /// The wall time of the steps, without set-up and output.
    pub stepping_seconds: f64,
    /// The error of each field that the case's `[exact]` gives.
    pub errors: BTreeMap<String, Norms>,
    /// The CG iterations of each system.
    pub iterations: BTreeMap<String, Iterations>,
    /// What it took to keep the density and the energy positive.
    pub recovery: Recovery,
    /// Each column of the probes and forces.
    pub monitors: BTreeMap<String, Statistics>,
    /// The `min` and the `max` of the stream function, in plane incompressible flow.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub stream_function: BTreeMap<String, f64>,
}

impl Summary {
    pub(super) fn new(simulation: &mut Simulation, completed: bool) -> Result<Self> {
        let platform = simulation.platform().clone();
        let state = simulation.solver.read_state()?;
        let extremes =
            stream_function(&simulation.discretization, &state).into_iter().flat_map(|values| {
                [
                    ("min", values.iter().copied().fold(0.0, f64::min)),
                    ("max", values.into_iter().fold(0.0, f64::max)),
                ]
            });
        Ok(Self {
            steady: simulation.is_steady,
            iterations: simulation.iterations(),
            recovery: simulation.recovery(),
            monitors: simulation.monitors(),
            stream_function: extremes.map(|(name, value)| (name.to_owned(), value)).collect(),
            case: simulation.discretization.problem.name.clone(),
            completed,
            cells: simulation.discretization.layout.cells,
            faces: simulation.discretization.layout.faces,
            backend: platform.backend,
            device: platform.device,
            precision: platform.precision,
            threads: platform.threads,
            steps: simulation.steps(),
            stages: simulation.stages(),
            time: simulation.time(),
            setup_seconds: simulation.setup_seconds,
            stepping_seconds: simulation.stepping_seconds,
            errors: simulation.errors()?,
        })
    }
}
