//! Where the kernels find the values round one pack.

use std::ops::Range;

use super::flux_cache::CachedFlux;
use super::links::KINDS;
use super::number::Real;
use crate::discrete::packs::PACK_WIDTH;
use crate::mesh::shape::{MAX_DUAL_FACES, MAX_FACES};

/// Where the values of a pack begin: its cells, and a run of faces for each axis.
pub type Beginnings = [u32; 4];

#[derive(Default)]
#[repr(C)]
pub struct PackLinks {
    /// The position of its first cell.
    pub first: u32,
    /// The lanes that are this rank's cells. Those that are no cells compute rubbish, and store none of it.
    pub own_lanes: u32,
    pub block: u8,
    /// Whether it has a boundary face.
    pub is_outer: bool,
    /// Whether no earlier pack has any of its geometry, which must then come from memory.
    pub has_new_geometry: bool,
    /// For each cache line of cells, the line at which their geometry starts.
    pub geometry: [u32; PACK_WIDTH / f64::PER_LINE],
    /// Its transfers are in the order of their kinds, each of which has a bit if it has any.
    pub first_transfer: u32,
    pub transfer_ends: [u8; KINDS + 1],
    pub irregular_kinds: u16,
    /// Those of its transfers.
    pub runs: Range<u32>,
    /// The index that each kind of link gives its first cell.
    pub own: u32,
    pub home: u32,
    pub slopes: u32,
    /// Of the packs whose source is first read soon, and whose momentum pass comes soon.
    pub ahead: [Beginnings; 2],
    pub slots: [SlotLinks; MAX_FACES],
    /// For each end of each dual face.
    pub behind: [[u32; 2]; MAX_DUAL_FACES],
}

#[derive(Clone, Copy, Default)]
pub struct SlotLinks {
    pub face: u32,
    /// `NONE` if no cell of the pack owns it.
    pub owned: u32,
    pub near: u32,
    pub far: u32,
    pub twin: u32,
    pub near_home: u32,
    /// The lanes in which it is a boundary face.
    pub outer: u32,
    pub cached: CachedFlux,
}
