//! The convection's part of the exchange.
//!
//! Only in a segment and a quadrilateral does the mean of two faces' velocities belong to the
//! centre of the dual face between them. In other cells, centred fluxes give each half dual cell
//! too much or too little of the cell's convection, and smooth flow would be first order.

use crate::discrete::constants::Constants;
use crate::mesh::shape::Shape;

/// What a half dual cell's H gains, in shares of two sums.
#[derive(Clone, Copy)]
pub struct ConvectionExchange {
    /// Of its centred convection, Σ F (u_τ − u_σ) / 2.
    pub centred: f64,
    /// Of (u_σ − ū) Σ F: its own in a hexahedron, and else the whole cell's.
    pub carried_off: f64,
}

impl ConvectionExchange {
    #[inline(always)]
    pub fn new(constants: &Constants, shape: &Shape) -> Self {
        let [centred, carried_off] = match shape.dimension {
            _ if !constants.exchanges_convection => [0.0; 2],
            // Every half dual cell gets an equal share of the cell's.
            _ if constants.shares_equally(shape) => [-1.0, -1.0 / shape.slots() as f64],
            // The centre of a dual face lies a third further out than the mean of its faces'.
            3 => [1.0 / 3.0; 2],
            _ => [0.0; 2],
        };
        Self { centred, carried_off }
    }
}
