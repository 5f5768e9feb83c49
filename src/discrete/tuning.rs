//! The numbers that are matched to a time step's errors and to its limits.

use crate::mesh::shape::Shape;

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The weight of the rise from behind in the third-order value. It would be 1/6 without a time step.
    pub third_order: f64,
    /// The same in the value of the pressure.
    pub sound: f64,
    /// The share of the second difference in the pressure force. 1/12 makes sound fourth order in space.
    pub dispersion: f64,
    /// These make CFL 1 about the limit, for sound in a fluid at rest and for a fast flow.
    pub acoustic_weight: f64,
    convective_margin: f64,
}

/// For all steps but the midpoint rule. The weight cancels their phase lead at a Courant number of 0.4.
pub const WHOLE_STAGES: Tuning = Tuning {
    third_order: 0.14,
    sound: 0.0,
    dispersion: 1.0 / 12.0,
    acoustic_weight: 1.6,
    convective_margin: 1.0,
};

/// The weights cancel the phase lag of the half step's upwinding. Half the dispersion slows the
/// shortest sound waves, and so allows a longer step.
pub const MIDPOINT: Tuning = Tuning {
    third_order: 0.185,
    sound: 0.04,
    dispersion: 1.0 / 24.0,
    acoustic_weight: 1.45,
    convective_margin: 1.14,
};

impl Tuning {
    /// A dual cell is 2 / n of a cell with n faces. The limiter makes no new extremum up to a half.
    pub fn convective_weight(self, shape: &Shape) -> f64 {
        (0.5 * shape.slots() as f64).max(2.0) * self.convective_margin
    }
}

/// How far the half step goes from centred to upwind, for the velocity and for the cell fields.
/// With less, sound grows in a flow at Mach 2.
pub const HALF_STEP_UPWINDING: [f64; 2] = [0.4, 0.7];
/// It carries a cell field by at most this many times the Courant number, times the lesser of the
/// cell's largest rise and its largest fall. A half would just let a linear field pass in a row.
pub const HALF_STEP_BOUND: f64 = 0.75;
/// It leaves a cell at least this share of its density and its pressure.
pub const HALF_STEP_FLOOR: f64 = 0.25;
/// Its pressure feels that many times the flux that the pressure jumps drive. One would be Verlet's
/// method, but for the exchange, which stiffens the shortest waves.
pub const VERLET_WEIGHT: f64 = 1.3;
