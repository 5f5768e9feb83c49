// Chooses each time step, so that a batch lands exactly on its horizon.

struct Step {
    dt: Real,
    // Before it was cut short to land.
    wanted: Real,
    lands: bool,
}

fn has_ended() -> bool {
    return clock.landed != 0u || atomicLoad(&clock.fault) != NONE;
}

fn coming_step() -> Step {
    let is_adaptive = FIXED_DT == 0.0;
    var dt = select(FIXED_DT, CFL / Real(bitcast<f32>(atomicLoad(&clock.rate))), is_adaptive);
    if is_adaptive {
        dt = min(dt, clock.longest);
    }
    if is_adaptive && clock.ceiling > 0.0 {
        dt = min(dt, clock.ceiling);
    }
    let remaining = clock.horizon - clock.elapsed;
    let lands = remaining <= dt * LANDING_STRETCH;
    let unless_landing = select(dt, 0.5 * remaining, is_adaptive && remaining < 2.0 * dt);
    return Step(select(unless_landing, remaining, lands), dt, lands);
}

@compute @workgroup_size(1)
fn tick() {
    advance_clock();
}

fn advance_clock() {
    if has_ended() {
        clock.stopped = 1u;
        return;
    }
    let coming = coming_step();
    let dt = coming.dt;
    clock.landed = u32(coming.lands);
    let ratio = select(ZERO, dt / clock.dt, IS_MULTISTEP && dt < MAX_RATIO * clock.dt);
    // Only a multistep method must grow slowly from a step that was cut short to land.
    clock.longest = MAX_GROWTH * select(coming.wanted, dt, IS_MULTISTEP);
    clock.dt = dt;
    clock.elapsed += dt;
    clock.steps += 1u;
    atomicStore(&clock.rate, 0u);

    set_scratch(SCALAR_ELAPSED, clock.elapsed);
    set_scratch(SCALAR_DT, dt);
    set_scratch(SCALAR_RATIO, ratio);
    set_scratch(SCALAR_IMPLICIT_DT, dt * (1.0 + ratio) / (1.0 + 2.0 * ratio));
    set_scratch(SCALAR_HISTORY_WEIGHT, ratio * ratio / (1.0 + 2.0 * ratio));
}
