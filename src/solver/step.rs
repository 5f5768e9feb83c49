//! The time steps, as lists of kernels for either back end.

use super::backend::Finish::{Average, Predict, Replace};
use super::backend::Kernel::{
    self, Boundary, Clock, Convection, Forcing, Momentum, Scalars, Transport,
};
use super::backend::Stage;
use crate::case::scheme::Stepping;

/// Steps go back and forth between states 0 and 2; this one holds Heun's first stage.
pub const MIDDLE: usize = 1;

pub fn next_state(state: usize) -> usize {
    2 - state
}

pub fn stages(stepping: Stepping) -> u64 {
    match stepping {
        Stepping::Euler => 1,
        Stepping::Heun => 2,
    }
}

pub fn step(stepping: Stepping, start: usize) -> Vec<(Kernel, Stage)> {
    let stage = |source, target, kernels: &[Kernel]| {
        kernels.iter().map(|&kernel| (kernel, Stage { start, source, target })).collect::<Vec<_>>()
    };
    let end = next_state(start);
    match stepping {
        Stepping::Euler => {
            stage(start, end, &[Clock, Scalars, Convection, Momentum(Replace), Forcing, Boundary])
        }
        Stepping::Heun => [
            stage(start, MIDDLE, &[Clock, Transport, Momentum(Predict), Forcing, Boundary]),
            stage(MIDDLE, end, &[Transport, Momentum(Average), Boundary]),
        ]
        .concat(),
    }
}

/// Fills the ghost cells of the initial state.
pub fn prepare() -> [(Kernel, Stage); 1] {
    [(Boundary, Stage { start: MIDDLE, source: MIDDLE, target: 0 })]
}
