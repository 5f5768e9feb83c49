//! The command `run`.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use super::arguments::Setup;
use super::console::Console;
use super::progress::Progress;
use super::signals::Signals;
use super::{INTERRUPTED, reports};
use crate::output::checkpoint;
use crate::output::directory::Directory;
use crate::study::run::run_watched;
use crate::{Case, Existing, Result};

pub fn run(case: &Case, setup: &Setup, restarts: bool, console: Console) -> Result<u8> {
    let out = setup.out.clone().unwrap_or_else(|| default_folder(case.name()));
    let existing = existing(&out, restarts, setup.force);
    let (signals, mut progress, mut warned) = (Signals::catch(), None, Vec::new());
    let summary = run_watched(case, &setup.options(), &out, existing, |simulation| {
        let should_stop = signals.should_stop();
        let progress = progress.get_or_insert_with(|| {
            console.introduce(simulation);
            if restarts && simulation.resumed.is_none() {
                console
                    .say(&format!("from:   the start, since {} has no checkpoint", out.display()));
            }
            warned = simulation.warnings();
            Progress::new(console)
        });
        progress.show(simulation);
        if should_stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    drop(progress);
    let summary = summary?;
    summary
        .warnings
        .iter()
        .filter(|warning| !warned.contains(warning))
        .for_each(|warning| console.warn(warning));
    if console.json || !console.quiet {
        console.report(&summary, |summary| reports::summary(summary, &out));
    }
    Ok(if summary.completed { 0 } else { INTERRUPTED })
}

/// What `--restart` and `--force` ask for.
pub fn existing(out: &Path, restarts: bool, forces: bool) -> Existing {
    match (restarts, forces) {
        (true, true) if !checkpoint::exists(&Directory::new(out)) => Existing::Replace,
        (true, _) => Existing::Restart,
        (false, true) => Existing::Replace,
        (false, false) => Existing::Keep,
    }
}

/// The stem of a file called `...toml` would lead out of `out`.
pub fn default_folder(case_name: &str) -> PathBuf {
    let is_only_dots = case_name.trim_matches(['.', ' ']).is_empty();
    Path::new("out").join(if is_only_dots { "case" } else { case_name })
}
