// What the pressure round a cell adds to its dual fluxes: the exchange and the stabilization.

struct Coupling {
    // The exchange from σ to τ is this at τ, less this at σ.
    exchanged_force: array<Vector, SLOTS>,
    // How much of the exchange acts.
    fade: Real,
    viscosity: Real,
    jump_damping: Real,
}

fn cell_coupling(cell: Cell, density: Real, expansion: Real) -> Coupling {
    // p_L − p_K, and the largest relative jump j.
    var jumps = array<Real, SLOTS>();
    var sensor = ZERO;
    var pressure = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let pressures = driving_pressures(cell, slot);
        jumps[slot] = pressures.y - pressures.x;
        if !IS_INCOMPRESSIBLE {
            sensor = max(sensor, abs(pressures.y - pressures.x) / (pressures.y + pressures.x));
        }
        pressure = pressures.x;
    }
    let fade = max(min(3.0 - sensor * 4.0, ONE), ZERO) * cell_geometry(cell, EXCHANGES);
    var coupling = Coupling();
    coupling.exchanged_force = exchanged_force(cell, &jumps, fade);
    coupling.fade = fade;
    let impedance = sqrt(max(density * pressure * GAMMA, ZERO));
    coupling.viscosity = CONSTANT_VISCOSITY + density * max(-expansion, ZERO) * SHOCK_VISCOSITY;
    coupling.jump_damping = impedance * cell_geometry(cell, CROSS_SECTION) * JUMP_DAMPING;
    return coupling;
}

fn exchanged_force(cell: Cell, jumps: ptr<function, array<Real, SLOTS>>, fade: Real) -> array<Vector, SLOTS> {
    var force = array<Vector, SLOTS>();
    for (var slot = 0u; slot < SLOTS; slot++) {
        var jump = jumps[slot];
        if !IS_BOX {
            // Spreading all of it would leave a chequered pressure without a force.
            jump = (jump - second_difference(jumps, slot) * (ONE / Real(DIMENSION))) * 0.5;
        }
        force[slot] = face_normal(cell, slot) * jump;
    }
    var exchanged = array<Vector, SLOTS>();
    for (var slot = 0u; slot < SLOTS; slot++) {
        let shares = select(vec2(ALPHA[2u * slot], -ALPHA[2u * slot + 1u]), vec2(EXCHANGE_OWN, EXCHANGE_OPPOSITE), IS_BOX);
        exchanged[slot] = force[slot] * (fade * shares.x) + force[opposite_slot(slot)] * (fade * shares.y);
    }
    return exchanged;
}

// The mean of the jump across a face and of those behind it, which is zero for a linear pressure.
fn second_difference(jumps: ptr<function, array<Real, SLOTS>>, slot: u32) -> Real {
    var sum = jumps[slot];
    var total_weight = ONE;
    for (var other = 0u; other < SLOTS; other++) {
        sum += jumps[other] * BEHIND_WEIGHTS[slot * SLOTS + other];
        total_weight += BEHIND_WEIGHTS[slot * SLOTS + other];
    }
    return sum * (ONE / total_weight);
}
