// What the pressure round a cell adds to its dual fluxes: the exchange and the stabilization.

struct Coupling {
    // The exchange from σ to τ is this at τ, less this at σ.
    exchanged_force: array<Vector, SLOTS>,
    viscosity: Real,
    wiggle_viscosity: Real,
}

fn cell_coupling(cell: Cell, density: Real, expansion: Real) -> Coupling {
    // g_σ = |σ| (p_L − p_K) n, and the largest relative pressure jump j.
    var force = array<Vector, SLOTS>();
    var sensor = ZERO;
    var pressure = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let pressures = driving_pressures(cell, slot);
        force[slot] = face_normal(cell, slot) * (pressures.y - pressures.x);
        if !IS_INCOMPRESSIBLE {
            sensor = max(sensor, abs(pressures.y - pressures.x) / (pressures.y + pressures.x));
        }
        pressure = pressures.x;
    }
    let fade = max(min(3.0 - sensor * 4.0, ONE), ZERO) * cell_geometry(cell, EXCHANGES);
    var coupling = Coupling();
    for (var slot = 0u; slot < SLOTS; slot++) {
        coupling.exchanged_force[slot] = force[slot] * (fade * EXCHANGE_OWN) + force[slot ^ 1u] * (fade * EXCHANGE_OPPOSITE);
    }
    let impedance = sqrt(max(density * pressure * GAMMA, ZERO));
    coupling.viscosity = CONSTANT_VISCOSITY + density * max(-expansion, ZERO) * SHOCK_VISCOSITY;
    coupling.wiggle_viscosity = impedance * cell_geometry(cell, CROSS_SECTION) * WIGGLE_VISCOSITY;
    return coupling;
}
