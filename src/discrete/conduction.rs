//! Heat conduction, by fluxes of θ = p / ρ. A two-point flux is consistent only where the step
//! between two centroids is normal to their face; the cells' gradients supply the rest.

use glam::DVec3;

use super::sparse::{Sparse, from_rows, row};
use super::{Discretization, gradient};
use crate::case::Problem;
use crate::mesh::Across;

/// The tangent of the largest angle that is corrected in full. Beyond it the correction, which is
/// always explicit, could outweigh the two-point flux.
const MAX_SLANT: f64 = 1.5;
/// A step that is normal to its face but for rounding needs no correction.
const LEAST_SLANT: f64 = 1e-9;
const LEAST_SPREAD: f64 = 1e-3;

/// The flux of (γ − 1) ρe across a face, for a unit jump of θ.
pub fn conductance(problem: &Problem, cell: usize, slot: usize) -> f64 {
    let mesh = &problem.mesh;
    let depth = |cell: usize, slot: usize| {
        let offset = mesh.face_centre(cell, slot) - mesh.centroids[cell];
        // A very skewed cell must not make the distance vanish.
        offset.dot(mesh.face_normal(cell, slot).normalize()).max(0.1 * offset.length())
    };
    let distance = match mesh.across(cell, slot) {
        Across::Cell { cell: other, slot: other_slot, .. } => {
            depth(cell, slot) + depth(other as usize, other_slot as usize)
        }
        Across::Boundary(boundary)
            if problem.conditions[boundary as usize].temperature.is_some() =>
        {
            depth(cell, slot)
        }
        Across::Boundary(_) => return 0.0,
    };
    problem.fluid.conductivity(problem.model) * mesh.face_normal(cell, slot).length() / distance
}

impl Discretization {
    /// The two-point fluxes out of each cell, from θ. This matrix is symmetric.
    pub fn two_point_conduction(&self) -> Sparse {
        let (mesh, cells) = (self.mesh(), self.layout.cells);
        from_rows(cells, cells, |cell, entries| {
            for slot in mesh.slots(cell) {
                let conductance = conductance(&self.problem, cell, slot);
                entries.push((cell, conductance));
                entries
                    .extend(mesh.step_across(cell, slot).map(|(other, _)| (other, -conductance)));
            }
        })
    }

    /// The flux out of each cell is the first matrix times θ, less the second times the boundary values.
    pub fn conduction(&self) -> [Sparse; 2] {
        let (mesh, cells, values) = (self.mesh(), self.layout.cells, self.boundary_values().length);
        let whole = from_rows(cells, cells + values, |cell, entries| {
            for slot in mesh.slots(cell) {
                let Some((column, step)) = self.heat_source(cell, slot) else { continue };
                let conductance = conductance(&self.problem, cell, slot);
                entries.extend([(cell, conductance), (column, -conductance)]);
                let along_face = step.reject_from(mesh.face_normal(cell, slot));
                let slant = along_face.length() / (step - along_face).length();
                if slant > LEAST_SLANT {
                    let sides = &[cell, column][..if column < cells { 2 } else { 1 }];
                    let lever = along_face
                        * (conductance * (MAX_SLANT / slant).min(1.0) / sides.len() as f64);
                    sides.iter().for_each(|&side| self.add_gradient(side, lever, entries));
                }
            }
        });
        let gas_constant = self.problem.fluid.gas_constant;
        [
            from_rows(cells, cells, |cell, entries| {
                entries.extend(row(&whole, cell).filter(|entry| entry.0 < cells))
            }),
            from_rows(cells, values, |cell, entries| {
                let walls = row(&whole, cell).filter(|entry| entry.0 >= cells);
                entries
                    .extend(walls.map(|(column, value)| (column - cells, -value * gas_constant)));
            }),
        ]
    }

    /// The column of the θ across a face, and the step to it; none at an adiabatic boundary.
    /// The boundary values' columns follow the cells'.
    fn heat_source(&self, cell: usize, slot: usize) -> Option<(usize, DVec3)> {
        let (mesh, layout) = (self.mesh(), &self.layout);
        let Across::Boundary(boundary) = mesh.across(cell, slot) else {
            return mesh.step_across(cell, slot);
        };
        self.problem.conditions[boundary as usize].temperature.as_ref()?;
        let index = self.numbering.face(cell, slot) - layout.first_boundary_face;
        Some((
            layout.cells + layout.prescribed(index),
            mesh.face_centre(cell, slot) - mesh.centroids[cell],
        ))
    }

    /// Adds `lever` · ∇θ of a cell. θ does not rise towards an adiabatic boundary.
    fn add_gradient(&self, cell: usize, lever: DVec3, entries: &mut Vec<(usize, f64)>) {
        let mesh = self.mesh();
        let source = |slot| {
            self.heat_source(cell, slot).unwrap_or_else(|| (cell, mesh.face_normal(cell, slot)))
        };
        let (columns, steps): (Vec<_>, Vec<_>) = mesh.slots(cell).map(source).unzip();
        for (column, weight) in columns.into_iter().zip(gradient::fit(&steps, LEAST_SPREAD)) {
            if column != cell {
                entries.extend([(column, weight.dot(lever)), (cell, -weight.dot(lever))]);
            }
        }
    }
}
