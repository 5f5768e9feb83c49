//! The numbers of the faces.

use crate::mesh::{Across, Mesh};

/// Interior faces are numbered in the order of their owners: slot by slot if the mesh has rows,
/// so that a row of cells has a row of faces. Boundary faces follow, grouped by boundary.
pub struct Numbering {
    slots: usize,
    /// By cell and slot.
    face_at: Vec<u32>,
    /// The cell and slot that write each face.
    owners: Vec<u32>,
    first_boundary_face: usize,
}

impl Numbering {
    pub fn new(mesh: &Mesh) -> Self {
        let (cells, slots) = (mesh.cell_count(), mesh.slot_stride);
        let mut face_at = vec![0; cells * slots];
        let mut owners = Vec::with_capacity(mesh.face_count());
        for index in 0..face_at.len() {
            let (cell, slot) = if mesh.has_rows {
                (index % cells, index / cells)
            } else {
                (index / slots, index % slots)
            };
            if !mesh.slots(cell).contains(&slot) {
                continue;
            }
            let Across::Cell { cell: other, slot: other_slot, .. } = mesh.across(cell, slot) else {
                continue;
            };
            let (other, other_slot) = (other as usize, other_slot as usize);
            let owns = if mesh.has_rows && slot != other_slot {
                slot > other_slot
            } else {
                (cell, slot) < (other, other_slot)
            };
            if owns {
                face_at[cell * slots + slot] = owners.len() as u32;
                face_at[other * slots + other_slot] = owners.len() as u32;
                owners.push((cell * slots + slot) as u32);
            }
        }
        let first_boundary_face = owners.len();
        let mut outer: Vec<_> = mesh.boundary_faces().collect();
        outer.sort_by_key(|&(cell, slot, boundary)| (boundary, slot, cell));
        for (cell, slot, _) in outer {
            face_at[cell * slots + slot] = owners.len() as u32;
            owners.push((cell * slots + slot) as u32);
        }
        Self { slots, face_at, owners, first_boundary_face }
    }

    pub fn face(&self, cell: usize, slot: usize) -> usize {
        self.face_at[cell * self.slots + slot] as usize
    }

    /// The cell and the slot that own a face.
    pub fn owner(&self, face: usize) -> (usize, usize) {
        let half = self.owners[face] as usize;
        (half / self.slots, half % self.slots)
    }

    /// The owner and the boundary of each boundary face, in order.
    pub fn boundary_faces(&self, mesh: &Mesh) -> impl Iterator<Item = ((usize, usize), usize)> {
        let owners = (self.first_boundary_face..self.owners.len()).map(|face| self.owner(face));
        owners.filter_map(|(cell, slot)| match mesh.across(cell, slot) {
            Across::Boundary(boundary) => Some(((cell, slot), boundary as usize)),
            Across::Cell { .. } => None,
        })
    }
}
