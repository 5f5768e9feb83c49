//! The cells of a pack that fill one [`Number`], and their loads and stores.

use super::buffer::{Buffer, prefetch_far};
use super::number::{Number, Real};
use super::vector::{Vector, by_axis};
use crate::discrete::packs::{PACK_WIDTH, geometry};
use crate::mesh::shape::Shape;

/// Some fields that lie a stride apart, from one index on.
#[derive(Clone, Copy)]
pub struct Columns<'a, R> {
    values: Buffer<'a, R>,
    stride: usize,
    index: usize,
}

impl<'a, R: Real> Columns<'a, R> {
    #[inline(always)]
    pub fn new(values: Buffer<'a, R>, stride: usize) -> Self {
        Self { values, stride, index: 0 }
    }

    /// The same fields, that much further on.
    #[inline(always)]
    pub fn at(self, index: u32) -> Self {
        Self { index: self.index + index as usize, ..self }
    }

    /// The fields from that one on.
    #[inline(always)]
    pub fn from(self, field: usize) -> Self {
        Self { values: self.values.from(field * self.stride), ..self }
    }

    /// The index comes last, so that all links share the rest of the address.
    #[inline(always)]
    pub fn field(self, field: usize, offset: usize) -> Buffer<'a, R> {
        self.values.from(field * self.stride + offset).from(self.index)
    }
}

/// A value for each cell of a pack. A chain of slow operations gets a short loop of its own that
/// fills one, so that the processor overlaps its turns.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Local<R>([R; PACK_WIDTH]);

/// They are `PLAIN` if they are boxes under the default scheme, which the compiler may then count on.
#[derive(Clone, Copy)]
pub struct Lanes<'a, N: Number, const D: usize, const PLAIN: bool> {
    /// The place of the first in the pack.
    pub offset: usize,
    token: N::Token,
    shape: &'static Shape,
    /// Its columns are a cache line each.
    geometry: Buffer<'a, N::Real>,
}

impl<'a, N: Number, const D: usize, const PLAIN: bool> Lanes<'a, N, D, PLAIN> {
    #[inline(always)]
    pub fn new(
        token: N::Token,
        offset: usize,
        shape: &'static Shape,
        geometry: Buffer<'a, N::Real>,
    ) -> Self {
        Self { offset, token, shape, geometry }
    }

    #[inline(always)]
    pub fn general(self) -> Lanes<'a, N, D, false> {
        Lanes::new(self.token, self.offset, self.shape(), self.geometry)
    }

    #[inline(always)]
    pub fn shape(self) -> &'static Shape {
        if PLAIN { const { Shape::box_in(D) } } else { self.shape }
    }

    #[inline(always)]
    pub fn any_shape(self) -> &'static Shape {
        self.shape
    }

    /// The share of a cell that each half dual cell has.
    #[inline(always)]
    pub fn dual_share(self) -> f64 {
        1.0 / self.shape().slots() as f64
    }

    /// Whether any is among those lanes of the pack.
    #[inline(always)]
    pub fn meet(self, lanes: u32) -> bool {
        lanes >> self.offset & u32::MAX >> (PACK_WIDTH - N::WIDTH) != 0
    }

    #[inline(always)]
    pub fn constant(self, value: f64) -> N {
        N::splat(self.token, value)
    }

    #[inline(always)]
    pub fn zeros<const COUNT: usize>(self) -> Vector<N, COUNT> {
        Vector([self.constant(0.0); COUNT])
    }

    #[inline(always)]
    pub fn geometry(self, column: usize) -> N {
        self.geometry.load(self.token, column * <N::Real>::PER_LINE)
    }

    /// Asks for one slot's share of the same lanes' geometry in the pack after the next, in a mesh
    /// whose records follow each other.
    #[inline(always)]
    pub fn prefetch_geometry(self, slot: usize, has_steps: bool) {
        let share = geometry::per_slot(D) + 1 + if has_steps { 2 * D } else { 0 };
        let (columns, line) = (geometry::count(self.shape(), has_steps), <N::Real>::PER_LINE);
        let later = self.geometry.address().wrapping_add(2 * columns * PACK_WIDTH);
        (0..share)
            .for_each(|column| prefetch_far(later.wrapping_add((slot * share + column) * line)));
    }

    #[inline(always)]
    pub fn slot_geometry(self, slot: usize, column: usize) -> N {
        self.geometry(slot * geometry::per_slot(D) + column)
    }

    #[inline(always)]
    pub fn normal(self, slot: usize) -> Vector<N, D> {
        by_axis!(self.zeros(), |axis| self.slot_geometry(slot, geometry::NORMAL + axis))
    }

    /// On a rough mesh: from the centroid to that across a face.
    #[inline(always)]
    pub fn step(self, slot: usize) -> Vector<N, D> {
        by_axis!(self.zeros(), |axis| self.geometry(geometry::step(self.shape(), slot) + axis))
    }

    /// From the middle of the step to the face's centre.
    #[inline(always)]
    pub fn skew(self, slot: usize) -> Vector<N, D> {
        by_axis!(self.zeros(), |axis| self.geometry(geometry::step(self.shape(), slot) + D + axis))
    }

    #[inline(always)]
    pub fn is_interior(self, slot: usize) -> N::Mask {
        self.slot_geometry(slot, geometry::TWIN_VOLUME).is_positive()
    }

    #[inline(always)]
    pub fn load(self, columns: Columns<N::Real>, field: usize) -> N {
        columns.field(field, self.offset).load(self.token, 0)
    }

    #[inline(always)]
    pub fn get(self, local: &Local<N::Real>) -> N {
        N::from_slice(self.token, &local.0[self.offset..][..N::WIDTH])
    }

    #[inline(always)]
    pub fn set(self, local: &mut Local<N::Real>, value: N) {
        value.write(&mut local.0[self.offset..][..N::WIDTH]);
    }

    #[inline(always)]
    pub fn store(self, columns: Columns<N::Real>, field: usize, value: N) {
        columns.field(field, self.offset).store(0, value);
    }

    /// The first fields.
    #[inline(always)]
    pub fn load_vector<const COUNT: usize>(self, columns: Columns<N::Real>) -> Vector<N, COUNT> {
        let mut vector = self.zeros();
        unrolled!(COUNT, |field| vector.0[field] = self.load(columns, field));
        vector
    }

    #[inline(always)]
    pub fn store_vector<const COUNT: usize>(
        self,
        columns: Columns<N::Real>,
        value: Vector<N, COUNT>,
    ) {
        unrolled!(COUNT, |field| self.store(columns, field, value.0[field]));
    }
}
