//! The limiter, against its formula.

use proptest::prelude::*;

use super::*;
use crate::cpu::kernels::limiter::{Interpolation, Row};

fn row([behind, ahead, beyond]: [f64; 3]) -> Row<Scalar> {
    Row { behind: Scalar(behind), ahead: Scalar(ahead), beyond: Scalar(beyond) }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_limiter_spares_a_parabola_but_not_a_jump(curvature in -2.0..2.0, vertex in -3.0..3.0, jump in -2.0..2.0, place in 0..3) {
        let limiter = discretize(&Case::load("sod").unwrap()).constants.velocity_limiter;
        let limited = |row: [f64; 3]| {
            let row = self::row(row).rising();
            (row.third_order(limiter).within(row.bound(limiter, row.slack(limiter))) * row.sign).0
        };
        let parabola = [-1.0, 0.0, 1.0].map(|x: f64| curvature * (x - vertex));
        prop_assert_eq!(limited(parabola), parabola[0].mul_add(0.185, (0.5 - 0.185) * parabola[1]));
        prop_assert_eq!(limited([0, 1, 2].map(|index| if index == place { jump } else { 0.0 })), 0.0);
    }

    /// The formula is that of the docs, for a flow either way.
    #[test]
    fn the_scaled_limiter_projects_the_third_order_value(start in -1.0..1.0, curvature in -1.0..1.0, third_difference in -0.3..0.3, settings in limiter_settings()) {
        let constants = discretize(&with(Case::load("sod").unwrap(), &settings)).constants;
        let (limiter, interpolation) = (constants.velocity_limiter, Interpolation::new(&constants));
        let [b, a, c]: [f64; 3] = [start - curvature, start + third_difference, start + curvature];
        let slack = limiter.slack * ((c - b).abs() - 4.0 * (2.0 * a - b - c).abs()).max(0.0);
        let [sign, jump, along, against] = interpolation.limit::<_, false>(row([b, a, c])).map(|value| value.0);
        prop_assert!((sign * jump * interpolation.jump_unit - a).abs() < ROUNDING);
        for (found, behind) in [(along, b), (against, c)] {
            let ends = [limiter.ahead * a, limiter.behind * behind];
            let (low, high) = (ends[0].max(ends[1]).min(0.0), ends[0].min(ends[1]).max(0.0));
            let expected = (0.315 * a + 0.185 * behind).clamp(low - slack, high + slack);
            prop_assert!((sign * found * interpolation.increment_unit - expected).abs() < ROUNDING);
        }
    }
}
