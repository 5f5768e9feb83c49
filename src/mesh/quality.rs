//! What `dualflux mesh` says about a mesh.

use serde::Serialize;
use serde_json::{Map, Value};

use super::Mesh;

#[derive(Debug, Serialize)]
pub struct MeshReport {
    pub dimension: usize,
    pub cell_type: &'static str,
    pub cells: usize,
    pub faces: usize,
    pub boundary_faces: usize,
    pub measure: f64,
    /// The number of faces of each boundary.
    pub boundaries: Map<String, Value>,
    pub quality: Quality,
}

#[derive(Debug, Serialize)]
pub struct Quality {
    pub min_cell_measure: f64,
    pub max_cell_measure: f64,
    /// The largest face of a cell over its smallest.
    pub max_aspect_ratio: f64,
    pub min_scaled_jacobian: f64,
    /// The cell with the least scaled Jacobian.
    pub worst_cell: String,
}

impl MeshReport {
    pub fn new(mesh: &Mesh) -> Self {
        let cells = 0..mesh.cell_count();
        let aspect_ratio = |cell| {
            let (least, most) =
                range((0..mesh.slots()).map(|slot| mesh.face_normal(cell, slot).length()));
            most / least
        };
        let jacobians = cells.clone().map(|cell| (mesh.scaled_jacobian(cell), cell));
        let (min_scaled_jacobian, worst) =
            jacobians.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let (min_cell_measure, max_cell_measure) = range(mesh.volumes.iter().copied());
        let sizes = mesh.boundary_sizes();
        Self {
            dimension: mesh.dimension(),
            cell_type: mesh.shape.name,
            cells: mesh.cell_count(),
            faces: mesh.face_count(),
            boundary_faces: sizes.iter().sum(),
            measure: mesh.volumes.iter().sum(),
            boundaries: (mesh.boundary_names().into_iter().zip(sizes))
                .map(|(name, size)| (name.to_owned(), size.into()))
                .collect(),
            quality: Quality {
                min_cell_measure,
                max_cell_measure,
                max_aspect_ratio: range(cells.map(aspect_ratio)).1,
                min_scaled_jacobian,
                worst_cell: mesh.describe_cell(worst),
            },
        }
    }
}

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, 0.0), |(least, most), value| (least.min(value), most.max(value)))
}
