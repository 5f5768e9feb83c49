//! The density of a gas on a face, as a sound wave plus an entropy wave.
//!
//! The sound follows the pressure's limiter, so that isentropic flow stays so. The entropy is
//! only carried, and nothing but the limiter keeps its jumps sharp.

use super::limiter::{Row, limit, minmod, project, third_order};
use crate::cpu::number::Number;
use crate::discrete::constants::{Constants, DENSITY_SLACK, FAINT_ENTROPY, STEEPENING_ONSET};

/// What the face adds to the upwind density. `cells` are the density and the pressure in a row
/// of four, from upwind to downwind.
#[inline(always)]
pub fn density_increment<N: Number>(
    constants: &Constants,
    cells: [[N; 2]; 4],
    pressure_increment: N,
) -> N {
    let (limiter, [_, upwind, downwind, _]) = (constants.scalar_limiter, cells);
    let (density, pressure) = (differences(cells, 0), differences(cells, 1));
    let (zero, one) = (pressure_increment.constant(0.0), pressure_increment.constant(1.0));

    let per_pressure = one / (upwind[1] + downwind[1]);
    let swing = pressure.behind.abs() + pressure.ahead.abs() + pressure.beyond.abs();
    let fade = ((one - swing * per_pressure) * 2.0).min(one).max(zero);
    // 1 / c².
    let compressibility = (upwind[0] + downwind[0]) * per_pressure * fade * constants.gamma.recip();
    let entropy = Row {
        behind: density.behind - pressure.behind * compressibility,
        ahead: density.ahead - pressure.ahead * compressibility,
        beyond: density.beyond - pressure.beyond * compressibility,
    };

    let slack = entropy.slack(limiter).min(upwind[0] * DENSITY_SLACK);
    let faint = upwind[0] * FAINT_ENTROPY;
    let excess = minmod(entropy.ahead, entropy.kink() - entropy.ahead * STEEPENING_ONSET);
    let steepening = excess - excess.min(faint).max(-faint);
    let tentative = third_order(entropy.ahead, entropy.behind) + steepening;
    let increment = project(limiter, tentative, entropy.ahead, entropy.behind, slack + faint)
        + pressure_increment * compressibility;
    let split = project(limiter, increment, density.ahead, density.behind, slack);
    // Where the pressure changes too much for linear waves, the density is limited like it.
    // Otherwise a front would carry energy into a near vacuum without the mass to go with it.
    let whole = limit(limiter, density.ahead, density.behind);
    whole + (split - whole) * fade
}

#[inline(always)]
fn differences<N: Number>(cells: [[N; 2]; 4], field: usize) -> Row<N> {
    Row {
        behind: cells[1][field] - cells[0][field],
        ahead: cells[2][field] - cells[1][field],
        beyond: cells[3][field] - cells[2][field],
    }
}
