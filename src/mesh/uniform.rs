//! A mesh of equal cells. Rounding would tell them apart, and each would need its own coefficients.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::Mesh;
use super::shape::{MAX_FACES, UNIT_CORNERS};
use crate::ranks::ROOT;

/// As a share of a cell's shortest edge.
const TOLERANCE: f64 = 1e-10;
const MOST_ROUNDING: f64 = 1e-6;

impl Mesh {
    /// If every cell is the first one moved, gives them all the mean volume and normals.
    pub(super) fn equalize_cells(&mut self) {
        if !self.has_equal_cells() {
            return;
        }
        let count = self.whole.cells();
        let mean = |value: &dyn Fn(usize) -> DVec3| {
            // These differences are so small that their sum is exact, however the ranks share it.
            let first = self.ranks().broadcast(ROOT, || vec![value(0)])[0];
            first
                + self.ranks().sum_vector(self.own_cells().map(|cell| value(cell) - first).sum())
                    / count as f64
        };
        let mut normals = [DVec3::ZERO; MAX_FACES];
        for slot in self.slots(0).step_by(2) {
            normals[slot + 1] = mean(&|cell| self.face_normal(cell, slot + 1));
            normals[slot] = DVec3::ZERO - normals[slot + 1];
        }
        let volume = mean(&|cell| DVec3::splat(self.volumes[cell])).x;
        self.volumes.fill(volume);
        self.shared_normals = Some(normals);
    }

    fn has_equal_cells(&self) -> bool {
        if !self.has_only_boxes() {
            return false;
        }
        let offset = |cell: usize, corner: usize| {
            let corners = self.cell_corners(cell);
            self.nodes[corners[corner] as usize] - self.nodes[corners[0] as usize]
        };
        let edges = self.ranks().broadcast(ROOT, || {
            [1, 3, 4][..self.dimension()].iter().map(|&corner| offset(0, corner)).collect()
        });
        // Far from the origin, as in UTM coordinates, the nodes are rounded by more.
        let rounding =
            4.0 * f64::EPSILON * self.extent().map(DVec3::length).into_iter().fold(0.0, f64::max);
        let shortest = edges.iter().map(|edge| edge.length()).fold(f64::INFINITY, f64::min);
        let limit = rounding.clamp(TOLERANCE * shortest, MOST_ROUNDING * shortest);
        let expected = UNIT_CORNERS.map(|unit| {
            edges.iter().zip(unit).map(|(&edge, count)| edge * count as f64).sum::<DVec3>()
        });
        let are_equal = (0..self.cell_count()).into_par_iter().all(|cell| {
            (1..self.shape(0).corners)
                .all(|corner| offset(cell, corner).abs_diff_eq(expected[corner], limit))
        });
        !self.ranks().any(!are_equal)
    }

    /// From a cell's centroid to the centre of a face. In a line or a plane, equal cells get the same bits.
    pub fn arm(&self, cell: usize, slot: usize) -> DVec3 {
        let Some(normals) = self.shared_normals.filter(|_| self.dimension() < 3) else {
            return self.face_centre(cell, slot) - self.centroids[cell];
        };
        let along =
            if self.dimension() == 1 { DVec3::X } else { normals[slot ^ 2].cross(DVec3::Z) };
        along * (0.5 * self.drawn_volume(cell) / along.dot(normals[slot]))
    }

    /// The sides of a plane mesh's cells, if they are equal rectangles whose slots run along x and then y.
    pub fn grid_spacing(&self) -> Option<DVec2> {
        let [_, east, _, north, ..] = self.shared_normals.filter(|_| self.dimension() == 2)?;
        (east.x > 0.0 && east.y == 0.0 && north.x == 0.0).then(|| DVec2::new(north.y, east.x))
    }

    /// A cell of the same size and shape; the same one for all, if they are equal.
    pub fn pattern_of(&self, cell: usize) -> usize {
        if self.shared_normals.is_some() { 0 } else { cell }
    }
}
