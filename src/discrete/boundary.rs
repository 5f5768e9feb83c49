//! What the boundary kernel knows about each boundary face.

use glam::DVec3;

use super::cross_section;
use super::numbering::Numbering;
use crate::case::Problem;
use crate::case::boundary::Kind;
use crate::mesh::Across;

/// The cosine between an outflow face and a face beside it, above which the cell counts as skewed.
const SKEW: f64 = 0.25;
/// The same for any boundary face of incompressible flow, which turns unstable near 0.8.
const SHARP_SKEW: f64 = 0.6;

#[derive(Clone, Copy, Debug)]
pub struct BoundaryFace {
    pub kind: Kind,
    pub cell: u32,
    pub is_skewed: bool,
    /// The face at the other side of that cell.
    pub opposite_face: u32,
    /// Outward, of length one.
    pub normal: DVec3,
    /// The cell's volume over this face's area, and over its cross-section.
    pub depth: f64,
    pub acoustic_length: f64,
}

pub(super) fn faces(problem: &Problem, numbering: &Numbering) -> Vec<BoundaryFace> {
    let mesh = &problem.mesh;
    let describe = |((cell, slot), boundary): ((usize, usize), usize)| {
        let (normal, area) = mesh.face_normal(cell, slot).normalize_and_length();
        BoundaryFace {
            kind: problem.conditions[boundary].kind,
            cell: cell as u32,
            is_skewed: has_skewed_outflow(problem, cell),
            opposite_face: numbering.face(cell, slot ^ 1) as u32,
            normal,
            depth: mesh.volumes[cell] / area,
            acoustic_length: mesh.volumes[cell] / cross_section(mesh, cell),
        }
    };
    numbering.boundary_faces(mesh).map(describe).collect()
}

/// Whether the pressure exchange acts in a cell. It would pump gas through a skewed outflow, which
/// has no pressure of its own to resist, and it amplifies the extrapolated ghost pressures of
/// incompressible flow in a sharp corner.
pub(super) fn exchanges(problem: &Problem, cell: usize) -> bool {
    let is_sharp = problem.model.is_incompressible() && skew(problem, cell, |_| true) > SHARP_SKEW;
    !is_sharp && !has_skewed_outflow(problem, cell)
}

fn has_skewed_outflow(problem: &Problem, cell: usize) -> bool {
    skew(problem, cell, |kind| kind == Kind::Outflow) > SKEW
}

/// The largest cosine between a boundary face that `counts` and a face beside it.
fn skew(problem: &Problem, cell: usize, counts: impl Fn(Kind) -> bool) -> f64 {
    let mesh = &problem.mesh;
    let is_counted = |&slot: &usize| match mesh.across(cell, slot) {
        Across::Boundary(boundary) => counts(problem.conditions[boundary as usize].kind),
        Across::Cell { .. } => false,
    };
    let direction = |slot| mesh.face_normal(cell, slot).normalize();
    let cosines = (0..mesh.slots()).filter(is_counted).flat_map(|slot| {
        let beside = (0..mesh.slots()).filter(move |other| other / 2 != slot / 2);
        beside.map(move |other| direction(other).dot(direction(slot)).abs())
    });
    cosines.fold(0.0, f64::max)
}
