//! What the boundary kernel knows about each boundary face.

use glam::DVec3;

use super::cross_section;
use super::numbering::Numbering;
use crate::case::Problem;
use crate::case::boundary::Kind;

#[derive(Clone, Copy, Debug)]
pub struct BoundaryFace {
    pub kind: Kind,
    pub cell: u32,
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
            opposite_face: numbering.face(cell, slot ^ 1) as u32,
            normal,
            depth: mesh.volumes[cell] / area,
            acoustic_length: mesh.volumes[cell] / cross_section(mesh, cell),
        }
    };
    numbering.boundary_faces(mesh).map(describe).collect()
}
