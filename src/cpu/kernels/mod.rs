//! The kernels. Each file has a twin of the same name in `shaders`.
//!
//! A kernel writes only the values of its own cell or face, and reads none that the same launch
//! writes elsewhere. That is what lets threads share the buffers, and get the same bits.

pub mod boundary;
pub mod clock;
pub mod convection;
pub mod fluxes;
pub mod forcing;
pub mod limiter;
pub mod momentum;
pub mod totals;
pub mod transport;

use super::buffer::Buffer;
use super::number::{Number, Real};
use super::pack::{Link, Pack};
use super::vector::Vector;
use crate::discrete::constants::Constants;
use crate::discrete::layout::Layout;
use crate::discrete::packs::{geometry, link};
use crate::solver::backend::Fault;

/// What a shader finds in its bindings and its constants.
#[derive(Clone, Copy)]
pub struct Bindings<'a, R> {
    pub constants: Constants,
    pub layout: Layout,
    /// The weights (a, b) of each dual face.
    pub alpha: &'a [[f64; 2]],
    pub dt: f64,
    pub start: Buffer<'a, R>,
    pub source: Buffer<'a, R>,
    pub target: Buffer<'a, R>,
    pub scratch: Buffer<'a, R>,
    pub prescribed: Buffer<'a, R>,
}

/// What a launch reduces over its cells, in any order.
#[derive(Clone, Copy, Default)]
pub struct Report {
    pub rate: f32,
    pub fault: Option<Fault>,
}

impl Report {
    pub fn merge(self, other: Self) -> Self {
        Self {
            rate: self.rate.max(other.rate),
            fault: self.fault.into_iter().chain(other.fault).min(),
        }
    }
}

impl<R: Real> Bindings<'_, R> {
    #[inline(always)]
    fn velocity<N: Number<Real = R>, const D: usize>(
        &self,
        pack: &Pack<N, D>,
        state: Buffer<R>,
        face: Link,
    ) -> Vector<N, D> {
        Vector(pack.load_fields(state, self.layout.velocity(0), self.layout.face_stride, face))
    }

    /// The pressure that drives the velocity, in this cell and across one face.
    #[inline(always)]
    fn driving_pressures<N: Number<Real = R>, const D: usize>(
        &self,
        pack: &Pack<N, D>,
        slot: usize,
    ) -> [N; 2] {
        let (field, near) = (self.layout.pressure(), pack.link(slot, link::NEAR));
        let old = [pack.load(self.source, field, pack.own()), pack.load(self.source, field, near)];
        if !self.constants.uses_new_pressure {
            return old;
        }
        // Ghost cells have no new pressure yet, so they keep their ratio to the cell's.
        let new =
            [pack.load(self.scratch, field, pack.own()), pack.load(self.scratch, field, near)];
        let is_interior = pack.slot_geometry(slot, geometry::TWIN_VOLUME).is_positive();
        [new[0], N::select(is_interior, new[1], new[0] * (old[1] / old[0]))]
    }
}

/// p = a ρ^γ.
#[inline(always)]
fn barotropic_pressure<N: Number>(constants: &Constants, density: N) -> N {
    let power = match constants.gamma {
        1.0 => density,
        2.0 => density * density,
        gamma => density.map(|density| density.powf(gamma)),
    };
    power * constants.barotropic_a
}
