//! Lets the second cell of a face read the flux that the first has found, where cells come in rows.
//!
//! The flux has the same bits either way, so this only saves time. Each task keeps the latest
//! fluxes of its odd slots in a ring for each axis, for the even slots across them.

use super::schedule::{Schedule, ring_length};
use crate::discrete::packs::PACK_WIDTH;
use crate::mesh::shape::MAX_FACES;

/// The volume, the mass and the energy.
pub const CACHED_FLUXES: usize = 3;
/// Along a row, one vector is computed twice in each turn of the ring.
const LEAST_RING: usize = 16;

/// Where a task's rings hold the fluxes of one slot of a pack.
#[derive(Clone, Copy, Default)]
pub struct CachedFlux {
    pub place: u32,
    /// The lanes that must compute theirs.
    pub missing: u32,
    /// Where the others find them.
    pub origin: u32,
}

impl CachedFlux {
    /// That of a slot that takes no flux from another, and keeps none.
    pub fn uncached(slot: usize) -> Self {
        Self { place: (slot * PACK_WIDTH) as u32, missing: u32::MAX, origin: 0 }
    }
}

/// For each lane of an even slot: the pack and the lane across it, if they meet by the opposite slot.
pub type Twins = [Option<(usize, usize)>; PACK_WIDTH];

pub struct Rings<'a> {
    schedule: &'a Schedule,
    /// For each axis, in packs.
    lengths: Vec<usize>,
}

impl<'a> Rings<'a> {
    pub fn new(schedule: &'a Schedule, axes: usize, twins: impl Fn(usize, usize) -> Twins) -> Self {
        let length = |axis| {
            let packs = 0..schedule.turns.len();
            let ages =
                packs.filter_map(|pack| age(schedule, pack, twins(pack, axis)[PACK_WIDTH / 2]?.0));
            // A pack may lie across two.
            (ring_length(ages.collect()) + 1).max(LEAST_RING)
        };
        Self { schedule, lengths: (0..axes).map(length).collect() }
    }

    /// The values in each field of a task's rings. The places of the uncached slots come first.
    pub fn stride(&self) -> usize {
        (MAX_FACES + self.lengths.iter().sum::<usize>()) * PACK_WIDTH
    }

    fn place(&self, pack: usize, axis: usize) -> usize {
        let first = MAX_FACES + self.lengths[..axis].iter().sum::<usize>();
        (first + self.schedule.turns[pack].1 % self.lengths[axis]) * PACK_WIDTH
    }

    /// Those of the even and of the odd slot of an axis.
    pub fn places(&self, pack: usize, axis: usize, twins: &Twins) -> [CachedFlux; 2] {
        let first_place = |lane: usize| {
            let (other, other_lane) = twins[lane]?;
            age(self.schedule, pack, other).filter(|&age| age < self.lengths[axis])?;
            Some((self.place(other, axis) + other_lane - lane) as u32)
        };
        let uncached = CachedFlux::uncached(2 * axis);
        let found = (0..PACK_WIDTH).rev().find_map(first_place).map_or(uncached, |origin| {
            let others = (0..PACK_WIDTH).filter(|&lane| first_place(lane) != Some(origin));
            let missing = others.map(|lane| 1 << lane).sum();
            CachedFlux {
                place: if missing == 0 { origin } else { uncached.place },
                missing,
                origin,
            }
        });
        [found, CachedFlux { place: self.place(pack, axis) as u32, ..uncached }]
    }
}

/// How many turns before that pack the same task takes the other.
fn age(schedule: &Schedule, pack: usize, other: usize) -> Option<usize> {
    let [(task, turn), (other_task, other_turn)] = [pack, other].map(|pack| schedule.turns[pack]);
    turn.checked_sub(other_turn).filter(|_| task == other_task)
}
