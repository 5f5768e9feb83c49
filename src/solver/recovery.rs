//! What a run does to keep its density and energy positive, and when it gives up.

use serde::{Deserialize, Serialize};

use super::backend::{Clock, MAX_GROWTH};
use crate::discrete::Discretization;

/// A step that fails at this share of its usual length will fail at any.
const SHORTEST: f64 = 1e-3;

/// How often a run had to act to keep its density and energy positive. Both means conserve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recovery {
    /// The times that a cell's momentum fluxes were moved towards first order for a stage.
    pub first_order_cells: u64,
    /// The steps that were thrown away, and taken again at half their length.
    pub shortened_steps: u64,
}

#[derive(Default)]
pub struct Retries {
    /// The halvings that the step has not yet grown out of.
    pub halvings: f64,
}

impl Retries {
    /// Whether the batch ended in a step that a shorter one may mend.
    pub fn grant(&mut self, discretization: &Discretization, clock: &Clock) -> bool {
        let good_steps = clock.steps - u32::from(clock.fault.is_some());
        self.halvings = (self.halvings - f64::from(good_steps) * MAX_GROWTH.log2()).max(0.0);
        let is_in_a_cell =
            clock.fault.is_some_and(|fault| fault.position() < discretization.layout.first_ghost);
        let may_shorten =
            discretization.problem.scheme.recovers && discretization.constants.fixed_dt == 0.0;
        self.halvings += f64::from(u8::from(is_in_a_cell));
        is_in_a_cell && may_shorten && self.halvings < -SHORTEST.log2()
    }
}
