//! Where the copies of irregular links lie.
//!
//! A copy has the strides of its fields, so it lies in an image of those fields, past the end of
//! their buffer. Each task has its own places there, and touches only a few pages.

use crate::discrete::layout::Layout;
use crate::discrete::packs::{NONE, PACK_WIDTH};
use crate::error::Result;

/// More than the links of a hexahedron.
const PLACES_PER_TASK: usize = 64;

#[derive(Clone, Copy)]
pub struct Spare {
    start: usize,
    image: usize,
    places_per_image: usize,
}

impl Spare {
    /// For a state, and for the scratch buffer, whose work area ends at `scratch_end`.
    pub fn both(layout: &Layout, scratch_end: usize, tasks: usize) -> Result<[Self; 2]> {
        let places_per_image = layout.cell_stride.min(layout.face_stride) / PACK_WIDTH;
        let spares = [
            (layout.state_length(), layout.state_length()),
            (scratch_end, layout.scratch_length()),
        ]
        .map(|(end, image)| Self {
            start: end.next_multiple_of(PACK_WIDTH),
            image,
            places_per_image,
        });
        let end =
            spares[0].index(tasks * PLACES_PER_TASK).max(spares[1].index(tasks * PLACES_PER_TASK));
        layout.check_indices(end, NONE as usize).map(|()| spares)
    }

    fn index(self, place: usize) -> usize {
        self.start
            + place / self.places_per_image * self.image
            + place % self.places_per_image * PACK_WIDTH
    }

    /// The index of a task's copy of that number.
    pub fn place(self, task: usize, number: usize) -> u32 {
        self.index(task * PLACES_PER_TASK + number) as u32
    }

    /// The length of a buffer with its images.
    pub fn room(self, tasks: usize) -> usize {
        self.start + (tasks * PLACES_PER_TASK).div_ceil(self.places_per_image) * self.image
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Case;
    use crate::testing::discretize;

    #[test]
    fn a_work_area_past_the_indices_is_refused() {
        let layout = discretize(&Case::load("sod").unwrap()).layout;
        let last_end = (1 << 32) - (1 << 20);
        let [_, spare] = Spare::both(&layout, last_end, 4).unwrap();
        assert!(spare.place(3, PLACES_PER_TASK - 1) as usize > last_end);
        let error = Spare::both(&layout, 1 << 32, 4).err().unwrap();
        assert!(error.to_string().contains("more ranks"), "{error}");
    }
}
