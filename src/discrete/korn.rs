//! A penalty on the jumps of the vorticity, which the symmetric stress needs beside simplices.
//!
//! Their faces meet only in the mean, so neighbours can turn against each other without any
//! strain. The stress would not see that, and the flow would be first order.

use glam::DVec3;

use super::Discretization;
use super::penalty::Penalty;
use super::sparse::{from_rows, transposed};

/// The weight of |ω_K − ω_L|², in units of μ times the smaller half dual cell. Above a quarter it
/// would shorten the explicit step.
const PENALTY: f64 = 0.25;

impl Discretization {
    /// None if it is not needed.
    pub(super) fn korn_penalty(&self) -> Option<Penalty> {
        let (mesh, stress, cells) = (self.mesh(), self.constants.stress, self.layout.cells);
        if mesh.has_only_boxes() || stress.transpose * stress.viscosity == 0.0 {
            return None;
        }
        let curls = if mesh.dimension() == 3 { &DVec3::AXES[..] } else { &[DVec3::Z] };
        // What a face's velocity adds to that component of the cell's mean curl.
        let lever =
            |cell: usize, slot, curl: usize| curls[curl].cross(mesh.gauss_weight(cell, slot));
        let faces = self.layout.faces;
        let sides = |face: usize| {
            let (cell, slot) = self.numbering.owner(face);
            let other = mesh.step_across(cell, slot)?.0;
            (!mesh.shape(cell).is_box() || !mesh.shape(other).is_box()).then_some([cell, other])
        };
        let jumps = from_rows(curls.len() * faces, self.velocity_length(), |index, entries| {
            let Some([cell, other]) = sides(index % faces) else { return };
            let weight = PENALTY
                * stress.viscosity
                * mesh.half_dual_volume(cell).min(mesh.half_dual_volume(other));
            for (side, weight) in [(cell, weight), (other, -weight)] {
                for slot in mesh.slots(side) {
                    let (face, lever) =
                        (self.numbering.face(side, slot), lever(side, slot, index / faces));
                    entries.extend(
                        (0..mesh.dimension())
                            .map(|axis| (self.unknown(face, axis), weight * lever[axis])),
                    );
                }
            }
        });
        let net = transposed(&from_rows(jumps.rows(), curls.len() * cells, |index, entries| {
            let sides = sides(index % faces).into_iter().flatten();
            entries.extend(sides.map(|cell| index / faces * cells + cell).zip([1.0, -1.0]));
        }));
        let to_jumps = from_rows(jumps.rows(), cells, |index, entries| {
            entries.extend(sides(index % faces).into_iter().flatten().map(|cell| (cell, 0.5)));
        });
        let force = self.outflow_rows(net.rows(), |cell, slot, axis, entries| {
            entries.extend(
                (0..curls.len()).map(|curl| (curl * cells + cell, lever(cell, slot, curl)[axis])),
            );
        });
        Some(Penalty { jumps, net: Some(net), force, to_jumps })
    }
}
