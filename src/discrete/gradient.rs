//! The gradient that best fits the differences to some points round a cell or a boundary face.

use std::collections::HashMap;

use glam::{DMat3, DVec3};

use super::Discretization;
use super::element::outer;
use crate::mesh::{Mesh, bounds};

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

/// The value at an offset from a cell's centroid: linear, but within the values round the cell, so
/// that a shock stays positive.
pub fn limited_profile(mesh: &Mesh, values: &[DVec3], cell: usize) -> impl Fn(DVec3) -> DVec3 {
    let (neighbours, own) = (weights(mesh, cell), values[cell]);
    let [least, most] = bounds(neighbours.iter().map(|&(other, _)| values[other]).chain([own]));
    move |lever| {
        let rises =
            neighbours.iter().map(|&(other, weight)| (values[other] - own) * weight.dot(lever));
        (own + rises.sum::<DVec3>()).clamp(least, most)
    }
}

/// For each face, those beside it, with the weights that give a gradient along the boundary.
pub type SurfaceGradients = HashMap<usize, Vec<(usize, DVec3)>>;

impl Discretization {
    /// On the own faces of those boundaries.
    pub fn surface_gradients(&self, boundaries: impl Iterator<Item = usize>) -> SurfaceGradients {
        let mesh = self.mesh();
        let weights = |((cell, slot), beside): ((usize, usize), Vec<(usize, usize)>)| {
            let (centre, normal) = (mesh.face_centre(cell, slot), mesh.face_normal(cell, slot));
            let offsets: Vec<_> = beside
                .iter()
                .map(|&(cell, slot)| (mesh.face_centre(cell, slot) - centre).reject_from(normal))
                .collect();
            let faces = beside.iter().map(|&(cell, slot)| self.numbering.face(cell, slot));
            (self.numbering.face(cell, slot), faces.zip(fit(&offsets, 1e-4)).collect())
        };
        boundaries.flat_map(|boundary| mesh.smooth_neighbours(boundary)).map(weights).collect()
    }
}
