//! Joins boundary faces that differ by a translation.

use glam::DVec3;

use super::box_grid::SIDES;
use super::topology::HalfFace;
use super::{Boundary, Draft, Mesh};
use crate::error::{Error, Result, suggest};

/// Faces match if they are this close, as a share of the cell's thickness or of their shortest edge.
const TOLERANCE: f64 = 1e-3;
/// Faces are sorted along a direction that no grid line follows.
const SLANT: DVec3 = DVec3::new(0.754_877_666, 0.569_840_291, 0.324_717_957);

/// Two faces, and each node of the first with its image in the second.
struct Match {
    faces: [HalfFace; 2],
    nodes: Vec<[u32; 2]>,
}

impl Draft {
    pub fn join_named(&mut self, [a, b]: &[String; 2]) -> Result<()> {
        let sides = [self.0.faces_named(a)?, self.0.faces_named(b)?];
        self.0.join_whole(sides, &format!("`{a}` and `{b}`"))
    }

    /// Joins the sides that are named as a box's, or else the faces at both ends of the mesh.
    pub fn join_along(&mut self, axis: usize) -> Result<()> {
        let (mesh, names) = (&self.0, [SIDES[2 * axis], SIDES[2 * axis + 1]].map(str::to_owned));
        let is_named = names.iter().any(|name| Boundary::find(&mesh.boundaries, name).is_some());
        if is_named || axis >= mesh.dimension() {
            return self.join_named(&names);
        }
        let ends = mesh.extent().map(|corner| corner[axis]);
        let sides = ends.map(|end| {
            let is_at_end = |node: u32| {
                (mesh.nodes[node as usize][axis] - end).abs() <= 1e-7 * (ends[1] - ends[0])
            };
            mesh.outer_faces(|(cell, slot), _| mesh.face_corners(cell, slot).all(is_at_end))
        });
        let name = &names[0][..1];
        self.0.join_whole(sides, &format!("the faces at {name} = {} and at {}", ends[0], ends[1]))
    }

    /// Joins what the mesh's file says is periodic.
    pub fn join_linked(&mut self) -> Result<()> {
        let mesh = &mut self.0;
        for shift in mesh.linked_shifts() {
            let is_linked = |node: u32| mesh.links.is_linked[node as usize];
            let faces =
                mesh.outer_faces(|(cell, slot), _| mesh.face_corners(cell, slot).all(is_linked));
            let matches: Vec<_> =
                mesh.partners(&faces, &faces, shift).into_iter().flatten().collect();
            if matches.is_empty() {
                mesh.warnings.push(format!(
                    "the file's periodic translation by {} joins no boundary faces",
                    mesh.describe_point(shift)
                ));
            }
            mesh.join_matches(matches)?;
        }
        Ok(())
    }

    /// The translations that the mesh's file says are periodic.
    pub fn linked_shifts(&self) -> Vec<DVec3> {
        self.0.linked_shifts()
    }
}

impl Mesh {
    fn linked_shifts(&self) -> Vec<DVec3> {
        let shift =
            |&[node, image]: &[u32; 2]| self.nodes[image as usize] - self.nodes[node as usize];
        self.links.shifts.iter().map(shift).collect()
    }

    fn outer_faces(&self, is_wanted: impl Fn(HalfFace, usize) -> bool) -> Vec<HalfFace> {
        let wanted = self
            .boundary_faces()
            .filter(|&(cell, slot, boundary)| is_wanted((cell, slot), boundary));
        wanted.map(|(cell, slot, _)| (cell, slot)).collect()
    }

    fn faces_named(&self, name: &str) -> Result<Vec<HalfFace>> {
        let wanted = Boundary::find(&self.boundaries, name).ok_or_else(|| {
            Error::input(format!("the mesh has no boundary `{name}` to make periodic"))
                .cure(suggest(name, &self.boundary_names()))
        })?;
        Ok(self.outer_faces(|_, boundary| boundary == wanted))
    }

    /// Every face of one side must have its partner on the other.
    fn join_whole(&mut self, [from, to]: [Vec<HalfFace>; 2], names: &str) -> Result<()> {
        let mismatch = |detail: String| {
            Error::input(format!("{names} cannot be periodic: {detail}"))
                .cure("one must be a translated copy of the other, face for face, and each is joined once")
        };
        if from.len() != to.len() || from.is_empty() {
            return Err(mismatch(format!("they have {} and {} faces", from.len(), to.len())));
        }
        if from == to {
            return Err(mismatch("they are the same boundary".to_owned()));
        }
        let centre = |&(cell, slot): &HalfFace| self.face_centre(cell, slot);
        let sum = |faces: &[HalfFace]| faces.iter().map(centre).sum::<DVec3>();
        let rough_shift = (sum(&to) - sum(&from)) / from.len() as f64;
        let matches =
            self.partners(&from, &to, rough_shift).into_iter().zip(&from).map(|(found, face)| {
                found.ok_or_else(|| {
                    mismatch(format!(
                        "the face at {} has no partner",
                        self.describe_point(centre(face))
                    ))
                })
            });
        self.join_matches(matches.collect::<Result<_>>()?)
    }

    /// For each face of `from`, the face of `to` that it lands on.
    fn partners(&self, from: &[HalfFace], to: &[HalfFace], shift: DVec3) -> Vec<Option<Match>> {
        let height = |(cell, slot): HalfFace| self.face_centre(cell, slot).dot(SLANT);
        let mut to: Vec<_> = to.iter().map(|&face| (height(face), face)).collect();
        to.sort_by(|a, b| a.0.total_cmp(&b.0));
        let partner = |&face: &HalfFace| {
            let (target, tolerance) =
                (height(face) + shift.dot(SLANT), TOLERANCE * self.finest_length(face));
            let start = to.partition_point(|other| other.0 < target - tolerance);
            let near = to[start..].iter().take_while(|other| other.0 <= target + tolerance);
            near.filter(|other| other.1 != face).find_map(|&(_, other)| {
                Some(Match {
                    faces: [face, other],
                    nodes: self.pair_nodes(face, other, shift, tolerance)?,
                })
            })
        };
        from.iter().map(partner).collect()
    }

    fn finest_length(&self, (cell, slot): HalfFace) -> f64 {
        let corners = self.face_corners(cell, slot).map(|node| self.nodes[node as usize]);
        let edges = corners.clone().zip(corners.skip(1)).map(|(a, b)| a.distance(b));
        edges.fold(self.volumes[cell] / self.face_normal(cell, slot).length(), f64::min)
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
        let pairs: Option<Vec<_>> = self.face_corners(a.0, a.1).map(pair).collect();
        pairs.filter(|pairs| pairs.len() == self.face_corners(b.0, b.1).count())
    }

    fn join_matches(&mut self, matches: Vec<Match>) -> Result<()> {
        let mut exact_shift = None;
        for Match { faces: [face, other], nodes } in matches {
            self.join(face, other, |node| {
                nodes.iter().find(|pair| pair[0] == node).map_or(node, |pair| pair[1])
            })?;
            // Cells must close exactly, or a uniform flow would not stay uniform.
            for [node, image] in nodes.into_iter().map(|pair| pair.map(|node| node as usize)) {
                let shift = *exact_shift.get_or_insert(self.nodes[image] - self.nodes[node]);
                self.nodes[image] = self.nodes[node] + shift;
            }
        }
        self.measure_cells()
    }
}
