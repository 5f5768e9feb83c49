//! The algebraic MUSCL limiter.

use crate::cpu::number::Number;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::constants::Limiter;

/// What the projection of the centred value on I⁺ ∩ I⁻ adds to the upwind value u⁻,
/// given `ahead` = u⁺ − u⁻ and `behind` = u⁻ − u″.
#[inline(always)]
pub fn limit<N: Number>(limiter: Limiter, ahead: N, behind: N) -> N {
    let (a, b) = (ahead * limiter.ahead, behind * limiter.behind);
    // minmod is the median of a, b and zero.
    a.min(b).max(a.max(b).min(a.constant(0.0)))
}

#[inline(always)]
pub fn limit_vector<N: Number, const D: usize>(
    limiter: Limiter,
    ahead: Vector<N, D>,
    behind: Vector<N, D>,
) -> Vector<N, D> {
    by_axis!(ahead, |axis| limit(limiter, ahead.0[axis], behind.0[axis]))
}
