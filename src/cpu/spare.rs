//! Where the copies of irregular links lie.
//!
//! A copy has the strides of its fields, so it lies in an image of those fields, past the end of
//! their buffer. Each task has its own places there, and touches only a few pages.

use crate::discrete::layout::Layout;
use crate::discrete::packs::PACK_WIDTH;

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
    pub fn both(layout: &Layout, scratch_end: usize) -> [Self; 2] {
        let places_per_image = layout.cell_stride.min(layout.face_stride) / PACK_WIDTH;
        [(layout.state_length(), layout.state_length()), (scratch_end, layout.scratch_length())]
            .map(|(end, image)| Self {
                start: end.next_multiple_of(PACK_WIDTH),
                image,
                places_per_image,
            })
    }

    /// The index of a task's copy of that number.
    pub fn place(self, task: usize, number: usize) -> u32 {
        let place = task * PLACES_PER_TASK + number;
        (self.start
            + place / self.places_per_image * self.image
            + place % self.places_per_image * PACK_WIDTH) as u32
    }

    /// The length of a buffer with its images.
    pub fn room(self, tasks: usize) -> usize {
        self.start + (tasks * PLACES_PER_TASK).div_ceil(self.places_per_image) * self.image
    }
}
