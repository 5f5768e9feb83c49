//! The columns of a pack's links and of its geometry.

use crate::mesh::shape::Shape;

/// The columns of a pack's links. The first word is the column at which its geometry starts.
pub mod link {
    use super::Shape;

    /// For each slot: the face; the same, if this cell writes it; the cell across it; the cell
    /// behind that one, or that one's slopes; and the momentum outflow of the other half of the face's dual cell.
    pub const FACE: usize = 1;
    pub const OWNED: usize = 2;
    pub const NEAR: usize = 3;
    pub const FAR: usize = 4;
    pub const TWIN: usize = 5;
    pub const PER_SLOT: usize = 5;

    /// For each end of each dual face: the face σ″ behind that end. With gradients, these and `FAR` are `NONE`.
    #[inline(always)]
    pub fn first_behind(shape: &Shape) -> usize {
        1 + PER_SLOT * shape.slots()
    }

    #[inline(always)]
    pub fn count(shape: &Shape) -> usize {
        first_behind(shape) + 2 * shape.dual_faces.len()
    }
}

/// The columns of a pack's geometry.
pub mod geometry {
    use super::Shape;

    /// The volume, as far as it stores mass, momentum and energy: see `capacity.rs`.
    pub const CAPACITY: usize = 0;
    pub const CROSS_SECTION: usize = 1;
    /// One if the pressure exchange acts in the cell, and else zero.
    pub const EXCHANGES: usize = 2;
    /// What diffusion adds to the CFL number per unit time, times the cell's mass.
    pub const VISCOUS_WEIGHT: usize = 3;
    /// For each slot: the capacity of the other half of the dual cell, zero on the boundary.
    pub const TWIN_VOLUME: usize = 4;
    /// Zero if the velocity is free, 1 / |σ|² if it slips, and negative if it is prescribed.
    pub const CONSTRAINT: usize = 5;
    /// The outward normal times the area.
    pub const NORMAL: usize = 6;

    #[inline(always)]
    pub const fn per_slot(dimension: usize) -> usize {
        2 + dimension
    }

    /// On a rough mesh, each slot's step and skew follow: see `steps.rs`.
    #[inline(always)]
    pub fn step(shape: &Shape, slot: usize) -> usize {
        TWIN_VOLUME + shape.slots() * per_slot(shape.dimension) + 2 * shape.dimension * slot
    }

    #[inline(always)]
    pub fn count(shape: &Shape, has_steps: bool) -> usize {
        step(shape, if has_steps { shape.slots() } else { 0 })
    }
}
