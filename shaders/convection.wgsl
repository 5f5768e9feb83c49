// The momentum fluxes across the dual faces inside a cell.

// What the pressure round a cell adds to its dual fluxes.
struct Coupling {
    // g_σ = |σ| (p_L − p_K) n, times the faded share s.
    exchanged_force: array<Vector, SLOTS>,
    viscosity: Real,
    wiggle_viscosity: Real,
}

fn carried_velocity(face: u32) -> Vector {
    if IMPLICIT_CONVECTION {
        return target_velocity(face);
    }
    return source_velocity(face);
}

// Stores H(K, σ) for each face, and returns the rate at which the fluxes destroy kinetic energy.
fn cell_convection(cell: Cell, fluxes: ptr<function, Fluxes>) -> Real {
    let density = source_state[DENSITY + cell.position];
    var coupling = cell_coupling(cell, density, fluxes.net_volume);
    var outflow = array<Vector, SLOTS>();
    var dissipation = ZERO;
    for (var slot = 0u; IMPLICIT_CONVECTION && slot < SLOTS; slot++) {
        fluxes.velocity[slot] = carried_velocity(link(cell, slot, FACE));
    }

    for (var index = 0u; index < DUAL_FACE_COUNT; index++) {
        let origin = DUAL_FACES[index].x;
        let to = DUAL_FACES[index].y;
        let flux = (fluxes.mass[to] - fluxes.mass[origin]) * geometry[ALPHA + 2u * index]
            + (fluxes.mass[origin ^ 1u] - fluxes.mass[to ^ 1u]) * geometry[ALPHA + 2u * index + 1u];
        let u_from = fluxes.velocity[origin];
        let u_to = fluxes.velocity[to];
        let jump = u_to - u_from;
        let centred = jump * 0.5;
        // The value on the dual face as each side would give it, less u_σ.
        var forwards = centred;
        var backwards = centred;
        if !CENTERED {
            forwards = limit_vector(jump, u_from - carried_velocity(face_behind(cell, index, 0u)));
            backwards = jump - limit_vector(jump, carried_velocity(face_behind(cell, index, 1u)) - u_to);
        }
        if CENTRES_BOUNDARY {
            forwards = select(centred, forwards, slot_geometry(cell, origin, TWIN_VOLUME) > 0.0);
            backwards = select(centred, backwards, slot_geometry(cell, to, TWIN_VOLUME) > 0.0);
        }
        let offset = select(backwards, forwards, flux > 0.0);
        let extra = coupling.exchanged_force[to] - coupling.exchanged_force[origin]
            - jump * coupling.viscosity
            - (backwards - forwards) * coupling.wiggle_viscosity;

        let leaving = offset * flux + extra;
        outflow[origin] += leaving;
        outflow[to] -= leaving - jump * flux;
        dissipation -= dot(jump, leaving - centred * flux);
    }

    let half_dual_mass = density * cell_geometry(cell, VOLUME) * HALF_DUAL_SHARE;
    for (var slot = 0u; slot < SLOTS; slot++) {
        if HAS_ACCELERATION {
            outflow[slot] -= prescribed_vector(ACCELERATION + link(cell, slot, FACE), FACE_STRIDE) * half_dual_mass;
        }
        if IS_INCOMPRESSIBLE && slot_geometry(cell, slot, TWIN_VOLUME) == 0.0 && slot_geometry(cell, slot, CONSTRAINT) == 0.0 {
            // Backflow through an outflow must bring in no kinetic energy.
            outflow[slot] -= fluxes.velocity[slot] * (min(fluxes.mass[slot], ZERO) * 0.5);
        }
        store_outflow(outflow_index(cell, slot), outflow[slot]);
    }
    return dissipation;
}

fn cell_coupling(cell: Cell, density: Real, expansion: Real) -> Coupling {
    var coupling = Coupling();
    // The largest relative pressure jump j, and the square of the largest j |σ|.
    var sensor = ZERO;
    var sensed_area = ZERO;
    var pressure = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let pressures = driving_pressures(cell, slot);
        let normal = face_normal(cell, slot);
        let relative_jump = select(abs(pressures.y - pressures.x) / (pressures.y + pressures.x), ZERO, IS_INCOMPRESSIBLE);
        let weighted = normal * relative_jump;
        coupling.exchanged_force[slot] = normal * (pressures.y - pressures.x);
        sensor = max(sensor, relative_jump);
        sensed_area = max(sensed_area, dot(weighted, weighted));
        pressure = pressures.x;
    }
    let fade = max(min(2.0 - sensor * 4.0, ONE), ZERO);
    for (var slot = 0u; slot < SLOTS; slot++) {
        coupling.exchanged_force[slot] *= fade * cell_geometry(cell, EXCHANGE);
    }
    let impedance = sqrt(max(density * pressure * GAMMA, ZERO));
    let shock = impedance * sqrt(sensed_area) + density * max(-expansion, ZERO);
    coupling.viscosity = CONSTANT_VISCOSITY + shock * SHOCK_VISCOSITY;
    coupling.wiggle_viscosity = impedance * cell_geometry(cell, CROSS_SECTION) * WIGGLE_VISCOSITY;
    return coupling;
}
