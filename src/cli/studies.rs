//! The commands that run more than once: `bench`, `converge` and `validate`.

use super::arguments::Setup;
use super::console::Console;
use super::progress::Progress;
use super::{FAILED, tables};
use crate::output::directory::Directory;
use crate::study::validate::{Request, Suite};
use crate::study::{bench, converge};
use crate::{Case, Result, Simulation};

const BENCH_STEPS: u64 = 50;

pub fn bench(case: &Case, steps: Option<u64>, setup: &Setup, console: Console) -> Result<()> {
    let mut simulation = Simulation::new(case, &setup.options().for_any_size())?;
    console.introduce(&simulation);
    let steps = steps.or(simulation.discretization.problem.schedule.steps).unwrap_or(BENCH_STEPS);
    let mut benchmark = bench::bench(&mut simulation, steps.max(1))?;
    drop(simulation);
    if let Err(error) = benchmark.add_cpu(case) {
        console.warn(&format!("the CPU was not timed: {error}"));
    }
    console.report(&benchmark, tables::benchmark);
    Ok(())
}

pub fn converge(case: &Case, levels: u32, setup: &Setup, console: Console) -> Result<u8> {
    if let Some(out) = &setup.out {
        Directory::new(out).claim(converge::FILES, setup.force)?;
    }
    let (progress, mut is_introduced) = (Progress::new(console), false);
    let watch = |simulation: &Simulation| {
        if !std::mem::replace(&mut is_introduced, true) {
            console.introduce(simulation);
        }
        progress.show(simulation);
    };
    let finished = |level: &_| progress.hide_during(|| console.say(&tables::level(level)));
    let convergence =
        converge::converge(case, &setup.options().for_any_size(), levels, watch, finished);
    drop(progress);
    let convergence = convergence?;
    // The figures come first, so that a full disk does not lose them.
    console.report(&convergence, tables::convergence);
    setup.out.as_deref().map_or(Ok(()), |out| convergence.write(out)).map(|()| 0)
}

pub fn validate(names: &[String], is_full: bool, setup: &Setup, console: Console) -> Result<u8> {
    let options = setup.options();
    let request = Request {
        names,
        is_full,
        overrides: &setup.set,
        out: setup.out.as_deref(),
        replaces: setup.force,
    };
    let suite = Suite::new(request, &options)?;
    console.say(&format!("device: {}", suite.platform));
    if !setup.set.is_empty() {
        console.warn("--set changes the cases, and the references and the names of the rows stay as they were");
    }
    if suite.platform.software_adapter {
        console.warn(
            "a software adapter takes hours over the whole suite; name a study, such as `sod`",
        );
    }
    let progress = Progress::counting(suite.studies.len(), "studies", console);
    let validation = suite.run(|outcome| {
        progress.hide_during(|| console.say(&tables::outcome(outcome)));
        progress.count();
    });
    drop(progress);
    let validation = validation?;
    console.report(&validation, tables::validation);
    Ok(if validation.passed { 0 } else { FAILED })
}
