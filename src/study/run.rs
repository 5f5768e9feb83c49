//! Runs a case to its end, and writes the results.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use serde::Serialize;

use super::norms::Norms;
use super::options::{Backend, Options, Precision};
use super::simulation::Simulation;
use crate::case::Case;
use crate::error::Result;
use crate::output::directory::{Directory, SUMMARY};
use crate::output::history::History;
use crate::output::vtk::Series;

/// Without `history_every`, the history has a row every this many steps.
const HISTORY_STEPS: u64 = 50;

/// What to do if the output folder holds earlier results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Return an error, and leave them.
    Keep,
    /// Replace them, as `--force` does. Other files in the folder stay.
    Replace,
}

/// The contents of `summary.json`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The name of the case.
    pub case: String,
    /// False if the run was interrupted.
    pub completed: bool,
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
}

/// Runs a case to its end and writes its results to the folder `out`, as `dualflux run` does.
///
/// ```no_run
/// use dualflux::{Case, Existing, Options};
///
/// let summary = dualflux::run(&Case::load("quadrants")?, &Options::default(), "out", Existing::Keep)?;
/// println!("{} steps in {:.1} s", summary.steps, summary.stepping_seconds);
/// # Ok::<(), dualflux::Error>(())
/// ```
pub fn run(
    case: &Case,
    options: &Options,
    out: impl AsRef<Path>,
    existing: Existing,
) -> Result<Summary> {
    run_watched(case, options, out.as_ref(), existing, |_| ControlFlow::Continue(()))
}

/// `watch` sees the simulation before each batch of steps, and may end the run early.
pub(crate) fn run_watched(
    case: &Case,
    options: &Options,
    out: &Path,
    existing: Existing,
    mut watch: impl FnMut(&Simulation) -> ControlFlow<()>,
) -> Result<Summary> {
    let directory = Directory::new(out, case.path());
    if existing == Existing::Keep {
        directory.check_unused()?;
    }
    // Earlier results go only once the new case has proved sound.
    let mut simulation = Simulation::new(case, options)?;
    directory.start_afresh()?;
    directory.write(directory.case_name, |file| {
        file.write_all(simulation.discretization.problem.as_run.as_bytes())
    })?;

    let mut recorder = Recorder::new(&directory, &simulation)?;
    let (end, last_step) = simulation.end();
    let completed = loop {
        let completed = simulation.time() >= end || simulation.steps() >= last_step;
        let is_last = watch(&simulation).is_break() || completed;
        recorder.record(&mut simulation, is_last)?;
        if is_last {
            break completed;
        }
        let (time, step) = recorder.next_stop();
        if let Err(blowup) = simulation.advance_batch(end.min(time), last_step.min(step)) {
            // If the device has gone, the first error is the one to report.
            let _ = recorder.record_history(&mut simulation);
            return Err(blowup);
        }
    };
    recorder.series.finish(&directory)?;
    let summary = Summary::new(&mut simulation, completed)?;
    directory.write(SUMMARY, |file| writeln!(file, "{:#}", serde_json::to_value(&summary)?))?;
    Ok(summary)
}

impl Summary {
    fn new(simulation: &mut Simulation, completed: bool) -> Result<Self> {
        let platform = simulation.platform().clone();
        Ok(Self {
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

/// The multiples of an interval, from zero. Without an interval, zero alone.
struct Cadence {
    every: Option<f64>,
    count: u64,
}

impl Cadence {
    fn next(&self) -> f64 {
        let time = match self.every {
            _ if self.count == 0 => 0.0,
            None => f64::INFINITY,
            Some(every) => every * self.count as f64,
        };
        // Rounding makes 3 × 0.1 the same time as 0.3.
        format!("{time:.14e}").parse().unwrap_or(time)
    }

    fn take_due(&mut self, time: f64) -> bool {
        let is_due = time >= self.next();
        self.count += u64::from(is_due);
        is_due
    }
}

/// Writes fields and history when they are due.
struct Recorder<'a> {
    directory: &'a Directory,
    series: Series,
    history: History,
    frames: Cadence,
    rows: Cadence,
    last_row: Option<u64>,
}

impl<'a> Recorder<'a> {
    fn new(directory: &'a Directory, simulation: &Simulation) -> Result<Self> {
        let schedule = &simulation.discretization.problem.schedule;
        Ok(Self {
            directory,
            series: Series::default(),
            history: History::create(directory)?,
            frames: Cadence { every: schedule.fields_every, count: 0 },
            rows: Cadence { every: schedule.history_every, count: 0 },
            last_row: None,
        })
    }

    /// The time and the step of the next output.
    fn next_stop(&self) -> (f64, u64) {
        let step = match (self.rows.every, self.last_row) {
            (None, Some(row)) => (row + 1).next_multiple_of(HISTORY_STEPS),
            _ => u64::MAX,
        };
        (self.frames.next().min(self.rows.next()), step)
    }

    fn record(&mut self, simulation: &mut Simulation, is_last: bool) -> Result<()> {
        let time = simulation.time();
        if self.rows.take_due(time) || simulation.steps() == self.next_stop().1 || is_last {
            self.record_history(simulation)?;
        }
        if self.frames.take_due(time) || is_last {
            let (fields, double) =
                (simulation.fields()?, simulation.platform().precision == Precision::F64);
            self.series.add(
                self.directory,
                time,
                simulation.discretization.mesh(),
                fields,
                double,
            )?;
        }
        Ok(())
    }

    fn record_history(&mut self, simulation: &mut Simulation) -> Result<()> {
        let step = simulation.steps();
        if self.last_row.replace(step) == Some(step) {
            return Ok(());
        }
        self.history.record(step, simulation.time(), simulation.solver.dt, simulation.totals()?)
    }
}
