//! How well shaped each cell is.

use glam::DVec3;

use super::{Across, Mesh};

impl Mesh {
    /// The least sine of a corner's angle, over that of the regular cell of its shape. It is at
    /// most 1, and 0 or less if the cell is not convex.
    pub fn scaled_jacobian(&self, cell: usize) -> f64 {
        let (shape, corners) = (self.shape(cell), self.cell_corners(cell));
        let regular = match (shape.dimension, shape.corners) {
            (2, 3) | (3, 6) => 0.75_f64.sqrt(),
            (3, 4 | 5) => 0.5_f64.sqrt(),
            _ => 1.0,
        };
        let at_corner = |corner: usize| {
            let edge = |to: usize| {
                (self.nodes[corners[to] as usize] - self.nodes[corners[corner] as usize])
                    .normalize_or_zero()
            };
            // In each face at the corner, the corners before and after it.
            let mut fans = shape.faces.iter().filter_map(|face| {
                let place = face.iter().position(|&other| other == corner)?;
                Some([face.len() - 1, 1].map(|step| face[(place + step) % face.len()]))
            });
            let count = shape.corners;
            match (shape.dimension, [fans.next(), fans.next(), fans.next(), fans.next()]) {
                (2, _) => edge((corner + 1) % count).cross(edge((corner + count - 1) % count)).z,
                (3, [Some([before, after]), Some(second), Some(_), None]) => {
                    let third =
                        if [before, after].contains(&second[0]) { second[1] } else { second[0] };
                    edge(before).cross(edge(after)).dot(edge(third))
                }
                // A segment's ends and a pyramid's apex have no such angle.
                _ => regular,
            }
        };
        (0..shape.corners).map(at_corner).fold(regular, f64::min) / regular
    }

    /// The longest edge over the shortest.
    pub fn aspect_ratio(&self, cell: usize) -> f64 {
        let lengths = self.slots(cell).flat_map(|slot| {
            let corners = self.face_corners(cell, slot).map(|node| self.nodes[node as usize]);
            corners.clone().zip(corners.cycle().skip(1)).map(|(a, b)| a.distance(b))
        });
        let (least, most) = lengths.fold((f64::INFINITY, 0.0), |(least, most), length| {
            (length.min(least), length.max(most))
        });
        if self.dimension() == 1 { 1.0 } else { most / least }
    }

    /// The step from a cell's centroid to that of its neighbour, across a periodic pair too.
    pub fn step_across(&self, cell: usize, slot: usize) -> Option<(usize, DVec3)> {
        let Across::Cell { cell: other, slot: other_slot, .. } = self.across(cell, slot) else {
            return None;
        };
        let to_face = |cell: usize, slot| self.face_centre(cell, slot) - self.centroids[cell];
        Some((other as usize, to_face(cell, slot) - to_face(other as usize, other_slot as usize)))
    }

    /// The largest angle between a face's normal and the step across it, in degrees.
    pub fn non_orthogonality(&self, cell: usize) -> f64 {
        let cosine = |slot| {
            Some(
                self.step_across(cell, slot)?
                    .1
                    .normalize()
                    .dot(self.face_normal(cell, slot).normalize()),
            )
        };
        self.slots(cell).filter_map(cosine).fold(1.0, f64::min).max(-1.0).acos().to_degrees()
    }

    /// The least and the greatest coordinates of the cells; once it is finished, of the whole mesh's.
    pub fn extent(&self) -> [DVec3; 2] {
        self.whole
            .extent
            .unwrap_or_else(|| bounds(self.corners.iter().map(|&node| self.nodes[node as usize])))
    }
}

pub fn bounds(points: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    points.fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[min, max], point| {
        [min.min(point), max.max(point)]
    })
}
