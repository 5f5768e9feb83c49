//! Interpolates an earlier result, from its mesh to the case's.

use glam::DVec3;
use rayon::prelude::*;

use super::fields::Place;
use super::sampling::nearest;
use super::{Discretization, gradient};
use crate::case::initial::Earlier;
use crate::error::Result;
use crate::mesh::box_tree::BoxTree;
use crate::mesh::{Mesh, bounds};

/// With less, the two are likely of other bodies, or in other units.
const LEAST_COVER: f64 = 0.25;

/// Where a point takes its values from.
#[derive(Clone, Copy)]
struct Donor {
    cell: usize,
    /// From the cell's centroid to the point; zero if that is far outside.
    lever: DVec3,
    is_near: bool,
}

struct Finder<'a> {
    mesh: &'a Mesh,
    tree: BoxTree,
}

impl<'a> Finder<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let extent =
            |cell| bounds(mesh.cell_corners(cell).iter().map(|&node| mesh.nodes[node as usize]));
        Self { mesh, tree: BoxTree::new((0..mesh.cell_count()).map(extent).collect()) }
    }

    /// A result with fewer dimensions is the same all along the others.
    fn donor(&self, mut point: DVec3) -> Donor {
        let (mesh, mut cells) = (self.mesh, Vec::new());
        point.as_mut()[mesh.dimension()..].fill(0.0);
        let [min, max] = mesh.extent();
        let (within, mut margin) = (point.clamp(min, max), 1e-6 * min.distance(max));
        while cells.is_empty() {
            self.tree.meeting([within - margin, within + margin], |cell| cells.push(cell));
            margin *= 2.0;
        }
        if let Some((_, cell)) = nearest(mesh, &cells, point) {
            return Donor { cell, lever: point - mesh.centroids[cell], is_near: true };
        }
        let distance = |&cell: &usize| mesh.centroids[cell].distance(point);
        let cell = cells.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        Donor { cell: cell.expect("the search has found some"), lever: DVec3::ZERO, is_near: false }
    }
}

impl Discretization {
    /// Overwrites the fields of a state that the result has.
    pub(super) fn take_over(&self, earlier: &Earlier, state: &mut [f64]) -> Result<()> {
        let (finder, layout, mesh) = (Finder::new(&earlier.mesh), &self.layout, self.mesh());
        let of_cells: Vec<_> = (0..layout.first_ghost)
            .into_par_iter()
            .map(|position| finder.donor(mesh.centroids[layout.cell_at(position)]))
            .collect();
        let of_faces: Vec<_> = (0..layout.faces)
            .into_par_iter()
            .map(|face| self.numbering.owner(face))
            // Just inside, since a thin wall has another flow on its other side.
            .map(|(cell, slot)| {
                finder.donor(mesh.face_centre(cell, slot).lerp(mesh.centroids[cell], 1e-6))
            })
            .collect();
        let covered = mesh.sum_over_cells(|cell| f64::from(of_cells[cell].is_near))
            / mesh.whole.cells() as f64;
        if covered < LEAST_COVER {
            let [theirs, ours] = [&earlier.mesh, mesh]
                .map(|mesh| mesh.extent().map(|corner| mesh.describe_point(corner)).join(" to "));
            let message = format!(
                "the result covers only {:.0}% of the cells: it spans {theirs}, and the mesh {ours}",
                100.0 * covered
            );
            return Err(self
                .problem
                .error(&["initial", "from"], message)
                .cure("start from a result of the same geometry, in the same unit of length"));
        }
        for field in self.written_fields() {
            let Some(values) = earlier.fields.get(&field.name) else { continue };
            let (donors, components) = if field.place == Place::Faces {
                (&of_faces, layout.dimension)
            } else {
                (&of_cells, 1)
            };
            let interpolate = |donor: &Donor| {
                gradient::limited_profile(&earlier.mesh, values, donor.cell)(donor.lever)
            };
            let found: Vec<_> = donors.par_iter().map(interpolate).collect();
            for axis in 0..components {
                let places = &mut state[field.offset + axis * layout.face_stride..];
                places.iter_mut().zip(&found).for_each(|(place, value)| *place = value[axis]);
            }
        }
        // On another bed it is the surface that carries over, where there is water.
        if let (Some(terrain), Some(levels)) = (&self.problem.terrain, earlier.fields.get("level"))
        {
            for (position, donor) in of_cells.iter().enumerate() {
                let depth = levels[donor.cell].x - terrain.bed[layout.cell_at(position)];
                let is_wet = earlier.fields["density"][donor.cell].x >= self.constants.wet_depth;
                let film = earlier.fields["density"][donor.cell].x;
                state[layout.density() + position] = if is_wet { depth.max(0.0) } else { film };
            }
        }
        Ok(())
    }
}
