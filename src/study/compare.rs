//! Runs a back end beside the scalar reference.

use std::collections::BTreeMap;

use serde::Serialize;

use super::options::{Backend, Options, Platform, Precision};
use super::simulation::Simulation;
use crate::case::Case;
use crate::error::Result;

/// The solves' tolerances in f32 and f64: differences should come from the back end, not from them.
const TIGHT: [f64; 2] = [1e-9, 1e-13];
const DEFAULT_STEPS: u64 = 20;
/// A fluid at rest has no velocity to measure against, so that scale is at least this Mach number.
const LEAST_MACH: f64 = 0.01;

#[derive(Debug, Serialize)]
pub struct Comparison {
    pub case: String,
    #[serde(flatten)]
    pub platform: Platform,
    pub cells: usize,
    pub steps: u64,
    pub time: f64,
    /// For each field, the largest difference over the reference's largest magnitude.
    pub differences: BTreeMap<&'static str, f64>,
    pub tolerance: f64,
    pub passed: bool,
}

/// Takes `steps`, or else the case's own number, or else 20; never more than the case's time.
pub fn compare(
    case: &Case,
    options: &Options,
    steps: Option<u64>,
    tolerance: Option<f64>,
) -> Result<Comparison> {
    let backend = if options.backend == Backend::Auto { Backend::Gpu } else { options.backend };
    let mut tested = Simulation::with_tolerances(case, &options.clone().backend(backend), TIGHT)?;
    let reference =
        Options { backend: Backend::Reference, threads: options.threads, ..Options::default() };
    let mut reference = Simulation::with_tolerances(case, &reference, TIGHT)?;
    let steps = steps.or(reference.discretization.problem.schedule.steps).unwrap_or(DEFAULT_STEPS);
    for simulation in [&mut reference, &mut tested] {
        simulation.advance(simulation.end().0, steps)?;
    }

    let platform = tested.platform().clone();
    let tolerance = tolerance.unwrap_or(match platform.precision {
        Precision::F64 if reference.iterations().is_empty() => 1e-11,
        Precision::F64 => 1e-8,
        // The pressure answers the rounding of the velocity along the whole domain within one step.
        Precision::F32 if reference.discretization.constants.is_incompressible => 1e-2,
        Precision::F32 => 1e-4,
    });
    let differences = differences(&mut tested, &mut reference)?;
    Ok(Comparison {
        case: case.name().to_owned(),
        platform,
        cells: reference.discretization.layout.cells,
        steps: reference.steps(),
        time: reference.time(),
        passed: differences.values().all(|&difference| difference <= tolerance),
        differences,
        tolerance,
    })
}

fn differences(
    tested: &mut Simulation,
    reference: &mut Simulation,
) -> Result<BTreeMap<&'static str, f64>> {
    let (found, expected) = (tested.solver.read_state()?, reference.solver.read_state()?);
    let layout = reference.discretization.layout;
    let cells = |field: usize| (field..field + layout.cells).collect::<Vec<_>>();
    let faces = (0..layout.dimension)
        .flat_map(|axis| layout.velocity(axis)..layout.velocity(axis) + layout.faces);
    let (faces, is_incompressible) =
        (faces.collect::<Vec<_>>(), reference.discretization.constants.is_incompressible);
    let (density, pressure) = (cells(layout.density()), cells(layout.pressure()));
    let size = |entries: &[usize]| largest(entries.iter().map(|&entry| expected[entry]));
    let sound_speed =
        reference.discretization.problem.model.sound_speed(size(&density), size(&pressure));
    let relative = |entries: &[usize], least_scale: f64| {
        largest(entries.iter().map(|&entry| found[entry] - expected[entry]))
            / size(entries).max(least_scale)
    };
    Ok(BTreeMap::from([
        ("density", relative(&density, 0.0)),
        (
            "pressure",
            relative(
                &pressure,
                if is_incompressible { size(&density) * size(&faces).powi(2) } else { 0.0 },
            ),
        ),
        ("velocity", relative(&faces, LEAST_MACH * sound_speed)),
    ]))
}

/// The largest magnitude, or NaN if there is one.
fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}
