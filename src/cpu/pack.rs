//! One pack of cells, and its way to its neighbours' values. The twin of `shaders/pack.wgsl`.

use super::buffer::{Buffer, Storage};
use super::number::{Number, Real};
use super::vector::{Vector, by_axis};
use crate::discrete::Discretization;
use crate::discrete::packs::{LISTED, NONE, Packs, geometry, link};

/// The links and the geometry of all packs, in the run's precision.
pub struct Tables<R> {
    links: Vec<u32>,
    lists: Vec<u32>,
    geometry: Storage<R>,
}

impl<R: Real> Tables<R> {
    pub fn new(discretization: &Discretization, width: usize) -> Self {
        let Packs { links, lists, geometry } = Packs::new(discretization, width);
        Self { links, lists, geometry: Storage::from_f64(&geometry) }
    }

    pub fn bytes(&self) -> usize {
        4 * (self.links.len() + self.lists.len()) + self.geometry.bytes()
    }
}

/// An index for each cell of a pack.
#[derive(Clone, Copy)]
pub struct Link(u32);

#[derive(Clone, Copy)]
pub struct Pack<'a, N: Number, const D: usize> {
    /// The position of its first cell.
    pub first: usize,
    token: N::Token,
    links: &'a [u32],
    lists: &'a [u32],
    geometry: &'a [N::Real],
}

impl<'a, N: Number, const D: usize> Pack<'a, N, D> {
    #[inline(always)]
    pub fn new(token: N::Token, tables: &'a Tables<N::Real>, first: usize) -> Self {
        let links = &tables.links[first / N::WIDTH * link::count(D)..][..link::count(D)];
        let geometry =
            &tables.geometry.as_slice()[links[0] as usize..][..geometry::count(D) * N::WIDTH];
        Self { first, token, links, lists: &tables.lists, geometry }
    }

    #[inline(always)]
    pub fn constant(&self, value: f64) -> N {
        N::splat(self.token, value)
    }

    #[inline(always)]
    pub fn zero_vector(&self) -> Vector<N, D> {
        Vector([self.constant(0.0); D])
    }

    #[inline(always)]
    pub fn geometry(&self, column: usize) -> N {
        N::from_slice(self.token, &self.geometry[column * N::WIDTH..][..N::WIDTH])
    }

    #[inline(always)]
    pub fn slot_geometry(&self, slot: usize, column: usize) -> N {
        self.geometry(slot * geometry::per_slot(D) + column)
    }

    #[inline(always)]
    pub fn normal(&self, slot: usize) -> Vector<N, D> {
        by_axis!(self.zero_vector(), |axis| self.slot_geometry(slot, geometry::NORMAL + axis))
    }

    /// The pack's own cells.
    #[inline(always)]
    pub fn own(&self) -> Link {
        Link(self.first as u32 & !LISTED)
    }

    #[inline(always)]
    pub fn link(&self, slot: usize, column: usize) -> Link {
        Link(self.links[slot * link::PER_SLOT + column])
    }

    /// The face σ″ behind one end (0 or 1) of a dual face.
    #[inline(always)]
    pub fn behind(&self, dual_face: usize, end: usize) -> Link {
        Link(self.links[link::first_behind(D) + 2 * dual_face + end])
    }

    #[inline(always)]
    fn list(&self, Link(word): Link) -> Option<&'a [u32]> {
        if word & LISTED == 0 {
            None
        } else {
            Some(&self.lists[(word & !LISTED) as usize..][..N::WIDTH])
        }
    }

    #[inline(always)]
    pub fn load(&self, buffer: Buffer<N::Real>, field: usize, link: Link) -> N {
        self.load_fields::<1>(buffer, field, 0, link)[0]
    }

    /// `COUNT` fields that lie `stride` apart.
    #[inline(always)]
    pub fn load_fields<const COUNT: usize>(
        &self,
        buffer: Buffer<N::Real>,
        field: usize,
        stride: usize,
        link: Link,
    ) -> [N; COUNT] {
        let mut values = [self.constant(0.0); COUNT];
        match self.list(link) {
            None => {
                for (i, value) in values.iter_mut().enumerate() {
                    *value = buffer.load(self.token, field + i * stride + link.0 as usize);
                }
            }
            Some(list) => {
                for (i, value) in values.iter_mut().enumerate() {
                    let start = field + i * stride;
                    *value = N::from_fn(
                        self.token,
                        #[inline(always)]
                        |lane| buffer.element(start + list[lane] as usize),
                    );
                }
            }
        }
        values
    }

    #[inline(always)]
    pub fn store(&self, buffer: Buffer<N::Real>, field: usize, value: N) {
        buffer.store(field + self.first, value);
    }

    /// Skips the cells whose link is `NONE`.
    #[inline(always)]
    pub fn store_vector(
        &self,
        buffer: Buffer<N::Real>,
        field: usize,
        stride: usize,
        link: Link,
        value: Vector<N, D>,
    ) {
        if link.0 == NONE {
            return;
        }
        for (axis, component) in value.0.into_iter().enumerate() {
            let start = field + axis * stride;
            let Some(list) = self.list(link) else {
                buffer.store(start + link.0 as usize, component);
                continue;
            };
            for (&index, &lane) in list.iter().zip(component.lanes()) {
                if index != NONE {
                    buffer.set(start + index as usize, lane.into());
                }
            }
        }
    }
}
