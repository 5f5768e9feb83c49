//! `dualflux._native`, which the package in `python/dualflux` wraps. Its types are in `_native.pyi`.

mod arrays;
mod case;
mod errors;
mod simulation;
mod watch;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;

use crate::cli::run::existing;
use crate::study::run::run_watched;
use crate::{Simulation, cli};
use case::{Choices, PyCase};
use simulation::PySimulation;
use watch::Watch;

/// Returns `summary.json`. After Ctrl-C it first writes what the command would.
#[pyfunction]
fn run(
    py: Python<'_>,
    case: &PyCase,
    choices: Choices,
    out: PathBuf,
    restarts: bool,
    forces: bool,
    progress: Py<PyAny>,
) -> PyResult<String> {
    let (options, mut watch) = (choices.options()?, Watch::new(progress));
    let summary = py.detach(|| {
        let watch = |simulation: &Simulation| watch.look(simulation, simulation.share_done());
        run_watched(&case.0, &options, &out, existing(&out, restarts, forces), watch)
    });
    watch.finish()?;
    errors::to_json(&summary?)
}

/// The command, whose name is the first word. Returns its status.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| cli::status_of(words))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<PyCase>()?;
    module.add_class::<PySimulation>()?;
    module.add_function(wrap_pyfunction!(case::to_toml, module)?)?;
    module.add_function(wrap_pyfunction!(run, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
