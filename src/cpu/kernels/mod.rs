//! The kernels. Their twins in `shaders` have the plain formulas, which are rearranged here for speed.
//!
//! A pass writes only the values of its own cell or face, and reads none that the same pass
//! writes elsewhere. That is what lets threads share the buffers, and get the same bits. Where a
//! stage fuses two passes, `schedule.rs` keeps their order.

/// A loop over a list of the cell's shape, which is unrolled in a `PLAIN` kernel. All others share
/// one rolled copy, since a copy for each shape would triple the compile time.
macro_rules! each {
    ($cells:ident.$list:ident, |$index:ident| $body:block) => {
        if const { PLAIN } {
            unrolled!(@each crate::mesh::shape::Shape::box_in(D).$list.len(), $index, $body, 0 1 2 3 4 5 6 7 8 9 10 11);
        } else {
            #[allow(clippy::needless_range_loop)]
            for $index in 0..$cells.any_shape().$list.len() {
                $body
            }
        }
    };
}

pub mod behind;
pub mod boundary;
pub mod clock;
pub mod contact;
pub mod convection;
pub mod convection_exchange;
pub mod coupling;
pub mod faces;
pub mod fallback;
pub mod fluxes;
pub mod forcing;
pub mod gradients;
pub mod half_step;
pub mod limiter;
pub mod linear;
pub mod momentum;
pub mod pointwise;
pub mod relax;
pub mod scalars;
pub mod slopes;
pub mod sources;
pub mod stencil;
pub mod survey;
pub mod tally;
pub mod totals;
pub mod transport;
pub mod watch;
pub mod water;
pub mod weight;

use self::limiter::Interpolation;
use super::buffer::Buffer;
use super::lanes::Columns;
use super::number::Number;
use crate::discrete::constants::Constants;
use crate::discrete::layout::Layout;
use crate::solver::backend::Fault;

/// What a shader finds in its bindings and its constants.
#[derive(Clone, Copy)]
pub struct Bindings<'a, R> {
    pub constants: Constants,
    pub layout: Layout,
    pub dt: f64,
    pub start_time: f64,
    pub derived: Derived,
    pub start: Buffer<'a, R>,
    pub source: Buffer<'a, R>,
    pub target: Buffer<'a, R>,
    pub scratch: Buffer<'a, R>,
    pub prescribed: Buffer<'a, R>,
    /// The rings of the task.
    pub flux_cache: Columns<'a, R>,
}

/// What would take a division for each pack.
#[derive(Clone, Copy)]
pub struct Derived {
    pub inverse_dt: f64,
    pub inverse_gamma: f64,
    /// 1 / (γ − 1).
    pub energy_per_pressure: f64,
    pub interpolation: Interpolation,
}

impl Derived {
    pub fn new(constants: &Constants, dt: f64) -> Self {
        Self {
            inverse_dt: dt.recip(),
            inverse_gamma: constants.gamma.recip(),
            energy_per_pressure: (constants.gamma - 1.0).recip(),
            interpolation: Interpolation::new(constants),
        }
    }
}

/// What a launch reduces over its cells, in any order.
#[derive(Clone, Copy, Default)]
pub struct Report {
    pub rate: f32,
    pub fault: Option<Fault>,
    pub first_order_cells: u32,
}

impl Report {
    pub fn merge(self, other: Self) -> Self {
        Self {
            rate: self.rate.max(other.rate),
            fault: self.fault.into_iter().chain(other.fault).min(),
            first_order_cells: self.first_order_cells + other.first_order_cells,
        }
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
