//! One pack of cells, and its way to its neighbours' values. The twin of `shaders/pack.wgsl`.
//!
//! A kernel first turns each link into [`Columns`]: a view of the field itself if the link is
//! consecutive, or else a gathered copy. Its arithmetic then has no branch and no index.

use super::buffer::{Buffer, CACHE_LINE, Storage, prefetch};
use super::number::{Number, Real};
use super::vector::{Vector, by_axis};
use crate::discrete::Discretization;
use crate::discrete::packs::{LISTED, NONE, PACK_WIDTH, PackBlock, Packs, geometry, link};
use crate::error::Result;
use crate::mesh::shape::Shape;

/// The most columns that a kernel gathers: `transport`, on hexahedra among tetrahedra, with every option.
const MAX_GATHERED: usize = 198;

/// The links and the geometry of all packs, in the run's precision.
pub struct Tables<R> {
    pub blocks: Vec<PackBlock>,
    links: Vec<u32>,
    lists: Vec<u32>,
    geometry: Storage<R>,
}

impl<R: Real> Tables<R> {
    pub fn new(discretization: &Discretization) -> Result<Self> {
        let Packs { blocks, links, lists, geometry } = Packs::new(discretization);
        Ok(Self { blocks, links, lists, geometry: Storage::from_f64(&geometry)? })
    }

    pub fn bytes(&self) -> usize {
        4 * (self.links.len() + self.lists.len()) + self.geometry.bytes()
    }
}

/// Where one thread keeps its gathered copies.
#[repr(align(64))]
pub struct Workspace<R>([R; MAX_GATHERED * PACK_WIDTH]);

impl<R: Real> Workspace<R> {
    pub fn new() -> Self {
        Self([R::default(); _])
    }
}

/// An index for each cell of a pack.
#[derive(Clone, Copy)]
pub struct Link(u32);

/// Some fields at the cells of a pack, or at what they link to.
#[derive(Clone, Copy)]
pub struct Columns<'a, R> {
    values: Buffer<'a, R>,
    stride: usize,
}

pub struct Pack<'a, R> {
    /// The position of its first cell.
    pub first: usize,
    /// How many of its lanes are cells of its block. The others store rubbish in the next block's
    /// cells, which is swept later, or in the padding.
    pub cells: usize,
    pub shape: &'static Shape,
    tables: &'a Tables<R>,
    links: &'a [u32],
    workspace: &'a mut [R],
}

impl<'a, R: Real> Pack<'a, R> {
    pub fn new(
        tables: &'a Tables<R>,
        block: &PackBlock,
        first: usize,
        workspace: &'a mut Workspace<R>,
    ) -> Self {
        let (shape, cells) = (block.cell.shape, PACK_WIDTH.min(block.cells.end - first));
        let count = link::count(shape);
        let links = &tables.links
            [block.first_link + (first - block.cells.start) / PACK_WIDTH * count..][..count];
        links
            .iter()
            .step_by(CACHE_LINE / 4)
            .for_each(|word| prefetch(std::ptr::from_ref(word).wrapping_add(2 * count)));
        Self { first, cells, shape, tables, links, workspace: &mut workspace.0 }
    }

    #[inline(always)]
    pub fn link(&self, slot: usize, column: usize) -> Link {
        Link(self.links[slot * link::PER_SLOT + column])
    }

    /// The face σ″ behind one end (0 or 1) of a dual face.
    #[inline(always)]
    pub fn behind(&self, dual_face: usize, end: usize) -> Link {
        Link(self.links[link::first_behind(self.shape) + 2 * dual_face + end])
    }

    /// The fields of a buffer at the pack's own cells.
    #[inline(always)]
    pub fn own(&self, buffer: Buffer<'a, R>, stride: usize) -> Columns<'a, R> {
        Columns { values: buffer.from(self.first), stride }
    }

    /// `count` fields that lie `stride` apart, at the other end of a link.
    #[inline(always)]
    pub fn gather(
        &mut self,
        buffer: Buffer<'a, R>,
        count: usize,
        stride: usize,
        link: Link,
    ) -> Columns<'a, R> {
        if link.0 & LISTED == 0 {
            return Columns { values: buffer.from(link.0 as usize), stride };
        }
        self.gather_listed(buffer, count, stride, link)
    }

    #[inline(never)]
    fn gather_listed(
        &mut self,
        buffer: Buffer<'a, R>,
        count: usize,
        stride: usize,
        link: Link,
    ) -> Columns<'a, R> {
        let (list, copy) = (self.list(link), self.reserve(count));
        // The next pack's lists follow this one's, and its indices are likely to as well.
        list.iter().step_by(CACHE_LINE / 4).for_each(|index| {
            prefetch(std::ptr::from_ref(index).wrapping_add(self.links.len() * PACK_WIDTH))
        });
        // At the end of a row of cells, only the first or the last lane is out of line.
        let [first, inner @ .., last] = list;
        let start = inner[0];
        if inner[inner.len() - 1].wrapping_sub(start) as usize == inner.len() - 1
            && (start..).zip(inner).fold(0, |differs, (next, &index)| differs | next ^ index) == 0
        {
            for field in 0..count {
                let (from, to) =
                    (buffer.from(field * stride), copy.values.from(field * PACK_WIDTH));
                to.copy(1, from.slice(start as usize, inner.len()));
                to.set_element(0, from.element(*first as usize));
                to.set_element(PACK_WIDTH - 1, from.element(*last as usize));
                from.prefetch_pack(start as usize);
            }
            return copy;
        }
        let front = list[PACK_WIDTH / 2..][..4].iter().copied().fold(0, u32::max);
        for field in 0..count {
            let (from, to) = (buffer.from(field * stride), copy.values.from(field * PACK_WIDTH));
            from.prefetch_pack(front as usize);
            for (lane, &index) in list.iter().enumerate() {
                to.set_element(lane, from.element(index as usize));
            }
        }
        copy
    }

    /// Where to write fields that [`Self::scatter`] then delivers along the same link.
    #[inline(always)]
    pub fn outlet(
        &mut self,
        buffer: Buffer<'a, R>,
        count: usize,
        stride: usize,
        link: Link,
    ) -> Columns<'a, R> {
        if link.0 & LISTED == 0 {
            self.gather(buffer, count, stride, link)
        } else {
            self.reserve(count)
        }
    }

    /// Skips the cells whose link is `NONE`.
    pub fn scatter(
        &self,
        outlet: Columns<R>,
        buffer: Buffer<R>,
        count: usize,
        stride: usize,
        link: Link,
    ) {
        if link.0 & LISTED == 0 || link.0 == NONE {
            return;
        }
        for (lane, &index) in
            self.list(link).iter().enumerate().filter(|(_, index)| **index != NONE)
        {
            for field in 0..count {
                buffer.set_element(
                    field * stride + index as usize,
                    outlet.values.element(field * PACK_WIDTH + lane),
                );
            }
        }
    }

    fn list(&self, link: Link) -> &'a [u32; PACK_WIDTH] {
        self.tables.lists[(link.0 & !LISTED) as usize * PACK_WIDTH..]
            .first_chunk()
            .expect("a list has an index for each lane")
    }

    fn reserve(&mut self, count: usize) -> Columns<'a, R> {
        let (reserved, rest) = std::mem::take(&mut self.workspace).split_at_mut(count * PACK_WIDTH);
        self.workspace = rest;
        // SAFETY: it stays with this thread, and kernels use only the `count` fields they asked for.
        Columns { values: unsafe { Buffer::new(reserved) }, stride: PACK_WIDTH }
    }

    /// The pack's cells, a vector at a time.
    #[inline(always)]
    pub fn lanes<N: Number<Real = R>, const D: usize, const BOX: bool>(
        &self,
        token: N::Token,
    ) -> impl Iterator<Item = Lanes<'a, N, D, BOX>> + use<'a, R, N, D, BOX> {
        let shape = if BOX { Shape::box_in(D) } else { self.shape };
        let geometry = &self.tables.geometry.as_slice()[self.links[0] as usize * PACK_WIDTH..]
            [..geometry::count(shape) * PACK_WIDTH];
        (0..PACK_WIDTH / N::WIDTH).map(move |vector| Lanes {
            offset: vector * N::WIDTH,
            shape,
            token,
            geometry,
        })
    }
}

/// The cells of a pack that fill one [`Number`]. If they are a `BOX`, the compiler knows their shape.
#[derive(Clone, Copy)]
pub struct Lanes<'a, N: Number, const D: usize, const BOX: bool> {
    /// The place of the first in the pack.
    pub offset: usize,
    shape: &'static Shape,
    token: N::Token,
    geometry: &'a [N::Real],
}

impl<N: Number, const D: usize, const BOX: bool> Lanes<'_, N, D, BOX> {
    #[inline(always)]
    pub fn shape(self) -> &'static Shape {
        if BOX { const { Shape::box_in(D) } } else { self.shape }
    }

    /// The share of a cell that each half dual cell has.
    #[inline(always)]
    pub fn dual_share(self) -> f64 {
        1.0 / self.shape().slots() as f64
    }

    #[inline(always)]
    pub fn constant(self, value: f64) -> N {
        N::splat(self.token, value)
    }

    #[inline(always)]
    pub fn zero_vector(self) -> Vector<N, D> {
        Vector([self.constant(0.0); D])
    }

    #[inline(always)]
    pub fn geometry(self, column: usize) -> N {
        let values = &self.geometry[column * PACK_WIDTH + self.offset..][..N::WIDTH];
        prefetch(values.as_ptr().wrapping_add(self.geometry.len()));
        N::from_slice(self.token, values)
    }

    #[inline(always)]
    pub fn slot_geometry(self, slot: usize, column: usize) -> N {
        self.geometry(slot * geometry::per_slot(D) + column)
    }

    #[inline(always)]
    pub fn normal(self, slot: usize) -> Vector<N, D> {
        by_axis!(self.zero_vector(), |axis| self.slot_geometry(slot, geometry::NORMAL + axis))
    }

    #[inline(always)]
    pub fn load(self, columns: Columns<N::Real>, field: usize) -> N {
        columns.values.load(self.token, field * columns.stride + self.offset)
    }

    #[inline(always)]
    pub fn store(self, columns: Columns<N::Real>, field: usize, value: N) {
        columns.values.store(field * columns.stride + self.offset, value);
    }

    /// A density and a pressure.
    #[inline(always)]
    pub fn load_pair(self, columns: Columns<N::Real>, field: usize) -> Vector<N, 2> {
        Vector([self.load(columns, field), self.load(columns, field + 1)])
    }

    #[inline(always)]
    pub fn load_vector(self, columns: Columns<N::Real>, field: usize) -> Vector<N, D> {
        by_axis!(self.zero_vector(), |axis| self.load(columns, field + axis))
    }

    #[inline(always)]
    pub fn store_vector(self, columns: Columns<N::Real>, field: usize, value: Vector<N, D>) {
        for axis in 0..D {
            self.store(columns, field + axis, value.0[axis]);
        }
    }
}
