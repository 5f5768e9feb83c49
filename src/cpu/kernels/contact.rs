//! The density of a gas on a face, as a sound wave plus an entropy wave.
//!
//! The sound follows the pressure's limiter, so that isentropic flow stays so. The entropy is
//! only carried, and nothing but the limiter keeps its jumps sharp.

use super::Derived;
use super::limiter::Row;
use crate::cpu::number::Number;
use crate::discrete::constants::{Constants, DENSITY_SLACK, FAINT_ENTROPY, STEEPENING_ONSET};

/// What the face adds to the upwind density. The arrays hold the density and then the pressure:
/// their rows, and their sums over the face's two cells.
#[inline(always)]
pub fn density_increment<N: Number>(
    (constants, derived): (&Constants, &Derived),
    [density, pressure]: [Row<N>; 2],
    sums: [N; 2],
    upwind_density: N,
    pressure_increment: N,
) -> N {
    let (limiter, one) = (constants.scalar_limiter, upwind_density.constant(1.0));
    let per_pressure = one.constant(derived.inverse_gamma) / sums[1];
    let swing = pressure.behind.abs() + pressure.ahead.abs() + pressure.beyond.abs();
    let fade = one
        .constant(2.0)
        .plus(-2.0 * constants.gamma, swing * per_pressure)
        .min(one)
        .positive_part();
    // 1 / c².
    let compressibility = sums[0] * per_pressure * fade;
    let entropy = Row {
        behind: pressure.behind.mul_add(-compressibility, density.behind),
        ahead: pressure.ahead.mul_add(-compressibility, density.ahead),
        beyond: pressure.beyond.mul_add(-compressibility, density.beyond),
    }
    .rising();

    let slack = entropy.slack(limiter).min(upwind_density * DENSITY_SLACK);
    let excess =
        entropy.ahead.min(entropy.third_difference().plus(-STEEPENING_ONSET, entropy.ahead));
    let steepening = match constants.steepens {
        true => excess.plus(-FAINT_ENTROPY, upwind_density).positive_part(),
        false => one.constant(0.0),
    };
    // The value is negative only where the bound is the slack.
    let carried = (entropy.third_order(limiter) + steepening)
        .within(entropy.bound(limiter, slack.plus(FAINT_ENTROPY, upwind_density)));
    let increment = carried.mul_add(entropy.sign, pressure_increment * compressibility);

    let density = density.rising();
    let split = (increment * density.sign).min(density.bound(limiter, slack)).max(-slack);
    // Where the pressure changes too much for linear waves, the density is limited like it.
    // Otherwise a front would carry energy into a near vacuum without the mass to go with it.
    let whole = density.limit_sound(limiter);
    (split - whole).mul_add(fade, whole) * density.sign
}
