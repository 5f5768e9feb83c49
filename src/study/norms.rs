//! Errors against the exact solution.

use std::collections::BTreeMap;

use glam::DVec3;
use serde::Serialize;

use super::riemann::Riemann;
use crate::case::exact::Exact;
use crate::case::model::Model;
use crate::discrete::{Discretization, face_mean};
use crate::ranks::Ranks;

/// Norms of an error, as integrals over the domain. A vector's components are summed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Norms {
    /// ∫ |e|.
    pub l1: f64,
    /// √(∫ e²).
    pub l2: f64,
    /// The largest |e|.
    pub linf: f64,
}

impl Norms {
    pub(crate) fn to_array(self) -> [f64; 3] {
        [self.l1, self.l2, self.linf]
    }

    /// From pairs of a volume and the error in it.
    fn of(ranks: Ranks, errors: impl Iterator<Item = (f64, DVec3)>) -> Self {
        let mut norms = Self::default();
        for (volume, error) in errors {
            norms.l1 += volume * error.abs().element_sum();
            norms.l2 += volume * error.length_squared();
            norms.linf = norms.linf.max(error.abs().max_element());
        }
        [norms.l1, norms.l2] = ranks.sums([norms.l1, norms.l2]);
        let linf = ranks.max(norms.linf);
        // `max` passes over a NaN in the exact solution, and must not hide it.
        Self { l2: norms.l2.sqrt(), linf: if norms.l1.is_nan() { f64::NAN } else { linf }, ..norms }
    }
}

/// The density, the pressure and the velocity along x at a point, as far as the case gives them.
pub fn exact_at(
    model: Model,
    exact: &Exact,
    time: f64,
) -> Box<dyn Fn(DVec3) -> [Option<f64>; 3] + '_> {
    match exact {
        Exact::Formulas { density, pressure, velocity, .. } => Box::new(move |point| {
            [
                density.as_ref(),
                pressure.as_ref(),
                velocity.as_ref().map(|components| &components[0]),
            ]
            .map(|formula| Some(formula?.expr.eval(point, time)))
        }),
        &Exact::Riemann { at, left, right } => {
            let riemann = Riemann::solve(model, left, right);
            Box::new(move |point| {
                let state = riemann.sample((point.x - at) / time.max(f64::MIN_POSITIVE));
                [state.density, state.pressure, state.velocity].map(Some)
            })
        }
    }
}

/// Scalars are compared at the centroids, and velocities on the faces with their dual volumes.
pub fn errors(
    discretization: &Discretization,
    exact: &Exact,
    state: &[f64],
    time: f64,
) -> BTreeMap<String, Norms> {
    let Discretization { layout, numbering, problem, .. } = discretization;
    let mesh = &problem.mesh;
    let scalar = |field: usize, exact: &dyn Fn(DVec3) -> f64| {
        let error = |cell: usize| state[field + cell] - exact(problem.site(cell));
        // An enclosed incompressible flow has its pressure only up to a constant.
        let mut level = 0.0;
        if field == layout.pressure() && discretization.is_enclosed {
            level = mesh.sum_over_cells(|cell| mesh.volumes[cell] * error(cell)) / mesh.volume();
        }
        Norms::of(
            mesh.ranks(),
            mesh.own_cells().map(|cell| (mesh.volumes[cell], DVec3::X * (error(cell) - level))),
        )
    };
    let vector = |exact: &dyn Fn((usize, usize)) -> DVec3| {
        let mut dual_volumes = vec![0.0; layout.faces];
        for (cell, slot) in mesh.half_faces().filter(|half| mesh.owns(half.0)) {
            dual_volumes[numbering.face(cell, slot)] += mesh.half_dual_volume(cell);
        }
        let error = |face| discretization.face_velocity(state, face) - exact(numbering.owner(face));
        Norms::of(
            mesh.ranks(),
            dual_volumes
                .into_iter()
                .enumerate()
                .filter(|face| face.1 > 0.0)
                .map(|(face, volume)| (volume, error(face))),
        )
    };

    let norms = match exact {
        Exact::Formulas { density, pressure, velocity, .. } => [
            density
                .as_ref()
                .map(|formula| scalar(layout.density(), &|point| formula.expr.eval(point, time))),
            pressure
                .as_ref()
                .map(|formula| scalar(layout.pressure(), &|point| formula.expr.eval(point, time))),
            velocity.as_ref().map(|formulas| {
                let mean = |face, axis: usize| {
                    formulas
                        .get(axis)
                        .map_or(0.0, |formula| face_mean(formula, problem, face, time))
                };
                vector(&|face| DVec3::new(mean(face, 0), mean(face, 1), mean(face, 2)))
            }),
        ],
        Exact::Riemann { .. } => {
            let exact = exact_at(problem.model, exact, time);
            let sample = |point: DVec3, field: usize| exact(point)[field].unwrap_or(f64::NAN);
            [
                scalar(layout.density(), &|point| sample(point, 0)),
                scalar(layout.pressure(), &|point| sample(point, 1)),
                vector(&|(cell, slot)| DVec3::X * sample(mesh.face_centre(cell, slot), 2)),
            ]
            .map(Some)
        }
    };
    let mut named: Vec<_> = ["density", "pressure", "velocity"].into_iter().zip(norms).collect();
    if let Exact::Formulas { scalars, .. } = exact {
        for (index, formula) in scalars.iter().enumerate() {
            let norms = formula.as_ref().map(|formula| {
                scalar(layout.scalar(index), &|point| formula.expr.eval(point, time))
            });
            named.push((&problem.scalars[index].name, norms));
        }
    }
    named.into_iter().filter_map(|(name, norms)| Some((name.to_owned(), norms?))).collect()
}
