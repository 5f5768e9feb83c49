//! What tells one mesh from another.

use glam::DVec3;

use crate::mesh::{Across, Mesh};

/// Of the largest coordinate. Two machines may round a generated mesh differently, so the
/// positions are compared, and not hashed.
const TOLERANCE: f64 = 3e-7;

pub struct Fingerprint {
    /// The CRC-32 of the cell across each face of each cell, in the given order.
    pub connectivity: u32,
    /// x, y and z of each cell, rounded to f32.
    pub centroids: Vec<f64>,
}

impl Fingerprint {
    /// Only the root's is whole.
    pub fn of(mesh: &Mesh) -> Self {
        let given = mesh.cell_numbers();
        let neighbours =
            mesh.half_faces_as_given().map(|(cell, slot)| match mesh.across(cell, slot) {
                Across::Cell { cell, .. } => given[cell as usize],
                Across::Boundary(_) => u32::MAX,
            });
        let collector = mesh.collector(|cell| mesh.slots(cell).len());
        let connectivity = crc32fast::hash(
            collector.gather(neighbours.map(u32::to_le_bytes).collect(), 1).as_flattened(),
        );
        let rounded = mesh.cells_as_given().map(|cell| mesh.centroids[cell].as_vec3().to_array());
        let centroids = mesh.collector(|_| 1).gather(rounded.collect(), 1);
        Self {
            connectivity,
            centroids: centroids.into_flattened().into_iter().map(f64::from).collect(),
        }
    }

    /// How the mesh that this is of differs from that one, if it does. Only the root can tell.
    pub fn difference(&self, mesh: &Mesh) -> Option<String> {
        let (other, cells) = (Self::of(mesh), self.centroids.len() / 3);
        if !mesh.ranks().is_root() {
            return None;
        }
        if cells != mesh.whole.cells() {
            return Some(format!("it has {cells} cells, and the case {}", mesh.whole.cells()));
        }
        let limit =
            TOLERANCE * self.centroids.iter().fold(0.0, |most, value| value.abs().max(most));
        let mut pairs = self.centroids.iter().zip(&other.centroids);
        if let Some(cell) = pairs.position(|(a, b)| (a - b).abs() > limit).map(|index| index / 3) {
            let [old, new] = [self, &other]
                .map(|each| mesh.describe_point(DVec3::from_slice(&each.centroids[3 * cell..])));
            return Some(format!("its cell {cell} is at {old}, and the case's at {new}"));
        }
        (self.connectivity != other.connectivity)
            .then(|| "its cells are joined in another way".to_owned())
    }
}
