//! How far each cell is from the nearest no-slip wall.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DVec3;

use super::Discretization;
use crate::case::boundary::Kind;

/// A face's corners as seen from a centroid. One with fewer than four repeats its last.
type Corners = [DVec3; 4];

impl Discretization {
    /// To the nearest point of a face, which each cell learns from its neighbours. It is infinite without a wall.
    pub fn wall_distances(&self) -> Vec<f64> {
        let mesh = self.mesh();
        let mut nearest = vec![([DVec3::INFINITY; 4], f64::INFINITY); mesh.cell_count()];
        let offer = |known: &mut (Corners, f64), corners: Corners| {
            let distance = distance_to(corners);
            (distance < (1.0 - 1e-9) * known.1).then(|| *known = (corners, distance)).is_some()
        };
        for (cell, slot, _) in mesh
            .own_boundary_faces()
            .filter(|face| self.problem.conditions[face.2].kind == Kind::Wall)
        {
            let nodes: Vec<_> = mesh
                .face_corners(cell, slot)
                .map(|node| mesh.nodes[node as usize] - mesh.centroids[cell])
                .collect();
            offer(
                &mut nearest[cell],
                std::array::from_fn(|corner| nodes[corner.min(nodes.len() - 1)]),
            );
        }
        loop {
            let mut faces: Vec<_> = nearest.iter().map(|known| known.0).collect();
            self.halos.cells.fill(&mut faces);
            for (known, face) in
                nearest.iter_mut().zip(faces).filter(|(_, face)| face[0].is_finite())
            {
                offer(known, face);
            }
            // The bits of a positive number order like the number.
            let entry = |distance: f64, cell: usize| Reverse((distance.to_bits(), cell));
            let known = nearest.iter().enumerate().filter(|(_, known)| known.1.is_finite());
            let mut front: BinaryHeap<_> =
                known.map(|(cell, known)| entry(known.1, cell)).collect();
            let mut has_changed = false;
            while let Some(Reverse((_, cell))) = front.pop() {
                for (other, step) in
                    mesh.slots(cell).filter_map(|slot| mesh.step_across(cell, slot))
                {
                    let corners = nearest[cell].0.map(|corner| corner - step);
                    if mesh.owns(other) && offer(&mut nearest[other], corners) {
                        has_changed = true;
                        front.push(entry(nearest[other].1, other));
                    }
                }
            }
            if !self.ranks().any(has_changed) {
                return nearest.into_iter().map(|known| known.1).collect();
            }
        }
    }
}

/// From the origin.
fn distance_to([a, b, c, d]: Corners) -> f64 {
    let edges = [[a, b], [b, c], [c, d], [d, a]];
    let normal = (c - a).cross(d - b).normalize_or_zero();
    if edges.iter().all(|[from, to]| from.cross(*to).dot(normal) >= 0.0) && normal != DVec3::ZERO {
        return (0.25 * (a + b + c + d)).dot(normal).abs();
    }
    let to_edge = |[from, to]: [DVec3; 2]| {
        let along = to - from;
        (from
            + along
                * (-from.dot(along) / along.length_squared().max(f64::MIN_POSITIVE))
                    .clamp(0.0, 1.0))
        .length()
    };
    edges.map(to_edge).into_iter().fold(f64::INFINITY, f64::min)
}
