//! One pack of cells, and its way to its neighbours' values. The twin of `shaders/pack.wgsl`.

use std::ops::Range;

use super::buffer::{Buffer, prefetch_all};
use super::lanes::{Columns, Lanes};
use super::links::{KINDS, Kind, Transfer, Transfers};
use super::number::{Number, Real};
use super::pack_links::PackLinks;
use super::tables::{Crossing, Tables};
use crate::discrete::cell_type::CellType;
use crate::discrete::packs::PACK_WIDTH;

#[derive(Clone, Copy)]
pub struct Pack<'a, N: Number> {
    pub token: N::Token,
    pub links: &'a PackLinks,
    pub cell: &'a CellType,
    transfers: &'a Transfers,
    crossings: &'a Vec<Crossing>,
    geometry: Buffer<'a, N::Real>,
}

impl<'a, N: Number> Pack<'a, N> {
    #[inline(always)]
    pub fn new(token: N::Token, tables: &'a Tables<N::Real>, number: usize) -> Self {
        let links = &tables.packs[number];
        // SAFETY: `Lanes` only reads it, within the record of the pack's shape.
        let geometry = unsafe { Buffer::reading(tables.geometry.as_slice()) };
        Self {
            token,
            links,
            cell: &tables.cell_types[usize::from(links.block)],
            transfers: &tables.transfers,
            crossings: &tables.crossings,
            geometry,
        }
    }

    #[inline(always)]
    pub fn prefetch_next_links(&self) {
        prefetch_all(std::ptr::from_ref(self.links).wrapping_add(1), 1);
        let first = self.links.first_transfer as usize;
        let end = first + usize::from(self.links.transfer_ends[KINDS]);
        self.transfers.prefetch_after(first..end, &self.links.runs);
    }

    #[inline(always)]
    pub fn slots(&self) -> usize {
        self.cell.shape.slots()
    }

    pub fn crossings(&self) -> impl Iterator<Item = &'a Crossing> {
        let first = self.links.first;
        let earlier = self.crossings.partition_point(|crossing| crossing.first < first);
        self.crossings[earlier..].iter().take_while(move |crossing| crossing.first == first)
    }

    /// The pack's cells, a vector at a time.
    #[inline(always)]
    pub fn lanes<const D: usize, const PLAIN: bool>(
        &self,
    ) -> impl Iterator<Item = Lanes<'a, N, D, PLAIN>> + use<'a, N, D, PLAIN> {
        let (token, shape, geometry, records) =
            (self.token, self.cell.shape, self.geometry, &self.links.geometry);
        (0..PACK_WIDTH / N::WIDTH).map(move |vector| {
            let (offset, line) = (vector * N::WIDTH, <N::Real>::PER_LINE);
            Lanes::new(
                token,
                offset,
                shape,
                geometry.from(records[offset / line] as usize * line + offset % line),
            )
        })
    }

    #[inline(always)]
    fn transfers(&self, kind: Kind) -> &'a [Transfer] {
        let [first, end] =
            [0, 1].map(|next| usize::from(self.links.transfer_ends[kind as usize + next]));
        &self.transfers.all[self.links.first_transfer as usize..][first..end]
    }

    /// Must come before the first `COUNT` of those fields are read along that kind of link.
    #[inline(always)]
    pub fn fetch<const COUNT: usize>(&self, kind: Kind, fields: Columns<N::Real>) {
        if self.links.irregular_kinds >> kind as u8 & 1 != 0 {
            self.transfers.fetch::<N, COUNT>(self.token, self.transfers(kind), fields);
        }
    }

    /// Must follow when they have been written along it.
    #[inline(always)]
    pub fn deliver<const COUNT: usize>(&self, kind: Kind, fields: Columns<N::Real>) {
        if self.links.irregular_kinds >> kind as u8 & 1 != 0 {
            self.transfers.deliver::<N, COUNT>(self.token, self.transfers(kind), fields);
        }
    }

    #[inline(always)]
    pub fn fetch_each(&self, kind: Kind, fields: Columns<N::Real>, numbers: Range<usize>) {
        if self.links.irregular_kinds >> kind as u8 & 1 != 0 {
            // Each walk along the links costs as much as a field.
            let mut rest = numbers;
            while !rest.is_empty() {
                let (next, count) = (fields.from(rest.start), rest.len());
                rest.start += match count {
                    4.. => {
                        self.fetch::<4>(kind, next);
                        4
                    }
                    2.. => {
                        self.fetch::<2>(kind, next);
                        2
                    }
                    _ => {
                        self.fetch::<1>(kind, next);
                        1
                    }
                };
            }
        }
    }

    #[inline(always)]
    pub fn deliver_each(&self, kind: Kind, fields: Columns<N::Real>, numbers: Range<usize>) {
        if self.links.irregular_kinds >> kind as u8 & 1 != 0 {
            numbers.for_each(|field| self.deliver::<1>(kind, fields.from(field)));
        }
    }
}
