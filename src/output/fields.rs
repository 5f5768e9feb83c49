//! The solution as users see it.

use glam::DVec3;

use crate::discrete::Discretization;

/// One value for each cell, in the order of the mesh. Vectors have three components in any dimension.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fields {
    /// The cell's centroid.
    pub position: Vec<[f64; 3]>,
    /// The cell's length, area or volume.
    pub volume: Vec<f64>,
    /// The density, which is the depth in shallow water.
    pub density: Vec<f64>,
    /// The pressure.
    pub pressure: Vec<f64>,
    /// The mean of the velocities of the cell's faces.
    pub velocity: Vec<[f64; 3]>,
    /// The mean of the curl of the velocity over the cell.
    pub vorticity: Vec<[f64; 3]>,
}

impl Fields {
    pub(crate) fn new(discretization: &Discretization, state: &[f64]) -> Self {
        let Discretization { layout, numbering, .. } = discretization;
        let mesh = discretization.mesh();
        let pick = |values: &[f64]| mesh.cells_as_given().map(|cell| values[cell]).collect();
        let velocity = |cell: usize| discretization.cell_velocity(state, cell).to_array();
        let vorticity = |cell: usize| {
            let part = |slot| {
                mesh.face_normal(cell, slot)
                    .cross(discretization.face_velocity(state, numbering.face(cell, slot)))
            };
            (mesh.slots(cell).map(part).sum::<DVec3>() / mesh.volumes[cell]).to_array()
        };
        Self {
            vorticity: mesh.cells_as_given().map(vorticity).collect(),
            position: mesh.cells_as_given().map(|cell| mesh.centroids[cell].to_array()).collect(),
            volume: pick(&mesh.volumes),
            density: pick(&state[layout.density()..]),
            pressure: pick(&state[layout.pressure()..]),
            velocity: mesh.cells_as_given().map(velocity).collect(),
        }
    }
}
