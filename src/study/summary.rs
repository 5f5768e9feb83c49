//! `summary.json`.

use std::collections::BTreeMap;

use serde::Serialize;

use super::device_check::DeviceCheck;
use super::norms::Norms;
use super::options::{Backend, Precision};
use super::simulation::Simulation;
use crate::error::Result;
use crate::output::history::drift;
use crate::output::statistics::Statistics;
use crate::output::stream_function::{self, stream_function};
use crate::solver::cg::Iterations;
use crate::solver::mass_flows::{MassFlow, MassFlows};
use crate::solver::recovery::Recovery;
use crate::solver::table::Table;

/// The contents of `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The name of the case.
    pub case: String,
    /// False if the run was interrupted.
    pub completed: bool,
    /// Whether it stopped because it met `time.steady` or `time.residual`, or the residual reached the rounding.
    pub steady: bool,
    /// That of local steps, over the largest that it has been.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub residual: Option<f64>,
    /// The cells of the mesh.
    pub cells: usize,
    /// The faces of the mesh; a periodic pair counts once.
    pub faces: usize,
    /// The back end that ran.
    pub backend: Backend,
    /// The adapter's name, or the CPU's instruction set.
    pub device: String,
    /// Whether the shaders ran on the CPU, so that the times say nothing about a GPU.
    pub software_adapter: bool,
    /// How closely the GPU agreed with the CPU before the run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_check: Option<DeviceCheck>,
    /// Why a GPU was left idle, if the case was too small for it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub device_note: Option<String>,
    /// The precision of the fields.
    pub precision: Precision,
    /// The CPU threads of each rank.
    pub threads: usize,
    /// The processes that shared the run; one without MPI.
    pub ranks: usize,
    /// The time steps taken.
    pub steps: u64,
    /// The evaluations of the convection operator.
    pub stages: u64,
    /// The simulated time reached.
    pub time: f64,
    /// The wall time before the first step.
    pub setup_seconds: f64,
    /// The wall time of the steps, without set-up and output. It includes those before a restart.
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
    /// How far `mass` and, in a gas, `total_energy` have moved.
    pub conservation: BTreeMap<String, Drift>,
    /// What has crossed the open boundaries, if there are any. Terrain always has it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mass_balance: Option<MassBalance>,
    /// The time from which `final.vtu` has averages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub averaged_from: Option<f64>,
    /// The step of the checkpoint that the run went on from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restarted_from_step: Option<u64>,
    /// Every warning of the run.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// The change of a total over a run.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Drift {
    /// The largest in any row of the history, over the first value.
    pub relative_change: f64,
    /// Whether the case conserves it, so that the change is an error.
    pub is_conserved: bool,
}

/// The mass in an open domain, and what has left it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct MassBalance {
    /// In the domain at the start.
    pub initial_mass: f64,
    /// In the domain at the end.
    pub final_mass: f64,
    /// For each open boundary.
    pub boundaries: BTreeMap<String, MassFlow>,
    /// What `model.rain` has added, less what it has taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rain: Option<f64>,
    /// The mass that is unaccounted for, over the largest of those. With local steps, the net flow over the gross one.
    pub relative_error: f64,
}

impl MassBalance {
    fn new(flows: &MassFlows, history: &Table, has_terrain: bool) -> Option<Self> {
        let masses = history.series("mass");
        let (initial_mass, final_mass) = (masses.first()?[1], masses.last()?[1]);
        let passed =
            flows.by_name.values().map(|flow| flow.mass).chain(flows.rain.map(|rain| -rain));
        let largest = passed.clone().map(f64::abs).fold(initial_mass.max(final_mass), f64::max);
        let relative_error = match flows.gross_flow {
            0.0 => {
                (final_mass - initial_mass + passed.sum::<f64>()).abs()
                    / largest.max(f64::MIN_POSITIVE)
            }
            gross => flows.by_name.values().map(|flow| flow.mass_flow).sum::<f64>().abs() / gross,
        };
        (flows.are_from_start && (has_terrain || !flows.by_name.is_empty())).then(|| Self {
            initial_mass,
            final_mass,
            boundaries: flows.by_name.clone(),
            rain: flows.rain,
            relative_error,
        })
    }
}

impl Summary {
    pub(crate) fn new(simulation: &mut Simulation, history: &Table) -> Result<Self> {
        let (platform, ranks) = (simulation.platform(), simulation.discretization.ranks());
        let has_stream_function = stream_function::exists(&simulation.discretization);
        let state = if has_stream_function { simulation.solver.read_state()? } else { Vec::new() };
        let extremes =
            stream_function(&simulation.discretization, &state).into_iter().flat_map(|values| {
                [
                    ("min", ranks.min(values.iter().copied().fold(0.0, f64::min))),
                    ("max", ranks.max(values.into_iter().fold(0.0, f64::max))),
                ]
            });
        let conservation =
            simulation.discretization.problem.conserved_totals().map(|(name, is_conserved)| {
                let relative_change =
                    drift(history, name).iter().fold(0.0, |most, point| point[1].abs().max(most));
                (name.to_owned(), Drift { relative_change, is_conserved })
            });
        let resumed = simulation.resumed.as_ref();
        Ok(Self {
            conservation: conservation.collect(),
            averaged_from: simulation.solver.averaged_from(),
            restarted_from_step: resumed.map(|resumed| resumed.step),
            warnings: simulation.warnings(),
            mass_balance: MassBalance::new(
                &simulation.solver.mass_flows,
                history,
                simulation.discretization.constants.has_terrain,
            ),
            device_check: simulation.machine.check,
            device_note: simulation.machine.note.clone(),
            software_adapter: platform.software_adapter,
            steady: simulation.is_steady,
            residual: simulation.residual(),
            iterations: simulation.iterations(),
            recovery: simulation.recovery(),
            monitors: simulation.monitors(),
            stream_function: extremes.map(|(name, value)| (name.to_owned(), value)).collect(),
            case: simulation.discretization.problem.name.clone(),
            completed: simulation.is_finished(),
            cells: simulation.discretization.mesh().whole.cells(),
            faces: simulation.discretization.mesh().whole.faces,
            backend: platform.backend,
            device: platform.device,
            precision: platform.precision,
            threads: platform.threads,
            ranks: platform.ranks,
            steps: simulation.steps(),
            stages: simulation.stages(),
            time: simulation.time(),
            setup_seconds: simulation.setup_seconds,
            stepping_seconds: simulation.stepping_seconds,
            errors: simulation.errors()?,
        })
    }

    /// Each system that the steps solve, with its iterations in words.
    pub(crate) fn solves(&self) -> impl Iterator<Item = (&String, String)> {
        let of_steps = self.iterations.iter().filter(|(name, _)| !name.starts_with("initial"));
        of_steps.map(|(name, iterations)| (name, iterations.describe()))
    }

    /// How the run ended, in words.
    pub(crate) fn outcome(&self) -> String {
        if let Some(residual) = self.residual {
            let verb = match (self.steady, self.completed) {
                (true, _) => "steady",
                (_, true) => "NOT steady",
                _ => "interrupted",
            };
            return format!(
                "{verb} after {} local steps, with a residual of {residual:.1e}",
                self.steps
            );
        }
        let verb = match (self.steady, self.completed) {
            (true, _) => "steady at",
            (_, true) => "reached",
            _ => "interrupted at",
        };
        format!("{verb} t = {} after {} steps", self.time, self.steps)
    }
}
