//! The diffusion of a cell field: of θ = p / ρ, or of a scalar. A two-point flux is consistent only
//! where the step between two centroids is normal to their face; the cells' gradients supply the rest.

use glam::DVec3;

use super::layout::scalar_condition::{DEPARTURE, FLUX};
use super::sparse::{Sparse, from_rows, row};
use super::{Discretization, gradient};
use crate::case::boundary::Kind;
use crate::mesh::Across;

/// The tangent of the largest angle that is corrected in full. Beyond it the correction, which is
/// always explicit, could outweigh the two-point flux.
const MAX_SLANT: f64 = 1.5;
/// A step that is normal to its face but for rounding needs no correction.
const LEAST_SLANT: f64 = 1e-9;
const LEAST_SPREAD: f64 = 1e-3;

/// What a boundary face gives, as a multiple of one of the boundary values.
#[derive(Clone, Copy)]
enum Edge {
    Insulated,
    Value(usize, f64),
    /// Inwards, per area.
    Flux(usize, f64),
}

#[derive(Clone, Copy)]
pub struct Conduction<'a> {
    grid: &'a Discretization,
    /// None for heat.
    scalar: Option<usize>,
    /// The flux for a unit gradient. What varies of it is a factor on the faces.
    conductivity: f64,
}

/// Weights on the cells, and then on the boundary values.
type Row = Vec<(usize, f64)>;

impl<'a> Conduction<'a> {
    /// Its fluxes are of (γ − 1) ρe.
    pub fn of_heat(grid: &'a Discretization) -> Self {
        Self {
            grid,
            scalar: None,
            conductivity: grid.problem.fluid.conductivity(grid.problem.model),
        }
    }

    /// The two-point part of the viscous stress.
    pub fn of_momentum(grid: &'a Discretization) -> Self {
        Self { grid, scalar: None, conductivity: grid.problem.fluid.viscosity }
    }

    /// It acts on the departure from the scalar's level. A flux of mass needs the density as a factor.
    pub fn of_scalar(grid: &'a Discretization, index: usize) -> Self {
        Self {
            grid,
            scalar: Some(index),
            conductivity: grid.problem.scalars[index].reference_diffusivity,
        }
    }

    fn edge(&self, cell: usize, slot: usize, boundary: usize) -> Edge {
        let Discretization { layout, problem, numbering, constants, .. } = self.grid;
        let (condition, face) = (
            &problem.conditions[boundary],
            numbering.face(cell, slot) - layout.first_boundary_face,
        );
        let Some(index) = self.scalar else {
            return match (&condition.temperature, &condition.heat_flux) {
                (Some(_), _) => Edge::Value(layout.prescribed(face), problem.fluid.gas_constant),
                (_, Some(_)) => Edge::Flux(layout.prescribed(face) + 1, constants.gamma - 1.0),
                _ => Edge::Insulated,
            };
        };
        // Elsewhere a value holds only for what the flow brings in.
        let holds_value = !condition.kind.is_open() || condition.kind == Kind::Inflow;
        match (&condition.scalar(index).value, &condition.scalar(index).flux) {
            (_, Some(_)) => Edge::Flux(layout.scalar_condition(index, FLUX) + face, 1.0),
            (Some(_), _) if holds_value => {
                Edge::Value(layout.scalar_condition(index, DEPARTURE) + face, 1.0)
            }
            _ => Edge::Insulated,
        }
    }

    /// The column of the value across a face, its factor, and the step to it.
    fn across(&self, cell: usize, slot: usize) -> Option<(usize, f64, DVec3)> {
        let mesh = self.grid.mesh();
        let Across::Boundary(boundary) = mesh.across(cell, slot) else {
            return mesh.step_across(cell, slot).map(|(other, step)| (other, 1.0, step));
        };
        let Edge::Value(column, factor) = self.edge(cell, slot, boundary as usize) else {
            return None;
        };
        Some((
            mesh.cell_count() + column,
            factor,
            mesh.face_centre(cell, slot) - mesh.centroids[cell],
        ))
    }

    /// The place among the boundary values of the flux that a face is given, and what makes it that of the whole face.
    pub fn given_flux(&self, cell: usize, slot: usize) -> Option<(usize, f64)> {
        let Across::Boundary(boundary) = self.grid.mesh().across(cell, slot) else { return None };
        let Edge::Flux(column, factor) = self.edge(cell, slot, boundary as usize) else {
            return None;
        };
        Some((column, factor * self.grid.mesh().face_normal(cell, slot).length()))
    }

    /// The place among the boundary values of the value that holds on a face.
    pub fn given_value(&self, cell: usize, slot: usize) -> Option<usize> {
        self.across(cell, slot)?.0.checked_sub(self.grid.layout.cells)
    }

    /// From a cell's centroid to one of its faces, and on to the centroid across.
    fn depths(&self, cell: usize, slot: usize) -> [f64; 2] {
        let mesh = self.grid.mesh();
        let depth = |cell: usize, slot: usize| {
            let offset = mesh.face_centre(cell, slot) - mesh.centroids[cell];
            // A very skewed cell must not make the distance vanish.
            offset.dot(mesh.face_normal(cell, slot).normalize()).max(0.1 * offset.length())
        };
        match mesh.across(cell, slot) {
            Across::Cell { cell: other, slot: other_slot, .. } => {
                [depth(cell, slot), depth(other as usize, other_slot as usize)]
            }
            Across::Boundary(_) => [depth(cell, slot), 0.0],
        }
    }

    /// The flux across a face for a unit jump.
    pub fn conductance(&self, cell: usize, slot: usize) -> f64 {
        if self.across(cell, slot).is_some() { self.open_conductance(cell, slot) } else { 0.0 }
    }

    /// The same, as if a boundary face had a value.
    pub fn open_conductance(&self, cell: usize, slot: usize) -> f64 {
        let [near, far] = self.depths(cell, slot);
        self.conductivity * self.grid.mesh().face_normal(cell, slot).length() / (near + far)
    }

    /// Adds the flux out of a cell by one face.
    pub fn add_flux(&self, cell: usize, slot: usize, entries: &mut Row) {
        let Some((column, factor, step)) = self.across(cell, slot) else { return };
        let conductance = self.conductance(cell, slot);
        entries.extend([(cell, conductance), (column, -conductance * factor)]);
        let along_face = step.reject_from(self.grid.mesh().face_normal(cell, slot));
        let slant = along_face.length() / (step - along_face).length();
        if slant > LEAST_SLANT {
            let sides = &[cell, column][..if column < self.grid.layout.cells { 2 } else { 1 }];
            let lever =
                along_face * (conductance * (MAX_SLANT / slant).min(1.0) / sides.len() as f64);
            sides.iter().for_each(|&side| self.add_gradient(side, lever, entries));
        }
    }

    fn add_two_point_flux(&self, cell: usize, slot: usize, entries: &mut Row) {
        let conductance = self.conductance(cell, slot);
        entries.push((cell, conductance));
        entries.extend(
            self.grid.mesh().step_across(cell, slot).map(|(other, _)| (other, -conductance)),
        );
    }

    /// Adds `lever` times a cell's gradient. The field does not rise towards an insulated boundary.
    fn add_gradient(&self, cell: usize, lever: DVec3, entries: &mut Row) {
        let mesh = self.grid.mesh();
        let known = mesh.slots(cell).filter(|&slot| self.given_flux(cell, slot).is_none());
        let sources: Vec<_> = known
            .map(|slot| {
                self.across(cell, slot).unwrap_or_else(|| (cell, 1.0, mesh.face_normal(cell, slot)))
            })
            .collect();
        let steps: Vec<_> = sources.iter().map(|source| source.2).collect();
        for ((column, factor, _), weight) in
            sources.into_iter().zip(gradient::fit(&steps, LEAST_SPREAD))
        {
            if column != cell {
                entries.extend([(column, weight.dot(lever) * factor), (cell, -weight.dot(lever))]);
            }
        }
    }

    /// The fluxes out of each cell, or `by_face` out of each face's owner: from the cells, and from the boundary values.
    pub fn fluxes(&self, by_face: bool) -> [Sparse; 2] {
        let (cells, values) = (self.grid.layout.cells, self.grid.boundary_values().length);
        let whole = self.rows(by_face, cells + values, Self::add_flux);
        [0..cells, cells..cells + values].map(|columns| {
            from_rows(whole.rows(), columns.len(), |index, entries| {
                let inside = row(&whole, index).filter(|entry| columns.contains(&entry.0));
                entries.extend(inside.map(|(column, value)| (column - columns.start, value)));
            })
        })
    }

    /// Their part that an implicit step takes, which is symmetric.
    pub fn two_point_fluxes(&self, by_face: bool) -> Sparse {
        self.rows(by_face, self.grid.layout.cells, Self::add_two_point_flux)
    }

    /// What the given fluxes bring into each cell, from the boundary values.
    pub fn given_inflow(&self) -> Sparse {
        self.rows(false, self.grid.boundary_values().length, |this, cell, slot, entries| {
            entries.extend(this.given_flux(cell, slot))
        })
    }

    /// Takes a factor from the cells to the faces.
    pub fn to_faces(self) -> Sparse {
        self.rows(true, self.grid.layout.cells, Self::add_interpolation)
    }

    /// The diagonal of the two-point fluxes, from that factor.
    pub fn diagonal(&self) -> Sparse {
        self.rows(false, self.grid.layout.cells, |this, cell, slot, entries| {
            let (first, conductance) = (entries.len(), this.conductance(cell, slot));
            this.add_interpolation(cell, slot, entries);
            entries[first..].iter_mut().for_each(|entry| entry.1 *= conductance);
        })
    }

    fn add_interpolation(&self, cell: usize, slot: usize, entries: &mut Row) {
        let [near, far] = self.depths(cell, slot);
        match self.grid.mesh().step_across(cell, slot) {
            Some((other, _)) => {
                entries.extend([(cell, far / (near + far)), (other, near / (near + far))])
            }
            None => entries.push((cell, 1.0)),
        }
    }

    /// Adds the faces' fluxes up to what leaves each cell.
    pub fn net_outflow(&self) -> Sparse {
        self.rows(false, self.grid.layout.faces, |this, cell, slot, entries| {
            let face = this.grid.numbering.face(cell, slot);
            entries.push((
                face,
                if this.grid.numbering.owner(face) == (cell, slot) { 1.0 } else { -1.0 },
            ));
        })
    }

    fn rows(
        &self,
        by_face: bool,
        columns: usize,
        add: fn(&Self, usize, usize, &mut Row),
    ) -> Sparse {
        let Discretization { layout, numbering, .. } = self.grid;
        from_rows(if by_face { layout.faces } else { layout.cells }, columns, |index, entries| {
            if by_face {
                add(self, numbering.owner(index).0, numbering.owner(index).1, entries);
            } else {
                self.grid.mesh().slots(index).for_each(|slot| add(self, index, slot, entries));
            }
        })
    }
}
