// Elementary functions to the full accuracy of `Real`. WGSL has none in f64, and its f32
// trigonometry may be wrong in the fourth digit.

fn truth(condition: bool) -> Real {
    return select(ZERO, ONE, condition);
}

// A constant NaN is a compile error, so this one depends on a value.
fn not_a_number(like: Real) -> Real {
    return Real(bitcast<f32>(bitcast<u32>(f32(like)) | 0x7fc00000u));
}

// 2^n, exactly, by repeated squaring.
fn power_of_two(n: i32) -> Real {
    var result = ONE;
    var base = select(Real(2.0), Real(0.5), n < 0);
    for (var bits = u32(abs(n)); bits > 0u; bits >>= 1u) {
        result *= select(ONE, base, (bits & 1u) == 1u);
        base *= select(ONE, base, bits > 1u);
    }
    return result;
}

// The first part has few digits, so that its multiples are exact.
const LN_2 = vec2<Real>(0.693359375, -2.1219444005469058e-4);
const HALF_PI = vec2<Real>(1.5703125, 4.8382679489661923e-4);

fn real_exp(x: Real) -> Real {
    if !DOUBLE {
        return Real(exp(f32(x)));
    }
    let bounded = max(min(x, 709.0), -708.0);
    let n = floor(bounded * 1.4426950408889634 + 0.5);
    let rest = bounded - n * LN_2.x - n * LN_2.y;
    var series = ONE;
    for (var term = 14; term > 0; term--) {
        series = 1.0 + series * rest / Real(term);
    }
    return series * power_of_two(i32(n));
}

fn real_log(x: Real) -> Real {
    if !DOUBLE || !(x > 0.0) {
        return Real(log(f32(x)));
    }
    // Each pass takes out as many powers of two as f32 can see.
    var mantissa = x;
    var n = ZERO;
    for (var round_number = 0; round_number < 12 && (mantissa < 0.7 || mantissa > 1.42); round_number++) {
        let shift = round(log2(f32(max(min(mantissa, 1e30), 1e-30))));
        mantissa *= power_of_two(-i32(shift));
        n += Real(shift);
    }
    // ln m = 2 artanh s.
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    var series = ZERO;
    for (var term = 23; term > 0; term -= 2) {
        series = 1.0 / Real(term) + series * s * s;
    }
    return n * LN_2.x + (2.0 * s * series + n * LN_2.y);
}

fn real_pow(base: Real, exponent: Real) -> Real {
    if exponent == 0.0 {
        return ONE;
    }
    if base == 0.0 {
        return select(not_a_number(base), ZERO, exponent > 0.0);
    }
    let size = real_exp(exponent * real_log(abs(base)));
    if base > 0.0 {
        return size;
    }
    let is_even = floor(0.5 * exponent) == 0.5 * exponent;
    return select(not_a_number(base), select(-size, size, is_even), floor(exponent) == exponent);
}

fn real_sin_cos(x: Real) -> vec2<Real> {
    let quarters = floor(x * 0.6366197723675814 + 0.5);
    let rest = x - quarters * HALF_PI.x - quarters * HALF_PI.y;
    var series = vec2(ONE, ONE);
    for (var term = 16; term > 0; term -= 2) {
        series = 1.0 - series * (rest * rest) / vec2(Real(term * (term + 1)), Real(term * (term - 1)));
    }
    var result = vec2(rest * series.x, series.y);
    let quadrant = u32(quarters - 4.0 * floor(0.25 * quarters));
    if (quadrant & 1u) == 1u {
        result = vec2(result.y, -result.x);
    }
    return select(result, -result, quadrant >= 2u);
}

fn real_atan2(y: Real, x: Real) -> Real {
    let size = max(abs(x), abs(y));
    if size == 0.0 {
        return ZERO;
    }
    // Each correction triples the correct digits of the device's own f32 value.
    var angle = Real(atan2(f32(y / size), f32(x / size)));
    for (var correction = 0; correction < 2; correction++) {
        let turn = real_sin_cos(angle);
        angle += (y * turn.y - x * turn.x) / (x * turn.y + y * turn.x);
    }
    return angle;
}
