//! The gradient that best fits the differences to some points round a cell.

use glam::{DMat3, DVec3};

use super::element::outer;
use crate::mesh::Mesh;

/// The gradient is the sum of each weight times the rise along its offset. Along an axis that
/// the offsets span less than `least_spread` of, it fades to zero.
pub fn fit(offsets: &[DVec3], least_spread: f64) -> impl Iterator<Item = DVec3> {
    let spread = offsets.iter().fold(DMat3::IDENTITY * least_spread, |sum, offset| {
        sum + outer(offset.normalize(), offset.normalize())
    });
    let inverse = spread.inverse();
    offsets.iter().map(move |&offset| inverse * offset / offset.length_squared())
}

/// Each neighbour of a cell, with the weight of the rise towards it.
pub fn weights(mesh: &Mesh, cell: usize) -> Vec<(usize, DVec3)> {
    let (neighbours, offsets): (Vec<_>, Vec<_>) =
        mesh.slots(cell).filter_map(|slot| mesh.step_across(cell, slot)).unzip();
    neighbours.into_iter().zip(fit(&offsets, 1e-9)).collect()
}
