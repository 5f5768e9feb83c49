//! Runs a case to its end, and writes the results.

use std::ops::ControlFlow;
use std::path::Path;

use super::ending;
use super::options::Options;
use super::recorder::Recorder;
use super::restart;
use super::simulation::Simulation;
use super::summary::Summary;
use crate::case::Case;
use crate::error::Result;
use crate::output::checkpoint::{self, Found};
use crate::output::run_folder::{RunFolder, SUMMARY};

/// What to do if the output folder holds earlier results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Return an error, and leave them.
    Keep,
    /// Replace them, as `--force` does. Other files in the folder stay.
    Replace,
    /// Continue from their newest checkpoint, or begin if there is none, as `--restart` does.
    Restart,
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
    watch: impl FnMut(&Simulation) -> ControlFlow<()>,
) -> Result<Summary> {
    let mut folder = RunFolder::open(out, case.path(), options.ranks)?;
    let found = match existing {
        Existing::Restart if options.ranks.is_root() => Found::search(&folder.directory)?,
        _ => None,
    };
    let found = Found::share(found, &folder.directory, options.ranks);
    // A run that was killed before its first checkpoint has nothing worth keeping; one that ended has.
    let keeps = existing == Existing::Keep
        || (existing == Existing::Restart && found.is_none() && folder.directory.has(SUMMARY));
    if keeps {
        folder.check_unused()?;
    }

    // Earlier results are touched only once the new case has proved sound.
    let mut simulation = Simulation::new(case, options)?;
    if let Some(found) = &found {
        restart::resume(&mut simulation, found).map_err(|error| error.at(found.path.display()))?;
    }
    folder.create(&simulation.discretization.problem)?;
    if keeps {
        folder.check_unused()?;
    }
    let mut recorder = Recorder::start(&folder, &simulation, found)?;
    march(&mut simulation, &mut recorder, watch).map_err(|error| {
        let error = match checkpoint::exists(&folder.directory) {
            true => error.note("--restart continues from the last checkpoint"),
            false => error,
        };
        recorder.report.tell_of(&simulation, &error);
        // The first rank to give up would end those that still write.
        if simulation.solver.has_failed() {
            options.ranks.meet();
        }
        error
    })
}

fn march(
    simulation: &mut Simulation,
    recorder: &mut Recorder,
    mut watch: impl FnMut(&Simulation) -> ControlFlow<()>,
) -> Result<Summary> {
    loop {
        let is_last = simulation.discretization.ranks().any(watch(simulation).is_break())
            || simulation.is_finished();
        recorder.record(simulation, is_last)?;
        if is_last {
            return ending::write_results(simulation, recorder);
        }
        if let Err(error) = recorder.logbook.advance(simulation, simulation.end()) {
            return Err(ending::salvage(simulation, recorder, error));
        }
    }
}
