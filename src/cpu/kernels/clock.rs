//! Chooses each time step, so that a batch lands exactly on its horizon.

use crate::cpu::buffer::Buffer;
use crate::cpu::number::Real;
use crate::discrete::constants::Constants;
use crate::discrete::linear::Scalar;
use crate::solver::backend::{Clock, LANDING_STRETCH, MAX_GROWTH, MAX_RATIO};

/// `scalars` are the first of the work area.
pub fn clock<R: Real>(clock: &mut Clock, constants: &Constants, scalars: Buffer<R>) {
    clock.stopped = clock.landed || clock.fault.is_some();
    if clock.stopped {
        return;
    }
    let is_adaptive = constants.fixed_dt == 0.0;
    let mut dt = constants.dt(clock.rate.into());
    if is_adaptive {
        dt = dt.min(clock.longest);
    }
    if is_adaptive && clock.ceiling > 0.0 {
        dt = dt.min(clock.ceiling);
    }
    let wanted = dt;
    let remaining = clock.horizon - clock.elapsed;
    if remaining <= dt * LANDING_STRETCH {
        (dt, clock.landed) = (remaining, true);
    } else if is_adaptive && remaining < 2.0 * dt {
        dt = 0.5 * remaining;
    }
    let ratio =
        if constants.is_multistep && dt < MAX_RATIO * clock.dt { dt / clock.dt } else { 0.0 };
    // Only a multistep method must grow slowly from a step that was cut short to land.
    clock.longest = MAX_GROWTH * if constants.is_multistep { dt } else { wanted };
    clock.dt = dt;
    clock.elapsed += dt;
    clock.steps += 1;
    clock.rate = 0.0;

    scalars.set(Scalar::Elapsed as usize, clock.elapsed);
    scalars.set(Scalar::Dt as usize, dt);
    scalars.set(Scalar::Ratio as usize, ratio);
    scalars.set(Scalar::ImplicitDt as usize, dt * (1.0 + ratio) / (1.0 + 2.0 * ratio));
    scalars.set(Scalar::HistoryWeight as usize, ratio * ratio / (1.0 + 2.0 * ratio));
}
