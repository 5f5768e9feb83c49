//! Runs a case to its end, and writes the results.

use std::ops::ControlFlow;
use std::path::Path;

use super::options::{Options, Precision};
use super::simulation::Simulation;
use super::summary::Summary;
use crate::case::Case;
use crate::error::Result;
use crate::output::directory::{Directory, SUMMARY};
use crate::output::fields::Fields;
use crate::output::history::History;
use crate::output::stream_function::stream_function;
use crate::output::vtk::Series;
use crate::output::{field_pictures, lines};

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
    let mut directory = Directory::new(out, case.path());
    if existing == Existing::Keep {
        directory.check_unused()?;
    }
    // Earlier results go only once the new case has proved sound.
    let mut simulation = Simulation::new(case, options)?;
    directory.also_writes = simulation
        .discretization
        .problem
        .monitors
        .lines
        .iter()
        .map(|line| lines::file_name(&line.name))
        .collect();
    if existing == Existing::Keep {
        directory.check_unused()?;
    }
    directory.start_afresh()?;
    directory.write(directory.case_name, |file| {
        file.write_all(simulation.discretization.problem.as_run.as_bytes())
    })?;

    let mut recorder = Recorder::new(&directory, &simulation)?;
    let (end, last_step) = simulation.end();
    let completed = loop {
        let completed = simulation.is_finished();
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
    simulation.solver.sample_lines()?.iter().try_for_each(|line| lines::write(&directory, line))?;
    let fields = simulation.fields()?;
    field_pictures::write(&directory, &simulation.discretization, &fields, simulation.time())?;
    let summary = Summary::new(&mut simulation, completed)?;
    directory.write_json(SUMMARY, &summary)?;
    Ok(summary)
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
            history: History::create(directory, simulation.solver.monitor_names())?,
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
            let (state, grid) = (simulation.solver.read_state()?, &simulation.discretization);
            let double = simulation.platform().precision == Precision::F64;
            self.series.add(
                self.directory,
                time,
                grid.mesh(),
                Fields::new(grid, &state),
                stream_function(grid, &state),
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
        let (totals, solver) = (simulation.totals()?, &simulation.solver);
        let monitors = &solver.monitored[solver.monitored.len() - solver.monitor_names().len()..];
        self.history.record(step, solver.time, solver.dt, totals, monitors)
    }
}
