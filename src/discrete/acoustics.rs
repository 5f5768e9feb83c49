//! The operators of a pressure correction in compressible flow.

use super::Discretization;
use super::linear::{Home, Span};
use super::sparse::{Sparse, from_rows};
use crate::case::boundary::Kind;

impl Discretization {
    pub fn ghost_pressures(&self, home: Home) -> Span {
        Span {
            home,
            offset: self.layout.pressure() + self.layout.first_ghost,
            length: self.layout.boundary_faces(),
        }
    }

    /// Gives each boundary face the value of its cell.
    pub fn to_ghosts(&self) -> Sparse {
        from_rows(self.boundary.len(), self.layout.cells, |index, entries| {
            entries.push((self.boundary[index].cell as usize, 1.0))
        })
    }

    /// The fall of the pressure across each face that it can move, away from the face's owner. Outside, it is held.
    pub fn pressure_falls(&self) -> Sparse {
        from_rows(self.layout.faces, self.layout.cells, |face, entries| {
            if self.on_boundary(face).is_none_or(|(_, kind, _)| kind.holds_pressure()) {
                entries.extend(
                    self.halves(face).zip([1.0, -1.0]).map(|((cell, _), sign)| (cell, sign)),
                );
            }
        })
    }

    /// From the densities, each dual cell's mass over the square of its face's area.
    pub fn face_inertia(&self) -> Sparse {
        from_rows(self.layout.faces, self.layout.cells, |face, entries| {
            let square = |(cell, slot)| self.normal(cell, slot).length_squared();
            entries.extend(
                self.halves(face)
                    .map(|half| (half.0, self.half_dual_capacity(half.0) / square(half))),
            );
        })
    }

    /// Each face's velocity for a unit volume flux away from its owner.
    pub fn flux_to_velocity(&self) -> Sparse {
        self.velocity_rows(self.layout.faces, |face, axis, entries| {
            let (cell, slot) = self.numbering.owner(face);
            let normal = self.normal(cell, slot);
            entries.push((face, normal[axis] / normal.length_squared()));
        })
    }

    /// The area of each cell's faces on a far field, which lets out a rise of the pressure over ρ c.
    pub fn far_areas(&self) -> Vec<f64> {
        let mut areas = vec![0.0; self.layout.cells];
        for (cell, slot, _) in self
            .mesh()
            .boundary_faces()
            .filter(|face| self.problem.conditions[face.2].kind == Kind::Farfield)
        {
            areas[cell] += self.normal(cell, slot).length();
        }
        areas
    }

    /// For each component on a far field, the speed at which gas leaves there.
    pub fn far_outflow(&self) -> Sparse {
        self.velocity_rows(self.velocity_length(), |face, _, entries| {
            if let Some((_, Kind::Farfield, normal)) = self.on_boundary(face) {
                entries.extend(
                    (0..self.layout.dimension).map(|axis| (self.unknown(face, axis), normal[axis])),
                );
            }
        })
    }

    /// The force of the pressure's jumps, from the cells and from the ghosts, which lie twice as far as their faces.
    pub fn pressure_force(&self) -> [Sparse; 2] {
        let of_cells = self.velocity_rows(self.layout.cells, |face, axis, entries| {
            let share = if self.on_boundary(face).is_some() { 0.5 } else { 1.0 };
            entries.extend(
                self.halves(face).map(|(cell, slot)| (cell, share * self.normal(cell, slot)[axis])),
            );
        });
        let of_ghosts = self.velocity_rows(self.boundary.len(), |face, axis, entries| {
            let (cell, slot) = self.numbering.owner(face);
            entries.extend(
                self.on_boundary(face)
                    .map(|(index, ..)| (index, -0.5 * self.normal(cell, slot)[axis])),
            );
        });
        [of_cells, of_ghosts]
    }

    /// With implicit acoustics, the CFL number per unit time of the flow that the pressure's jumps are about to drive.
    pub(super) fn blast_rate(&self, state: &[f64]) -> f64 {
        let (mesh, layout) = (self.mesh(), &self.layout);
        let (density, pressure) = (&state[layout.density()..], &state[layout.pressure()..]);
        let rate = |(cell, slot): (usize, usize)| {
            let outside = match (
                mesh.step_across(cell, slot),
                self.on_boundary(self.numbering.face(cell, slot)),
            ) {
                (Some((other, _)), _) => pressure[other],
                (_, Some((index, kind, _))) if kind.is_open() => {
                    let given = &self.forcing.initial[layout.prescribed(index)..];
                    if kind.is_outflow() {
                        given[1]
                    } else {
                        self.problem.model.pressure(given[0], given[1])
                    }
                }
                _ => pressure[cell],
            };
            ((outside - pressure[cell]).abs() / density[cell]).sqrt()
                * mesh.face_normal(cell, slot).length()
                / self.capacities()[cell]
        };
        let faces = mesh.half_faces().take_while(|_| self.problem.scheme.implicit_acoustics);
        faces.filter(|face| mesh.owns(face.0)).map(rate).fold(0.0, f64::max)
    }
}
