//! Unstructured meshes: readers, generators, topology and geometry.

pub mod aerofoil;
mod axis;
mod boundaries;
pub mod box_grid;
pub mod box_tree;
pub mod budget;
pub mod cylinder_channel;
mod geometry;
mod memory;
mod overlaps;
mod partition;
mod patch;
mod periodic;
mod piece;
mod quality;
mod raw;
pub mod read;
mod refine;
mod renumber;
pub mod report;
mod roughness;
mod seams;
pub mod shape;
mod share;
pub mod specimen;
mod surface;
#[cfg(test)]
mod tests;
mod topology;
mod uniform;

use std::ops::Range;

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
pub use geometry::Sample;
use piece::Piece;
pub use piece::distribute;
pub use quality::bounds;
pub use raw::RawMesh;
use raw::{CellList, Links};
use shape::Shape;
use share::{Share, Whole};
pub use topology::{Across, FaceKey};

/// A named part of the boundary.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Boundary {
    pub name: String,
    /// The number of its physical group, in a mesh file.
    pub tag: Option<i64>,
    /// Whether the case chose its faces.
    is_selection: bool,
    /// Whether it lies on the axis of a mesh that is revolved.
    pub is_axis: bool,
}

/// All the cells of one shape.
#[derive(Clone, Debug)]
pub struct Block {
    pub shape: &'static Shape,
    pub cells: Range<usize>,
}

/// What was noticed in the mesh as it was given.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Given {
    pub nodes: usize,
    pub turned_cells: usize,
    /// But for those of thin walls.
    pub tagged_interior_faces: usize,
}

/// A checked mesh whose cells are all the right way round and know their neighbours. With
/// several ranks, it is one rank's piece.
pub struct Mesh {
    pub nodes: Vec<DVec3>,
    pub volumes: Vec<f64>,
    pub centroids: Vec<DVec3>,
    /// The mean of each cell's [`RawMesh::heights`]; empty if they are all zero.
    pub heights: Vec<f64>,
    /// In the order of `shape::SHAPES`.
    pub blocks: Vec<Block>,
    pub boundaries: Vec<Boundary>,
    /// The boundaries that have lost all their faces, to a periodic pair or to a selection.
    pub closed: Vec<Boundary>,
    pub warnings: Vec<String>,
    pub given: Given,
    /// Whether the cells come in rows, as in a block-structured mesh.
    pub has_rows: bool,
    /// Whether it stands for the body that it sweeps round the x axis.
    pub is_revolved: bool,
    /// The most faces of any cell. Tables by cell and slot have that many places for each.
    pub slot_stride: usize,
    pub whole: Whole,
    share: Share,
    /// The normals of every cell, if they are all equal.
    shared_normals: Option<[DVec3; shape::MAX_FACES]>,
    corner_stride: usize,
    shapes: Vec<&'static Shape>,
    corners: Vec<u32>,
    across: Vec<Across>,
    links: Links,
    /// The new number of each own cell as it was given; empty if the order was kept.
    renumbered: Vec<u32>,
    /// In the given order.
    labels: Vec<u64>,
}

/// A connected mesh whose boundaries can still be selected and joined.
pub struct Draft(Mesh);

impl Draft {
    pub fn new(raw: RawMesh) -> Result<Self> {
        let RawMesh {
            nodes,
            heights,
            cells,
            labels,
            tagged,
            untagged_name,
            links,
            warnings,
            share,
            may_overlap,
            thin_walls,
        } = raw;
        let Some(widest) = cells.shapes.iter().max_by_key(|shape| shape.corners) else {
            return Err(Error::input("the mesh has no cells").cure("keep at least one cell"));
        };
        let (corner_stride, slot_stride) = (widest.corners, widest.slots());
        let mean = |corners: &[u32]| {
            corners.iter().map(|&node| heights[node as usize]).sum::<f64>() / corners.len() as f64
        };
        let has_heights = heights.iter().any(|&height| height != 0.0);
        let heights = cells.iter().take_while(|_| has_heights).map(|cell| mean(cell.1)).collect();
        let CellList { shapes, corners } = padded(cells, corner_stride);
        let mut mesh = Mesh {
            given: Given { nodes: nodes.len(), ..Given::default() },
            nodes,
            volumes: Vec::new(),
            centroids: Vec::new(),
            heights,
            blocks: Vec::new(),
            boundaries: Vec::new(),
            closed: Vec::new(),
            warnings,
            has_rows: false,
            is_revolved: false,
            whole: Whole::default(),
            share,
            shared_normals: None,
            slot_stride,
            corner_stride,
            shapes,
            corners,
            across: Vec::new(),
            links,
            renumbered: Vec::new(),
            labels,
        };
        mesh.given.turned_cells = mesh.turn_inverted_cells();
        mesh.measure_cells()?;
        mesh.connect()?;
        if may_overlap {
            mesh.check_overlaps()?;
        }
        mesh.warn_of_seams();
        mesh.tag_boundaries(tagged, untagged_name, &thin_walls)?;
        Ok(Self(mesh))
    }

    pub fn finish(self) -> Mesh {
        let Self(mut mesh) = self;
        mesh.closed = mesh.drop_empty_boundaries();
        mesh.renumber();
        mesh.count_whole();
        mesh.equalize_cells();
        mesh
    }

    /// For a part of a box, with its rows, that reaches `depth` cells beyond this rank's own.
    pub fn finish_share(self, depth: usize) -> Mesh {
        let Self(mut part) = self;
        (part.closed, part.has_rows) = (part.drop_empty_boundaries(), true);
        let (ranks, own) = (part.ranks(), part.own_cells().map(|cell| cell as u32).collect());
        let piece = Piece::cut(&part, &part.share.cell_numbers, own, depth);
        drop(part);
        let mut mesh = piece.into_mesh(ranks);
        mesh.given.nodes = mesh.whole.nodes;
        mesh.equalize_cells();
        mesh
    }
}

/// The same cells, with that many places for the corners of each.
fn padded(cells: CellList, stride: usize) -> CellList {
    if cells.corners.len() == cells.shapes.len() * stride {
        return cells;
    }
    let mut corners = Vec::with_capacity(cells.shapes.len() * stride);
    for (_, own) in cells.iter() {
        corners.extend(own.iter().chain(std::iter::repeat(&own[0])).take(stride));
    }
    CellList { corners, ..cells }
}

impl Mesh {
    pub fn dimension(&self) -> usize {
        self.shapes[0].dimension
    }

    pub fn cell_count(&self) -> usize {
        self.shapes.len()
    }

    pub fn shape(&self, cell: usize) -> &'static Shape {
        self.shapes[cell]
    }

    /// Whether every cell of the whole is a segment, a quadrilateral or a hexahedron.
    pub fn has_only_boxes(&self) -> bool {
        self.whole.shapes().all(|(shape, _)| shape.is_box())
    }

    /// The numbers of a cell's faces within it.
    pub fn slots(&self, cell: usize) -> Range<usize> {
        0..self.shapes[cell].slots()
    }

    /// Each face of each cell, as the cell and the slot.
    pub fn half_faces(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.cell_count()).flat_map(|cell| self.slots(cell).map(move |slot| (cell, slot)))
    }

    /// The same, of the own cells in the order in which they were given.
    pub fn half_faces_as_given(&self) -> impl Iterator<Item = (usize, usize)> {
        self.cells_as_given().flat_map(|cell| self.slots(cell).map(move |slot| (cell, slot)))
    }

    pub fn face_count(&self) -> usize {
        let halves: usize = self.shapes.iter().map(|shape| shape.slots()).sum();
        (halves + self.boundary_faces().count()) / 2
    }

    pub fn cell_corners(&self, cell: usize) -> &[u32] {
        &self.corners[cell * self.corner_stride..][..self.shapes[cell].corners]
    }

    pub fn face_corners(&self, cell: usize, slot: usize) -> impl Iterator<Item = u32> + Clone {
        let corners = self.cell_corners(cell);
        self.shapes[cell].faces[slot].iter().map(move |&corner| corners[corner])
    }

    pub fn across(&self, cell: usize, slot: usize) -> Across {
        self.across[cell * self.slot_stride + slot]
    }

    /// The cell, the slot and the boundary of each boundary face.
    pub fn boundary_faces(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        self.across.iter().enumerate().filter_map(move |(half, across)| match *across {
            Across::Boundary(boundary) => {
                Some((half / self.slot_stride, half % self.slot_stride, boundary as usize))
            }
            Across::Cell { .. } => None,
        })
    }

    /// Names a cell so that a user can find it.
    pub fn describe_cell(&self, cell: usize) -> String {
        let corners = self.cell_corners(cell);
        let sum: DVec3 = corners.iter().map(|&node| self.nodes[node as usize]).sum();
        let position = self.describe_point(sum / corners.len() as f64);
        let given = self.cells_as_given().position(|other| other == cell).unwrap_or(cell);
        let cell = self.share.cell_numbers.get(cell).map_or(given, |&number| number as usize);
        match self.labels.get(given) {
            Some(label) => format!("cell {cell} (element {label}) at {position}"),
            None => format!("cell {cell} at {position}"),
        }
    }

    pub fn describe_point(&self, point: DVec3) -> String {
        describe_coordinates(&point.to_array()[..self.dimension()])
    }
}

/// Seven digits, and none of the rounding that a zero may have beside larger coordinates.
pub fn describe_coordinates(coordinates: &[f64]) -> String {
    let least = 1e-10 * coordinates.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let short = |&value: &f64| match value.abs() {
        size if size <= least => "0".to_owned(),
        1e-5..1e9 => (value as f32).to_string(),
        _ => format!("{value:.6e}"),
    };
    format!("({})", coordinates.iter().map(short).collect::<Vec<_>>().join(", "))
}
