//! A penalty on the jumps of the vorticity, which the symmetric stress needs beside simplices.
//!
//! Their faces meet only in the mean, so neighbours can turn against each other without any
//! strain. The stress would not see that, and the flow would be first order.

use glam::DVec3;

use super::Discretization;
use super::sparse::{Sparse, from_rows};

/// The weight of |ω_K − ω_L|², in units of μ times the smaller half dual cell. Above a quarter it
/// would shorten the explicit step.
const PENALTY: f64 = 0.25;

impl Discretization {
    /// The momentum that it takes out of each half dual cell is the first matrix times the second
    /// times the velocity. None if it is not needed.
    pub fn korn_penalty(&self) -> Option<[Sparse; 2]> {
        let (mesh, stress, cells) = (self.mesh(), self.constants.stress, self.layout.cells);
        if mesh.has_only_boxes() || stress.transpose * stress.viscosity == 0.0 {
            return None;
        }
        let curls = if mesh.dimension() == 3 { &DVec3::AXES[..] } else { &[DVec3::Z] };
        // What a face's velocity adds to that component of the cell's mean curl.
        let lever = |cell: usize, slot, curl: usize| {
            curls[curl].cross(self.normal(cell, slot)) / mesh.volumes[cell]
        };
        let torque = from_rows(curls.len() * cells, self.velocity_length(), |index, entries| {
            let (curl, cell) = (index / cells, index % cells);
            for (other, _) in mesh.slots(cell).filter_map(|slot| mesh.step_across(cell, slot)) {
                if mesh.shape(cell).is_box() && mesh.shape(other).is_box() {
                    continue;
                }
                let weight = PENALTY
                    * stress.viscosity
                    * mesh.half_dual_volume(cell).min(mesh.half_dual_volume(other));
                for (side, weight) in [(cell, weight), (other, -weight)] {
                    for slot in mesh.slots(side) {
                        let (face, lever) =
                            (self.numbering.face(side, slot), lever(side, slot, curl));
                        entries.extend(
                            (0..mesh.dimension())
                                .map(|axis| (self.unknown(face, axis), weight * lever[axis])),
                        );
                    }
                }
            }
        });
        let force = self.outflow_rows(torque.rows(), |cell, slot, axis, entries| {
            entries.extend(
                (0..curls.len()).map(|curl| (curl * cells + cell, lever(cell, slot, curl)[axis])),
            );
        });
        Some([force, torque])
    }
}
