//! A plane mesh that turns about the x axis. Its volumes and areas are then those of whole rings.

use std::f64::consts::TAU;

use glam::DVec3;

use super::{Across, Boundary, Draft, Mesh};
use crate::error::{Error, Result};

/// A node is on the axis within this share of the mesh's height.
const ON_AXIS: f64 = 1e-9;
/// A face on the axis counts as lying this share of the way to its cell's centroid. Nothing crosses it, but it needs a normal.
const AXIS_RADIUS: f64 = 1e-3;

impl Draft {
    /// Gives the faces on the axis a boundary of their own, unless they are all of one.
    pub fn find_axis(&mut self) -> Result<()> {
        let mesh = &mut self.0;
        if mesh.dimension() != 2 {
            return Err(Error::input(format!(
                "an axisymmetric mesh has two dimensions, and this has {}",
                mesh.dimension()
            ))
            .cure("mesh the half plane y ≥ 0, or take `axisymmetric` out"));
        }
        let [min, max] = mesh.ranks().bounds(mesh.extent());
        let margin = ON_AXIS * (max.y - min.y);
        if min.y < -margin {
            return Err(Error::input(format!(
                "the mesh has cells across the axis: it reaches y = {}",
                min.y as f32
            ))
            .cure("the flow turns about the x axis, so mesh only the half plane y ≥ 0"));
        }
        let is_on_axis = |&(cell, slot, _): &(usize, usize, usize)| {
            mesh.face_corners(cell, slot).all(|node| mesh.nodes[node as usize].y <= margin)
        };
        let (faces, sizes): (Vec<_>, _) =
            (mesh.boundary_faces().filter(is_on_axis).collect(), mesh.boundary_sizes());
        let mut counts = vec![0.0; sizes.len()];
        faces.iter().filter(|face| mesh.owns(face.0)).for_each(|face| counts[face.2] += 1.0);
        mesh.ranks().add_up(&mut counts);
        for ((boundary, &count), size) in mesh.boundaries.iter_mut().zip(&counts).zip(sizes) {
            boundary.is_axis = count as usize == size;
        }
        if mesh
            .boundaries
            .iter()
            .zip(counts)
            .all(|(boundary, count)| boundary.is_axis || count == 0.0)
        {
            return Ok(());
        }
        let mut name = "axis".to_owned();
        while Boundary::find(&mesh.boundaries, &name).is_some() {
            name.push('_');
        }
        for (cell, slot, boundary) in faces {
            if !mesh.boundaries[boundary].is_axis {
                mesh.assign(cell, slot, mesh.boundaries.len());
            }
        }
        mesh.boundaries.push(Boundary { is_axis: true, ..Boundary::named(&name) });
        Ok(())
    }
}

impl Mesh {
    pub fn revolve(&mut self) -> Result<()> {
        (self.is_revolved, self.shared_normals) = (true, None);
        for cell in 0..self.cell_count() {
            self.volumes[cell] *= self.girth(self.centroids[cell]);
        }
        let changes_radius = |(cell, slot): (usize, usize)| match self.across(cell, slot) {
            Across::Cell { cell: other, slot: twin, .. } => {
                let rise = self.face_centre(other as usize, twin.into()).y
                    - self.face_centre(cell, slot).y;
                rise.abs() > 1e-3 * self.size(cell)
            }
            Across::Boundary(_) => false,
        };
        match self.ranks().any(self.half_faces().any(changes_radius)) {
            true => Err(Error::input("an axisymmetric mesh can be periodic only along x")
                .cure("set `mesh.periodic` to [\"x\"] or false")),
            false => Ok(()),
        }
    }

    /// What turns a length or an area there into an area or a volume.
    pub fn girth(&self, point: DVec3) -> f64 {
        if self.is_revolved { TAU * point.y } else { 1.0 }
    }

    /// The same for a face.
    pub(super) fn face_girth(&self, cell: usize, slot: usize) -> f64 {
        let radii = self.face_corners(cell, slot).map(|node| self.nodes[node as usize].y);
        TAU * (0.5 * radii.sum::<f64>()).max(AXIS_RADIUS * self.centroids[cell].y)
    }
}
