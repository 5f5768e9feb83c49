//! The force on a boundary, as weights on what a step has computed.

use glam::DVec3;

use super::writer::Writer;
use crate::case::boundary::Kind;
use crate::case::monitors::Force;
use crate::discrete::Discretization;
use crate::discrete::gradient::SurfaceGradients;
use crate::discrete::linear::Home::{Source, Start, Target};
use crate::discrete::linear::{Scalar, Span, Term};
use crate::discrete::sparse::{Sparse, from_rows, row};

pub type Row = Vec<(usize, f64)>;

/// Each monitor's weights on the state, on H, and on the change of the velocity per unit time.
#[derive(Default)]
pub struct Rows {
    state: Vec<Row>,
    outflow: Vec<Row>,
    inertia: Vec<Row>,
    /// What the host adds to each.
    pub offsets: Vec<f64>,
}

impl Rows {
    pub fn push(&mut self, state: Row, outflow: Row, inertia: Row) {
        self.state.push(state);
        self.outflow.push(outflow);
        self.inertia.push(inertia);
        self.offsets.push(0.0);
    }

    /// With implicit acoustics, moves the weights on the pressure to its departure from the initial mean, which has the digits
    /// that a slow flow needs. All ranks must have the same rows.
    pub fn split_off_pressure(
        &mut self,
        writer: &mut Writer,
        grid: &Discretization,
    ) -> Option<Term> {
        let (remainder, pressure) = (grid.pressure_remainder(Target)?, grid.pressure(Target));
        let (level, cells) = (
            f64::from(grid.mean_pressure() as f32),
            pressure.offset..pressure.offset + pressure.length,
        );
        let take = |row: &mut Row| -> Row {
            let taken = row.extract_if(.., |entry| cells.contains(&entry.0));
            taken.map(|(column, weight)| (column - cells.start, weight)).collect()
        };
        let rows: Vec<_> = self.state.iter_mut().map(take).collect();
        let mut sums: Vec<f64> =
            rows.iter().map(|row| row.iter().map(|entry| entry.1).sum()).collect();
        grid.ranks().add_up(&mut sums);
        self.offsets.iter_mut().zip(sums).for_each(|(offset, sum)| *offset += level * sum);
        let levels = writer.program.shared_constant(vec![level; pressure.length]);
        let departure = writer.define(&[pressure.term(), -levels.term()]);
        writer.assign(departure, &[departure.term(), remainder.term()]);
        Some(writer.program.matrix(&to_matrix(&rows, departure)).of(departure))
    }

    /// They add up to the monitors' values, after a step.
    pub fn terms(&self, writer: &mut Writer, grid: &Discretization) -> [Term; 4] {
        let dt = writer.program.scalar(Scalar::Dt);
        // The midpoint rule's H has the inertia of the first half of the step.
        let before = if grid.constants.is_midpoint { Source } else { Start };
        let mut matrix = |rows: &[Row], span: Span| writer.program.matrix(&to_matrix(rows, span));
        let (state, inertia) =
            (matrix(&self.state, grid.state(Target)), matrix(&self.inertia, grid.velocity(Target)));
        [
            state.of(grid.state(Target)),
            matrix(&self.outflow, grid.outflow()).of(grid.outflow()),
            inertia.of(grid.velocity(Target)).over(dt),
            -inertia.of(grid.velocity(before)).over(dt),
        ]
    }
}

pub fn to_matrix(rows: &[Row], span: Span) -> Sparse {
    from_rows(rows.len(), span.length, |index, entries| entries.extend(&rows[index]))
}

/// The force on a wall is what the momentum balance of its dual cells lacks. That is an order
/// more accurate than a gradient at the wall.
pub struct Balance {
    outflow: Sparse,
    /// Explicit or varying viscosity is already a part of H.
    viscous: Option<Sparse>,
    /// Where the Laplacian form lacks a part of the stress.
    surface_gradients: SurfaceGradients,
}

/// The Laplacian form leaves out μ (∇uᵀ − div u) n. That has only derivatives along the boundary, so
/// it vanishes on a wall at rest, and the velocities of a moving one give it.
fn surface_gradients(grid: &Discretization) -> SurfaceGradients {
    let (problem, mesh) = (&grid.problem, grid.mesh());
    let is_still = |boundary: usize| {
        let condition = &problem.conditions[boundary];
        !matches!(condition.kind, Kind::Wall | Kind::Inflow)
            || condition.velocity.iter().all(|formula| formula.expr.as_constant() == Some(0.0))
    };
    let lacks_part = problem.fluid.is_viscous() && !problem.scheme.symmetric_stress;
    let moving = (0..mesh.boundaries.len()).filter(|&boundary| lacks_part && !is_still(boundary));
    grid.surface_gradients(moving)
}

/// The inflows beside a wall's face, in a thin cell. If their velocity is not the wall's, the two rub
/// against each other with a force that grows as the cell gets thinner, and that no fluid feels.
fn corner_inflows(grid: &Discretization, cell: usize, slot: usize) -> impl Iterator<Item = usize> {
    let is_a = move |kind: Kind, slot: usize| {
        let index = grid.numbering.face(cell, slot).checked_sub(grid.layout.first_boundary_face);
        index.is_some_and(|index| grid.boundary[index].kind == kind)
    };
    grid.mesh().slots(cell).filter(move |&other| {
        other != slot ^ 1
            && is_a(Kind::Inflow, other)
            && is_a(Kind::Wall, slot)
            && grid.tie_strength(grid.numbering.face(cell, slot)) > 0.0
    })
}

impl Balance {
    pub fn new(grid: &Discretization) -> Self {
        Self {
            outflow: grid.to_faces(),
            viscous: (grid.problem.scheme.implicit_diffusion
                && grid.problem.fluid.varying_viscosity.is_none())
            .then(|| grid.viscous()),
            surface_gradients: surface_gradients(grid),
        }
    }

    pub fn add(
        &self,
        grid: &Discretization,
        force: &Force,
        columns: &mut Vec<String>,
        rows: &mut Rows,
    ) {
        let own = grid.mesh().own_boundary_faces().filter(|face| face.2 == force.boundary);
        let faces: Vec<_> = own.map(|(cell, slot, _)| (cell, slot)).collect();
        let level = force.reference.and_then(|reference| reference.pressure).unwrap_or(0.0);
        // Round the axis, all but the force along it cancels.
        let kept = if grid.mesh().is_revolved { DVec3::X } else { DVec3::ONE };
        let mut add = |name: &str, weight: &dyn Fn(DVec3) -> DVec3| {
            columns.push(format!("{}.{name}", force.name));
            self.add_row(grid, &faces, &|point| weight(point) * kept, rows);
            let of_level = |&(cell, slot): &(usize, usize)| {
                (weight(grid.mesh().face_centre(cell, slot)) * kept).dot(grid.normal(cell, slot))
            };
            let offset = -level * grid.ranks().sum(faces.iter().map(of_level).sum());
            rows.offsets.last_mut().into_iter().for_each(|last| *last = offset);
        };
        let dimension = grid.layout.dimension;
        if let Some(reference) = force.reference {
            for (name, axis) in
                [("cd", reference.drag), ("cl", reference.lift)].into_iter().take(dimension)
            {
                add(name, &|_| axis / reference.force());
            }
            if reference.centre.is_some() && !grid.mesh().is_revolved {
                add("cm", &|point| reference.pitching(point));
            }
        }
        for (name, axis) in ["fx", "fy", "fz"].into_iter().zip(DVec3::AXES).take(dimension) {
            add(name, &|_| axis);
        }
    }

    /// The sum over those faces of their force times the `weight` at their centre.
    pub fn add_row(
        &self,
        grid: &Discretization,
        faces: &[(usize, usize)],
        weight: &dyn Fn(DVec3) -> DVec3,
        rows: &mut Rows,
    ) {
        let (mesh, layout) = (grid.mesh(), &grid.layout);
        let (mut state, mut outflow, mut inertia) = (Row::new(), Row::new(), Row::new());
        let components = faces.iter().flat_map(|&(cell, slot)| {
            let weight = weight(mesh.face_centre(cell, slot));
            (0..layout.dimension).map(move |axis| (cell, slot, axis, weight[axis]))
        });
        for (cell, slot, axis, scale) in components.filter(|component| component.3 != 0.0) {
            let unknown = grid.unknown(grid.numbering.face(cell, slot), axis);
            state.push((layout.pressure() + cell, scale * grid.normal(cell, slot)[axis]));
            let head =
                grid.constants.gravity.dot(mesh.face_centre(cell, slot) - mesh.centroids[cell]);
            state.push((layout.density() + cell, scale * head * grid.normal(cell, slot)[axis]));
            for slot in corner_inflows(grid, cell, slot).chain([slot]) {
                let unknown = grid.unknown(grid.numbering.face(cell, slot), axis);
                let viscous = self.viscous.iter().flat_map(|viscous| row(viscous, unknown));
                state.extend(
                    viscous.map(|(column, value)| (layout.velocity(0) + column, -scale * value)),
                );
                outflow.extend(row(&self.outflow, unknown).map(|(column, _)| (column, -scale)));
            }
            let (face, normal) = (grid.numbering.face(cell, slot), grid.normal(cell, slot));
            for &(other, weight) in self.surface_gradients.get(&face).into_iter().flatten() {
                for component in 0..layout.dimension {
                    let stress = grid.problem.fluid.viscosity
                        * (weight[axis] * normal[component] - normal[axis] * weight[component]);
                    state.extend([(other, -1.0), (face, 1.0)].map(|(face, sign)| {
                        (layout.velocity(component) + face, sign * scale * stress)
                    }));
                }
            }
            // This term is of the order of the cell size, so the initial density serves.
            let density = grid.problem.initial.density.expr.eval(mesh.centroids[cell], 0.0);
            if !grid.constants.is_local {
                inertia.push((unknown, -scale * density * mesh.half_dual_volume(cell)));
            }
        }
        rows.push(state, outflow, inertia);
    }
}
