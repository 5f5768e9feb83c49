//! Unstructured meshes: readers, generators, topology and geometry.

pub mod box_grid;
pub mod cylinder_channel;
mod geometry;
pub mod gmsh;
mod periodic;
pub mod quality;
mod refine;
mod renumber;
pub mod shape;
#[cfg(test)]
mod tests;
mod topology;

use glam::DVec3;

use crate::error::{Error, Result};
pub use geometry::Sample;
use shape::Shape;
pub use topology::{Across, FaceKey};

/// Indices into the solver's largest array must fit in 31 bits.
pub const MAX_CELLS: usize = 80_000_000;

/// A named part of the boundary.
#[derive(Clone, Debug)]
pub struct Boundary {
    pub name: String,
    /// The number of its physical group, in a mesh file.
    pub tag: Option<i64>,
}

/// Cells and tagged faces, as a reader or a generator gives them.
pub struct RawMesh {
    pub shape: &'static Shape,
    pub nodes: Vec<DVec3>,
    pub corners: Vec<u32>,
    /// The file's number for each cell; empty in a generated mesh.
    pub labels: Vec<u64>,
    pub tagged: Vec<(Boundary, Vec<FaceKey>)>,
    /// The boundary that takes the faces without a tag.
    pub untagged_name: &'static str,
    pub warnings: Vec<String>,
}

/// A checked mesh whose cells are all the right way round and know their neighbours.
pub struct Mesh {
    pub shape: &'static Shape,
    pub nodes: Vec<DVec3>,
    pub corners: Vec<u32>,
    pub volumes: Vec<f64>,
    pub centroids: Vec<DVec3>,
    pub boundaries: Vec<Boundary>,
    pub warnings: Vec<String>,
    /// Whether the cells come in rows, as in a block-structured mesh.
    pub has_rows: bool,
    /// The new number of each cell as it was given; empty if the order was kept.
    renumbered: Vec<u32>,
    /// In the given order.
    labels: Vec<u64>,
    across: Vec<Across>,
}

impl Mesh {
    /// Connects the cells, and joins each pair of boundaries in `periodic`.
    pub fn new(raw: RawMesh, periodic: &[[String; 2]]) -> Result<Self> {
        if raw.corners.is_empty() {
            return Err(Error::input("the mesh has no cells").cure("keep at least one cell"));
        }
        let mut mesh = Self {
            shape: raw.shape,
            nodes: raw.nodes,
            corners: raw.corners,
            volumes: Vec::new(),
            centroids: Vec::new(),
            boundaries: Vec::new(),
            warnings: raw.warnings,
            has_rows: false,
            renumbered: Vec::new(),
            labels: raw.labels,
            across: Vec::new(),
        };
        mesh.turn_inverted_cells();
        mesh.measure_cells()?;
        mesh.connect()?;
        mesh.tag_boundaries(raw.tagged, raw.untagged_name);
        for pair in periodic {
            mesh.join_periodic(pair)?;
        }
        if !periodic.is_empty() {
            mesh.measure_cells()?;
        }
        mesh.drop_empty_boundaries();
        mesh.warn_of_seams();
        mesh.renumber();
        Ok(mesh)
    }

    pub fn dimension(&self) -> usize {
        self.shape.dimension
    }

    pub fn cell_count(&self) -> usize {
        self.corners.len() / self.shape.corners
    }

    /// The number of faces of each cell.
    pub fn slots(&self) -> usize {
        self.shape.faces.len()
    }

    pub fn face_count(&self) -> usize {
        (self.across.len() + self.boundary_faces().count()) / 2
    }

    pub fn cell_corners(&self, cell: usize) -> &[u32] {
        &self.corners[cell * self.shape.corners..][..self.shape.corners]
    }

    pub fn face_corners(&self, cell: usize, slot: usize) -> impl Iterator<Item = u32> {
        let corners = self.cell_corners(cell);
        self.shape.faces[slot].iter().map(move |&corner| corners[corner])
    }

    pub fn across(&self, cell: usize, slot: usize) -> Across {
        self.across[cell * self.slots() + slot]
    }

    /// The cell, the slot and the boundary of each boundary face.
    pub fn boundary_faces(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let slots = self.slots();
        self.across.iter().enumerate().filter_map(move |(half, across)| match across {
            Across::Boundary(boundary) => Some((half / slots, half % slots, *boundary as usize)),
            Across::Cell { .. } => None,
        })
    }

    /// Finds a boundary by its name, or else by its numeric tag.
    pub fn find_boundary(&self, name: &str) -> Option<usize> {
        let by_tag = || {
            let tag = name.parse().ok()?;
            self.boundaries.iter().position(|boundary| boundary.tag == Some(tag))
        };
        self.boundaries.iter().position(|boundary| boundary.name == name).or_else(by_tag)
    }

    pub fn boundary_names(&self) -> Vec<&str> {
        self.boundaries.iter().map(|boundary| boundary.name.as_str()).collect()
    }

    /// Names a cell so that a user can find it.
    pub fn describe_cell(&self, cell: usize) -> String {
        let corners = self.cell_corners(cell);
        let sum: DVec3 = corners.iter().map(|&node| self.nodes[node as usize]).sum();
        let position = self.describe_point(sum / corners.len() as f64);
        let cell = self.cells_as_given().position(|other| other == cell).unwrap_or(cell);
        match self.labels.get(cell) {
            Some(label) => format!("cell {cell} (element {label}) at {position}"),
            None => format!("cell {cell} at {position}"),
        }
    }

    pub fn describe_point(&self, point: DVec3) -> String {
        let short = |axis: usize| (point[axis] as f32).to_string();
        format!("({})", (0..self.dimension()).map(short).collect::<Vec<_>>().join(", "))
    }
}

/// Refuses a generated mesh that is too large, before anything is allocated.
pub fn check_cell_count(count: f64) -> Result<()> {
    if count <= MAX_CELLS as f64 {
        return Ok(());
    }
    Err(Error::input(format!("the mesh would have {count:.3e} cells"))
        .cure(format!("use at most {MAX_CELLS}")))
}
