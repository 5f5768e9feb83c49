//! Gravity in incompressible flow. A uniform force only adds ρ g·x to the pressure, so it is kept
//! out of the momentum balance: discretized, it would stir a liquid at rest on any uneven mesh.

use glam::{DVec3, DVec4};

use super::Discretization;
use super::face_mean;

pub struct Hydrostatic {
    /// ρ g·x in each cell, with a mean of zero.
    pub cells: Vec<f64>,
    /// Each outflow face, with ρ g·x where its given pressure holds. That is the centre of its
    /// boundary, unless the pressure is written with its hydrostatic part.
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
        let centre = |boundary: usize| moments[boundary].truncate() / moments[boundary].w;
        let middle = |cell: usize, slot: usize| {
            mesh.face_samples(cell, slot).map(|sample| sample.point * sample.weight).sum::<DVec3>()
        };
        // How the given pressure rises with the hydrostatic one, and how much that does.
        let mut spreads = vec![[0.0; 2]; conditions.len()];
        for (cell, slot, boundary) in mesh.own_boundary_faces() {
            let Some(given) = &conditions[boundary].pressure else { continue };
            let (area, rise) = (
                mesh.face_normal(cell, slot).length(),
                weight.dot(mesh.face_centre(cell, slot) - centre(boundary)),
            );
            spreads[boundary][0] += area
                * rise
                * (face_mean(given, &self.problem, (cell, slot), 0.0)
                    - given.expr.eval(centre(boundary), 0.0));
            spreads[boundary][1] += area * rise * rise;
        }
        self.ranks().add_up(spreads.as_flattened_mut());
        let open = mesh.boundary_faces().filter(|face| conditions[face.2].kind.is_outflow());
        let head = |(cell, slot, boundary): (usize, usize, usize)| {
            let is_written_out = spreads[boundary][0] > 0.5 * spreads[boundary][1];
            let place = if is_written_out { middle(cell, slot) } else { centre(boundary) };
            (self.numbering.face(cell, slot), weight.dot(place - origin))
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
