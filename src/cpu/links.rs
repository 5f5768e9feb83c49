//! Links that are not consecutive, and the copies through which the kernels follow them.
//!
//! To a kernel, every link is the index of a pack's worth of consecutive values. Where the mesh
//! has none, they are first copied to a spare part of the same buffer, with the same strides.

use std::ops::Range;

use super::buffer::{CACHE_LINE, prefetch_all, prefetch_far};
use super::lanes::Columns;
use super::number::Number;
use crate::discrete::packs::{NONE, PACK_WIDTH};

pub type Indices = [u32; PACK_WIDTH];

/// A link with more runs than this is listed.
const MAX_RUNS: usize = 5;

/// How far the transfers and the lists are prefetched: a little more than a pack has.
const LEAD: usize = 64;

/// What a link leads to. Those of `discrete::packs::link`, and some that only the CPU needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Face,
    Near,
    /// On a rough mesh it leads to the gradients of the cell across a face.
    Far,
    Behind,
    /// The scratch values of the cell across a face, and of the pack's own cells.
    NearHome,
    Twin,
    Home,
    Owned,
    /// The pack's cells in a state, and in the scratch buffer.
    Own,
    Slopes,
}

pub const KINDS: usize = Kind::Slopes as usize + 1;

/// Lanes whose indices are consecutive.
#[derive(Clone, Copy)]
struct Run {
    index: u32,
    lane: u8,
    length: u8,
}

/// The way between a link's values and their copy. Lanes whose index is `NONE` are left out.
#[derive(Clone, Copy)]
pub struct Transfer {
    /// The index of the copy.
    pub place: u32,
    /// The first of its runs, as where a row of cells ends; or its list, if it has no runs.
    first: u32,
    runs: u8,
}

#[derive(Default)]
pub struct Transfers {
    pub all: Vec<Transfer>,
    runs: Vec<Run>,
    lists: Vec<Indices>,
}

impl Transfers {
    pub fn push(&mut self, indices: &Indices, place: u32) {
        let first = self.runs.len();
        for (lane, &index) in (0..).zip(indices).filter(|entry| *entry.1 != NONE) {
            match &mut self.runs[first..] {
                [.., run]
                    if run.lane + run.length == lane
                        && run.index + u32::from(run.length) == index =>
                {
                    run.length += 1
                }
                runs if runs.len() < MAX_RUNS => self.runs.push(Run { index, lane, length: 1 }),
                _ => {
                    self.runs.truncate(first);
                    self.all.push(Transfer { place, first: self.lists.len() as u32, runs: 0 });
                    return self.lists.push(*indices);
                }
            }
        }
        self.all.push(Transfer {
            place,
            first: first as u32,
            runs: (self.runs.len() - first) as u8,
        });
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.all.as_slice())
            + size_of_val(self.runs.as_slice())
            + size_of_val(self.lists.as_slice())
    }

    #[inline(always)]
    fn runs(&self, transfer: &Transfer) -> &[Run] {
        &self.runs[transfer.first as usize..][..transfer.runs.into()]
    }

    pub fn run_count(&self) -> u32 {
        self.runs.len() as u32
    }

    /// Asks for as many as those of one pack, further on. A pass skips some kinds of link, so requests
    /// from the transfers that it takes would leave gaps.
    #[inline(always)]
    pub fn prefetch_after(&self, transfers: Range<usize>, runs: &Range<u32>) {
        prefetch_all(self.all.as_ptr().wrapping_add(transfers.start + LEAD), transfers.len());
        prefetch_all(self.runs.as_ptr().wrapping_add(runs.start as usize + 2 * LEAD), runs.len());
    }

    /// The processor's own prefetcher loses these among the gathers.
    #[inline(always)]
    fn list(&self, transfer: &Transfer) -> &Indices {
        let list = &self.lists[transfer.first as usize];
        let later = std::ptr::from_ref(list).wrapping_add(LEAD);
        (0..size_of::<Indices>())
            .step_by(CACHE_LINE)
            .for_each(|line| prefetch_far(later.wrapping_byte_add(line)));
        list
    }

    /// Fills the copies of the first `COUNT` fields.
    #[inline(never)]
    pub fn fetch<N: Number, const COUNT: usize>(
        &self,
        token: N::Token,
        transfers: &[Transfer],
        fields: Columns<N::Real>,
    ) {
        compiled_for!(N, token, {
            for transfer in transfers {
                let copy = fields.at(transfer.place);
                if transfer.runs == 0 {
                    // Gather instructions are slower than this.
                    for (lane, &index) in self.list(transfer).iter().enumerate() {
                        copy_value::<N, COUNT>(fields.at(index), copy.at(lane as u32));
                    }
                    continue;
                }
                for &run @ Run { index, lane, .. } in self.runs(transfer) {
                    copy_run::<N, COUNT>(token, fields.at(index), copy.at(lane.into()), run);
                }
            }
        });
    }

    /// Stores what has been written to the copies.
    #[inline(never)]
    pub fn deliver<N: Number, const COUNT: usize>(
        &self,
        token: N::Token,
        transfers: &[Transfer],
        fields: Columns<N::Real>,
    ) {
        compiled_for!(N, token, {
            for transfer in transfers {
                let copy = fields.at(transfer.place);
                if transfer.runs == 0 {
                    // Walking the set bits has no branch that the mesh decides.
                    let list = self.list(transfer);
                    let mut lanes = (0..PACK_WIDTH)
                        .fold(0u32, |lanes, lane| lanes | u32::from(list[lane] != NONE) << lane);
                    while lanes != 0 {
                        let lane = lanes.trailing_zeros();
                        copy_value::<N, COUNT>(copy.at(lane), fields.at(list[lane as usize]));
                        lanes &= lanes - 1;
                    }
                    continue;
                }
                for &run @ Run { index, lane, .. } in self.runs(transfer) {
                    copy_run::<N, COUNT>(token, copy.at(lane.into()), fields.at(index), run);
                }
            }
        });
    }
}

#[inline(always)]
fn copy_value<N: Number, const COUNT: usize>(from: Columns<N::Real>, to: Columns<N::Real>) {
    unrolled!(COUNT, |field| to.field(field, 0).set_element(0, from.field(field, 0).element(0)));
}

/// The vectors are the copy's own, except that those at the ends move into the run.
#[inline(always)]
fn copy_run<N: Number, const COUNT: usize>(
    token: N::Token,
    from: Columns<N::Real>,
    to: Columns<N::Real>,
    run: Run,
) {
    let (lane, length) = (usize::from(run.lane), usize::from(run.length));
    if length == 1 {
        return copy_value::<N, COUNT>(from, to);
    }
    if length < N::WIDTH {
        unrolled!(COUNT, |field| to.field(field, 0).copy(0, from.field(field, 0).slice(0, length)));
        return;
    }
    for vector in 0..PACK_WIDTH / N::WIDTH {
        let first = (vector * N::WIDTH).saturating_sub(lane).min(length - N::WIDTH);
        unrolled!(COUNT, |field| {
            to.field(field, first).store(0, from.field(field, first).load::<N>(token, 0));
        });
    }
}
