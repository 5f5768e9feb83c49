//! Which faces of a boundary lie beside each other.

use std::collections::HashMap;

use super::Mesh;

/// The cosine of the angle from which two faces meet in an edge or a corner, and not on a curve.
const SMOOTH: f64 = 0.75;

/// A cell and a slot.
type Face = (usize, usize);

impl Mesh {
    /// Each own face of a boundary, with the others of it that share a node and continue it smoothly.
    pub fn smooth_neighbours(&self, boundary: usize) -> Vec<(Face, Vec<Face>)> {
        let faces = self
            .boundary_faces()
            .filter(|face| face.2 == boundary)
            .map(|(cell, slot, _)| (cell, slot));
        let (faces, mut at_node): (Vec<_>, HashMap<u32, Vec<Face>>) =
            (faces.collect(), HashMap::new());
        for &(cell, slot) in &faces {
            self.face_corners(cell, slot)
                .for_each(|node| at_node.entry(node).or_default().push((cell, slot)));
        }
        let normal = |(cell, slot): Face| self.face_normal(cell, slot).normalize();
        let with_neighbours = |face: Face| {
            let touching =
                self.face_corners(face.0, face.1).flat_map(|node| &at_node[&node]).copied();
            let mut beside: Vec<_> = touching
                .filter(|&other| other != face && normal(other).dot(normal(face)) > SMOOTH)
                .collect();
            beside.sort_unstable();
            beside.dedup();
            (face, beside)
        };
        faces.into_iter().filter(|face| self.owns(face.0)).map(with_neighbours).collect()
    }
}
