// The algebraic MUSCL limiter.

// What the projection of the centred value on I⁺ ∩ I⁻ adds to the upwind value u⁻,
// given `ahead` = u⁺ − u⁻ and `behind` = u⁻ − u″.
fn limit(ahead: Real, behind: Real) -> Real {
    let a = ahead * SCALAR_AHEAD;
    let b = behind * SCALAR_BEHIND;
    // minmod is the median of a, b and zero.
    return max(min(a, b), min(max(a, b), ZERO));
}

fn limit_vector(ahead: Vector, behind: Vector) -> Vector {
    let a = ahead * VELOCITY_AHEAD;
    let b = behind * VELOCITY_BEHIND;
    return max(min(a, b), min(max(a, b), Vector()));
}
