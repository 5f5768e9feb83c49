//! How far a back end's values lie from the reference's, in the units of the flow.

use std::collections::BTreeMap;

use crate::discrete::Discretization;
use crate::discrete::fields::{Field, Place};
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
            [grid.density(Home::Start), grid.pressure(Home::Start), grid.velocity(Home::Start)]
                .map(|span| largest(state[span.offset..][..span.length].iter().copied()));
        // Land may be dry all over.
        let density = density.max(grid.constants.wet_depth);
        let pressure = if grid.constants.has_terrain {
            grid.problem.model.pressure(density, 0.0)
        } else {
            pressure
        };
        let dynamic = if grid.constants.is_incompressible { density * speed * speed } else { 0.0 };
        let sound_speed = grid.problem.model.sound_speed(density, pressure);
        Self {
            density,
            pressure: pressure.max(dynamic),
            velocity: speed.max(LEAST_MACH * sound_speed),
        }
    }

    /// Any other field is measured against its own largest value.
    pub fn least_for(self, grid: &Discretization, field: &Field) -> f64 {
        match field.place {
            Place::Faces => self.velocity,
            _ if [grid.layout.pressure(), grid.layout.pending].contains(&field.offset)
                && field.offset > 0 =>
            {
                self.pressure
            }
            _ => 0.0,
        }
    }
}

/// For each written field, the largest difference over its scale.
pub fn by_field(grid: &Discretization, found: &[f64], expected: &[f64]) -> BTreeMap<String, f64> {
    let scales = Scales::of(grid, expected);
    let difference = |field: &Field| {
        let span = grid.span(Home::Start, field);
        let [found, expected] = [found, expected].map(|state| &state[span.offset..][..span.length]);
        (field.name.clone(), relative(found, expected, scales.least_for(grid, field)))
    };
    grid.written_fields().map(difference).collect()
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
