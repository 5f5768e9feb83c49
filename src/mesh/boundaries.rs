//! Gives each boundary face its named boundary.

use std::collections::HashMap;

use super::piece::MISSING;
use super::{Across, Boundary, Draft, FaceKey, Mesh};
use crate::error::{Error, Result};
use crate::expr::Expr;

/// Warnings of one kind beyond this many would only bury the others.
const MAX_WARNINGS: usize = 5;

impl Draft {
    /// Makes a new boundary of the faces at whose centre the condition holds. Those of an earlier
    /// selection stay in it.
    pub fn select(&mut self, name: &str, condition: &Expr) -> Result<()> {
        let mesh = &mut self.0;
        if mesh.boundaries.iter().any(|boundary| boundary.name == name) {
            return Err(Error::input(format!("the mesh already has a boundary `{name}`"))
                .cure("give the faces that `where` selects a new name"));
        }
        let is_selected = |&(cell, slot, boundary): &(usize, usize, usize)| {
            !(mesh.boundaries[boundary].is_selection || mesh.boundaries[boundary].is_axis)
                && condition.eval(mesh.face_centre(cell, slot), 0.0).abs() > 0.0
        };
        let faces: Vec<_> = mesh.boundary_faces().filter(is_selected).collect();
        if !mesh.ranks().any(faces.iter().any(|face| mesh.owns(face.0))) {
            let [min, max] =
                mesh.ranks().bounds(mesh.extent()).map(|corner| mesh.describe_point(corner));
            return Err(Error::input(format!("`where` selects no face for `{name}`")).cure(format!(
                "it is tested at the centres of the boundary faces that no earlier `where` took; \
                 the mesh spans {min} to {max}, and a margin as in \"x < 1e-9\" allows for rounding"
            )));
        }
        for (cell, slot, _) in faces {
            mesh.assign(cell, slot, mesh.boundaries.len());
        }
        mesh.boundaries.push(Boundary { is_selection: true, ..Boundary::named(name) });
        Ok(())
    }
}

impl Boundary {
    pub fn named(name: &str) -> Self {
        Self { name: name.to_owned(), tag: None, is_selection: false, is_axis: false }
    }

    /// Finds a boundary by its name, or its numeric tag, or its name in any letter case.
    pub fn find(all: &[Self], name: &str) -> Option<usize> {
        let by_tag = || {
            let tag = name.parse().ok()?;
            all.iter().position(|boundary| boundary.tag == Some(tag))
        };
        let in_any_case = || {
            let name = name.to_lowercase();
            let mut alike = (0..all.len()).filter(|&index| all[index].name.to_lowercase() == name);
            alike.next().filter(|_| alike.next().is_none())
        };
        all.iter().position(|boundary| boundary.name == name).or_else(by_tag).or_else(in_any_case)
    }
}

impl Mesh {
    pub fn boundary_names(&self) -> Vec<&str> {
        self.boundaries.iter().map(|boundary| boundary.name.as_str()).collect()
    }

    /// In the whole mesh.
    pub fn boundary_sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0.0; self.boundaries.len()];
        self.own_boundary_faces().for_each(|(_, _, boundary)| sizes[boundary] += 1.0);
        self.ranks().add_up(&mut sizes);
        sizes.into_iter().map(|size| size as usize).collect()
    }

    pub(super) fn assign(&mut self, cell: usize, slot: usize, boundary: usize) {
        self.across[cell * self.slot_stride + slot] = Across::Boundary(boundary as u32);
    }

    pub(super) fn tag_boundaries(
        &mut self,
        tagged: Vec<(Boundary, Vec<FaceKey>)>,
        untagged: &str,
        thin_walls: &[String],
    ) -> Result<()> {
        let (mut boundary_of, mut overlaps) = (HashMap::new(), Vec::new());
        for (index, (boundary, keys)) in tagged.into_iter().enumerate() {
            let earlier = keys.into_iter().map(|key| *boundary_of.entry(key).or_insert(index));
            let first = earlier.fold(index, usize::min);
            if first != index {
                let (first, name) = (&self.boundaries[first].name, &boundary.name);
                overlaps.push(format!("faces in both `{first}` and `{name}` count as `{first}`"));
            }
            self.boundaries.push(boundary);
        }
        self.warnings.extend(overlaps.into_iter().take(MAX_WARNINGS));
        let rest = self.boundaries.iter().position(|boundary| boundary.name == untagged);
        let rest = rest.unwrap_or_else(|| {
            self.boundaries.push(Boundary::named(untagged));
            self.boundaries.len() - 1
        });
        for (cell, slot, _) in self.boundary_faces().collect::<Vec<_>>() {
            let boundary = boundary_of.remove(&self.face_key((cell, slot)));
            self.assign(cell, slot, boundary.unwrap_or(rest));
        }
        let thin: Vec<_> =
            thin_walls.iter().filter_map(|name| Boundary::find(&self.boundaries, name)).collect();
        if boundary_of.values().any(|boundary| thin.contains(boundary)) {
            self.split_along(&mut boundary_of, &thin);
        }
        // A generator tags only the outside, and may leave out cells.
        if !self.labels.is_empty() && !boundary_of.is_empty() {
            let mut sizes = self.boundary_sizes();
            self.warn_of_interior_tags(&mut boundary_of, &mut sizes);
            self.check_strays(boundary_of, &sizes, rest)?;
        }
        self.drop_empty_boundaries();
        Ok(())
    }

    /// Makes two boundary faces of each face of those boundaries, and takes it out of the `unused`.
    fn split_along(&mut self, unused: &mut HashMap<FaceKey, usize>, thin: &[usize]) {
        let on_wall = |face| {
            Some((
                face,
                *unused.get(&self.face_key(face)).filter(|boundary| thin.contains(boundary))?,
            ))
        };
        for ((cell, slot), boundary) in self.half_faces().filter_map(on_wall).collect::<Vec<_>>() {
            self.assign(cell, slot, boundary);
            unused.remove(&self.face_key((cell, slot)));
        }
    }

    /// `unused` are the tagged faces that are not on the boundary. Those inside move to `sizes`.
    fn warn_of_interior_tags(&mut self, unused: &mut HashMap<FaceKey, usize>, sizes: &mut [usize]) {
        let mut counts = vec![0; self.boundaries.len()];
        let inside = self.half_faces().filter_map(|face| unused.remove(&self.face_key(face)));
        inside.for_each(|boundary| counts[boundary] += 1);
        self.given.tagged_interior_faces = counts.iter().sum();
        sizes.iter_mut().zip(&counts).for_each(|(size, count)| *size += count);
        let groups = self.boundaries.iter().zip(counts).filter(|group| group.1 > 0);
        self.warnings.extend(groups.take(MAX_WARNINGS).map(|(Boundary { name, .. }, count)| {
            format!("{count} faces of `{name}` lie inside the mesh; they are no wall, and the flow passes them; for a thin wall, give the boundary a table with the type \"wall\" or \"slip\"")
        }));
    }

    /// `strays` are tagged, but are no faces. They may belong to a body that the file leaves out.
    /// If a boundary has nothing else, they join nodes of the cells, and some faces have no tag,
    /// then it was meant to have those.
    fn check_strays(
        &mut self,
        strays: HashMap<FaceKey, usize>,
        sizes: &[usize],
        rest: usize,
    ) -> Result<()> {
        let mut is_used = vec![false; self.nodes.len()];
        self.corners.iter().for_each(|&node| is_used[node as usize] = true);
        let mut strays: Vec<_> =
            strays.into_iter().map(|(key, boundary)| (boundary, key)).collect();
        strays.sort_unstable();
        let mut warnings = Vec::new();
        for group in strays.chunk_by(|a, b| a.0 == b.0) {
            let (boundary, first) = group[0];
            let name = &self.boundaries[boundary].name;
            let describe = |key: FaceKey| {
                let corners =
                    key.nodes().iter().map(|&node| self.describe_point(self.nodes[node as usize]));
                corners.collect::<Vec<_>>().join(", ")
            };
            let joins_cells =
                group.iter().all(|(_, key)| key.nodes().iter().all(|&node| is_used[node as usize]));
            if sizes[boundary] == 0 && joins_cells && sizes[rest] > 0 {
                return Err(Error::input(format!(
                    "no element of the boundary `{name}` is a face of a cell; one has the corners {}",
                    describe(first)
                ))
                .cure("give each of its elements the nodes of one face, numbered as the cells' are, or remove the boundary"));
            }
            warnings.push(format!(
                "{} elements of `{name}` are no faces of a cell, and are left out; one has the corners {}",
                group.len(),
                describe(first)
            ));
        }
        self.warnings.extend(warnings.into_iter().take(MAX_WARNINGS));
        Ok(())
    }

    /// Returns those that it dropped.
    pub(super) fn drop_empty_boundaries(&mut self) -> Vec<Boundary> {
        let sizes = self.boundary_sizes();
        let (mut new_across, mut dropped) = (Vec::new(), Vec::new());
        for (boundary, size) in std::mem::take(&mut self.boundaries).into_iter().zip(sizes) {
            // No rank owns the faces at which its part of a box ends.
            new_across.push(if size > 0 {
                Across::Boundary(self.boundaries.len() as u32)
            } else {
                MISSING
            });
            if size > 0 { &mut self.boundaries } else { &mut dropped }.push(boundary);
        }
        for across in &mut self.across {
            if let Across::Boundary(index) = *across {
                *across = new_across[index as usize];
            }
        }
        dropped
    }
}
