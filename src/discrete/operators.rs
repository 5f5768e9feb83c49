//! The scheme's linear operators, as sparse matrices.
//!
//! Their vectors are parts of the buffers: the cells; the velocity, component after component;
//! the half faces of the momentum outflow H; and the boundary values.

use glam::DVec3;

use super::Discretization;
use super::fields::{Field, PRESSURE_REMAINDER, Place};
use super::linear::{Home, Span};
use super::penalty::Penalty;
use super::sparse::{Sparse, from_rows, row};
use crate::case::boundary::Kind;
use crate::mesh::Across;

/// An entry this small beside the largest of its cell is rounding.
const NEGLIGIBLE: f64 = 1e-12;

impl Discretization {
    pub fn density(&self, home: Home) -> Span {
        Span { home, offset: self.layout.density(), length: self.layout.cells }
    }

    pub fn pressure(&self, home: Home) -> Span {
        Span { home, offset: self.layout.pressure(), length: self.layout.cells }
    }

    pub fn velocity(&self, home: Home) -> Span {
        Span { home, offset: self.layout.velocity(0), length: self.velocity_length() }
    }

    pub fn scalar(&self, home: Home, index: usize) -> Span {
        Span { home, offset: self.layout.scalar(index), length: self.layout.cells }
    }

    pub fn buoyancy(&self, home: Home) -> Span {
        Span { home, offset: self.layout.buoyancy, length: self.layout.cells }
    }

    /// Without its ghost cells.
    pub fn span(&self, home: Home, field: &Field) -> Span {
        let length =
            if field.place == Place::Faces { self.velocity_length() } else { self.layout.cells };
        Span { home, offset: field.offset, length }
    }

    /// Only implicit acoustics has it.
    pub fn pressure_remainder(&self, home: Home) -> Option<Span> {
        let is_it = |field: &&Field| !field.is_written && field.name == PRESSURE_REMAINDER;
        self.fields().find(is_it).map(|field| self.span(home, field))
    }

    pub fn state(&self, home: Home) -> Span {
        Span { home, offset: 0, length: self.layout.state_length() }
    }

    pub fn outflow(&self) -> Span {
        let offset = self.layout.outflow(0);
        Span {
            home: Home::Scratch,
            offset,
            length: self.layout.outflow(self.layout.slots) - offset,
        }
    }

    pub fn boundary_values(&self) -> Span {
        Span { home: Home::Prescribed, offset: 0, length: self.layout.head(0) }
    }

    pub(super) fn velocity_length(&self) -> usize {
        self.layout.dimension * self.layout.face_stride
    }

    /// The place of one component of a face's velocity.
    pub fn unknown(&self, face: usize, axis: usize) -> usize {
        axis * self.layout.face_stride + face
    }

    /// A matrix with a row for each component of each face.
    pub fn velocity_rows(
        &self,
        columns: usize,
        mut fill: impl FnMut(usize, usize, &mut Vec<(usize, f64)>),
    ) -> Sparse {
        from_rows(self.velocity_length(), columns, |index, entries| {
            let (axis, face) = (index / self.layout.face_stride, index % self.layout.face_stride);
            if face < self.layout.faces {
                fill(face, axis, entries);
            }
        })
    }

    /// A matrix with a row for each cell, slot and component of H.
    pub(super) fn outflow_rows(
        &self,
        columns: usize,
        mut fill: impl FnMut(usize, usize, usize, &mut Vec<(usize, f64)>),
    ) -> Sparse {
        let layout = &self.layout;
        from_rows(self.outflow().length, columns, |index, entries| {
            let (field, cell) = (index / layout.cell_stride, index % layout.cell_stride);
            if cell < layout.cells && self.mesh().slots(cell).contains(&(field / layout.dimension))
            {
                fill(cell, field / layout.dimension, field % layout.dimension, entries);
            }
        })
    }

    /// The number, the kind and the unit normal of a face on the boundary.
    pub(super) fn on_boundary(&self, face: usize) -> Option<(usize, Kind, DVec3)> {
        let index = face.checked_sub(self.layout.first_boundary_face)?;
        Some((index, self.boundary[index].kind, self.boundary[index].normal))
    }

    /// D: the volume flux out of each cell. The pressure force is Dᵀ p.
    pub fn divergence(&self) -> Sparse {
        from_rows(self.layout.cells, self.velocity_length(), |cell, entries| {
            for slot in self.mesh().slots(cell) {
                let (face, normal) = (self.numbering.face(cell, slot), self.normal(cell, slot));
                entries.extend(
                    (0..self.layout.dimension).map(|axis| (self.unknown(face, axis), normal[axis])),
                );
            }
        })
    }

    /// The cell and the slot of each half of a face's dual cell.
    pub fn halves(&self, face: usize) -> impl Iterator<Item = (usize, usize)> {
        let owner = self.numbering.owner(face);
        let other = match self.mesh().across(owner.0, owner.1) {
            Across::Cell { cell, slot, .. } => Some((cell as usize, slot.into())),
            Across::Boundary(_) => None,
        };
        [owner].into_iter().chain(other)
    }

    /// Adds H up into the faces.
    pub fn to_faces(&self) -> Sparse {
        let layout = &self.layout;
        self.velocity_rows(self.outflow().length, |face, axis, entries| {
            let column =
                |(cell, slot)| (slot * layout.dimension + axis) * layout.cell_stride + cell;
            entries.extend(self.halves(face).map(|half| (column(half), 1.0)));
        })
    }

    /// Copies each face's velocity to its half faces.
    pub fn to_half_faces(&self) -> Sparse {
        self.outflow_rows(self.velocity_length(), |cell, slot, axis, entries| {
            entries.push((self.unknown(self.numbering.face(cell, slot), axis), 1.0));
        })
    }

    /// Copies each cell's value to its half faces. The transpose adds them up into the cell.
    pub fn cell_to_half_faces(&self) -> Sparse {
        self.outflow_rows(self.layout.cells, |cell, _, _, entries| entries.push((cell, 1.0)))
    }

    /// The mass of each velocity unknown's dual cell, from the densities.
    pub fn dual_mass(&self) -> Sparse {
        self.velocity_rows(self.layout.cells, |face, _, entries| {
            entries
                .extend(self.halves(face).map(|(cell, _)| (cell, self.half_dual_capacity(cell))));
        })
    }

    /// From the squared velocities, a bound on the square of each dual cell's CFL number per unit time.
    pub fn squared_cfl(&self) -> Sparse {
        let mesh = self.mesh();
        let (dual_volume, fluxes) = (self.dual_mass(), self.divergence());
        from_rows(dual_volume.rows(), fluxes.cols(), |index, entries| {
            let total: f64 = row(&dual_volume, index).map(|entry| entry.1).sum();
            for (cell, _) in row(&dual_volume, index) {
                let weight = 2.0 / (mesh.slots(cell).len() as f64 * total * mesh.volumes[cell]);
                entries.extend(
                    row(&fluxes, cell).map(|(column, area)| (column, weight * area * area)),
                );
            }
        })
    }

    /// Only that. To a pressure correction, a far field's follows from the pressure beside it.
    pub fn holds_normal_velocity(&self, kind: Kind) -> bool {
        kind == Kind::Slip || kind == Kind::Farfield && self.problem.scheme.implicit_acoustics
    }

    /// P: keeps the part of a velocity that the boundaries leave free.
    pub fn free_part(&self) -> Sparse {
        self.velocity_rows(self.velocity_length(), |face, axis, entries| {
            match self.on_boundary(face) {
                Some((_, Kind::Wall | Kind::Inflow | Kind::Discharge, _)) => return,
                // The boundary gives it its direction.
                Some((_, Kind::Reservoir, normal)) if self.problem.scheme.implicit_acoustics => {
                    let along = |other| (self.unknown(face, other), normal[axis] * normal[other]);
                    return entries.extend((0..self.layout.dimension).map(along));
                }
                Some((_, kind, normal)) if self.holds_normal_velocity(kind) => {
                    entries.extend(
                        (0..self.layout.dimension).map(|other| {
                            (self.unknown(face, other), -normal[axis] * normal[other])
                        }),
                    );
                }
                Some((
                    _,
                    Kind::Slip
                    | Kind::Outflow
                    | Kind::BackPressure
                    | Kind::Pressure
                    | Kind::Farfield
                    | Kind::Reservoir
                    | Kind::Level,
                    _,
                ))
                | None => {}
            }
            entries.push((self.unknown(face, axis), 1.0));
        })
    }

    /// The rest of the velocity, from the boundary values.
    pub fn given_velocity(&self) -> Sparse {
        self.velocity_rows(self.boundary_values().length, |face, axis, entries| {
            if let Some((index, kind @ (Kind::Wall | Kind::Inflow), normal)) =
                self.on_boundary(face)
            {
                let first = self.layout.prescribed(index) + 2;
                entries.push((first + axis, 1.0));
                if kind == Kind::Wall {
                    entries.extend(
                        (0..self.layout.dimension)
                            .map(|other| (first + other, -normal[axis] * normal[other])),
                    );
                }
            }
        })
    }

    /// |σ| p n on the outflows that have a pressure, from the boundary values.
    pub fn given_pressure(&self) -> Sparse {
        self.velocity_rows(self.boundary_values().length, |face, axis, entries| {
            if let Some((index, Kind::BackPressure | Kind::Pressure, _)) = self.on_boundary(face) {
                let (cell, slot) = self.numbering.owner(face);
                entries.push((self.layout.prescribed(index) + 1, self.normal(cell, slot)[axis]));
            }
        })
    }

    /// The pressure of each ghost cell, extrapolated across the cell inside.
    pub fn ghost_pressure(&self) -> Sparse {
        from_rows(self.layout.boundary_faces(), self.layout.cells, |index, entries| {
            let (cell, slot) = self.numbering.owner(self.layout.first_boundary_face + index);
            entries.push((cell, 1.0));
            for (from, slot, weight) in self.extrapolation(cell, slot) {
                if let Across::Cell { cell: to, .. } = self.mesh().across(from, slot) {
                    entries.extend([(from, -weight), (to as usize, weight)]);
                }
            }
        })
    }

    /// The momentum that viscosity takes out of each half dual cell.
    pub fn viscous_outflow(&self) -> Sparse {
        let add_row = self.viscous_rows();
        self.outflow_rows(self.velocity_length(), add_row)
    }

    /// Adds the entries of a cell, a slot and a component.
    fn viscous_rows(&self) -> impl Fn(usize, usize, usize, &mut Vec<(usize, f64)>) {
        let (mesh, dimension) = (self.mesh(), self.layout.dimension);
        let (per_cell, mut blocks) = (mesh.slot_stride * dimension, Default::default());
        // Its columns too are slots and components.
        let patterns = mesh.pattern_of(self.layout.cells - 1) + 1;
        let elements = from_rows(patterns * per_cell, per_cell, |index, entries| {
            let (cell, slot, axis) =
                (index / per_cell, index % per_cell / dimension, index % dimension);
            if index % per_cell == 0 {
                blocks = self.stiffness(cell);
            }
            let least = NEGLIGIBLE * blocks[slot][slot].col(axis)[axis];
            for (other, block) in blocks[slot][mesh.slots(cell)].iter().enumerate() {
                let all = (0..dimension)
                    .map(|component| (other * dimension + component, block.col(component)[axis]));
                entries.extend(all.filter(|entry| entry.1.abs() > least));
            }
        });
        move |cell, slot, axis, entries| {
            let own = row(&elements, mesh.pattern_of(cell) * per_cell + slot * dimension + axis);
            entries.extend(own.map(|(column, value)| {
                (
                    self.unknown(self.numbering.face(cell, column / dimension), column % dimension),
                    value,
                )
            }));
        }
    }

    /// What the fluid outside an exit adds to that: the tangential part of μ ∇uᵀ n. Without it, the
    /// symmetric stress bends a shear layer as it leaves. None if it is not needed.
    pub fn exit_shear(&self) -> Option<Sparse> {
        let conditions = self.problem.conditions.iter().enumerate();
        let exits = conditions.filter(|(_, side)| side.kind.is_open() && side.kind != Kind::Inflow);
        if !self.problem.scheme.passes_shear || self.layout.dimension == 1 {
            return None;
        }
        // A cell's gradient would feed the chequered rotations that cost a box no stress.
        let gradients = self.surface_gradients(exits.map(|(boundary, _)| boundary));
        self.ranks().any(!gradients.is_empty()).then(|| {
            self.outflow_rows(self.velocity_length(), |cell, slot, axis, entries| {
                let face = self.numbering.face(cell, slot);
                let stress = self.normal(cell, slot) * self.constants.stress.viscosity;
                for &(other, weight) in gradients.get(&face).into_iter().flatten() {
                    for component in 0..self.layout.dimension {
                        entries.extend([(other, -1.0), (face, 1.0)].map(|(face, sign)| {
                            (self.unknown(face, component), sign * weight[axis] * stress[component])
                        }));
                    }
                }
            })
        })
    }

    /// A: the stiffness matrix of the viscous term.
    pub fn viscous(&self) -> Sparse {
        if self.constants.stress.viscosity == 0.0 {
            return self.velocity_rows(self.velocity_length(), |_, _, _| {});
        }
        let add_row = self.viscous_rows();
        let stiffness = self.velocity_rows(self.velocity_length(), |face, axis, entries| {
            self.halves(face).for_each(|(cell, slot)| add_row(cell, slot, axis, entries));
        });
        self.penalties().fold(stiffness, |sum, penalty| {
            let [jumps, force] = penalty.factors(false);
            &sum + &(&(&self.to_faces() * &force) * &jumps)
        })
    }

    /// Those that the viscous term needs on this mesh.
    pub fn penalties(&self) -> impl Iterator<Item = Penalty> {
        self.korn_penalty().into_iter().chain(self.layer_penalty())
    }
}
