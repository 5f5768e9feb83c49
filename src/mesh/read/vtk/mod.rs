//! Reads VTK's unstructured grids and polygonal data, in the XML and the legacy format.

mod arrays;
mod dialect;
mod legacy;
mod xml;

use std::collections::HashSet;

use glam::DVec3;
use num_traits::FromPrimitive;
use vtkio::model::{CellType, IOBuffer};

use super::contents::Contents;
use super::scanner::SAVE_AGAIN;
use crate::error::{Error, Result};
use crate::mesh::shape::{
    HEXAHEDRON, MAX_CORNERS, POINT, PRISM, PYRAMID, QUADRILATERAL, SEGMENT, Shape, TETRAHEDRON,
    TRIANGLE,
};
pub use legacy::read as read_legacy;
pub use xml::{cell_array, read as read_xml};

/// The cell data in which mesh generators keep their groups, best first.
const TAG_ARRAYS: [&str; 8] = [
    "gmsh:physical",
    "cellentityids",
    "boundary",
    "su2:tag",
    "medit:ref",
    "cell_tags",
    "materialids",
    "materialid",
];
/// Cell data with more values than this on the faces numbers them, and does not group them.
const MAX_GROUPS: usize = 1000;

/// What either format says of the mesh.
#[derive(Default)]
struct Piece {
    coordinates: Vec<f64>,
    types: Vec<u64>,
    /// Where each cell's nodes end in `connectivity`.
    ends: Vec<u64>,
    connectivity: Vec<u64>,
    /// The cell data that has one number for each cell, by name.
    cell_data: Vec<(String, IOBuffer)>,
}

/// The shape of a cell type that SU2 has too.
pub fn linear_shape(code: u64) -> Option<&'static Shape> {
    shape_of(code, 0).filter(|_| matches!(code, 3 | 5 | 9 | 10 | 12..=14))
}

fn shape_of(code: u64, nodes: usize) -> Option<&'static Shape> {
    use CellType::*;
    Some(match (CellType::from_u64(code)?, nodes) {
        (Vertex | PolyVertex, _) => &POINT,
        (Line | QuadraticEdge | CubicLine | LagrangeCurve | BezierCurve, _) | (PolyLine, 2) => {
            &SEGMENT
        }
        (
            Triangle | QuadraticTriangle | BiquadraticTriangle | LagrangeTriangle | BezierTriangle,
            _,
        )
        | (Polygon, 3) => &TRIANGLE,
        (
            Quad
            | Pixel
            | QuadraticQuad
            | BiquadraticQuad
            | QuadraticLinearQuad
            | LagrangeQuadrilateral
            | BezierQuadrilateral,
            _,
        )
        | (Polygon, 4) => &QUADRILATERAL,
        (Tetra | QuadraticTetra | LagrangeTetrahedron | BezierTetrahedron, _) => &TETRAHEDRON,
        (Pyramid | QuadraticPyramid | LagrangePyramid | BezierPyramid, _) => &PYRAMID,
        (
            Wedge
            | QuadraticWedge
            | QuadraticLinearWedge
            | BiquadraticQuadraticWedge
            | LagrangeWedge
            | BezierWedge,
            _,
        ) => &PRISM,
        (
            Hexahedron
            | Voxel
            | QuadraticHexahedron
            | TriquadraticHexahedron
            | BiquadraticQuadraticHexahedron
            | LagrangeHexahedron
            | BezierHexahedron,
            _,
        ) => &HEXAHEDRON,
        _ => return None,
    })
}

/// Puts the corners of a cell of that type in Gmsh's order.
pub fn reorder(code: u64, corners: &mut [u32]) {
    if code == CellType::Pixel as u64 || code == CellType::Voxel as u64 {
        corners.chunks_exact_mut(4).for_each(|layer| layer.swap(2, 3));
    } else if corners.len() == PRISM.corners {
        corners.chunks_exact_mut(3).for_each(|layer| layer.swap(1, 2));
    }
}

fn damaged(message: impl Into<String>) -> Error {
    Error::input(message).cure(SAVE_AGAIN)
}

fn not_unstructured(kind: &str) -> Error {
    Error::input(format!("the file holds {kind:.40}, not an unstructured grid")).cure(
        "in ParaView, apply Merge Blocks or Clean to Grid, and save the result as one .vtu file",
    )
}

impl Piece {
    /// Polygonal data lists its vertices, lines and polygons apart.
    fn append(&mut self, kind: CellType, ends: &[u64], connectivity: Vec<u64>) {
        let start = self.connectivity.len() as u64;
        self.types.extend(ends.iter().map(|_| kind as u64));
        self.ends.extend(ends.iter().map(|end| end.saturating_add(start)));
        self.connectivity.extend(connectivity);
    }

    /// `first_label` is the number of its first cell in the file.
    fn add_to(self, contents: &mut Contents, first_label: usize) -> Result<()> {
        let (first_node, node_count) = (contents.nodes.len() as u64, self.coordinates.len() / 3);
        contents.allow_nodes(node_count)?;
        for (label, point) in (first_node..).zip(self.coordinates.as_chunks().0) {
            contents.add_node(label, DVec3::from_array(*point))?;
        }
        if self.types.len() != self.ends.len() {
            return Err(damaged(format!(
                "the file has {} cells, but {} cell types",
                self.ends.len(),
                self.types.len()
            )));
        }
        let cells = (0..self.types.len()).map(|index| self.cell(index, first_label + index));
        let dimensions =
            cells.clone().map(|cell| Ok(cell?.0.dimension as u8)).collect::<Result<Vec<_>>>()?;
        let tags = self.tags(&dimensions, &mut contents.warnings);
        for (index, cell) in cells.enumerate() {
            let ((shape, nodes), label) = (cell?, first_label + index);
            let mut corners = [0; MAX_CORNERS];
            for (corner, &node) in corners.iter_mut().zip(nodes) {
                if node >= node_count as u64 {
                    return Err(damaged(format!(
                        "element {label} uses node {node}, but there are {node_count}, numbered from 0"
                    )));
                }
                *corner = (first_node + node) as u32;
            }
            reorder(self.types[index], &mut corners[..shape.corners]);
            contents.has_curved_elements |= shape.dimension > 0 && nodes.len() > shape.corners;
            let group = tags.get(index).copied().flatten();
            contents.add_element(label as u64, shape, &corners[..shape.corners], group.as_slice());
        }
        Ok(())
    }

    fn cell(&self, index: usize, label: usize) -> Result<(&'static Shape, &[u64])> {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        let nodes = self.connectivity.get(start as usize..self.ends[index] as usize);
        let nodes = nodes
            .ok_or_else(|| damaged(format!("element {label} has no place in the list of nodes")))?;
        let code = self.types[index];
        let shape = shape_of(code, nodes.len()).ok_or_else(|| {
            let name =
                CellType::from_u64(code).map_or(String::new(), |kind| format!(" ({kind:?})"));
            Error::input(format!(
                "element {label} has VTK type {code}{name}, with {} nodes, which cannot be read",
                nodes.len()
            ))
            .cure("split polygons and polyhedra, for example with ParaView's Tetrahedralize")
        })?;
        if nodes.len() < shape.corners {
            return Err(damaged(format!(
                "element {label} is a {} with {} nodes",
                shape.name,
                nodes.len()
            )));
        }
        Ok((shape, nodes))
    }

    /// The group of each face, from the likeliest cell data; empty if there is none.
    fn tags(&self, dimensions: &[u8], warnings: &mut Vec<String>) -> Vec<Option<i64>> {
        let face_dimension = dimensions.iter().max().and_then(|dimension| dimension.checked_sub(1));
        let is_face = |index: usize| Some(dimensions[index]) == face_dimension;
        if !(0..dimensions.len()).any(is_face) {
            return Vec::new();
        }
        let rank = |name: &str| {
            TAG_ARRAYS
                .iter()
                .position(|known| name.eq_ignore_ascii_case(known))
                .unwrap_or(TAG_ARRAYS.len())
        };
        let mut candidates: Vec<_> =
            self.cell_data.iter().filter(|(_, values)| values.len() == dimensions.len()).collect();
        candidates.sort_by_key(|(name, _)| rank(name));
        for (name, values) in candidates {
            let is_known = rank(name) < TAG_ARRAYS.len();
            if !is_known && matches!(values, IOBuffer::F32(_) | IOBuffer::F64(_)) {
                continue;
            }
            // Gmsh's groups start at 1.
            let least = i64::from(rank(name) == 0);
            let values = values.clone().cast_into::<i64>().into_iter().flatten().enumerate();
            let tags: Vec<_> = values
                .map(|(index, tag)| (is_face(index) && tag >= least).then_some(tag))
                .collect();
            if (1..=MAX_GROUPS).contains(&tags.iter().flatten().collect::<HashSet<_>>().len()) {
                let warning =
                    format!("the boundaries are the values of the cell data `{name:.40}`");
                if !is_known && !warnings.contains(&warning) {
                    warnings.push(warning);
                }
                return tags;
            }
        }
        Vec::new()
    }
}
