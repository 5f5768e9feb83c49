//! Parts that touch without sharing faces have a wall between them, which is seldom meant.

use std::collections::HashMap;

use glam::DVec3;

use super::Mesh;

/// The cosine between the normals of two faces that lie on each other, and of two that may.
const BACK_TO_BACK: f64 = -1.0 + 1e-9;
const NEARLY_BACK_TO_BACK: f64 = -0.9995;
/// The faces round a node that are compared, so that a fan of thousands stays cheap.
const MAX_FAN: usize = 32;

impl Mesh {
    pub(super) fn warn_of_seams(&mut self) {
        let mut corners: Vec<_> = self
            .own_boundary_faces()
            .flat_map(|(cell, slot, _)| {
                self.face_corners(cell, slot).map(move |node| (node, cell, slot))
            })
            .collect();
        corners.sort_unstable();
        let at = |node: u32| self.describe_point(self.nodes[node as usize]);
        let warning = self.double_node(corners.chunk_by(|a, b| a.0 == b.0).map(|fan| fan[0].0)).map(|point| {
            format!(
                "two boundary nodes lie at {}, so no gas crosses there; to join the parts in Gmsh, use `Coherence;` or BooleanFragments",
                self.describe_point(point)
            )
        });
        let warning = warning.or_else(|| {
            Some(format!(
                "boundary faces lie back to back at {}, so no gas crosses there; cells must meet face to face, with no hanging node",
                at(self.hanging_node(&corners)?)
            ))
        });
        self.warnings.extend(warning);
    }

    /// The two may lie with different ranks, so only the root can tell.
    fn double_node(&self, nodes: impl Iterator<Item = u32>) -> Option<DVec3> {
        let [min, max] = self.ranks().bounds(self.extent());
        let scale = 1e10 / min.abs().max(max.abs()).max_element();
        let numbered =
            nodes.map(|node| self.nodes[node as usize].extend(self.node_number(node).into()));
        let mut number_at = HashMap::new();
        let double = self.ranks().concatenate(numbered.collect()).into_iter().find(|node| {
            let place = (node.truncate() * scale).round().to_array().map(|value| value as i64);
            *number_at.entry(place).or_insert(node.w) != node.w
        });
        double.map(|node| node.truncate())
    }

    /// `corners` are the sorted nodes of the boundary faces, with their cell and slot.
    fn hanging_node(&self, corners: &[(u32, usize, usize)]) -> Option<u32> {
        let (mut faces, mut near_misses) = (Vec::new(), HashMap::new());
        for fan in corners.chunk_by(|a, b| a.0 == b.0) {
            let node = fan[0].0;
            faces.clear();
            faces.extend(
                fan.iter()
                    .take(MAX_FAN)
                    .map(|&(_, cell, slot)| (cell, slot, self.face_normal(cell, slot).normalize())),
            );
            for &(cell, slot, normal) in &faces {
                // The two sides of a thin wedge of cells look away from each other's cell.
                let looks_at = |other: usize| {
                    (self.centroids[other] - self.nodes[node as usize]).dot(normal) > 0.0
                };
                let cosines = faces.iter().map(|other| (other.0, other.2.dot(normal)));
                let facing = cosines
                    .filter(|&(other, cosine)| cosine < NEARLY_BACK_TO_BACK && looks_at(other));
                let Some(cosine) = facing.map(|other| other.1).reduce(f64::min) else { continue };
                // The gap round a thin wedge of solid opens, and a seam closes at every corner.
                let closed_corners = near_misses.entry((cell, slot)).or_insert(0);
                *closed_corners += 1;
                if cosine < BACK_TO_BACK || *closed_corners == self.shape(cell).faces[slot].len() {
                    return Some(node);
                }
            }
        }
        None
    }
}
