//! A mesh as a reader or a generator gives it.

use glam::DVec3;

use super::shape::Shape;
use super::share::Share;
use super::{Boundary, FaceKey};

/// Cells of any shapes, one after the other.
#[derive(Clone, Default)]
pub struct CellList {
    pub shapes: Vec<&'static Shape>,
    pub corners: Vec<u32>,
}

impl CellList {
    pub fn of_one_shape(shape: &'static Shape, corners: Vec<u32>) -> Self {
        Self { shapes: vec![shape; corners.len() / shape.corners], corners }
    }

    pub fn push(&mut self, shape: &'static Shape, corners: impl IntoIterator<Item = u32>) {
        self.shapes.push(shape);
        self.corners.extend(corners);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'static Shape, &[u32])> {
        self.shapes.iter().scan(0, |start, &shape| {
            *start += shape.corners;
            Some((shape, &self.corners[*start - shape.corners..*start]))
        })
    }
}

/// What a mesh file says is periodic.
#[derive(Default)]
pub struct Links {
    /// Whether each node has a periodic image; empty if none has.
    pub is_linked: Vec<bool>,
    /// For each translation, a node and its image, which follow the mesh when it is scaled.
    pub shifts: Vec<[u32; 2]>,
}

#[derive(Default)]
pub struct RawMesh {
    pub nodes: Vec<DVec3>,
    /// The z that each node of a plane mesh had in its file; or empty.
    pub heights: Vec<f64>,
    pub cells: CellList,
    /// The file's number for each cell; empty in a generated mesh.
    pub labels: Vec<u64>,
    pub tagged: Vec<(Boundary, Vec<FaceKey>)>,
    /// The boundary that takes the faces without a tag.
    pub untagged_name: &'static str,
    pub links: Links,
    pub warnings: Vec<String>,
    pub share: Share,
    /// Whether it comes from a file, and has not been searched for overlaps yet.
    pub may_overlap: bool,
    /// The boundaries whose faces inside the mesh are walls, with fluid on both sides.
    pub thin_walls: Vec<String>,
}
