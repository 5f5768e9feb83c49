//! Refuses a mesh that covers some place twice, as when one body is meshed on top of another.
//!
//! All cells are the right way round, so a ray from a point leaves through as many more boundary
//! faces than it enters by as there are cells at the point. A place that is covered twice ends at
//! boundary faces, so only points just behind those are tried.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::Mesh;
use super::box_tree::{Bounds, BoxTree};
use super::quality::bounds;
use super::topology::HalfFace;
use crate::error::{Error, Result};

/// How far a probe lies from the boundary, as a share of the way to its cell's centroid.
const DEPTH: f64 = 0.02;
/// Of a larger boundary only about that many faces are tried, but all of a small body's.
const MAX_FACES: usize = 100_000;
const SMALL_SHELL: u32 = 1000;
/// Faces at a greater angle, in radians, meet at an edge of the body, and not on a curve.
const MAX_BEND: f64 = 1.1;
/// A chord misses its arc by an eighth of its length times its bend; a triangle a sphere by a sixth.
const SAG: f64 = 0.3;
/// Files may hold only six digits.
const ROUNDING: f64 = 1e-5;
/// The cosine between the normals of the two sides of a seam is less than this.
const FACING: f64 = -0.5;

struct Surface<'a> {
    mesh: &'a Mesh,
    faces: Vec<HalfFace>,
    tree: BoxTree,
    /// That of the rays, across which the mesh is thinnest.
    axis: usize,
}

/// How far each face may stick out of the true surface, and the faces' boxes grown by as much.
type Slacks = (Vec<f64>, BoxTree);

impl Mesh {
    pub(super) fn check_overlaps(&self) -> Result<()> {
        let surface = Surface::new(self);
        let probes = surface.probes();
        let mut suspects: Vec<_> =
            probes.par_iter().filter(|probe| surface.layers(probe.1) > 1).collect();
        if !suspects.is_empty() {
            let slacks = surface.measure_slacks();
            let is_real = |probe: &&(usize, DVec3)| !surface.is_in_seam(probe.1, &slacks);
            suspects = Vec::from_iter(suspects.into_par_iter().find_first(is_real));
        }
        let Some(&&(cell, point)) = suspects.first() else { return Ok(()) };
        let other = (0..self.cell_count()).into_par_iter().find_first(|&other| {
            let crossings = self.slots(other).map(|slot| surface.crossing((other, slot), point));
            other != cell && crossings.sum::<i32>() > 0
        });
        let other = other.map_or("another".to_owned(), |other| self.describe_cell(other));
        Err(Error::input(format!(
            "the mesh covers {} twice: {} overlaps {other}",
            self.describe_point(point),
            self.describe_cell(cell)
        ))
        .cure(
            "one part was meshed on top of another: remove it, or in Gmsh cut it out with BooleanDifference \
             (or as a hole, `Plane Surface(1) = {outer, inner};`), or join the two with BooleanFragments",
        ))
    }
}

impl<'a> Surface<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let faces: Vec<_> = mesh.boundary_faces().map(|(cell, slot, _)| (cell, slot)).collect();
        let shadows: DVec3 =
            faces.iter().map(|&(cell, slot)| mesh.face_normal(cell, slot).abs()).sum();
        let tree =
            BoxTree::new(faces.par_iter().map(|&face| bounds(corners(mesh, face))).collect());
        Self { mesh, faces, tree, axis: shadows.max_position() }
    }

    /// Points behind the faces' centres and corners, each with its cell.
    fn probes(&self) -> Vec<(usize, DVec3)> {
        let (mesh, stride) = (self.mesh, self.faces.len().div_ceil(MAX_FACES));
        let (shells, mut seen) = (self.shells(), vec![0_u32; mesh.nodes.len()]);
        let (mut is_tried, mut probes) = (vec![false; mesh.nodes.len()], Vec::new());
        for (&(cell, slot), shell) in self.faces.iter().zip(shells) {
            seen[shell] += 1;
            if seen[shell] > SMALL_SHELL && !(seen[shell] as usize).is_multiple_of(stride) {
                continue;
            }
            let nodes = mesh.face_corners(cell, slot).map(|node| node as usize);
            let new = nodes.filter(|&node| !std::mem::replace(&mut is_tried[node], true));
            let starts = new.map(|node| mesh.nodes[node]);
            let starts = [mesh.face_centre(cell, slot)].into_iter().chain(starts);
            probes.extend(starts.map(|start| (cell, start.lerp(mesh.centroids[cell], DEPTH))));
        }
        probes
    }

    /// For each face, a node that stands for the connected part of the boundary that it is in.
    fn shells(&self) -> Vec<usize> {
        let mut parents: Vec<u32> = (0..self.mesh.nodes.len() as u32).collect();
        let root = |parents: &mut [u32], mut node: u32| {
            while parents[node as usize] != node {
                parents[node as usize] = parents[parents[node as usize] as usize];
                node = parents[node as usize];
            }
            node
        };
        let mut join = |&(cell, slot): &HalfFace| {
            let nodes = self.mesh.face_corners(cell, slot);
            let least = nodes.clone().map(|node| root(&mut parents, node)).min().unwrap_or(0);
            for node in nodes {
                let own = root(&mut parents, node);
                parents[own as usize] = least;
            }
            least
        };
        let firsts: Vec<_> = self.faces.iter().map(&mut join).collect();
        firsts.into_iter().map(|node| root(&mut parents, node) as usize).collect()
    }

    /// The number of cells at a point.
    fn layers(&self, point: DVec3) -> i32 {
        let (mut end, mut layers) = (point, 0);
        end[self.axis] = f64::INFINITY;
        self.tree.meeting([point, end], |face| layers += self.crossing(self.faces[face], point));
        layers
    }

    /// 1 if the ray from the point leaves the cell by that face, −1 if it enters, and else 0.
    fn crossing(&self, face: HalfFace, point: DVec3) -> i32 {
        // The ray runs from the origin along z.
        let mut ends = [DVec3::ZERO; 4];
        let axes = [1, 2, 0].map(|step| (self.axis + step) % 3);
        for (end, corner) in ends.iter_mut().zip(corners(self.mesh, face)) {
            *end = DVec3::from_array(axes.map(|axis| (corner - point)[axis]));
        }
        let [a, b, c, d] = ends;
        match self.mesh.shape(face.0).faces[face.1].len() {
            1 => i32::from(a.z > 0.0) * [-1, 1][face.1],
            2 => {
                // In 2D the one direction across the ray is the first or the second.
                let [from, to] = [a, b].map(|end| [end.x, -end.y][self.axis]);
                let direction = i32::from(to > 0.0) - i32::from(from > 0.0);
                direction * i32::from((a.z * to - b.z * from) * f64::from(direction) > 0.0)
            }
            3 => pierces([a, b, c]),
            _ => pierces([a, b, c]) + pierces([a, c, d]),
        }
    }

    fn unit_normal(&self, face: usize) -> DVec3 {
        let (cell, slot) = self.faces[face];
        self.mesh.face_normal(cell, slot).normalize_or_zero()
    }

    fn height_above(&self, face: usize, point: DVec3) -> f64 {
        let (cell, slot) = self.faces[face];
        (point - self.mesh.face_centre(cell, slot)).dot(self.unit_normal(face))
    }

    fn measure_slacks(&self) -> Slacks {
        let slack_and_box = |face: usize| {
            let ((cell, slot), normal) = (self.faces[face], self.unit_normal(face));
            let own = corners(self.mesh, (cell, slot));
            let ([min, max], mut bend) = (bounds(own.clone()), 0.0_f64);
            self.tree.meeting([min, max], |other| {
                let (other_cell, other_slot) = self.faces[other];
                let mut nodes = self.mesh.face_corners(other_cell, other_slot);
                // Only where a body is hollow do its chords stick out of it.
                if nodes.any(|node| self.mesh.face_corners(cell, slot).any(|own| own == node))
                    && self.height_above(face, self.mesh.face_centre(other_cell, other_slot)) > 0.0
                {
                    let angle = normal.dot(self.unit_normal(other)).min(1.0).acos();
                    bend = if angle < MAX_BEND { bend.max(angle) } else { bend };
                }
            });
            let warp = own.map(|corner| self.height_above(face, corner).abs()).fold(0.0, f64::max);
            let size = min.distance(max);
            let rounding = (ROUNDING * max.abs().max_element()).min(DEPTH * size);
            let slack = SAG * size * bend + 2.0 * warp + rounding;
            (slack, grown([min, max], slack))
        };
        let (slacks, boxes) = (0..self.faces.len()).into_par_iter().map(slack_and_box).unzip();
        (slacks, BoxTree::new(boxes))
    }

    /// Where two bodies touch along a curve with unlike faces, their chords cross.
    fn is_in_seam(&self, point: DVec3, (slacks, grown_tree): &Slacks) -> bool {
        let mut is_in_seam = false;
        grown_tree.meeting([point; 2], |face| {
            let is_near = |other: usize| self.height_above(other, point).abs() <= slacks[face];
            if !is_in_seam && is_near(face) {
                self.tree.meeting(grown([point; 2], slacks[face]), |other| {
                    is_in_seam |= self.unit_normal(face).dot(self.unit_normal(other)) < FACING
                        && is_near(other);
                });
            }
        });
        is_in_seam
    }
}

fn corners(mesh: &Mesh, (cell, slot): HalfFace) -> impl Iterator<Item = DVec3> + Clone {
    mesh.face_corners(cell, slot).map(|node| mesh.nodes[node as usize])
}

fn grown([min, max]: Bounds, margin: f64) -> Bounds {
    [min - margin, max + margin]
}

/// The sign of a triangle's normal along z if the positive z axis meets it, and else 0.
fn pierces([a, b, c]: [DVec3; 3]) -> i32 {
    let edges = [(b, c), (c, a), (a, b)].map(|(from, to)| (from.truncate(), to.truncate()));
    let areas = edges.map(|(from, to)| from.perp_dot(to));
    // A ray through an edge counts as moved a little, so that it meets just one of the two faces.
    let side = |area: f64, (from, to): (DVec2, DVec2)| {
        let decisive = [area, from.y - to.y, to.x - from.x].into_iter().find(|&value| value != 0.0);
        decisive.map_or(0, |value| value.signum() as i32)
    };
    let sides = [0, 1, 2].map(|edge| side(areas[edge], edges[edge]));
    let height = areas[0] * a.z + areas[1] * b.z + areas[2] * c.z;
    let is_hit = sides == [sides[0]; 3] && height * f64::from(sides[0]) > 0.0;
    sides[0] * i32::from(is_hit)
}
