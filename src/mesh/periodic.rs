//! Joins two boundaries that differ by a translation.

use glam::DVec3;

use super::Mesh;
use super::topology::HalfFace;
use crate::error::{Error, Result, suggest};

/// Faces match if they are this close, as a share of the cell's thickness.
const TOLERANCE: f64 = 1e-3;
/// Faces are sorted along a direction that no grid line follows.
const SLANT: DVec3 = DVec3::new(0.754_877_666, 0.569_840_291, 0.324_717_957);

impl Mesh {
    pub(super) fn join_periodic(&mut self, names: &[String; 2]) -> Result<()> {
        let [from, mut to] = [self.faces_named(&names[0])?, self.faces_named(&names[1])?];
        let mismatch = |detail: String| {
            let [a, b] = names;
            Error::input(format!("`{a}` and `{b}` cannot be periodic: {detail}"))
                .cure("one must be a translated copy of the other, face for face")
        };
        if from.len() != to.len() {
            return Err(mismatch(format!("they have {} and {} faces", from.len(), to.len())));
        }
        if !from.is_empty() && from == to {
            return Err(mismatch("they are the same boundary".to_owned()));
        }
        let sum = |faces: &[(DVec3, HalfFace)]| faces.iter().map(|face| face.0).sum::<DVec3>();
        let rough_shift = (sum(&to) - sum(&from)) / from.len() as f64;
        to.sort_by(|a, b| a.0.dot(SLANT).total_cmp(&b.0.dot(SLANT)));

        let mut exact_shift = None;
        for (centre, face) in from {
            let thickness = self.volumes[face.0] / self.face_normal(face.0, face.1).length();
            let tolerance = TOLERANCE * thickness;
            let target = centre + rough_shift;
            let start = to.partition_point(|other| (other.0 - target).dot(SLANT) < -tolerance);
            let found = to[start..]
                .iter()
                .take_while(|other| (other.0 - target).dot(SLANT) <= tolerance)
                .find_map(|&(_, other)| {
                    Some((other, self.pair_nodes(face, other, rough_shift, tolerance)?))
                });
            let Some((other, pairs)) = found else {
                return Err(mismatch(format!(
                    "the face at {} has no partner",
                    self.describe_point(centre)
                )));
            };
            self.join(face, other, |node| {
                pairs.iter().find(|pair| pair[0] == node).map_or(node, |pair| pair[1])
            })?;
            // Cells must close exactly, or a uniform flow would not stay uniform.
            for [node, image] in pairs.into_iter().map(|pair| pair.map(|node| node as usize)) {
                let shift = *exact_shift.get_or_insert(self.nodes[image] - self.nodes[node]);
                self.nodes[image] = self.nodes[node] + shift;
            }
        }
        Ok(())
    }

    fn faces_named(&self, name: &str) -> Result<Vec<(DVec3, HalfFace)>> {
        let wanted = self.find_boundary(name).ok_or_else(|| {
            Error::input(format!("the mesh has no boundary `{name}` to make periodic"))
                .cure(suggest(name, &self.boundary_names()))
        })?;
        let faces = self.boundary_faces().filter(|face| face.2 == wanted);
        Ok(faces.map(|(cell, slot, _)| (self.face_centre(cell, slot), (cell, slot))).collect())
    }

    /// Each node of `a` with the node of `b` that it lands on, if all do.
    fn pair_nodes(
        &self,
        a: HalfFace,
        b: HalfFace,
        shift: DVec3,
        tolerance: f64,
    ) -> Option<Vec<[u32; 2]>> {
        let pair = |node: u32| {
            let target = self.nodes[node as usize] + shift;
            let lands = |image: &u32| self.nodes[*image as usize].distance(target) <= tolerance;
            self.face_corners(b.0, b.1).find(lands).map(|image| [node, image])
        };
        self.face_corners(a.0, a.1).map(pair).collect()
    }
}
