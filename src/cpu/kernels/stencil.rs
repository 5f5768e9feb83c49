//! The neighbours that both passes of a stage read.

use super::Bindings;
use crate::cpu::buffer::Buffer;
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::{Columns, Lanes, Link, Pack};
use crate::discrete::constants::Constants;
use crate::discrete::layout::field::PRESSURE;
use crate::discrete::packs::{geometry, link};
use crate::mesh::shape::MAX_FACES;

/// Something for each face of a cell. The entries past the cell's last face mean nothing.
pub type BySlot<'a, R> = [Columns<'a, R>; MAX_FACES];

impl<'a, R: Real> Bindings<'a, R> {
    /// The cell fields of a buffer, at the pack's cells.
    #[inline(always)]
    pub fn own(&self, pack: &Pack<'a, R>, buffer: Buffer<'a, R>) -> Columns<'a, R> {
        pack.own(buffer, self.layout.cell_stride)
    }

    #[inline(always)]
    pub fn velocity(
        &self,
        pack: &mut Pack<'a, R>,
        state: Buffer<'a, R>,
        face: Link,
    ) -> Columns<'a, R> {
        pack.gather(
            state.from(self.layout.velocity(0)),
            self.layout.dimension,
            self.layout.face_stride,
            face,
        )
    }

    /// The velocity of each face.
    #[inline(always)]
    pub fn velocities(&self, pack: &mut Pack<'a, R>, state: Buffer<'a, R>) -> BySlot<'a, R> {
        by_slot!(pack, self.own(pack, state), |slot| self.velocity(
            pack,
            state,
            pack.link(slot, link::FACE)
        ))
    }

    /// The first `count` cell fields of `buffer`, along one kind of link of each face.
    #[inline(always)]
    pub fn cells(
        &self,
        pack: &mut Pack<'a, R>,
        buffer: Buffer<'a, R>,
        count: usize,
        column: usize,
    ) -> BySlot<'a, R> {
        by_slot!(pack, self.own(pack, buffer), |slot| pack.gather(
            buffer,
            count,
            self.layout.cell_stride,
            pack.link(slot, column)
        ))
    }

    /// What lies behind each neighbour: a cell, or the neighbour's slopes if the mesh has them.
    #[inline(always)]
    pub fn far(&self, pack: &mut Pack<'a, R>) -> BySlot<'a, R> {
        let buffer = if self.layout.has_slopes() { self.scratch } else { self.source };
        self.cells(pack, buffer, self.layout.slope_fields.max(2), link::FAR)
    }
}

pub struct Stencil<'a, R> {
    /// The source state, at the cell, across its faces and on them.
    pub own: Columns<'a, R>,
    pub near: BySlot<'a, R>,
    pub velocity: BySlot<'a, R>,
    /// The scratch buffer at the cell, and as many of its fields across the faces as were asked for.
    pub scratch: Columns<'a, R>,
    pub near_scratch: BySlot<'a, R>,
}

impl<'a, R: Real> Stencil<'a, R> {
    #[inline(always)]
    pub fn gather(
        pack: &mut Pack<'a, R>,
        bindings: &Bindings<'a, R>,
        scratch_fields: usize,
    ) -> Self {
        let Bindings { source, scratch, .. } = *bindings;
        let near = bindings.cells(pack, source, 2, link::NEAR);
        Self {
            own: bindings.own(pack, source),
            near,
            velocity: bindings.velocities(pack, source),
            scratch: bindings.own(pack, scratch),
            near_scratch: if scratch_fields > 0 {
                bindings.cells(pack, scratch, scratch_fields, link::NEAR)
            } else {
                near
            },
        }
    }

    /// The pressure that drives the velocity, in this cell and across one face.
    #[inline(always)]
    pub fn driving_pressures<N: Number<Real = R>, const D: usize, const BOX: bool>(
        &self,
        lanes: Lanes<N, D, BOX>,
        constants: &Constants,
        slot: usize,
    ) -> [N; 2] {
        let old = [lanes.load(self.own, PRESSURE), lanes.load(self.near[slot], PRESSURE)];
        if !constants.uses_new_pressure {
            return old;
        }
        // Ghost cells have no new pressure yet, so they keep their ratio to the cell's.
        let new =
            [lanes.load(self.scratch, PRESSURE), lanes.load(self.near_scratch[slot], PRESSURE)];
        let is_interior = lanes.slot_geometry(slot, geometry::TWIN_VOLUME).is_positive();
        [new[0], N::select(is_interior, new[1], new[0] * (old[1] / old[0]))]
    }
}
