//! How far a back end's values lie from the reference's, in the units of the flow.

use std::collections::BTreeMap;

use crate::discrete::Discretization;
use crate::discrete::linear::Home;

/// A fluid at rest has no velocity to measure against, so that scale is at least this Mach number.
const LEAST_MACH: f64 = 0.01;

/// The size of each field of a state.
#[derive(Clone, Copy)]
pub struct Scales {
    pub density: f64,
    pub pressure: f64,
    pub velocity: f64,
}

impl Scales {
    pub fn of(grid: &Discretization, state: &[f64]) -> Self {
        let [density, pressure, speed] =
            fields(grid, state).map(|values| largest(values.iter().copied()));
        let dynamic = if grid.constants.is_incompressible { density * speed * speed } else { 0.0 };
        let sound_speed = grid.problem.model.sound_speed(density, pressure);
        Self {
            density,
            pressure: pressure.max(dynamic),
            velocity: speed.max(LEAST_MACH * sound_speed),
        }
    }
}

fn fields<'a>(grid: &Discretization, state: &'a [f64]) -> [&'a [f64]; 3] {
    [grid.density(Home::Start), grid.pressure(Home::Start), grid.velocity(Home::Start)]
        .map(|span| &state[span.offset..][..span.length])
}

/// For each field, the largest difference over its scale.
pub fn by_field(
    grid: &Discretization,
    found: &[f64],
    expected: &[f64],
) -> BTreeMap<&'static str, f64> {
    let Scales { density, pressure, velocity } = Scales::of(grid, expected);
    let pairs = fields(grid, found).into_iter().zip(fields(grid, expected));
    let scales = [("density", density), ("pressure", pressure), ("velocity", velocity)];
    scales
        .into_iter()
        .zip(pairs)
        .map(|((name, scale), (found, expected))| (name, relative(found, expected, scale)))
        .collect()
}

/// The largest difference, over the largest expected magnitude or `least_scale`.
pub fn relative(found: &[f64], expected: &[f64], least_scale: f64) -> f64 {
    let gap =
        |(found, expected): (&f64, &f64)| if found == expected { 0.0 } else { found - expected };
    match largest(found.iter().zip(expected).map(gap)) {
        0.0 => 0.0,
        most => most / largest(expected.iter().copied()).max(least_scale),
    }
}

/// The largest magnitude, or NaN if there is one.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap_or(0.0)
}
