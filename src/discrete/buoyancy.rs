//! What an incompressible step needs of the buoyancy outside the kernels, as matrices on that field.

use super::Discretization;
use super::sparse::{Sparse, from_rows};

impl Discretization {
    /// Adds `factor` times the hydrostatic rise of the pressure across a face, as the kernels take it.
    fn add_rise(&self, cell: usize, slot: usize, factor: f64, entries: &mut Vec<(usize, f64)>) {
        let head = self.forcing.initial[self.layout.head(slot) + cell];
        let other = self.mesh().step_across(cell, slot).map_or(cell, |across| across.0);
        entries.extend(
            [cell, other]
                .map(|side| (side, 0.5 * factor * head * self.problem.model.constant_density())),
        );
    }

    /// The force on each dual cell.
    pub fn buoyant_force(&self) -> Sparse {
        self.velocity_rows(self.layout.cells, |face, axis, entries| {
            let (cell, slot) = self.numbering.owner(face);
            let share = if face < self.layout.first_boundary_face { 1.0 } else { 0.5 };
            self.add_rise(cell, slot, share * self.normal(cell, slot)[axis], entries);
        })
    }

    /// What to add to `ghost_pressure`, so that it extrapolates only the part that is not hydrostatic.
    pub fn buoyant_ghost_pressure(&self) -> Sparse {
        from_rows(self.layout.boundary_faces(), self.layout.cells, |index, entries| {
            let (cell, slot) = self.numbering.owner(self.layout.first_boundary_face + index);
            self.add_rise(cell, slot, 1.0, entries);
            for (from, slot, weight) in self.extrapolation(cell, slot) {
                self.add_rise(from, slot, -weight, entries);
            }
        })
    }

    /// One component of a cell field's gradient, by Gauss's theorem.
    pub fn gauss_gradient(&self, axis: usize) -> Sparse {
        let mesh = self.mesh();
        from_rows(self.layout.cells, self.layout.cells, |cell, entries| {
            for slot in mesh.slots(cell) {
                let weight = 0.5 * mesh.gauss_weight(cell, slot)[axis];
                entries.extend(
                    mesh.step_across(cell, slot)
                        .into_iter()
                        .flat_map(|(other, _)| [(other, weight), (cell, -weight)]),
                );
            }
        })
    }
}
