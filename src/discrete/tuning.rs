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
    /// The half step's pressure feels that many times the flux that the pressure jumps drive. One would be
    /// Verlet's method, but for the exchange, which stiffens the shortest waves.
    pub verlet: f64,
    /// How far the half step's values of sound go from centred to upwind. With less, it grows in a flow at Mach 2.
    pub sound_upwinding: f64,
}

/// For all steps but the midpoint rule. The weight cancels their phase lead at a Courant number of 0.4.
pub const WHOLE_STAGES: Tuning = Tuning {
    third_order: 0.14,
    sound: 0.0,
    dispersion: 1.0 / 12.0,
    acoustic_weight: 1.6,
    convective_margin: 1.0,
    verlet: 0.0,
    sound_upwinding: 0.0,
};

/// The weights cancel the phase lag of the half step's upwinding. Half the dispersion slows the
/// shortest sound waves, and so allows a longer step.
pub const MIDPOINT: Tuning = Tuning {
    third_order: 0.185,
    sound: 0.04,
    dispersion: 1.0 / 24.0,
    acoustic_weight: 1.45,
    convective_margin: 1.14,
    verlet: 1.3,
    sound_upwinding: 0.7,
};

/// The weight in the pressure rounds a gas's rarefactions.
pub const GAS_MIDPOINT: Tuning = Tuning { sound: 0.025, ..MIDPOINT };

/// With the larger weight, the jump damping would feed a vortex among slivers at a wall. So the
/// half step must lag less, and the pressure takes back more.
pub const ROUGH_MIDPOINT: Tuning =
    Tuning { third_order: 0.14, sound: 0.08, sound_upwinding: 0.25, ..MIDPOINT };

impl Tuning {
    /// For implicit acoustics. The half step must not take a reduced pressure's sound for a part of the density.
    pub fn without_sound(self) -> Self {
        Self {
            dispersion: 0.0,
            acoustic_weight: 0.0,
            verlet: 0.0,
            sound_upwinding: half_step::ENTROPY_UPWINDING,
            ..self
        }
    }

    /// A dual cell is 2 / n of a cell with n faces. The limiter makes no new extremum up to a half.
    pub fn convective_weight(self, shape: &Shape) -> f64 {
        (0.5 * shape.slots() as f64).max(2.0) * self.convective_margin
    }
}

/// The numbers of the midpoint rule's half step.
pub mod half_step {
    /// How far its face values go from centred to upwind. With less for the velocity, noise grows in
    /// a flow at Mach 2. With more for the entropy, a round contact overshoots.
    pub const VELOCITY_UPWINDING: f64 = 0.4;
    pub const ENTROPY_UPWINDING: f64 = 0.1;
    /// A scalar's limiter acts on the start of the step, which lags the phase. This takes that back.
    pub const SCALAR_UPWINDING: f64 = -0.5;
    /// It carries a cell field by at most the Courant number, times this share of the lesser of the cell's largest
    /// rise and its largest fall. That just lets a linear field pass in a row, and keeps a jump sharp.
    pub const BOUND: f64 = 0.5;
    /// Plus this share of the field. A kink at a smooth extremum would make the limiter clip it.
    pub const SLACK: f64 = 0.04;
    /// It leaves a cell at least this share of its density and its pressure.
    pub const FLOOR: f64 = 0.25;
    /// By dimension: a skewed outflow takes its change for that of this share of a step. With less, noise grows beside
    /// equal triangles; with more, beside pyramids.
    pub const OUTFLOW_TIME: [f64; 3] = [1.0, 1.0, 0.5];
}

/// The numbers of shallow water on terrain.
pub mod water {
    /// A cell whose depth is at most this share of the least cell's size keeps its water, and gives no push.
    pub const DRY_SHARE: f64 = 1e-8;
    /// After that many steps among dry cells, all that a cell would write is there already.
    pub const ASLEEP: f64 = 4.0;
    /// The bound on a face's outflow where there is none.
    pub const UNBOUNDED: f64 = 1e30;
    /// A broad-crested weir passes (2/3)^1.5 √g d^1.5.
    pub const WEIR: f64 = 0.544;
    /// The damping of a face's departure from its cell's velocity: by the wave speed everywhere, and half as much
    /// again and by the departures' own size where the flow is not smooth.
    pub const WAVE_DAMPING: f64 = 0.3;
    pub const SHEAR_DAMPING: f64 = 1.2;
    /// A cell beside a jump has a fifth of the largest disagreement between its two velocity gradients.
    pub const JUMP_SENSITIVITY: f64 = 5.0;
    /// A cell whose faces close in at this share of the wave speed is first order. With twice that, a slow bore overshoots by 6%.
    pub const BORE_COMPRESSION: f64 = 0.025;
    /// What waves count for in the time step on a grid, where it is stable down to 1.05. Triangles need a gas's weight.
    pub const GRID_WAVE_WEIGHT: f64 = 1.1;
    /// The bed has a brink where it falls away by more than the depth over this, beyond its slope through the cell.
    pub const BRINK_SENSITIVITY: f64 = 4.0;
}
