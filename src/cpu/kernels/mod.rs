//! The kernels. Each file has a twin of the same name in `shaders`.
//!
//! A kernel writes only the values of its own cell or face, and reads none that the same launch
//! writes elsewhere. That is what lets threads share the buffers, and get the same bits.

/// Repeats a body for each index below a constant count of at most 12. The compiler leaves loops
/// this large rolled, and their arrays then live in memory instead of registers.
macro_rules! unrolled {
    ($count:expr, |$index:ident| $body:block) => {
        unrolled!(@each $count, $index, $body, 0 1 2 3 4 5 6 7 8 9 10 11)
    };
    (@each $count:expr, $index:ident, $body:block, $($value:literal)*) => {$(
        if const { $value < $count } {
            let $index: usize = $value % $count;
            $body
        }
    )*};
}

/// A loop over a list of the cell's shape. It is unrolled for a `BOX`. The other shapes share one
/// rolled copy: their time goes into gathers, and a copy for each would triple the compile time.
macro_rules! each {
    ($lanes:ident.$list:ident, |$index:ident| $body:block) => {
        if const { BOX } {
            unrolled!(crate::mesh::shape::Shape::box_in(D).$list.len(), |$index| $body);
        } else {
            #[allow(clippy::needless_range_loop)]
            for $index in 0..$lanes.shape().$list.len() {
                $body
            }
        }
    };
}

/// Builds a `BySlot` from an expression in the slot; `$unused` fills the rest.
macro_rules! by_slot {
    ($pack:ident, $unused:expr, |$slot:ident| $columns:expr) => {{
        let mut result = [$unused; crate::mesh::shape::MAX_FACES];
        for ($slot, entry) in result[..$pack.shape.slots()].iter_mut().enumerate() {
            *entry = $columns;
        }
        result
    }};
}

pub mod behind;
pub mod boundary;
pub mod clock;
pub mod contact;
pub mod convection;
pub mod coupling;
pub mod evening;
pub mod fallback;
pub mod fluxes;
pub mod forcing;
pub mod limiter;
pub mod linear;
pub mod momentum;
pub mod slopes;
pub mod stencil;
pub mod survey;
pub mod totals;
pub mod transport;

use super::buffer::Buffer;
use super::number::Number;
use crate::discrete::cell_type::CellType;
use crate::discrete::constants::Constants;
use crate::discrete::layout::Layout;
use crate::solver::backend::Fault;

/// What a shader finds in its bindings and its constants.
#[derive(Clone, Copy)]
pub struct Bindings<'a, R> {
    pub constants: Constants,
    pub layout: Layout,
    /// That of the cells that are being swept.
    pub cell: CellType,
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
