//! Asks memory for the states of the packs that come soon, a few lines at a time.
//!
//! A stage walks more arrays than the processor's own prefetcher can follow. The requests are
//! made between the dual faces, whose arithmetic leaves the memory idle.

use super::buffer::prefetch_far;
use super::kernels::Bindings;
use super::number::Real;
use super::pack_links::{Beginnings, PackLinks};

/// Each of the three states has two cell fields, and in 3D three runs of three components.
const MAX_STREAMS: usize = 36;

pub struct Lookahead<R> {
    /// The start of a field, and the place of its index among a pack's [`PackLinks::ahead`].
    streams: [(*const R, usize); MAX_STREAMS],
}

impl<R: Real> Lookahead<R> {
    pub fn new(bindings: &Bindings<R>, is_half_step: bool) -> Self {
        let Bindings { layout, source, start, target, constants, .. } = *bindings;
        let cells = [(layout.density(), 0), (layout.pressure(), 0)];
        let axes = || 0..layout.dimension;
        let faces = axes().flat_map(|run| axes().map(move |axis| (layout.velocity(axis), 1 + run)));
        let fields = cells.into_iter().chain(faces).flat_map(|(field, which)| {
            let [first_pass, second_pass] = [which, which + size_of::<Beginnings>() / 4];
            let written = if is_half_step && which == 0 { first_pass } else { second_pass };
            let started = if constants.is_midpoint { first_pass } else { second_pass };
            [(source, first_pass), (target, written), (start, started)]
                .map(|(state, which)| (state.from(field).address(), which))
        });
        let mut streams = [(source.address(), 0); _];
        streams.iter_mut().zip(fields).for_each(|(stream, field)| *stream = field);
        Self { streams }
    }

    /// The share of one dual face of a box, for the cells from `offset` on.
    #[inline(always)]
    pub fn request<const D: usize>(&self, links: &PackLinks, dual_face: usize, offset: usize) {
        let count = const { [9, 5, 3][D - 1] };
        for &(field, which) in &self.streams[dual_face * count..][..count] {
            let ahead = links.ahead.as_flattened();
            prefetch_far(field.wrapping_add(ahead[which % ahead.len()] as usize + offset));
        }
    }
}
