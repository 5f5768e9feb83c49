//! Which entries of a rank's fields are copies of other ranks' entries.

use super::fields::{Field, Place};
use super::layout::Layout;
use super::numbering::Numbering;
use crate::mesh::Mesh;
use crate::mesh::shape::MAX_FACES;
use crate::ranks::Halo;

/// They are empty if a process has the mesh to itself.
#[derive(Default)]
pub struct Halos {
    pub cells: Halo,
    pub faces: Halo,
    /// The same for all components.
    pub velocity: Halo,
    /// Without the faces where the piece was cut out.
    pub boundary_faces: Halo,
}

impl Halos {
    pub(super) fn new(mesh: &Mesh, numbering: &Numbering, layout: &Layout) -> Self {
        let ranks = mesh.ranks();
        if ranks.is_alone() {
            return Self::default();
        }
        let numbers = mesh.cell_numbers();
        let own: Vec<_> =
            mesh.numbered_cells().map(|(number, cell)| [number as u32, cell as u32]).collect();
        let copy = |place: usize, (cell, slot): (usize, usize)| {
            let key = u64::from(numbers[cell]) * MAX_FACES as u64 + slot as u64;
            (!mesh.owns(cell)).then(|| (place, mesh.owner(cell), key))
        };
        let cell_of = |key: u64| {
            own[own.partition_point(|entry| u64::from(entry[0]) < key / MAX_FACES as u64)][1]
                as usize
        };
        let face_of = |key: u64| numbering.face(cell_of(key), key as usize % MAX_FACES);

        let faces = (0..layout.faces)
            .filter_map(|face| copy(face, mesh.first_side(&numbers, numbering.owner(face))));
        let faces = Halo::new(ranks, faces, face_of);
        let named =
            numbering.boundary_faces(mesh).take_while(|face| face.1 < mesh.boundaries.len());
        let outer = named.enumerate().filter_map(|(index, (face, _))| copy(index, face));
        Self {
            cells: Halo::new(
                ranks,
                (0..layout.cells).filter_map(|cell| copy(cell, (cell, 0))),
                cell_of,
            ),
            velocity: Halo::of_fields(
                (0..layout.dimension).map(|axis| (&faces, axis * layout.face_stride)),
            ),
            boundary_faces: Halo::new(ranks, outer, |key| {
                face_of(key) - layout.first_boundary_face
            }),
            faces,
        }
    }

    /// Without the ghost cells, which each rank's boundary kernel fills.
    pub fn of_state<'a>(&self, fields: impl Iterator<Item = &'a Field>) -> Halo {
        Halo::of_fields(fields.map(|field| (self.of(field), field.offset)))
    }

    fn of(&self, field: &Field) -> &Halo {
        if field.place == Place::Faces { &self.velocity } else { &self.cells }
    }

    /// Whether each cell is a copy, or writes what another rank copies.
    pub fn rim(&self, numbering: &Numbering, layout: &Layout) -> Vec<bool> {
        let mut is_rim = vec![false; layout.cells];
        let cells = self.cells.sent.iter().chain(&self.cells.received).map(|&cell| cell as usize);
        let writers = self.faces.sent.iter().map(|&face| numbering.owner(face as usize).0);
        cells.chain(writers).for_each(|cell| is_rim[cell] = true);
        is_rim
    }
}
