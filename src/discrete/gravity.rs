//! Gravity in compressible flow, and buoyancy, as the pressure jump across each face that would balance it.
//!
//! The pressure force acts on the faces in a way of its own. A weight that acts in the same way
//! cancels it on any mesh, where a plain body force would leave winds.

use glam::DVec3;
use rayon::prelude::*;

use super::face_mean;
use crate::case::boundary::Kind;
use crate::case::{Formula, Problem, vector_at};
use crate::mesh::{Across, Mesh};

/// The initial pressure counts as hydrostatic where it is off by less than this share of a cell's weight.
const BALANCED: f64 = 1e-6;
/// The density counts as smooth where its mean along a step is that of its ends to this share.
const SMOOTH: f64 = 0.01;

/// The components of the body force that have a potential, and so can be borne by the pressure.
/// Along a periodic direction a force drives a flow instead.
pub fn axes(problem: &Problem) -> [bool; 3] {
    let (mesh, force) = (&problem.mesh, &problem.acceleration);
    let those = |is_fit: fn(&Formula) -> bool| {
        std::array::from_fn(|axis| force.get(axis).is_some_and(is_fit) && !wraps(mesh, axis))
    };
    let uniform = those(|formula| formula.expr.as_constant().is_some_and(|value| value != 0.0));
    let steady =
        those(|formula| !formula.expr.depends_on_time() && formula.expr.as_constant() != Some(0.0));
    if problem.model.is_incompressible() || steady == uniform || has_curl(problem, steady) {
        uniform
    } else {
        steady
    }
}

fn wraps(mesh: &Mesh, axis: usize) -> bool {
    let wraps = |(cell, slot): (usize, usize)| match mesh.across(cell, slot) {
        Across::Cell { cell: other, slot: other_slot, .. } => {
            let period = mesh.face_centre(other as usize, other_slot as usize)
                - mesh.face_centre(cell, slot);
            period[axis].abs() > 1e-6 * mesh.centroids[cell].distance(mesh.face_centre(cell, slot))
        }
        Across::Boundary(_) => false,
    };
    mesh.ranks().any(mesh.half_faces().any(wraps))
}

pub fn at(problem: &Problem, axes: [bool; 3], point: DVec3) -> DVec3 {
    DVec3::select(axes.into(), vector_at(&problem.acceleration, point, 0.0), DVec3::ZERO)
}

fn has_curl(problem: &Problem, axes: [bool; 3]) -> bool {
    let mesh = &problem.mesh;
    let curls = |cell: usize| {
        let (point, step) = (mesh.centroids[cell], 1e-3 * mesh.size(cell));
        let rises = DVec3::AXES.map(|axis| {
            at(problem, axes, point + axis * step) - at(problem, axes, point - axis * step)
        });
        let noise = 1e-3 * rises.iter().map(|rise| rise.length()).sum::<f64>()
            + 1e-10 * at(problem, axes, point).length();
        (0..mesh.dimension()).any(|first| {
            (0..first).any(|second| (rises[first][second] - rises[second][first]).abs() > noise)
        })
    };
    mesh.ranks().any((0..mesh.cell_count()).into_par_iter().any(curls))
}

/// For each slot and cell: the hydrostatic rise of the pressure across that face, over the mean
/// density of its two cells. On the boundary it reaches to the ghost, with the cell's own density.
pub fn heads(problem: &Problem, axes: [bool; 3], cell_stride: usize) -> Vec<f64> {
    let (mesh, column) = (&problem.mesh, Column { problem, axes });
    let head = |index: usize| {
        let (slot, cell) = (index / cell_stride, index % cell_stride);
        if cell < mesh.cell_count() && mesh.slots(cell).contains(&slot) {
            column.head(cell, slot)
        } else {
            0.0
        }
    };
    (0..mesh.slot_stride * cell_stride).into_par_iter().map(head).collect()
}

/// The initial state under gravity.
struct Column<'a> {
    problem: &'a Problem,
    axes: [bool; 3],
}

/// From a cell's centroid to the centre of one of its faces.
struct Step {
    density: f64,
    pressure: f64,
    /// The integrals of g and of ρ g along it, and what the second would be if it went straight down.
    work: f64,
    weight: f64,
    most_weight: f64,
}

impl Column<'_> {
    fn density(&self, point: DVec3) -> f64 {
        self.problem.initial.density.expr.eval(point, 0.0)
    }

    fn pressure(&self, point: DVec3) -> f64 {
        let given = self
            .problem
            .initial
            .pressure
            .as_ref()
            .map_or(0.0, |formula| formula.expr.eval(point, 0.0));
        self.problem.model.pressure(self.density(point), given)
    }

    fn step(&self, cell: usize, slot: usize) -> Step {
        let (from, to) =
            (self.problem.mesh.centroids[cell], self.problem.mesh.face_centre(cell, slot));
        let (density, pull) = (self.density(from), |share: f64| {
            at(self.problem, self.axes, from.lerp(to, share)).dot(to - from)
        });
        let most_work = at(self.problem, self.axes, from)
            .length()
            .max(at(self.problem, self.axes, to).length())
            * from.distance(to);
        let tolerance = 0.01 * BALANCED * most_work;
        Step {
            density,
            pressure: self.pressure(from),
            work: integral(&pull, tolerance),
            weight: integral(
                &|share| self.density(from.lerp(to, share)) * pull(share),
                density * tolerance,
            ),
            most_weight: density * most_work,
        }
    }

    /// The mean of two densities is not that along the step. Making up for that keeps an initial
    /// balance to rounding; anywhere but in a smooth fluid, it would be a lasting error otherwise.
    fn head(&self, cell: usize, slot: usize) -> f64 {
        let (mesh, own) = (&self.problem.mesh, self.step(cell, slot));
        let choose =
            |density: f64, [work, weight, most]: [f64; 3], [rise, exact_rise]: [f64; 2]| match () {
                _ if self.problem.model.is_incompressible() => work,
                _ if (rise - weight).abs() <= BALANCED * most => exact_rise / density,
                _ if (weight - density * work).abs() <= SMOOTH * most => weight / density,
                _ => work,
            };
        match mesh.across(cell, slot) {
            Across::Cell { cell: other, slot: other_slot, .. } => {
                let other = self.step(other as usize, other_slot as usize);
                let integrals = [
                    own.work - other.work,
                    own.weight - other.weight,
                    own.most_weight + other.most_weight,
                ];
                choose(
                    0.5 * (own.density + other.density),
                    integrals,
                    [other.pressure - own.pressure; 2],
                )
            }
            Across::Boundary(boundary) => {
                let kind = self.problem.conditions[boundary as usize].kind;
                let rises = [
                    self.pressure(mesh.face_centre(cell, slot)),
                    self.face_pressure(cell, slot, kind),
                ]
                .map(|pressure| pressure - own.pressure);
                let to_face = choose(own.density, [own.work, own.weight, own.most_weight], rises);
                // An inflow's ghost has the values on the face itself.
                if kind == Kind::Inflow && !self.problem.model.is_incompressible() {
                    to_face
                } else {
                    2.0 * to_face
                }
            }
        }
    }

    /// What a boundary of that kind would have, if it were given the initial state.
    fn face_pressure(&self, cell: usize, slot: usize, kind: Kind) -> f64 {
        let Problem { mesh, initial, model, .. } = self.problem;
        if model.has_energy() || kind == Kind::BackPressure {
            return mesh
                .face_samples(cell, slot)
                .map(|sample| sample.weight * self.pressure(sample.point))
                .sum();
        }
        model.pressure(face_mean(&initial.density, self.problem, (cell, slot), 0.0), 0.0)
    }
}

/// From 0 to 1 by Simpson's rule, on halves wherever that changes it: an atmosphere has layers.
fn integral(function: &dyn Fn(f64) -> f64, tolerance: f64) -> f64 {
    /// Further down it follows only a lone kink or jump, or noise would take for ever.
    const FULL_LEVELS: usize = 4;
    const LEVELS: usize = 30;
    let simpson = |from: f64, length: f64| {
        let values = [0.0, 0.25, 0.5, 0.75, 1.0].map(|share| function(from + share * length));
        let coarse = (values[0] + 4.0 * values[2] + values[4]) * length / 6.0;
        let fine = (values[0] + 4.0 * (values[1] + values[3]) + 2.0 * values[2] + values[4])
            * length
            / 12.0;
        (from, fine, (fine - coarse).abs() > tolerance)
    };
    let (mut parts, mut length, mut sum) = (vec![simpson(0.0, 1.0)], 1.0, 0.0);
    for level in 0..LEVELS {
        sum += parts.extract_if(.., |part| !part.2).map(|part| part.1).sum::<f64>();
        if parts.is_empty() || level >= FULL_LEVELS && parts.len() > 2 {
            break;
        }
        length *= 0.5;
        parts = parts
            .iter()
            .flat_map(|part| [simpson(part.0, length), simpson(part.0 + length, length)])
            .collect();
    }
    sum + parts.iter().map(|part| part.1).sum::<f64>()
}
