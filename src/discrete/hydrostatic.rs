//! Gravity in incompressible flow. A uniform force only adds ρ g·x to the pressure, so it is kept
//! out of the momentum balance: discretized, it would stir a liquid at rest on any uneven mesh.

use glam::{DVec3, DVec4};

use super::Discretization;
use crate::case::Problem;
use crate::mesh::Across;

/// The constant components of the body force, except along a periodic direction, where it drives a flow.
pub fn gravity(problem: &Problem) -> DVec3 {
    let mesh = &problem.mesh;
    let mut gravity = DVec3::ZERO;
    for (axis, formula) in
        problem.acceleration.iter().enumerate().filter(|_| problem.model.is_incompressible())
    {
        let wraps = |cell: usize, slot: usize| match mesh.across(cell, slot) {
            Across::Cell { cell: other, slot: other_slot, .. } => {
                let period = mesh.face_centre(other as usize, other_slot as usize)
                    - mesh.face_centre(cell, slot);
                period[axis].abs()
                    > 1e-6 * mesh.centroids[cell].distance(mesh.face_centre(cell, slot))
            }
            Across::Boundary(_) => false,
        };
        if !mesh.ranks().any(mesh.half_faces().any(|(cell, slot)| wraps(cell, slot))) {
            gravity[axis] = formula.expr.as_constant().unwrap_or(0.0);
        }
    }
    gravity
}

pub struct Hydrostatic {
    /// ρ g·x in each cell, with a mean of zero.
    pub cells: Vec<f64>,
    /// Each outflow face, with ρ g·x at the centre of its boundary. The given pressure holds
    /// there, and is hydrostatic across the rest.
    pub outflows: Vec<(usize, f64)>,
}

impl Discretization {
    pub fn hydrostatic(&self) -> Hydrostatic {
        let (mesh, conditions) = (self.mesh(), &self.problem.conditions);
        let weight = self.constants.gravity * self.problem.model.constant_density();
        let moment = mesh.own_cells().map(|cell| mesh.centroids[cell] * mesh.volumes[cell]).sum();
        let origin = self.ranks().sum_vector(moment) / mesh.volume();
        // The first moment of each boundary, and its area.
        let mut moments = vec![DVec4::ZERO; conditions.len()];
        for (cell, slot, boundary) in mesh.own_boundary_faces() {
            moments[boundary] +=
                mesh.face_centre(cell, slot).extend(1.0) * mesh.face_normal(cell, slot).length();
        }
        self.ranks().add_up(bytemuck::cast_slice_mut(&mut moments));
        let open = mesh.boundary_faces().filter(|face| conditions[face.2].kind.is_outflow());
        let head = |(cell, slot, boundary): (usize, usize, usize)| {
            (
                self.numbering.face(cell, slot),
                weight.dot(moments[boundary].truncate() / moments[boundary].w - origin),
            )
        };
        Hydrostatic {
            cells: mesh.centroids.iter().map(|&centroid| weight.dot(centroid - origin)).collect(),
            outflows: open.map(head).collect(),
        }
    }

    /// The force that cancels the hydrostatic part of the pressure's.
    pub fn weight(&self, hydrostatic: &Hydrostatic) -> Vec<f64> {
        let mut force = vec![0.0; self.layout.dimension * self.layout.face_stride];
        let mut push = |(cell, slot): (usize, usize), pressure: f64| {
            let (face, normal) = (self.numbering.face(cell, slot), self.normal(cell, slot));
            (0..self.layout.dimension)
                .for_each(|axis| force[self.unknown(face, axis)] += pressure * normal[axis]);
        };
        for (cell, &pressure) in hydrostatic.cells.iter().enumerate() {
            self.mesh().slots(cell).for_each(|slot| push((cell, slot), -pressure));
        }
        hydrostatic
            .outflows
            .iter()
            .for_each(|&(face, pressure)| push(self.numbering.owner(face), pressure));
        force
    }

    /// The pressure of the liquid at rest, at the mean level of the outflows.
    pub(super) fn resting_pressure(&self) -> Vec<f64> {
        let Hydrostatic { cells, outflows } = self.hydrostatic();
        let given = |face: usize| {
            self.forcing.initial[self.layout.prescribed(face - self.layout.first_boundary_face) + 1]
        };
        let own =
            outflows.iter().filter(|outflow| self.mesh().owns(self.numbering.owner(outflow.0).0));
        let level = self.ranks().sum(own.clone().map(|&(face, head)| given(face) - head).sum())
            / self.ranks().total(own.count()).max(1) as f64;
        cells.into_iter().map(|pressure| level + pressure).collect()
    }
}
