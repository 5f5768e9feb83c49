//! Whether the cells of a mesh follow each other in smooth rows.

use glam::DVec3;
use rayon::prelude::*;

use super::{Across, Mesh};

/// A row has a kink where its bend changes by more than this from one cell to the next.
const KINK: f64 = 0.05;
/// The seams between the blocks of a structured mesh take a smaller share of its faces.
const ROUGH_SHARE: f64 = 0.1;

impl Mesh {
    /// Whether the whole has cells that are no boxes, or many kinks.
    pub fn is_rough(&self) -> bool {
        if !self.has_only_boxes() {
            return true;
        }
        if self.dimension() == 1 || self.shared_normals.is_some() {
            return false;
        }
        let own = (0..self.cell_count()).into_par_iter().filter(|&cell| self.owns(cell));
        let kinks =
            own.map(|cell| self.slots(cell).filter(|&slot| self.has_kink(cell, slot)).count());
        let kinks = self.ranks().total(kinks.sum());
        kinks as f64 > ROUGH_SHARE * (2 * self.whole.faces) as f64
    }

    fn has_kink(&self, cell: usize, slot: usize) -> bool {
        let Across::Cell { cell: other, slot: other_slot, .. } = self.across(cell, slot) else {
            return false;
        };
        let bends = self.bend(cell, slot).zip(self.bend(other as usize, other_slot.into()));
        bends.is_some_and(|(own, next)| own.distance(next) > KINK)
    }

    /// How the step along the row through a face changes across a box, as a share of its length.
    fn bend(&self, cell: usize, slot: usize) -> Option<DVec3> {
        let (ahead, behind) =
            (self.step_across(cell, slot)?.1, self.step_across(cell, slot ^ 1)?.1);
        Some((ahead + behind) / (ahead.length() + behind.length()))
    }
}
