//! Heat conduction by two-point fluxes of θ = p / ρ. They are consistent where the line between
//! two centroids is normal to their face.

use super::Discretization;
use super::sparse::{Sparse, from_rows};
use crate::case::Problem;
use crate::mesh::Across;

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
    /// The flux out of each cell is the first matrix times θ, less the second times the boundary values.
    pub fn conduction(&self) -> [Sparse; 2] {
        let (mesh, layout) = (self.mesh(), &self.layout);
        let inside = from_rows(layout.cells, layout.cells, |cell, entries| {
            for slot in mesh.slots(cell) {
                let conductance = conductance(&self.problem, cell, slot);
                entries.push((cell, conductance));
                if let Across::Cell { cell: other, .. } = mesh.across(cell, slot) {
                    entries.push((other as usize, -conductance));
                }
            }
        });
        let walls = from_rows(layout.cells, self.boundary_values().length, |cell, entries| {
            for slot in mesh.slots(cell) {
                if let Some(index) =
                    self.numbering.face(cell, slot).checked_sub(layout.first_boundary_face)
                {
                    entries.push((
                        layout.prescribed(index),
                        conductance(&self.problem, cell, slot) * self.problem.fluid.gas_constant,
                    ));
                }
            }
        });
        [inside, walls]
    }
}
