//! A state in which the user has replaced some fields, cell by cell.

use glam::DVec3;
use rayon::prelude::*;

use super::fields::{Field, Place};
use super::{Discretization, InitialState, gradient};
use crate::case::boundary::Kind;
use crate::case::model::Model;
use crate::error::{Error, Result, suggest};
use crate::mesh::Across;

/// The values of a field, with a row for each cell as it was given.
pub struct Replacement {
    pub name: String,
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Discretization {
    pub fn replace_fields(
        &self,
        mut state: Vec<f64>,
        replacements: &[Replacement],
    ) -> Result<InitialState> {
        let (layout, mesh, model) = (&self.layout, self.mesh(), self.problem.model);
        for replacement @ Replacement { values, .. } in replacements {
            let field = self.replaceable(&replacement.name)?;
            self.check_replacement(field, replacement)?;
            if field.place == Place::Faces {
                self.replace_velocity(&mut state, values);
                continue;
            }
            let target = &mut state[field.offset..][..layout.first_ghost];
            mesh.cells_as_given().zip(values).for_each(|(cell, &value)| target[cell] = value);
            (layout.cells..layout.first_ghost)
                .for_each(|position| target[position] = target[layout.cell_at(position)]);
        }
        let (density, pressure) = state.split_at_mut(layout.pressure());
        for (density, pressure) in density[..layout.first_ghost].iter().zip(&mut *pressure) {
            *pressure = model.pressure(*density, *pressure);
        }
        if model.is_incompressible()
            && self.constants.has_heads
            && self.problem.initial.pressure.is_none()
        {
            // The solver adds to it what bears the buoyancy.
            pressure[..layout.cells].copy_from_slice(&self.resting_pressure());
        }
        Ok(InitialState::complete(self, state))
    }

    fn replaceable(&self, name: &str) -> Result<&Field> {
        let follows = |reason: &str, cure: &str| {
            Err(Error::input(format!("`{name}` cannot be set: {reason}")).cure(cure))
        };
        match (name, self.problem.model) {
            ("pressure", Model::Barotropic { .. }) => {
                follows("it follows from the density", "set `density`")
            }
            ("pressure", Model::Incompressible { .. }) => {
                follows("it follows from the velocity", "set `velocity`")
            }
            ("density", Model::Incompressible { .. }) => {
                follows("the flow is incompressible", "change `model.density` in the case")
            }
            _ => self.written_fields().find(|field| field.name == name).ok_or_else(|| {
                let names: Vec<_> = self.written_fields().map(|field| &field.name).collect();
                Error::input(format!("the case has no field `{name}` to set"))
                    .cure(suggest(name, &names))
            }),
        }
    }

    fn check_replacement(&self, field: &Field, replacement: &Replacement) -> Result<()> {
        let Replacement { name, shape, values } = replacement;
        let (cells, dimension) = (self.layout.cells, self.layout.dimension);
        let allowed = match field.place {
            Place::Faces => vec![vec![cells, 3], vec![cells, dimension]],
            _ => vec![vec![cells]],
        };
        if !allowed.contains(shape) {
            let mut wanted: Vec<_> = allowed.iter().map(|shape| as_tuple(shape)).collect();
            wanted.dedup();
            return Err(Error::input(format!("`{name}` has the shape {}", as_tuple(shape))).cure(
                format!(
                    "give the shape {}, with the cells in the order of `fields()`",
                    wanted.join(" or ")
                ),
            ));
        }
        let (width, is_positive) =
            (values.len() / cells, ["density", "pressure"].contains(&&**name));
        let wanted = |index: usize, value: f64| match () {
            () if !value.is_finite() => Some("finite"),
            () if is_positive && self.constants.has_terrain => {
                (value < 0.0).then_some("zero or more")
            }
            () if is_positive && value <= 0.0 => Some("positive"),
            () if index % width >= dimension && value != 0.0 => {
                Some("zero along an axis that the mesh lacks")
            }
            () => None,
        };
        let fault = values
            .iter()
            .enumerate()
            .find_map(|(index, &value)| Some((index, wanted(index, value)?)));
        let Some((index, wanted)) = fault else { return Ok(()) };
        let (mesh, row) = (self.mesh(), index / width);
        let column = if shape.len() > 1 { format!(", {}", index % width) } else { String::new() };
        Err(Error::input(format!("`{name}[{row}{column}]` is {}", values[index]))
            .at(format_args!(
                "the cell at {}",
                mesh.describe_point(mesh.centroids[mesh.given_cell(row)])
            ))
            .cure(format!("make it {wanted}")))
    }

    /// The faces know more than their means in the cells, so those between unchanged cells stay.
    fn replace_velocity(&self, state: &mut [f64], rows: &[f64]) {
        let (layout, mesh) = (&self.layout, self.mesh());
        let mut velocities = vec![DVec3::ZERO; layout.cells];
        for (cell, row) in mesh.cells_as_given().zip(rows.chunks_exact(rows.len() / layout.cells)) {
            velocities[cell].as_mut()[..row.len()].copy_from_slice(row);
        }
        let has_changed: Vec<_> = (0..layout.cells)
            .into_par_iter()
            .map(|cell| velocities[cell] != self.cell_velocity(state, cell))
            .collect();
        let seen_from = |cell: usize, slot: usize| {
            let lever = mesh.face_centre(cell, slot) - mesh.centroids[cell];
            gradient::limited_profile(mesh, &velocities, cell)(lever)
        };
        let new_velocity = |face: usize| {
            let (cell, slot) = self.numbering.owner(face);
            if let Across::Cell { cell: other, slot: back, .. } = mesh.across(cell, slot) {
                return (has_changed[cell] || has_changed[other as usize]).then(|| {
                    0.5 * (seen_from(cell, slot) + seen_from(other as usize, back as usize))
                });
            }
            let boundary = &self.boundary[face - layout.first_boundary_face];
            let inside = has_changed[cell].then(|| seen_from(cell, slot))?;
            match boundary.kind {
                Kind::Wall | Kind::Inflow => None,
                Kind::Slip => Some(inside.reject_from_normalized(boundary.normal)),
                _ => Some(inside),
            }
        };
        let found: Vec<_> = (0..layout.faces).into_par_iter().map(new_velocity).collect();
        for (face, velocity) in found.into_iter().enumerate() {
            let Some(velocity) = velocity else { continue };
            (0..layout.dimension)
                .for_each(|axis| state[layout.velocity(axis) + face] = velocity[axis]);
        }
    }
}

/// As NumPy prints it.
fn as_tuple(shape: &[usize]) -> String {
    let lengths: Vec<_> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", lengths.join(", "), if shape.len() == 1 { "," } else { "" })
}
