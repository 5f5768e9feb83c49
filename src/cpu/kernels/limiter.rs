//! The algebraic MUSCL limiter. Each function gives what a face's value adds to the upwind one.

use crate::cpu::number::Number;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::constants::{Constants, Limiter};

/// The differences of four values in a row: u⁻ − u″, u⁺ − u⁻, and the next one downwind.
#[derive(Clone, Copy)]
pub struct Row<N> {
    pub behind: N,
    pub ahead: N,
    pub beyond: N,
}

impl<N: Number> Row<N> {
    /// Minus the third difference: as large as `ahead` at a jump, and far smaller where smooth.
    #[inline(always)]
    pub fn kink(self) -> N {
        (self.ahead + self.ahead) - (self.behind + self.beyond)
    }

    /// How far a value may leave its bounds: only where the curvature is nearly constant, as it
    /// is at a smooth extremum.
    #[inline(always)]
    pub fn slack(self, limiter: Limiter) -> N {
        let excess = (self.beyond - self.behind).abs() - self.kink().abs() * limiter.strictness;
        excess.max(excess.constant(0.0)) * limiter.slack
    }
}

/// The median of a, b and zero.
#[inline(always)]
pub fn minmod<N: Number>(a: N, b: N) -> N {
    a.min(b).max(a.max(b).min(a.constant(0.0)))
}

/// The paper's projection of the centred value on I⁺ ∩ I⁻.
#[inline(always)]
pub fn limit<N: Number>(limiter: Limiter, ahead: N, behind: N) -> N {
    minmod(ahead * limiter.ahead.min(0.5), behind * limiter.behind)
}

/// Third order at a Courant number of 0.4, where it cancels the phase lead of the time step: the
/// weights are 1/3 and 1/6, moved by a sixth of its square.
#[inline(always)]
pub fn third_order<N: Number>(ahead: N, behind: N) -> N {
    ahead * 0.36 + behind * 0.14
}

/// The projection of any tentative value on I⁺ ∩ I⁻, widened by the slack.
#[inline(always)]
pub fn project<N: Number>(limiter: Limiter, tentative: N, ahead: N, behind: N, slack: N) -> N {
    let (a, b, zero) = (ahead * limiter.ahead, behind * limiter.behind, slack.constant(0.0));
    tentative.min(a.min(b).max(zero) + slack).max(a.max(b).min(zero) - slack)
}

/// The velocity's increments for a flow along the row, and for one against it.
#[inline(always)]
pub fn limit_both_ways<N: Number, const D: usize>(
    constants: &Constants,
    [behind, ahead, beyond]: [Vector<N, D>; 3],
) -> [Vector<N, D>; 2] {
    let limiter = constants.velocity_limiter;
    let mut increments = [behind, beyond];
    if !constants.third_order {
        for side in &mut increments {
            *side = by_axis!(ahead, |axis| limit(limiter, ahead.0[axis], side.0[axis]));
        }
        return increments;
    }
    for axis in 0..D {
        let row = Row { behind: behind.0[axis], ahead: ahead.0[axis], beyond: beyond.0[axis] };
        let slack = row.slack(limiter);
        for side in &mut increments {
            let tentative = third_order(row.ahead, side.0[axis]);
            side.0[axis] = project(limiter, tentative, row.ahead, side.0[axis], slack);
        }
    }
    increments
}
