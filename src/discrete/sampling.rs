//! The value of the fields at a point, as weights on the entries of a state.

use glam::DVec3;
use rayon::prelude::*;

use super::element::Element;
use super::fields::{Component, Place};
use super::{Discretization, gradient};
use crate::mesh::Mesh;

/// A point may lie outside a cell by this share of its thickness, as it does on a curved wall.
const MARGIN: f64 = 0.05;

/// The own cells that may hold a point of the segment between two, as they were given.
pub fn cells_near(mesh: &Mesh, [from, to]: [DVec3; 2]) -> Vec<usize> {
    let (direction, length) = ((to - from).normalize_or_zero(), from.distance(to));
    let is_near = |&cell: &usize| {
        let along = (mesh.centroids[cell] - from).dot(direction).max(0.0).min(length);
        reaches(mesh, cell, from + direction * along)
    };
    mesh.cells_as_given().collect::<Vec<_>>().into_par_iter().filter(is_near).collect()
}

fn reaches(mesh: &Mesh, cell: usize, point: DVec3) -> bool {
    let reach = |&node: &u32| mesh.nodes[node as usize].distance_squared(mesh.centroids[cell]);
    mesh.centroids[cell].distance_squared(point)
        <= 2.0 * mesh.cell_corners(cell).iter().map(reach).fold(0.0, f64::max)
}

/// For each point, `None` if it lies outside the mesh; and else its cell, unless another rank has that.
pub fn locate(mesh: &Mesh, cells: &[usize], points: &[DVec3]) -> Vec<Option<Option<usize>>> {
    let (nearest, numbers) =
        (points.iter().map(|&point| nearest(mesh, cells, point)), mesh.cell_numbers());
    let choose = |found: Option<(f64, usize)>| {
        let least = mesh.ranks().min(found.map_or(f64::INFINITY, |found| found.0));
        // On a face between two ranks, the cell that was given first wins, as it does within one.
        let number = found
            .filter(|found| found.0 == least)
            .map_or(f64::INFINITY, |found| numbers[found.1].into());
        let is_winner = mesh.ranks().min(number) == number;
        (least <= MARGIN).then(|| found.filter(|_| is_winner).map(|found| found.1))
    };
    nearest.map(choose).collect()
}

/// How far the point lies outside the best of those cells, and that cell.
pub(super) fn nearest(mesh: &Mesh, cells: &[usize], point: DVec3) -> Option<(f64, usize)> {
    let outside = |cell: usize| {
        let beyond =
            |slot| (point - mesh.face_centre(cell, slot)).dot(mesh.drawn_normal(cell, slot));
        (mesh.slots(cell).map(beyond).fold(f64::MIN, f64::max) / mesh.drawn_volume(cell), cell)
    };
    let near = cells.iter().copied().filter(|&cell| reaches(mesh, cell, point));
    near.map(outside).min_by(|a, b| a.0.total_cmp(&b.0))
}

impl Discretization {
    /// A row for each of [`Self::components`].
    ///
    /// Where there may be jumps a cell's mean stands for all of it, since a slope would overshoot.
    pub fn sample(&self, cell: usize, point: DVec3) -> Vec<Vec<(usize, f64)>> {
        let (mesh, layout) = (self.mesh(), &self.layout);
        let (cells, faces) = if self.problem.is_smooth() {
            (linear_fit(mesh, cell, point), Element::new(mesh, cell).at(point).map(|shape| shape.0))
        } else {
            (vec![(cell, 1.0)], [1.0 / mesh.slots(cell).len() as f64; _])
        };
        let is_sharp = |offset| {
            (0..layout.scalar_count).any(|index| {
                layout.scalar(index) == offset && self.problem.scalars[index].diffusivity.is_none()
            })
        };
        let row = |Component { field, offset, .. }| match field.place {
            Place::Faces => mesh
                .slots(cell)
                .map(|slot| (offset + self.numbering.face(cell, slot), faces[slot]))
                .collect(),
            _ if is_sharp(offset) => vec![(offset + cell, 1.0)],
            _ => cells.iter().map(|&(cell, weight)| (offset + cell, weight)).collect(),
        };
        self.components().into_iter().map(row).collect()
    }
}

/// The cell's value, plus the slope that best fits its neighbours.
fn linear_fit(mesh: &Mesh, cell: usize, point: DVec3) -> Vec<(usize, f64)> {
    let lever = point - mesh.centroids[cell];
    gradient::weights(mesh, cell)
        .into_iter()
        .flat_map(|(other, weight)| [(other, weight.dot(lever)), (cell, -weight.dot(lever))])
        .chain([(cell, 1.0)])
        .collect()
}
