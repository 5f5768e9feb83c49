// What the pressure round a cell adds to its dual fluxes: the exchange and the stabilization.

struct Coupling {
    // How much of the exchange acts.
    fade: Real,
    viscosity: Real,
    jump_damping: Real,
}

// It falls with the largest relative jump j of the pressure.
fn exchange_fade(cell: Cell) -> Real {
    var sensor = ZERO;
    for (var slot = 0u; slot < select(SLOTS, 0u, IS_INCOMPRESSIBLE); slot++) {
        let pressures = driving_pressures(cell, slot);
        sensor = max(sensor, abs(pressures.y - pressures.x) / (pressures.y + pressures.x));
    }
    return max(min(3.0 - sensor * 4.0, ONE), ZERO) * cell_geometry(cell, EXCHANGES);
}

// `outflow` gets the exchange.
fn cell_coupling(cell: Cell, density: Real, expansion: Real, outflow: ptr<function, array<Vector, SLOTS>>) -> Coupling {
    // p_L − p_K.
    var jumps = array<Real, SLOTS>();
    var pressure = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let pressures = driving_pressures(cell, slot);
        jumps[slot] = pressures.y - pressures.x;
        pressure = pressures.x;
    }
    let fade = exchange_fade(cell);
    var coupling = Coupling();
    var gradient = Vector();
    if EXCHANGES_GRADIENT {
        gradient = smoothed_force(cell);
    }
    *outflow = pressure_exchange(cell, &jumps, gradient, fade);
    coupling.fade = fade;
    let impedance = sqrt(max(density * pressure * GAMMA, ZERO));
    coupling.viscosity = CONSTANT_VISCOSITY + density * max(-expansion, ZERO) * SHOCK_VISCOSITY;
    coupling.jump_damping = impedance * cell_geometry(cell, CROSS_SECTION) * JUMP_DAMPING;
    return coupling;
}

// The cell's pressure gradient, mixed with its neighbours'.
fn smoothed_force(cell: Cell) -> Vector {
    let own = gradient_of(cell.position, FORCE_GRADIENT);
    var sum = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        sum += select(Vector(), gradient_of(link(cell, slot, NEAR), FORCE_GRADIENT) - own, is_interior(cell, slot));
    }
    return own + sum * (NEIGHBOURS_SHARE * HALF_DUAL_SHARE);
}

// What it takes out of each half dual cell.
fn pressure_exchange(cell: Cell, jumps: ptr<function, array<Real, SLOTS>>, gradient: Vector, fade: Real) -> array<Vector, SLOTS> {
    var force = array<Vector, SLOTS>();
    var total = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        var jump = jumps[slot];
        if EXCHANGES_GRADIENT {
            let linear = dot(gradient, face_step(cell, slot));
            jump = (linear + (jump - linear) * EXCHANGED_EXCESS) * 0.5 + dot(gradient, face_skew(cell, slot));
        } else if SHARES_EQUALLY {
            // Spreading all of it would leave a chequered pressure without a force.
            jump = (jump - second_difference(jumps, slot) * (ONE / Real(DIMENSION))) * 0.5;
        }
        force[slot] = face_normal(cell, slot) * (jump * fade);
        total += force[slot];
    }
    var exchanged = array<Vector, SLOTS>();
    for (var slot = 0u; slot < SLOTS; slot++) {
        exchanged[slot] = total * EXCHANGE_OF_TOTAL + force[slot] * EXCHANGE_OF_OWN + force[opposite_slot(slot)] * EXCHANGE_OF_OPPOSITE;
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
