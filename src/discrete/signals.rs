//! The boundary values and body forces that change in time, at a few places that stand for all.

use std::collections::BTreeSet;

use bytemuck::{Pod, Zeroable};
use glam::DVec3;

use super::terrain::rain_rate;
use super::{Discretization, cross_section};
use crate::case::boundary::Kind;
use crate::case::{Formula, Problem, vector_at};
use crate::expr::Interval;

/// For each boundary, and for the body force. A front that passes one of them is no event for the whole.
const SITES: usize = 32;
/// A change below this share of a value does not count as its swing.
const LEAST_SWING: f64 = 1e-3;

/// The centre of a boundary face, or of a cell.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Site {
    /// Shuffles the sites alike for any number of ranks.
    lot: u64,
    point: DVec3,
    normal: DVec3,
    /// The cell's volume over the face's area, and over its cross-section.
    depth: f64,
    acoustic_length: f64,
}

/// The values of one key.
pub struct Signal {
    pub formulas: Vec<Formula>,
    /// None for the body force and for a coefficient.
    boundary: Option<usize>,
    sites: Vec<Site>,
}

pub(super) fn find(problem: &Problem) -> Vec<Signal> {
    let boundaries = problem.conditions.iter().enumerate().flat_map(|(boundary, condition)| {
        condition.keys().map(move |formulas| (Some(boundary), formulas))
    });
    let coefficients: Vec<_> = problem
        .coefficient_formulas()
        .chain(problem.rain())
        .map(|formula| problem.typical(formula))
        .collect();
    let keys = boundaries.chain(
        coefficients.chunks(1).chain([&problem.acceleration[..]]).map(|formulas| (None, formulas)),
    );
    let unsteady =
        keys.filter(|(_, formulas)| formulas.iter().any(|formula| formula.expr.depends_on_time()));
    let signals = unsteady.map(|(boundary, formulas)| Signal {
        sites: choose_sites(problem, boundary, formulas),
        boundary,
        formulas: formulas.to_vec(),
    });
    signals.filter(|signal| !signal.sites.is_empty()).collect()
}

/// Among those at which the formulas do change. The thinnest is always one.
fn choose_sites(problem: &Problem, boundary: Option<usize>, formulas: &[Formula]) -> Vec<Site> {
    let (mesh, numbers) = (&problem.mesh, problem.mesh.cell_numbers());
    let places: Vec<_> = match boundary {
        Some(boundary) => mesh
            .own_boundary_faces()
            .filter(|face| face.2 == boundary)
            .map(|face| (face.0, face.1))
            .collect(),
        None => mesh.own_cells().map(|cell| (cell, 0)).collect(),
    };
    let site = |(cell, slot): (usize, usize)| Site {
        lot: (8 * u64::from(numbers[cell]) + slot as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15),
        point: problem.on_bed(
            if boundary.is_some() { mesh.face_centre(cell, slot) } else { mesh.centroids[cell] },
            cell,
        ),
        normal: mesh.face_normal(cell, slot).normalize(),
        depth: mesh.depth(cell, slot),
        acoustic_length: mesh.volumes[cell] / cross_section(mesh, cell),
    };
    let run = Interval::new(0.0, problem.schedule.end.unwrap_or(f64::INFINITY));
    let changes = |site: &Site| {
        formulas.iter().any(|formula| formula.expr.bound(site.point, run).width() > 0.0)
    };
    let few = |mut sites: Vec<Site>| {
        sites.sort_unstable_by_key(|site| site.lot);
        let thinnest = (0..sites.len())
            .min_by(|&a, &b| (sites[a].depth as f32).total_cmp(&(sites[b].depth as f32)));
        BTreeSet::from_iter((0..sites.len().min(SITES)).chain(thinnest))
            .into_iter()
            .map(|index| sites[index])
            .collect()
    };
    few(mesh.ranks().pool(few(places.into_iter().map(site).filter(changes).collect())))
}

impl Signal {
    /// Over the sites and the components.
    fn sum(&self, value: impl Fn(&Formula, DVec3) -> f64) -> f64 {
        self.formulas
            .iter()
            .flat_map(|formula| self.sites.iter().map(|site| value(formula, site.point)))
            .sum()
    }

    /// At least as much as it changes within those times.
    pub fn width(&self, times: Interval) -> f64 {
        self.sum(|formula, point| formula.expr.bound(point, times).width())
    }

    /// How much it is seen to change from their start to their middle, and on to their end.
    pub fn change(&self, Interval { low, high }: Interval) -> f64 {
        self.sum(|formula, point| {
            let [first, middle, last] =
                [low, 0.5 * (low + high), high].map(|time| formula.expr.eval(point, time));
            (middle - first).abs() + (last - middle).abs()
        })
    }

    /// From its least to its greatest value at those times.
    pub fn swing(&self, times: Interval) -> f64 {
        self.sum(|formula, point| {
            let Interval { low, high } = range(formula, point, times);
            (high - low).max(LEAST_SWING * low.abs().max(high.abs()))
        })
    }

    /// The CFL number per unit time of what its boundary, or the rain, lets in.
    pub fn rate(&self, grid: &Discretization, time: f64) -> f64 {
        let Some(condition) = self.boundary.map(|boundary| &grid.problem.conditions[boundary])
        else {
            let rain = |site: &Site| {
                rain_rate(&grid.problem, self.formulas[0].expr.eval(site.point, time), site.depth)
            };
            return self
                .sites
                .iter()
                .filter(|_| grid.constants.has_rain)
                .map(rain)
                .fold(0.0, f64::max);
        };
        let (model, constants) = (grid.problem.model, &grid.constants);
        let rate = |site: &Site| {
            let at = |formula: &Option<Formula>| {
                formula.as_ref().map(|formula| formula.expr.eval(site.point, time))
            };
            let mut speed = condition.velocity_at(site.point, site.normal, time).dot(site.normal);
            let mut density = at(&condition.density);
            if condition.kind == Kind::Discharge {
                let critical = (speed * speed / model.gravity()).cbrt();
                speed /= density.get_or_insert(critical).max(f64::MIN_POSITIVE);
            }
            let (density, pressure) = match (density, at(&condition.pressure)) {
                (Some(density), pressure) => {
                    (density, model.pressure(density, pressure.unwrap_or(0.0)))
                }
                (None, Some(pressure)) => (
                    model
                        .density(pressure)
                        .unwrap_or_else(|| grid.problem.initial.density.expr.eval(site.point, 0.0)),
                    pressure,
                ),
                (None, None) => return 0.0,
            };
            constants.wave_rate(
                speed / site.depth * constants.convective_weight,
                model.sound_speed(density, pressure) / site.acoustic_length,
            )
        };
        self.sites.iter().map(rate).fold(0.0, f64::max)
    }

    /// By how much the acceleration that it gives the fluid changes within those times, in cells per time squared.
    pub fn jerk(&self, grid: &Discretization, Interval { low, high }: Interval) -> f64 {
        let problem = &grid.problem;
        let is_static = |boundary: usize| {
            matches!(problem.conditions[boundary].kind, Kind::BackPressure | Kind::Pressure)
        };
        let per_value = match (self.boundary, &self.formulas[0].key[..]) {
            (None, [_, key]) if key == "acceleration" => 1.0,
            (Some(boundary), [_, _, _])
                if is_static(boundary) && problem.model.is_incompressible() =>
            {
                (problem.model.constant_density() * grid.span).recip()
            }
            _ => return 0.0,
        };
        let change = |site: &Site| {
            vector_at(&self.formulas, site.point, high).distance(vector_at(
                &self.formulas,
                site.point,
                low,
            )) / site.depth
        };
        per_value * self.sites.iter().map(change).fold(0.0, f64::max)
    }
}

/// The values that it is seen to take. Where the bounds leave room for more, it looks closer.
fn range(formula: &Formula, point: DVec3, times: Interval) -> Interval {
    const MOST_LOOKS: usize = 400;
    let value = |time: f64| Some(formula.expr.eval(point, time)).filter(|value| value.is_finite());
    let mut seen = Interval::around([times.low, times.high].into_iter().filter_map(value));
    let mut open = std::collections::VecDeque::from([times]);
    for _ in 0..MOST_LOOKS {
        let Some(part) = open.pop_front() else { break };
        let (bound, margin) = (formula.expr.bound(point, part), 0.1 * seen.width());
        if bound.low < seen.low - margin || bound.high > seen.high + margin {
            let middle = 0.5 * (part.low + part.high);
            seen = Interval::around(
                [seen.low, seen.high]
                    .into_iter()
                    .filter(|end| end.is_finite())
                    .chain(value(middle)),
            );
            open.extend([Interval::new(part.low, middle), Interval::new(middle, part.high)]);
        }
    }
    if seen.low <= seen.high { seen } else { Interval::point(0.0) }
}
