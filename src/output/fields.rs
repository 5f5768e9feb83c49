//! The solution as users see it.

use std::collections::BTreeMap;

use glam::DVec3;

use crate::discrete::Discretization;
use crate::mesh::Mesh;

/// One value for each cell, in the order of the mesh. Vectors have three components in any dimension.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fields {
    /// The cell's centroid.
    pub position: Vec<[f64; 3]>,
    /// The cell's length, area or volume; in axisymmetric flow, that of its ring.
    pub volume: Vec<f64>,
    /// The density, which is the depth in shallow water.
    pub density: Vec<f64>,
    /// The pressure.
    pub pressure: Vec<f64>,
    /// The mean of the velocities of the cell's faces.
    pub velocity: Vec<[f64; 3]>,
    /// The mean of the curl of the velocity over the cell.
    pub vorticity: Vec<[f64; 3]>,
    /// Each `[[scalar]]` of the case, by its name.
    pub scalars: BTreeMap<String, Vec<f64>>,
    /// The height of the ground, on terrain; else empty.
    pub bed: Vec<f64>,
    /// That of the water's surface, likewise.
    pub level: Vec<f64>,
}

impl Fields {
    pub(crate) fn new(discretization: &Discretization, state: &[f64]) -> Self {
        let (layout, mesh) = (&discretization.layout, discretization.mesh());
        let on_terrain = |value: &dyn Fn(f64, usize) -> f64| match &discretization.problem.terrain {
            Some(terrain) => as_given(mesh, |cell| value(terrain.bed[cell], cell)),
            None => Vec::new(),
        };
        Self {
            bed: on_terrain(&|bed, _| bed),
            level: on_terrain(&|bed, cell| bed + state[layout.density() + cell]),
            position: as_given(mesh, |cell| mesh.centroids[cell].to_array()),
            volume: as_given(mesh, |cell| mesh.volumes[cell]),
            density: as_given(mesh, |cell| state[layout.density() + cell]),
            pressure: as_given(mesh, |cell| state[layout.pressure() + cell]),
            velocity: as_given(mesh, |cell| discretization.cell_velocity(state, cell).to_array()),
            vorticity: as_given(mesh, |cell| vorticity(discretization, state, cell).to_array()),
            scalars: (discretization.problem.scalars.iter().enumerate())
                .map(|(index, scalar)| {
                    (scalar.name.clone(), as_given(mesh, |cell| state[layout.scalar(index) + cell]))
                })
                .collect(),
        }
    }
}

pub fn as_given<T>(mesh: &Mesh, of_cell: impl Fn(usize) -> T) -> Vec<T> {
    mesh.cells_as_given().map(of_cell).collect()
}

pub fn vorticity(grid: &Discretization, state: &[f64], cell: usize) -> DVec3 {
    let mesh = grid.mesh();
    let part = |slot| {
        mesh.drawn_normal(cell, slot)
            .cross(grid.face_velocity(state, grid.numbering.face(cell, slot)))
    };
    mesh.slots(cell).map(part).sum::<DVec3>() / mesh.drawn_volume(cell)
}
