//! Reads VTK's unstructured grids and polygonal data, in the XML and the legacy format.

mod arrays;
mod cell_data;
mod legacy;
mod legacy_arrays;
mod pieces;
mod results;
mod xml;

use glam::DVec3;
use num_traits::FromPrimitive;
use vtkio::model::CellType;

use super::contents::Contents;
use super::scanner::SAVE_AGAIN;
use crate::error::{Error, Result};
use crate::mesh::shape::{
    HEXAHEDRON, MAX_CORNERS, POINT, PRISM, PYRAMID, QUADRILATERAL, SEGMENT, Shape, TETRAHEDRON,
    TRIANGLE,
};
use cell_data::CellData;
pub use legacy::read as read_legacy;
pub use results::{cell_array, cell_arrays};
pub use xml::read as read_xml;

/// What either format says of the mesh.
#[derive(Default)]
struct Piece {
    coordinates: Vec<f64>,
    types: Vec<u64>,
    /// Where each cell's nodes end in `connectivity`.
    ends: Vec<u64>,
    connectivity: Vec<u64>,
    cell_data: CellData,
}

/// The number of nodes matters only for polygons and polylines.
pub fn shape_of(code: u64, nodes: usize) -> Option<&'static Shape> {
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

    fn points(&self) -> impl ExactSizeIterator<Item = DVec3> {
        self.coordinates.as_chunks().0.iter().copied().map(DVec3::from_array)
    }

    fn add_to(self, contents: &mut Contents) -> Result<()> {
        // VTK's manuals have described a wedge either way round, and writers follow both.
        contents.has_no_handedness = |shape| shape == &PRISM;
        contents.allow_nodes(self.points().len())?;
        (0..).zip(self.points()).try_for_each(|(label, point)| contents.add_node(label, point))?;
        if self.types.len() != self.ends.len() {
            return Err(damaged(format!(
                "the file has {} cells, but {} cell types",
                self.ends.len(),
                self.types.len()
            )));
        }
        let cells = (0..self.types.len()).map(|label| self.cell(label));
        let dimensions =
            cells.clone().map(|cell| Ok(cell?.0.dimension as u8)).collect::<Result<Vec<_>>>()?;
        let tags = self.cell_data.tags(&dimensions, &mut contents.warnings);
        let is_ghost = self.cell_data.ghosts();
        for (label, cell) in cells.enumerate().filter(|cell| !is_ghost(cell.0)) {
            let (shape, nodes) = cell?;
            let corners = &mut [0; MAX_CORNERS][..shape.corners];
            corners.iter_mut().zip(nodes).for_each(|(corner, &node)| *corner = node as u32);
            reorder(self.types[label], corners);
            contents.has_curved_elements |= shape.dimension > 0 && nodes.len() > shape.corners;
            let group = tags.get(label).copied().flatten();
            contents.add_element(label as u64, shape, corners, group.as_slice());
        }
        Ok(())
    }

    fn cell(&self, label: usize) -> Result<(&'static Shape, &[u64])> {
        let start = label.checked_sub(1).map_or(0, |before| self.ends[before]);
        let nodes = self.connectivity.get(start as usize..self.ends[label] as usize);
        let nodes = nodes
            .ok_or_else(|| damaged(format!("element {label} has no place in the list of nodes")))?;
        let code = self.types[label];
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
        let count = self.points().len();
        if let Some(node) = nodes[..shape.corners].iter().find(|&&node| node >= count as u64) {
            return Err(damaged(format!(
                "element {label} uses node {node}, but there are {count}, numbered from 0"
            )));
        }
        Ok((shape, nodes))
    }
}
