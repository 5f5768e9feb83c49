//! The order of cells and faces that follows from the mesh as it was given. Stored values use it,
//! so that they outlive any change of the numbering or the layout.

use super::Discretization;

/// What an array has values for. It may hold several fields, one after the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Cells,
    Faces,
    BoundaryFaces,
    /// It is in an order of its own already.
    Listed,
}

/// Faces come as a walk over the cells, and over the slots of each, first meets them.
pub struct GivenOrder {
    cells: Vec<u32>,
    faces: Vec<u32>,
    boundary_faces: Vec<u32>,
    face_stride: usize,
}

impl GivenOrder {
    pub fn new(grid: &Discretization) -> Self {
        let (mesh, layout) = (grid.mesh(), &grid.layout);
        let mut is_met = vec![false; layout.faces];
        let faces: Vec<u32> = mesh
            .half_faces_as_given()
            .map(|(cell, slot)| grid.numbering.face(cell, slot))
            .filter(|&face| !std::mem::replace(&mut is_met[face], true))
            .map(|face| face as u32)
            .collect();
        let outer = |face: &u32| face.checked_sub(layout.first_boundary_face as u32);
        Self {
            cells: mesh.cells_as_given().map(|cell| cell as u32).collect(),
            boundary_faces: faces.iter().filter_map(outer).collect(),
            faces,
            face_stride: layout.face_stride,
        }
    }

    /// Where each value lies in an array of that length.
    fn indices(&self, place: Place, length: usize) -> impl Iterator<Item = usize> + Clone {
        let (order, stride) = match place {
            Place::Cells => (&self.cells[..], self.cells.len()),
            Place::Faces => (&self.faces[..], self.face_stride),
            Place::BoundaryFaces => (&self.boundary_faces[..], self.boundary_faces.len()),
            Place::Listed => (&[0][..], 1),
        };
        let fields = (0..length).step_by(stride.max(1));
        fields.flat_map(move |first| order.iter().map(move |&index| first + index as usize))
    }

    pub fn gather(&self, place: Place, values: &[f64]) -> Vec<f64> {
        let mut given = Vec::with_capacity(values.len());
        given.extend(self.indices(place, values.len()).map(|index| values[index]));
        given
    }

    /// Undoes `gather`. It is `None` unless the values fill an array of that length.
    pub fn scatter(&self, place: Place, given: &[f64], length: usize) -> Option<Vec<f64>> {
        let (indices, mut values) = (self.indices(place, length), vec![0.0; length]);
        if indices.clone().count() != given.len() {
            return None;
        }
        indices.zip(given).for_each(|(index, &value)| values[index] = value);
        Some(values)
    }
}
