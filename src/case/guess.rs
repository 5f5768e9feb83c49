//! What flow a mesh is likely to be for.

use std::path::Path;

use glam::DVec3;

use super::roles::Role;
use crate::error::Result;
use crate::mesh::budget::Budget;
use crate::mesh::{Draft, Mesh, bounds, read};

pub struct Guess {
    pub mesh: Mesh,
    /// The boundaries that are periodic by their names alone. The mesh has them joined.
    pub pairs: Vec<[String; 2]>,
    pub sides: Vec<Side>,
}

pub struct Side {
    pub name: String,
    pub role: Role,
    pub extent: [DVec3; 2],
    /// The sum of its faces' outward normals times their areas, and that of the components' magnitudes.
    pub normal: DVec3,
    pub shadows: DVec3,
}

impl Side {
    /// Whether it is closed, and has fluid on both sides along two axes at least.
    fn is_island(&self, mesh: &Mesh) -> bool {
        let ([min, max], [outer_min, outer_max]) = (self.extent, mesh.extent());
        let margin = 1e-6 * (outer_max - outer_min);
        let is_inside = min.cmpgt(outer_min + margin) & max.cmplt(outer_max - margin);
        is_inside.bitmask().count_ones() >= 2 && self.normal.length() < 1e-6 * self.shadows.length()
    }
}

impl Guess {
    pub fn new(file: &Path, allows_relief: bool) -> Result<Self> {
        let raw = read::read(file, Budget { allows_relief, ..Budget::MESH_ALONE })?;
        let mut unpaired: Vec<_> =
            raw.tagged.iter().map(|(boundary, _)| boundary.name.clone()).collect();
        let mut draft = Draft::new(raw).map_err(|error| error.at(file.display()))?;
        // A case that lists pairs does not join the file's own.
        unpaired
            .retain(|name| Role::guess(name) == Role::Periodic && draft.linked_shifts().is_empty());
        draft.join_linked().map_err(|error| error.at(file.display()))?;
        let mut pairs = Vec::new();
        unpaired.sort_by(|a, b| b.cmp(a));
        while let Some(name) = unpaired.pop() {
            let joins = |other: &String| draft.join_named(&[name.clone(), other.clone()]).is_ok();
            pairs.extend(
                unpaired.iter().rposition(joins).map(|other| [name, unpaired.remove(other)]),
            );
        }

        let mesh = draft.finish();
        let mut faces = vec![Vec::new(); mesh.boundaries.len()];
        mesh.boundary_faces().for_each(|(cell, slot, boundary)| faces[boundary].push((cell, slot)));
        let side = |(name, faces): (&str, Vec<(usize, usize)>)| {
            let normals = faces.iter().map(|&(cell, slot)| mesh.face_normal(cell, slot));
            let corners = faces.iter().flat_map(|&(cell, slot)| mesh.face_corners(cell, slot));
            let side = Side {
                name: name.to_owned(),
                role: Role::guess(name),
                extent: bounds(corners.map(|node| mesh.nodes[node as usize])),
                normal: normals.clone().sum(),
                shadows: normals.map(DVec3::abs).sum(),
            };
            let is_body = matches!(side.role, Role::Wall | Role::Unknown) && side.is_island(&mesh);
            Side { role: if is_body { Role::Body } else { side.role }, ..side }
        };
        let sides = mesh.boundary_names().into_iter().zip(faces).map(side).collect();
        Ok(Self { mesh, pairs, sides })
    }

    pub fn with(&self, role: Role) -> impl Iterator<Item = &Side> {
        self.sides.iter().filter(move |side| side.role == role)
    }

    pub fn has(&self, role: Role) -> bool {
        self.with(role).next().is_some()
    }

    /// Into the inlets, to two digits; without any, along x.
    pub fn wind(&self) -> DVec3 {
        let inwards: DVec3 = self.with(Role::Inlet).map(|side| -side.normal).sum();
        let area: f64 = self.with(Role::Inlet).map(|side| side.shadows.length()).sum();
        if inwards.length() > 0.05 * area {
            (100.0 * inwards.normalize()).round() / 100.0
        } else {
            DVec3::X
        }
    }

    /// Whether the wind has a way in and a way out. What a given velocity brings into a liquid must leave again.
    pub fn has_stream(&self, is_incompressible: bool) -> bool {
        let fed = || self.with(Role::Inlet).chain(self.with(Role::FarField));
        let (net, area) = (
            fed().map(|side| side.normal.dot(self.wind())).sum::<f64>(),
            fed().map(|side| side.shadows.length()).sum::<f64>(),
        );
        let may_leave = !is_incompressible || net.abs() < 1e-12 * area;
        area > 0.0 && self.has(Role::Outlet) || self.has(Role::FarField) && may_leave
    }

    /// That of the first body or inlet, or else of the mesh.
    pub fn size(&self) -> f64 {
        let extents = self.with(Role::Body).chain(self.with(Role::Inlet)).map(|side| side.extent);
        let sizes = extents.chain([self.mesh.extent()]).map(|[min, max]| (max - min).max_element());
        sizes.into_iter().find(|&size| size > 0.0).unwrap_or(1.0)
    }
}
