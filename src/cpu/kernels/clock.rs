//! Chooses each time step, so that a batch lands exactly on its horizon.

use crate::discrete::constants::Constants;
use crate::solver::backend::{Clock, LANDING_STRETCH};

pub fn clock(clock: &mut Clock, constants: &Constants) {
    clock.stopped = clock.landed || clock.fault.is_some();
    if clock.stopped {
        return;
    }
    let is_adaptive = constants.fixed_dt == 0.0;
    let mut dt = constants.dt(clock.rate.into());
    let remaining = clock.horizon - clock.elapsed;
    if remaining <= dt * LANDING_STRETCH {
        (dt, clock.landed) = (remaining, true);
    } else if is_adaptive && remaining < 2.0 * dt {
        dt = 0.5 * remaining;
    }
    clock.dt = dt;
    clock.elapsed += dt;
    clock.steps += 1;
    clock.rate = 0.0;
}
