//! What `dualflux mesh` says about a mesh.

use glam::DVec3;
use rayon::prelude::*;
use serde::{Serialize, Serializer};

use super::quality::bounds;
use super::{Given, Mesh};

#[derive(Debug, Serialize)]
pub struct MeshReport {
    pub dimension: usize,
    /// The name of the one shape, or "mixed".
    pub cell_type: &'static str,
    #[serde(serialize_with = "as_map")]
    pub cell_types: Vec<(&'static str, usize)>,
    pub cells: usize,
    pub faces: usize,
    pub boundary_faces: usize,
    #[serde(flatten)]
    pub given: Given,
    pub measure: f64,
    pub extent: Extent,
    /// The number of faces of each boundary.
    #[serde(serialize_with = "as_map")]
    pub boundaries: Vec<(String, usize)>,
    #[serde(serialize_with = "as_map")]
    pub boundary_extents: Vec<(String, Extent)>,
    /// The translations of the file's own periodic pairs, which are not joined in these counts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub periodic: Vec<Vec<f64>>,
    pub quality: Quality,
}

#[derive(Debug, Serialize)]
pub struct Extent {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
}

#[derive(Debug, Serialize)]
pub struct Quality {
    pub min_cell_measure: f64,
    pub max_cell_measure: f64,
    pub max_aspect_ratio: f64,
    pub max_non_orthogonality: f64,
    pub min_scaled_jacobian: f64,
    /// The cell with the least scaled Jacobian, in words, and its centroid.
    pub worst_cell: String,
    pub worst_cell_position: Vec<f64>,
}

fn as_map<S: Serializer>(
    pairs: &[(impl Serialize, impl Serialize)],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_map(pairs.iter().map(|(key, value)| (key, value)))
}

impl MeshReport {
    pub fn new(mesh: &Mesh, periodic: &[DVec3]) -> Self {
        let coordinates = |point: DVec3| point.to_array()[..mesh.dimension()].to_vec();
        let extent =
            |[min, max]: [DVec3; 2]| Extent { min: coordinates(min), max: coordinates(max) };
        let mut points = vec![Vec::new(); mesh.boundaries.len()];
        for (cell, slot, boundary) in mesh.own_boundary_faces() {
            points[boundary]
                .extend(mesh.face_corners(cell, slot).map(|node| mesh.nodes[node as usize]));
        }
        let (names, sizes) =
            (mesh.boundary_names().into_iter().map(str::to_owned), mesh.boundary_sizes());

        let ranks = mesh.ranks();
        let cells = (0..mesh.cell_count()).into_par_iter().filter(|&cell| mesh.owns(cell));
        let largest = |figure: fn(&Mesh, usize) -> f64| {
            ranks.max(cells.clone().map(|cell| figure(mesh, cell)).reduce(|| 0.0, f64::max))
        };
        let jacobians = cells.clone().map(|cell| (mesh.scaled_jacobian(cell), cell));
        let (jacobian, worst) = jacobians.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let (badness, finder) = ranks.greatest(-jacobian);
        let (worst_cell, worst_cell_position) =
            ranks.tell(finder, || (mesh.describe_cell(worst), coordinates(mesh.centroids[worst])));
        let cell_types: Vec<_> =
            mesh.whole.shapes().map(|(shape, count)| (shape.name, count)).collect();
        Self {
            dimension: mesh.dimension(),
            cell_type: if let [(name, _)] = cell_types[..] { name } else { "mixed" },
            cell_types,
            cells: mesh.whole.cells(),
            faces: mesh.whole.faces,
            boundary_faces: sizes.iter().sum(),
            given: mesh.given,
            measure: mesh.volume(),
            extent: extent(mesh.extent()),
            boundaries: names.clone().zip(sizes).collect(),
            boundary_extents: names
                .zip(
                    points
                        .into_iter()
                        .map(|points| extent(ranks.bounds(bounds(points.into_iter())))),
                )
                .collect(),
            periodic: periodic.iter().copied().map(coordinates).collect(),
            quality: Quality {
                min_cell_measure: mesh.smallest_volume(),
                max_cell_measure: largest(|mesh, cell| mesh.volumes[cell]),
                max_aspect_ratio: largest(Mesh::aspect_ratio),
                max_non_orthogonality: largest(Mesh::non_orthogonality),
                min_scaled_jacobian: -badness,
                worst_cell,
                worst_cell_position,
            },
        }
    }
}
