//! The gradients on a rough mesh.

use glam::{DMat3, DVec3};

use super::Scheme;
use super::limiter::Row;

fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

impl Scheme<'_> {
    pub(super) fn is_rough(&self) -> bool {
        self.grid.problem.scheme.uses_gradients
    }

    /// To the centroid across a face, or to the mirror image in a wall.
    pub(super) fn step_to(&self, cell: usize, slot: usize) -> DVec3 {
        let to_face = self.mesh.face_centre(cell, slot) - self.mesh.centroids[cell];
        let mirrored = 2.0 * to_face.project_onto(self.mesh.face_normal(cell, slot));
        self.mesh.step_across(cell, slot).map_or(mirrored, |(_, step)| step)
    }

    pub(super) fn skew(&self, cell: usize, slot: usize) -> DVec3 {
        let mesh = self.mesh;
        let skew =
            mesh.face_centre(cell, slot) - mesh.centroids[cell] - 0.5 * self.step_to(cell, slot);
        let crossed = [cell, self.across(cell, slot).0].into_iter().flat_map(|cell| {
            let cone = mesh.dimension() as f64 * mesh.half_dual_volume(cell);
            mesh.slots(cell).map(move |slot| skew.dot(mesh.face_normal(cell, slot)).abs() / cone)
        });
        skew * 4.0 / crossed.fold(4.0, f64::max)
    }

    /// From the centroid to a face.
    pub(super) fn arm(&self, cell: usize, slot: usize) -> DVec3 {
        0.5 * self.step_to(cell, slot) + self.skew(cell, slot)
    }

    pub(super) fn jumps(&self, field: &[f64], cell: usize) -> Vec<f64> {
        self.mesh.slots(cell).map(|slot| field[self.across(cell, slot).0] - field[cell]).collect()
    }

    pub(super) fn gauss_gradient(&self, field: &[f64], cell: usize) -> DVec3 {
        let of_face = |(slot, jump)| self.mesh.face_normal(cell, slot) * jump;
        (0..).zip(self.jumps(field, cell)).map(of_face).sum::<DVec3>()
            / (2.0 * self.mesh.volumes[cell])
    }

    pub(super) fn gradient(&self, field: &[f64], cell: usize) -> DVec3 {
        let weight = |slot| self.mesh.face_normal(cell, slot) / (2.0 * self.mesh.volumes[cell]);
        let flat = DMat3::from_diagonal(DVec3::Z * f64::from(self.mesh.dimension() == 2));
        let moments = self
            .mesh
            .slots(cell)
            .fold(flat, |sum, slot| sum + outer(weight(slot), self.step_to(cell, slot)));
        let gauss = self.gauss_gradient(field, cell);
        moments.inverse() * gauss * moments.determinant() / moments.determinant().max(0.2)
    }

    pub(super) fn velocity_gradient(&self, velocity: &[DVec3], cell: usize) -> DMat3 {
        let of_face =
            |slot| outer(velocity[self.face(cell, slot)], self.mesh.face_normal(cell, slot));
        self.mesh.slots(cell).map(of_face).sum::<DMat3>() / self.mesh.volumes[cell]
    }

    /// Across an interior face, with the rise along its skew.
    pub(super) fn rough_row(&self, field: &[f64], cell: usize, slot: usize) -> (Row, f64) {
        let (other, step) = (self.across(cell, slot).0, self.step_to(cell, slot));
        let ([own, next], a) =
            ([cell, other].map(|cell| self.gradient(field, cell)), field[other] - field[cell]);
        let [upwind, downwind] = [own.lerp(next, 1.0 / 3.0), next.lerp(own, 1.0 / 3.0)];
        let [b, c] = [upwind, downwind].map(|gradient| 2.0 * gradient.dot(step) - a);
        (Row { b, a, c }, downwind.dot(self.skew(cell, slot)))
    }

    /// The least and the greatest jump round a cell, and zero.
    pub(super) fn extreme_jumps(&self, field: &[f64], cell: usize) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| self.jumps(field, cell).into_iter().fold(0.0, pick))
    }

    /// The largest relative jump round a cell.
    pub(super) fn sensor(&self, field: &[f64], cell: usize) -> f64 {
        let jumps = self.jumps(field, cell).into_iter();
        jumps.map(|jump| jump.abs() / (2.0 * field[cell] + jump)).fold(0.0, f64::max)
    }
}
