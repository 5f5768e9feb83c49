//! What the boundary kernel knows about each boundary face.

use glam::DVec3;

use super::cross_section;
use super::numbering::Numbering;
use crate::case::Problem;
use crate::case::boundary::Kind;
use crate::mesh::{Across, Mesh};

/// The cosine between an outflow face and a face beside it, above which the cell counts as skewed.
const SKEW: f64 = 0.25;
/// The same for any boundary face of incompressible flow, which turns unstable near 0.8.
const SHARP_SKEW: f64 = 0.6;

/// A pyramid's base has the most.
pub const FACES_BEHIND: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct BoundaryFace {
    pub kind: Kind,
    pub cell: u32,
    pub is_skewed: bool,
    /// Whether its cell is this rank's, so that its rate and its faults count.
    pub is_own: bool,
    pub behind: [FaceBehind; FACES_BEHIND],
    /// Outward, of length one.
    pub normal: DVec3,
    pub area: f64,
    /// The cell's volume over this face's area, and over its cross-section.
    pub depth: f64,
    pub acoustic_length: f64,
    /// From the cell's centroid to its mirror image.
    pub ghost_distance: f64,
    /// What gravity adds to the pressure up to the ghost, per density: from the cell, and from those behind it.
    pub head: f64,
    pub head_from_behind: f64,
}

/// A face at the other side of a boundary face's cell, and the cell across it. Their weights add up to one.
#[derive(Clone, Copy, Debug)]
pub struct FaceBehind {
    pub face: u32,
    pub cell: u32,
    pub weight: f64,
}

/// `head` gives gravity's across each face of each cell.
pub(super) fn faces(
    problem: &Problem,
    numbering: &Numbering,
    head: impl Fn(usize, usize) -> f64,
) -> Vec<BoundaryFace> {
    let mesh = &problem.mesh;
    let describe = |((cell, slot), boundary): ((usize, usize), usize)| {
        let (normal, area) = mesh.face_normal(cell, slot).normalize_and_length();
        let depth = mesh.depth(cell, slot);
        let behind = faces_behind(mesh, numbering, cell, slot);
        let head_to = |other: &FaceBehind| {
            let found = mesh
                .slots(cell)
                .find(|&each| each != slot && numbering.face(cell, each) == other.face as usize);
            found.map_or(0.0, |found| other.weight * head(cell, found))
        };
        BoundaryFace {
            head: head(cell, slot),
            head_from_behind: head(cell, slot) - behind.iter().map(head_to).sum::<f64>(),
            kind: problem.conditions[boundary].kind,
            cell: cell as u32,
            is_skewed: has_skewed_outflow(problem, cell),
            is_own: mesh.owns(cell),
            behind,
            normal,
            area,
            depth,
            ghost_distance: if mesh.shape(cell).is_box() {
                depth
            } else {
                2.0 * (mesh.face_centre(cell, slot) - mesh.centroids[cell]).dot(normal)
            },
            acoustic_length: mesh.volumes[cell] / cross_section(mesh, cell),
        }
    };
    numbering.boundary_faces(mesh).map(describe).collect()
}

/// Each interior face counts by its shadow on the boundary face. Other boundary faces do not, since
/// the same launch writes them; where there are only such, the face itself stands in.
fn faces_behind(
    mesh: &Mesh,
    numbering: &Numbering,
    cell: usize,
    slot: usize,
) -> [FaceBehind; FACES_BEHIND] {
    let shadow = |other: usize| match mesh.shape(cell).parallel_face(slot) {
        Some(parallel) => f64::from(u8::from(other == parallel)),
        None => -mesh.face_normal(cell, other).dot(mesh.face_normal(cell, slot)),
    };
    let least = 1e-9 * mesh.slots(cell).map(shadow).fold(0.0, f64::max);
    let found = mesh.slots(cell).filter_map(|other| match mesh.across(cell, other) {
        Across::Cell { cell: next, .. } if shadow(other) > least => Some(FaceBehind {
            face: numbering.face(cell, other) as u32,
            cell: next,
            weight: shadow(other),
        }),
        _ => None,
    });
    let total: f64 = found.clone().map(|face| face.weight).sum();
    let mut faces =
        [FaceBehind { face: numbering.face(cell, slot) as u32, cell: cell as u32, weight: 0.0 }; _];
    faces[0].weight = 1.0;
    for (entry, face) in faces.iter_mut().zip(found) {
        *entry = FaceBehind { weight: face.weight / total, ..face };
    }
    faces
}

/// Whether the pressure exchange acts in a cell. It would pump gas through a skewed outflow, which
/// has no pressure of its own to resist, and it amplifies the extrapolated ghost pressures of
/// incompressible flow in a sharp corner.
pub(super) fn exchanges(problem: &Problem, cell: usize) -> bool {
    let is_sharp = problem.model.is_incompressible() && skew(problem, cell, |_| true) > SHARP_SKEW;
    problem.scheme.pressure_exchange && !is_sharp && !has_skewed_outflow(problem, cell)
}

fn has_skewed_outflow(problem: &Problem, cell: usize) -> bool {
    let (mesh, is_outflow) = (&problem.mesh, |kind| kind == Kind::Outflow);
    let lacks_opposite = |slot| mesh.shape(cell).parallel_face(slot).is_none();
    outer_slots(problem, cell, is_outflow).any(lacks_opposite)
        || skew(problem, cell, is_outflow) > SKEW
}

/// The largest cosine between a boundary face that `counts` and a face beside it.
fn skew(problem: &Problem, cell: usize, counts: impl Fn(Kind) -> bool) -> f64 {
    let mesh = &problem.mesh;
    let direction = |slot| mesh.face_normal(cell, slot).normalize();
    let cosines = outer_slots(problem, cell, counts).flat_map(|slot| {
        let beside = mesh.slots(cell).filter(move |&other| {
            other != slot && mesh.shape(cell).parallel_face(slot) != Some(other)
        });
        beside.map(move |other| direction(other).dot(direction(slot)).abs())
    });
    cosines.fold(0.0, f64::max)
}

fn outer_slots(
    problem: &Problem,
    cell: usize,
    counts: impl Fn(Kind) -> bool,
) -> impl Iterator<Item = usize> {
    problem.mesh.slots(cell).filter(move |&slot| match problem.mesh.across(cell, slot) {
        Across::Boundary(boundary) => counts(problem.conditions[boundary as usize].kind),
        Across::Cell { .. } => false,
    })
}
