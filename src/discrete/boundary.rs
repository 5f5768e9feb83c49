//! What the boundary kernel knows about each boundary face.

use glam::DVec3;

use super::cross_section;
use super::numbering::Numbering;
use crate::case::Problem;
use crate::case::boundary::Kind;
use crate::mesh::Across;

/// The cosine between an outflow face and a face beside it, above which the cell counts as skewed.
const SKEW: f64 = 0.25;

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

/// In such a cell the pressure exchange would pump gas through the outflow, which has no pressure
/// of its own to resist, and a gas at rest would start to flow.
pub(super) fn has_skewed_outflow(problem: &Problem, cell: usize) -> bool {
    let mesh = &problem.mesh;
    let is_outflow = |&slot: &usize| matches!(mesh.across(cell, slot), Across::Boundary(boundary) if problem.conditions[boundary as usize].kind == Kind::Outflow);
    let direction = |slot| mesh.face_normal(cell, slot).normalize();
    (0..mesh.slots()).filter(is_outflow).any(|slot| {
        let mut beside = (0..mesh.slots()).filter(|other| other / 2 != slot / 2);
        beside.any(|other| direction(other).dot(direction(slot)).abs() > SKEW)
    })
}
