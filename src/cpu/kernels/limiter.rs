//! The algebraic MUSCL limiter. Each function gives what a face's value adds to the upwind one.
//!
//! The limiter is odd, so a row that falls is turned into one that rises. That halves its bounds.

use crate::cpu::number::Number;
use crate::cpu::vector::Vector;
use crate::discrete::constants::{Constants, Limiter};

/// The differences of four values in a row: u⁻ − u″, u⁺ − u⁻, and the next one downwind.
#[derive(Clone, Copy)]
pub struct Row<N> {
    pub behind: N,
    pub ahead: N,
    pub beyond: N,
}

/// A [`Row`] times the sign that makes `ahead` positive. So are its increments.
#[derive(Clone, Copy)]
pub struct Rising<N> {
    pub sign: N,
    behind: N,
    pub ahead: N,
    beyond: N,
}

impl<N: Number> Row<N> {
    #[inline(always)]
    pub fn rising(self) -> Rising<N> {
        let sign = self.ahead.constant(1.0).copysign(self.ahead);
        Rising {
            sign,
            behind: self.behind * sign,
            ahead: self.ahead.abs(),
            beyond: self.beyond * sign,
        }
    }
}

/// Van Albada's smooth limiter on the value with that weight of `behind`. It leaves differences
/// alone whose square is well below `tolerated`. The components share one factor, so it turns with the mesh.
#[inline(always)]
pub fn van_albada<N: Number, const D: usize>(
    limiter: Limiter,
    weight: f64,
    [behind, ahead]: [Vector<N, D>; 2],
    tolerated: N,
) -> Vector<N, D> {
    let (bend, one) = (ahead - behind, tolerated.constant(1.0));
    let factor = (one - bend.dot(bend) / ahead.dot_add(ahead, behind.dot_add(behind, tolerated)))
        .positive_part();
    let factor = factor * if limiter.ahead > 0.0 { 1.0 } else { 0.0 };
    ahead.mul_add(factor * (0.5 - weight), behind * (factor * weight))
}

impl<N: Number> Rising<N> {
    /// For a flow the other way; its increments are to be subtracted.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self { behind: self.beyond, beyond: self.behind, ..self }
    }

    /// Minus the third difference: as large as `ahead` at a jump, and far smaller where smooth.
    #[inline(always)]
    pub fn third_difference(self) -> N {
        (-(self.behind + self.beyond)).plus(2.0, self.ahead)
    }

    /// How far a value may leave its bounds: only where the curvature is nearly constant, as it
    /// is at a smooth extremum.
    #[inline(always)]
    pub fn slack(self, limiter: Limiter) -> N {
        let excess = (self.beyond - self.behind)
            .abs()
            .plus(-limiter.strictness, self.third_difference().abs());
        excess.positive_part() * limiter.slack
    }

    /// The paper's projection of the centred value on I⁺ ∩ I⁻.
    #[inline(always)]
    pub fn limit(self, limiter: Limiter) -> N {
        (self.ahead * limiter.ahead.min(0.5)).min(self.behind * limiter.behind).positive_part()
    }

    /// The same for the value of the pressure, or of a density that follows it.
    #[inline(always)]
    pub fn limit_sound(self, limiter: Limiter) -> N {
        let tentative = (self.ahead * (limiter.ahead.min(0.5) - limiter.sound))
            .plus(limiter.sound, self.behind);
        tentative.min(self.ahead * limiter.ahead).min(self.behind * limiter.behind).positive_part()
    }

    #[inline(always)]
    pub fn third_order(self, limiter: Limiter) -> N {
        (self.ahead * (0.5 - limiter.third_order)).plus(limiter.third_order, self.behind)
    }

    /// The same within I⁺ ∩ I⁻, with no slack.
    #[inline(always)]
    pub fn bounded_third_order(self, limiter: Limiter) -> N {
        self.third_order(limiter)
            .min(self.ahead * limiter.ahead)
            .min(self.behind * limiter.behind)
            .positive_part()
    }

    /// The end of I⁺ ∩ I⁻, widened by the slack. Its other end is minus the slack.
    #[inline(always)]
    pub fn bound(self, limiter: Limiter, slack: N) -> N {
        slack
            .plus(limiter.ahead, self.ahead)
            .min(slack.plus(limiter.behind, self.behind))
            .max(slack)
    }
}

/// How the velocity on a dual face is found, for a flow either way.
#[derive(Clone, Copy)]
pub struct Interpolation {
    centred: bool,
    third_order: bool,
    limiter: Limiter,
    scaled: ScaledLimiter,
    /// What turns the product of the sign with the jump, and that with an increment, into its true value.
    pub jump_unit: f64,
    pub increment_unit: f64,
    /// The first over the second.
    pub unit_ratio: f64,
}

impl Interpolation {
    pub fn new(constants: &Constants) -> Self {
        let (limiter, third_order) =
            (constants.velocity_limiter, constants.has_third_order_velocity());
        let scaled = ScaledLimiter::new(limiter);
        let [jump_unit, increment_unit] = if third_order {
            [1.0 / scaled.scale, (0.5 - limiter.third_order) / scaled.scale]
        } else {
            [1.0; 2]
        };
        Self {
            centred: constants.centered,
            third_order,
            limiter,
            scaled,
            jump_unit,
            increment_unit,
            unit_ratio: jump_unit / increment_unit,
        }
    }

    /// A sign, and what it multiplies: the jump, and the increments along the row and against it.
    #[inline(always)]
    pub fn limit<N: Number, const PLAIN: bool>(self, row: Row<N>) -> [N; 4] {
        if PLAIN || self.third_order {
            return self.scaled.limit(row);
        }
        if self.centred {
            return [row.ahead.constant(1.0), row.ahead, row.ahead * 0.5, row.ahead * 0.5];
        }
        let row = row.rising();
        [row.sign, row.ahead, row.limit(self.limiter), row.reversed().limit(self.limiter)]
    }
}

/// The third-order value within its bounds. Half of a 3D stage goes into this, so the row is
/// scaled to make the slack's weight and the first of the value's both one.
#[derive(Clone, Copy)]
struct ScaledLimiter {
    scale: f64,
    strictness: f64,
    /// The weights of `behind` in the value, and of `ahead` and `behind` in the bound.
    weights: [f64; 3],
}

impl ScaledLimiter {
    #[inline(always)]
    fn new(limiter: Limiter) -> Self {
        let [ahead, behind] = [0.5 - limiter.third_order, limiter.third_order];
        Self {
            scale: limiter.slack / ahead,
            strictness: limiter.strictness,
            weights: [
                behind / limiter.slack,
                limiter.ahead / ahead,
                limiter.behind / limiter.slack,
            ],
        }
    }

    #[inline(always)]
    fn limit<N: Number>(self, row: Row<N>) -> [N; 4] {
        let (sign, ahead) = (row.ahead.constant(self.scale).copysign(row.ahead), row.ahead.abs());
        let mut sides = [row.behind * sign, row.beyond * sign];
        let third_difference = (sides[0] + sides[1]).plus(-2.0 * self.scale, ahead);
        let slack = (sides[0] - sides[1])
            .abs()
            .plus(-self.strictness, third_difference.abs())
            .positive_part();
        let bound_ahead = slack.plus(self.weights[1], ahead);
        unrolled!(2, |end| {
            let side = &mut sides[end];
            // The value is negative only where the bound is the slack.
            let bound = bound_ahead.min(slack.plus(self.weights[2], *side)).max(slack);
            *side = ahead.plus(self.weights[0], *side).within(bound);
        });
        [sign, ahead, sides[0], sides[1]]
    }
}
