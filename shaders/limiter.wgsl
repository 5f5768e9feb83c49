// The algebraic MUSCL limiter. Each function gives what a face's value adds to the upwind one.

// The differences of four values in a row: u⁻ − u″, u⁺ − u⁻, and the next one downwind.
struct Row {
    behind: Real,
    ahead: Real,
    beyond: Real,
}

// See src/discrete/constants.rs.
struct Limiter {
    ahead: Real,
    behind: Real,
    slack: Real,
    strictness: Real,
}

const SCALAR_LIMITER = Limiter(SCALAR_AHEAD, SCALAR_BEHIND, SCALAR_SLACK, SCALAR_STRICTNESS);
const VELOCITY_LIMITER = Limiter(VELOCITY_AHEAD, VELOCITY_BEHIND, VELOCITY_SLACK, VELOCITY_STRICTNESS);

// Minus the third difference: as large as `ahead` at a jump, and far smaller where smooth.
fn third_difference(row: Row) -> Real {
    return (row.ahead + row.ahead) - (row.behind + row.beyond);
}

// How far a value may leave its bounds: only where the curvature is nearly constant, as it
// is at a smooth extremum.
fn row_slack(row: Row, limiter: Limiter) -> Real {
    return max(abs(row.beyond - row.behind) - abs(third_difference(row)) * limiter.strictness, ZERO) * limiter.slack;
}

// The median of a, b and zero.
fn minmod(a: Real, b: Real) -> Real {
    return max(min(a, b), min(max(a, b), ZERO));
}

// The paper's projection of the centred value on I⁺ ∩ I⁻.
fn limit(limiter: Limiter, ahead: Real, behind: Real) -> Real {
    return minmod(ahead * min(limiter.ahead, 0.5), behind * limiter.behind);
}

// The same for the value of the pressure, or of a density that follows it.
fn limit_sound(ahead: Real, behind: Real) -> Real {
    return project(SCALAR_LIMITER, ahead * (select(SCALAR_AHEAD, 0.5, SCALAR_AHEAD > 0.5) - SOUND_WEIGHT) + behind * SOUND_WEIGHT, ahead, behind, ZERO);
}

// See src/discrete/tuning.rs.
fn third_order(ahead: Real, behind: Real) -> Real {
    return ahead * (0.5 - THIRD_ORDER_WEIGHT) + behind * THIRD_ORDER_WEIGHT;
}

// The projection of any tentative value on I⁺ ∩ I⁻, widened by the slack.
fn project(limiter: Limiter, tentative: Real, ahead: Real, behind: Real, slack: Real) -> Real {
    let a = ahead * limiter.ahead;
    let b = behind * limiter.behind;
    return max(min(tentative, max(min(a, b), ZERO) + slack), min(max(a, b), ZERO) - slack);
}

// A component's increments for a flow along the row (x), and for one against it (y).
fn limit_component(row: Row) -> vec2<Real> {
    if THIRD_ORDER {
        let slack = row_slack(row, VELOCITY_LIMITER);
        return vec2(
            project(VELOCITY_LIMITER, third_order(row.ahead, row.behind), row.ahead, row.behind, slack),
            project(VELOCITY_LIMITER, third_order(row.ahead, row.beyond), row.ahead, row.beyond, slack),
        );
    }
    return vec2(limit(VELOCITY_LIMITER, row.ahead, row.behind), limit(VELOCITY_LIMITER, row.ahead, row.beyond));
}

// The same for the velocity.
fn limit_both_ways(behind: Vector, ahead: Vector, beyond: Vector) -> array<Vector, 2> {
    let x = limit_component(Row(behind.x, ahead.x, beyond.x));
    let y = limit_component(Row(behind.y, ahead.y, beyond.y));
    let z = limit_component(Row(behind[LAST_AXIS], ahead[LAST_AXIS], beyond[LAST_AXIS]));
    return array(vector_of(x[0], y[0], z[0]), vector_of(x[1], y[1], z[1]));
}

// Van Albada's smooth limiter is this factor on the tentative value. `bend` is the square of the
// difference of the two rises, and `squares` the sum of theirs and of the rise that it tolerates.
fn van_albada(limiter: Limiter, bend: Real, squares: Real) -> Real {
    return select(ZERO, max(ONE - bend / squares, ZERO), limiter.ahead > 0.0);
}

// That of the pressure, or of a density that follows it.
fn sound_increment(ahead: Real, behind: Real, upwind: Real) -> Real {
    if IS_VAN_ALBADA {
        let tolerated = upwind * SCALAR_THRESHOLD;
        let squares = ahead * ahead + behind * behind + tolerated * tolerated;
        return van_albada(SCALAR_LIMITER, (ahead - behind) * (ahead - behind), squares) * (ahead * (0.5 - SOUND_WEIGHT) + behind * SOUND_WEIGHT);
    }
    return limit_sound(ahead, behind);
}

// The components share one factor, so it turns with the mesh. `speeds` is the square of a speed that the flow has there.
fn smooth_increment(ahead: Vector, behind: Vector, speeds: Real) -> Vector {
    let squares = dot(ahead, ahead) + dot(behind, behind) + (speeds * (VELOCITY_THRESHOLD * VELOCITY_THRESHOLD) + LEAST_SQUARE);
    let tentative = ahead * (0.5 - THIRD_ORDER_WEIGHT) + behind * THIRD_ORDER_WEIGHT;
    return tentative * van_albada(VELOCITY_LIMITER, dot(ahead - behind, ahead - behind), squares);
}
