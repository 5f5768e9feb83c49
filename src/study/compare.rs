//! Runs a back end beside the scalar reference.

use std::collections::BTreeMap;

use serde::Serialize;

use super::differences;
use super::engine::Tolerances;
use super::lockstep::{KernelDifferences, compare_kernels};
use super::machine::Machine;
use super::options::{Backend, Options, Platform, Precision};
use super::simulation::Simulation;
use crate::case::{Case, Problem};
use crate::error::Result;

const DEFAULT_STEPS: u64 = 20;

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub case: String,
    #[serde(flatten)]
    pub platform: Platform,
    pub cells: usize,
    pub steps: u64,
    pub time: f64,
    /// For each field, the largest difference over the reference's largest magnitude.
    pub differences: BTreeMap<String, f64>,
    #[serde(flatten)]
    pub by_kernel: Option<KernelDifferences>,
    pub tolerance: f64,
    pub passed: bool,
}

/// Takes `steps`, or else the case's own number, or else 20; never more than the case's time.
pub fn compare(
    case: &Case,
    options: &Options,
    steps: Option<u64>,
    tolerance: Option<f64>,
    by_kernel: bool,
) -> Result<Comparison> {
    let backend = if options.backend == Backend::Auto { Backend::Gpu } else { options.backend };
    let options = Options { backend, skips_check: true, ..options.clone() };
    let reference =
        Options { backend: Backend::Reference, threads: options.threads, ..Options::default() };
    let machine = Machine::new(&options)?;
    let mut reference = Simulation::with_tolerances(case, &reference, Tolerances::TIGHT)?;
    let steps = steps.or(reference.discretization.problem.schedule.steps).unwrap_or(DEFAULT_STEPS);
    advance(&mut reference, steps)?;

    let tolerance = tolerance.unwrap_or(match machine.engine.precision() {
        Precision::F64 if reference.iterations().is_empty() => 1e-11,
        Precision::F64 => 1e-8,
        // The pressure answers the rounding of the velocity along the whole domain within one step.
        Precision::F32 if reference.discretization.constants.is_incompressible => 1e-2,
        Precision::F32 => 1e-4,
    });
    let kernels = || {
        compare_kernels(&machine.engine, Problem::shared(case, options.ranks)?, steps, tolerance)
    };
    let by_kernel = by_kernel.then(|| machine.pool.install(kernels)).transpose()?;
    let wrong_kernel = by_kernel.as_ref().and_then(|found| found.first_wrong_kernel);

    let found =
        Simulation::with_tolerances(case, &options, Tolerances::TIGHT).and_then(|mut tested| {
            advance(&mut tested, steps)?;
            tested.solver.read_state()
        });
    let found = found.map_err(|error| match wrong_kernel {
        Some(name) => error.note(format!("the first kernel that differs: {name}")),
        None => error,
    })?;
    let expected = reference.solver.read_state()?;
    let differences = differences::by_field(&reference.discretization, &found, &expected);
    Ok(Comparison {
        case: case.name().to_owned(),
        platform: machine.platform(),
        cells: reference.discretization.layout.cells,
        steps: reference.steps(),
        time: reference.time(),
        passed: wrong_kernel.is_none()
            && differences.values().all(|&difference| difference <= tolerance),
        differences,
        by_kernel,
        tolerance,
    })
}

/// A step at a time, since the limits on it are set for each batch, whose length differs between the back ends.
fn advance(simulation: &mut Simulation, steps: u64) -> Result<()> {
    while simulation.steps() < steps && simulation.time() < simulation.end().0 {
        simulation.advance_batch(simulation.end().0, simulation.steps() + 1)?;
    }
    Ok(())
}
