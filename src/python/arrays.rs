//! Fields, meshes and tables as arrays. All are in the order in which the cells were given.

use rayon::prelude::*;

use crate::discrete::Discretization;
use crate::discrete::fields::Place;
use crate::mesh::Mesh;
use crate::output::fields::vorticity;

/// The cells that a thread takes at a time.
const CHUNK: usize = 1 << 13;

/// NumPy's arrays, which lie in huge pages: filling a `Vec` takes several times as long.
pub struct FieldArrays<'a> {
    pub velocity: &'a mut [[f64; 3]],
    pub vorticity: &'a mut [[f64; 3]],
    /// A row for each of [`cell_fields`].
    pub on_cells: &'a mut [f64],
}

/// The name and the offset of each written field that has one value in a cell.
pub fn cell_fields(grid: &Discretization) -> Vec<(String, usize)> {
    let fields = grid.written_fields().filter(|field| field.place == Place::Cells);
    fields.map(|field| (field.name.clone(), field.offset)).collect()
}

impl FieldArrays<'_> {
    pub fn fill(self, grid: &Discretization, state: &[f64]) {
        let mesh = grid.mesh();
        fill(mesh, self.velocity, |cell| grid.cell_velocity(state, cell).to_array());
        fill(mesh, self.vorticity, |cell| vorticity(grid, state, cell).to_array());
        for (row, (_, offset)) in self.on_cells.chunks_mut(mesh.cell_count()).zip(cell_fields(grid))
        {
            fill(mesh, row, |cell| state[offset + cell]);
        }
    }
}

fn fill<T: Send>(mesh: &Mesh, array: &mut [T], of_cell: impl Fn(usize) -> T + Sync) {
    array.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, entries)| {
        for (given, entry) in (chunk * CHUNK..).zip(entries) {
            *entry = of_cell(mesh.given_cell(given));
        }
    });
}

/// Cells or faces: how many corners each has, and all their corners.
#[derive(Default)]
pub struct Elements {
    pub sizes: Vec<u8>,
    pub corners: Vec<u32>,
}

impl Elements {
    pub fn cells(mesh: &Mesh) -> Self {
        let mut cells = Self::default();
        mesh.cells_as_given().for_each(|cell| cells.push(mesh.cell_corners(cell).iter().copied()));
        cells
    }

    /// For each boundary.
    pub fn faces(mesh: &Mesh) -> Vec<Self> {
        let mut all: Vec<_> = mesh.boundaries.iter().map(|_| Self::default()).collect();
        for (cell, slot, boundary) in mesh.boundary_faces() {
            all[boundary].push(mesh.face_corners(cell, slot));
        }
        all
    }

    fn push(&mut self, corners: impl Iterator<Item = u32>) {
        let start = self.corners.len();
        self.corners.extend(corners);
        self.sizes.push((self.corners.len() - start) as u8);
    }
}
