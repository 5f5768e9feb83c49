//! The neighbours that the kernels read.

use super::{Bindings, Derived};
use crate::cpu::buffer::Buffer;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::lookahead::Lookahead;
use crate::cpu::number::{Number, Real};
use crate::cpu::pack_links::PackLinks;
use crate::discrete::cell_type::CellType;
use crate::discrete::constants::Constants;
use crate::discrete::layout::field::PRESSURE;

/// A state, as one pack sees it.
#[derive(Clone, Copy)]
pub struct State<'a, R> {
    pub links: &'a PackLinks,
    pub cells: Columns<'a, R>,
    pub faces: Columns<'a, R>,
}

impl<'a, R: Real> Bindings<'a, R> {
    #[inline(always)]
    pub fn state(&self, links: &'a PackLinks, buffer: Buffer<'a, R>) -> State<'a, R> {
        let faces = Columns::new(buffer.from(self.layout.velocity(0)), self.layout.face_stride);
        State { links, cells: self.cell_fields(buffer), faces }
    }

    /// The state whose velocity is carried.
    #[inline(always)]
    pub fn carried(&self, links: &'a PackLinks) -> State<'a, R> {
        self.state(
            links,
            if self.constants.implicit_convection { self.target } else { self.source },
        )
    }

    /// Below it, a velocity is stored as zero.
    #[inline(always)]
    pub fn least_speed(&self) -> f64 {
        R::NEGLIGIBLE * self.constants.least_size * self.derived.inverse_dt
    }

    /// The state that a stage advances.
    #[inline(always)]
    pub fn base(&self) -> Buffer<'a, R> {
        if self.constants.is_midpoint { self.start } else { self.source }
    }

    #[inline(always)]
    pub fn gradients(&self) -> Columns<'a, R> {
        self.cell_fields(self.scratch).from(self.layout.gradient_field())
    }

    #[inline(always)]
    pub fn cell_fields(&self, buffer: Buffer<'a, R>) -> Columns<'a, R> {
        Columns::new(buffer, self.layout.cell_stride)
    }

    /// In the source.
    #[inline(always)]
    pub fn buoyancy(&self) -> Columns<'a, R> {
        self.cell_fields(self.source.from(self.layout.buoyancy))
    }

    /// Adds `Layout::extra_rate`, or makes the rate infinite where that is negative.
    #[inline(always)]
    pub fn with_extra_rate<N: Number<Real = R>, const D: usize, const PLAIN: bool>(
        &self,
        links: &PackLinks,
        lanes: Lanes<N, D, PLAIN>,
        rate: N,
    ) -> N {
        let extra = lanes
            .load(self.cell_fields(self.scratch.from(self.layout.extra_rate())).at(links.first), 0);
        N::select((-extra).is_positive(), lanes.constant(f64::INFINITY), rate + extra)
    }

    /// What lies behind each neighbour: a cell, or the neighbour's slopes if the mesh has them.
    #[inline(always)]
    pub fn far_fields(&self) -> Columns<'a, R> {
        self.cell_fields(if self.layout.has_slopes() { self.scratch } else { self.source })
    }

    #[inline(always)]
    pub fn stencil(&self, links: &'a PackLinks) -> Stencil<'a, R> {
        Stencil { source: self.state(links, self.source), scratch: self.cell_fields(self.scratch) }
    }
}

impl<'a, R: Real> State<'a, R> {
    /// The launch must not write the state, since the last lanes may lie in another pack.
    #[inline(always)]
    pub fn own(self) -> Columns<'a, R> {
        self.cells.at(self.links.first)
    }

    #[inline(always)]
    pub fn near(self, slot: usize) -> Columns<'a, R> {
        self.cells.at(self.links.slots[slot].near)
    }

    #[inline(always)]
    pub fn velocity(self, slot: usize) -> Columns<'a, R> {
        self.faces.at(self.links.slots[slot].face)
    }

    /// The velocity u″ behind one end of a dual face.
    #[inline(always)]
    pub fn behind(self, dual_face: usize, end: usize) -> Columns<'a, R> {
        self.faces.at(self.links.behind[dual_face][end])
    }
}

/// What both passes of a stage read.
#[derive(Clone, Copy)]
pub struct Stencil<'a, R> {
    pub source: State<'a, R>,
    pub scratch: Columns<'a, R>,
}

impl<'a, R: Real> Stencil<'a, R> {
    #[inline(always)]
    pub fn home(self) -> Columns<'a, R> {
        self.scratch.at(self.source.links.home)
    }

    #[inline(always)]
    pub fn near_home(self, slot: usize) -> Columns<'a, R> {
        self.scratch.at(self.source.links.slots[slot].near_home)
    }

    /// The pressure that drives the velocity, in this cell and across one face.
    #[inline(always)]
    pub fn driving_pressures<N: Number<Real = R>, const D: usize, const PLAIN: bool>(
        self,
        lanes: Lanes<N, D, PLAIN>,
        constants: &Constants,
        slot: usize,
    ) -> [N; 2] {
        let old =
            [lanes.load(self.source.own(), PRESSURE), lanes.load(self.source.near(slot), PRESSURE)];
        if !constants.uses_new_pressure {
            return old;
        }
        // Ghost cells have no new pressure yet, so they keep their ratio to the cell's.
        let new = [lanes.load(self.home(), PRESSURE), lanes.load(self.near_home(slot), PRESSURE)];
        [new[0], N::select(lanes.is_interior(slot), new[1], new[0] * (old[1] / old[0]))]
    }
}

/// What the parts of the transport pass share. These are copies, which no store can change, so they stay in registers.
pub struct Context<'a, R> {
    pub constants: Constants,
    pub derived: Derived,
    pub cell: CellType,
    pub stencil: Stencil<'a, R>,
    /// The state whose velocity is carried.
    pub carried: State<'a, R>,
    pub base: State<'a, R>,
    /// The gradients of `Gradients::force`, on a rough mesh.
    pub forces: Columns<'a, R>,
    pub lookahead: &'a Lookahead<R>,
}
