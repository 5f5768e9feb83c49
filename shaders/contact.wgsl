// The density of a gas on a face, as a sound wave plus an entropy wave.

// What the face adds to the upwind density. `cells` are the density (x) and the pressure (y) in a
// row of four, from upwind to downwind.
fn density_increment(cells: array<vec2<Real>, 4>, pressure_increment: Real) -> Real {
    let behind = cells[1] - cells[0];
    let ahead = cells[2] - cells[1];
    let beyond = cells[3] - cells[2];

    let per_pressure = ONE / (cells[1].y + cells[2].y);
    let swing = abs(behind.y) + abs(ahead.y) + abs(beyond.y);
    let fade = max(min((ONE - swing * per_pressure) * 2.0, ONE), ZERO);
    // 1 / c².
    let compressibility = (cells[1].x + cells[2].x) * per_pressure * fade * (ONE / GAMMA);
    let entropy = Row(
        behind.x - behind.y * compressibility,
        ahead.x - ahead.y * compressibility,
        beyond.x - beyond.y * compressibility,
    );

    let slack = min(row_slack(entropy, SCALAR_LIMITER), cells[1].x * DENSITY_SLACK);
    let faint = cells[1].x * FAINT_ENTROPY;
    let excess = minmod(entropy.ahead, third_difference(entropy) - entropy.ahead * STEEPENING_ONSET);
    let steepening = select(ZERO, excess - max(min(excess, faint), -faint), STEEPENS);
    let tentative = third_order(entropy.ahead, entropy.behind) + steepening;
    let increment = project(SCALAR_LIMITER, tentative, entropy.ahead, entropy.behind, slack + faint)
        + pressure_increment * compressibility;
    let split = project(SCALAR_LIMITER, increment, ahead.x, behind.x, slack);
    // Where the pressure changes too much for linear waves, the density is limited like it.
    // Otherwise a front would carry energy into a near vacuum without the mass to go with it.
    let whole = limit_sound(ahead.x, behind.x);
    return whole + (split - whole) * fade;
}
