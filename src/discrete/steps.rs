//! Where the cells and the ghosts of a rough mesh lie, as seen from each other.

use glam::DVec3;

use super::{Discretization, gradient};
use crate::case::boundary::Kind;
use crate::mesh::Across;

/// How far a skew may lead, in distances from a centroid to a face. A thin cell on a curved wall has
/// far more, and its gradient does not hold out there.
const LONGEST_SKEW: f64 = 4.0;
/// Along an axis that the steps round a boundary cell span less than this of, nothing is extrapolated.
const LEAST_SPREAD: f64 = 1e-9;

impl Discretization {
    /// The step from a cell's centroid to that across a face, and the skew from its middle to the
    /// face's centre. Both cells of a face get the same bits, but for the step's sign.
    pub fn step_and_skew(&self, cell: usize, slot: usize) -> [DVec3; 2] {
        if self.constants.has_terrain {
            return self.water_step_and_skew(cell, slot);
        }
        let mesh = self.mesh();
        let arm = |cell: usize, slot: usize| mesh.face_centre(cell, slot) - mesh.centroids[cell];
        let own = arm(cell, slot);
        let (other, across) = match mesh.across(cell, slot) {
            Across::Cell { cell, slot, .. } => (cell as usize, arm(cell as usize, slot.into())),
            Across::Boundary(boundary) => match self.problem.conditions[boundary as usize].kind {
                // A gas's density has a gradient at a wall, of which the ghost knows nothing. With no step, it does not count.
                Kind::Wall if !self.constants.is_incompressible => (cell, own),
                Kind::Slip | Kind::Wall => {
                    (cell, own.reflect(mesh.face_normal(cell, slot).normalize()))
                }
                _ => (cell, -own),
            },
        };
        let skew = 0.5 * (own + across);
        let reach = |cell: usize| {
            let crossed =
                mesh.slots(cell).map(|slot| skew.dot(mesh.drawn_normal(cell, slot)).abs());
            crossed.fold(0.0, f64::max) * mesh.slots(cell).len() as f64
                / (mesh.dimension() as f64 * mesh.drawn_volume(cell))
        };
        [own - across, skew * (LONGEST_SKEW / reach(cell).max(reach(other))).min(1.0)]
    }

    /// The rise of a field from a cell to the ghost across one of its faces, as weights on its jumps
    /// across some interior faces. Each comes with its cell and its slot.
    pub(super) fn extrapolation(&self, cell: usize, slot: usize) -> Vec<(usize, usize, f64)> {
        let mesh = self.mesh();
        let inner = |cell: usize| {
            mesh.slots(cell)
                .filter_map(move |slot| Some((cell, slot, mesh.step_across(cell, slot)?)))
        };
        if !self.constants.uses_gradients {
            let weights = mesh.shape(cell).behind[slot];
            return inner(cell).map(|(cell, other, _)| (cell, other, -weights[other])).collect();
        }
        // A cell in a corner has too few neighbours, and theirs calm a chequered pressure.
        let faces: Vec<_> = inner(cell).flat_map(|(.., (near, _))| inner(near)).collect();
        let steps: Vec<_> = faces.iter().map(|&(.., (_, step))| step).collect();
        let [to_ghost, _] = self.step_and_skew(cell, slot);
        let weights = gradient::fit(&steps, LEAST_SPREAD).map(|weight| weight.dot(to_ghost));
        faces.iter().zip(weights).map(|(&(cell, slot, _), weight)| (cell, slot, weight)).collect()
    }
}
