//! The order of cells and faces that follows from the mesh as it was given. Stored values use it,
//! so that they outlive any change of the numbering or the layout.

use super::Discretization;
use super::fields::Place;
use crate::mesh::Across;
use crate::ranks::{Collector, Halo};

/// Faces come as a walk over the cells, and over the slots of each, first meets them.
pub struct GivenOrder<'a> {
    grid: &'a Discretization,
    /// For the first three places.
    orders: [Order<'a>; 3],
}

struct Order<'a> {
    /// This rank's own entries of a field.
    indices: Vec<u32>,
    stride: usize,
    collector: Collector,
    halo: &'a Halo,
}

impl<'a> GivenOrder<'a> {
    pub fn new(grid: &'a Discretization) -> Self {
        let (mesh, layout, halos) = (grid.mesh(), &grid.layout, &grid.halos);
        let numbers = mesh.cell_numbers();
        let of_faces = |counts: &dyn Fn((usize, usize)) -> bool, first: usize, stride, halo| {
            let index = |(cell, slot)| (grid.numbering.face(cell, slot) - first) as u32;
            Order {
                indices: mesh
                    .half_faces_as_given()
                    .filter(|&half| counts(half))
                    .map(index)
                    .collect(),
                collector: mesh.collector(|cell| {
                    mesh.slots(cell).filter(|&slot| counts((cell, slot))).count()
                }),
                stride,
                halo,
            }
        };
        let is_outer = |(cell, slot)| matches!(mesh.across(cell, slot), Across::Boundary(_));
        let cells = Order {
            indices: mesh.cells_as_given().map(|cell| cell as u32).collect(),
            stride: layout.cells,
            collector: mesh.collector(|_| 1),
            halo: &halos.cells,
        };
        let orders = [
            cells,
            of_faces(
                &|half| mesh.first_side(&numbers, half) == half,
                0,
                layout.face_stride,
                &halos.faces,
            ),
            of_faces(
                &is_outer,
                layout.first_boundary_face,
                layout.boundary_faces(),
                &halos.boundary_faces,
            ),
        ];
        Self { grid, orders }
    }

    /// The array of the whole mesh, on the root.
    pub fn gather(&self, place: Place, values: &[f64]) -> Vec<f64> {
        let Some(order) = self.orders.get(place as usize) else {
            let mut sums = values.to_vec();
            self.grid.ranks().add_up(&mut sums);
            return sums;
        };
        let fields = order.fields(place, values.len());
        let mut given = Vec::with_capacity(if self.grid.ranks().is_root() {
            fields * order.collector.total
        } else {
            0
        });
        for field in 0..fields {
            let own =
                order.indices.iter().map(|&index| values[field * order.stride + index as usize]);
            order.collector.append(own, 1, &mut given);
        }
        given
    }

    /// Undoes `gather`. It changes nothing and returns false, unless the root's values fill the array.
    pub fn scatter(&self, place: Place, given: Option<&[f64]>, values: &mut [f64]) -> bool {
        let (ranks, order) = (self.grid.ranks(), self.orders.get(place as usize));
        let length = order.map_or(values.len(), |order| {
            order.fields(place, values.len()) * order.collector.total
        });
        if ranks.any(ranks.is_root() && given.is_none_or(|given| given.len() != length)) {
            return false;
        }
        let given = given.filter(|_| ranks.is_root()).unwrap_or_default();
        let Some(order) = order else {
            values.fill(0.0);
            values[..given.len()].copy_from_slice(given);
            return true;
        };
        for field in 0..order.fields(place, values.len()) {
            let (whole, values) =
                (given.get(field * order.collector.total..), &mut values[field * order.stride..]);
            for (&index, value) in
                order.indices.iter().zip(order.collector.scatter(whole.unwrap_or_default()))
            {
                values[index as usize] = value;
            }
            order.halo.fill(values);
        }
        true
    }
}

impl Order<'_> {
    /// In an array of that length. A rank may have no boundary face, but must still take part.
    fn fields(&self, place: Place, length: usize) -> usize {
        if place == Place::BoundaryFaces { 1 } else { length / self.stride }
    }
}
