// The momentum fluxes across the dual faces inside a cell.

// FXC takes half a minute over a hexahedron's dual faces if it can unroll their loop.
fn dual_face_count() -> u32 {
    return DUAL_FACE_COUNT + select(0u, hidden_zero(), DIMENSION == 3u);
}

// `jump` is u_τ − u_σ, and `leaving` is F (u_ε − u_σ) + X. Returns the rate at which that destroys kinetic energy.
fn add_dual_flux(outflow: ptr<function, array<Vector, SLOTS>>, ends: vec2<u32>, flux: Real, jump: Vector, leaving: Vector) -> Real {
    outflow[ends.x] += leaving;
    outflow[ends.y] -= leaving - jump * flux;
    return -dot(jump, leaving - jump * (flux * 0.5));
}

// The potential of the dual fluxes: F(σ→τ) is its value at τ, less that at σ.
fn dual_potential(outflow: array<Real, SLOTS>) -> array<Real, SLOTS> {
    var potential = array<Real, SLOTS>();
    for (var slot = 0u; slot < SLOTS; slot++) {
        potential[slot] = outflow[slot] * ALPHA[2u * slot] - outflow[opposite_slot(slot)] * ALPHA[2u * slot + 1u];
    }
    return potential;
}

fn carried_velocity(face: u32) -> Vector {
    if IMPLICIT_CONVECTION {
        return target_velocity(face);
    }
    return source_velocity(face);
}

// Stores H(K, σ) for each face, and returns the rate at which the fluxes destroy kinetic energy.
fn cell_convection(cell: Cell, fluxes: ptr<function, Fluxes>) -> Real {
    let density = source_at(DENSITY + cell.position);
    var coupling = cell_coupling(cell, density, fluxes.net_volume);
    // FXC can assign to an array in a loop only if it is no member of a struct.
    var outflow = array<Vector, SLOTS>();
    var counted = array<Vector, SLOTS>();
    var dissipation = ZERO;
    if IMPLICIT_CONVECTION {
        for (var slot = 0u; slot < SLOTS; slot++) {
            fluxes.velocity[slot] = carried_velocity(link(cell, slot, FACE));
        }
    }
    var potential = dual_potential(fluxes.mass);
    let sharing = cell_convection_exchange(fluxes, select(ZERO, coupling.fade, EXCHANGES_CONVECTION));

    for (var index = 0u; index < dual_face_count(); index++) {
        let origin = DUAL_FACES[index].x;
        let to = DUAL_FACES[index].y;
        let flux = potential[to] - potential[origin];
        let u_from = fluxes.velocity[origin];
        let u_to = fluxes.velocity[to];
        let jump = u_to - u_from;
        let centred = jump * 0.5;
        // The value on the dual face as each side would give it, less u_σ.
        var forwards = centred;
        var backwards = centred;
        if !CENTERED {
            let rises = rises_beside(cell, index, u_from, u_to);
            let increments = limit_both_ways(rises[0], jump, rises[1]);
            forwards = increments[0];
            backwards = jump - increments[1];
        }
        let offset = select(backwards, forwards, flux > 0.0);
        var extra = coupling.exchanged_force[to] - coupling.exchanged_force[origin]
            - jump * coupling.viscosity
            - (backwards - forwards) * coupling.jump_damping;
        if SHARES_EQUALLY {
            count_convection(&counted, DUAL_FACES[index], centred * flux);
        } else if DIMENSION == 3u {
            extra += exchange_in_hexahedron(sharing, flux, u_from + centred);
        }

        dissipation += add_dual_flux(&outflow, DUAL_FACES[index], flux, jump, offset * flux + extra);
    }
    if SHARES_EQUALLY {
        dissipation += spread_convection(sharing, &counted, fluxes, &outflow);
    }
    if FALLS_BACK {
        dissipation = fall_back(cell, fluxes, coupling.viscosity, &outflow, dissipation);
    }
    if HAS_HEADS {
        dissipation += add_gravity(cell, fluxes, coupling.fade, &outflow);
    }

    let half_dual_mass = weighed(cell.position, MEAN_WEIGHT) * cell_geometry(cell, VOLUME) * HALF_DUAL_SHARE;
    for (var slot = 0u; slot < SLOTS; slot++) {
        if HAS_ACCELERATION {
            outflow[slot] -= prescribed_vector(ACCELERATION + link(cell, slot, FACE), FACE_STRIDE) * half_dual_mass;
        }
        if IS_INCOMPRESSIBLE && slot_geometry(cell, slot, TWIN_VOLUME) == 0.0 {
            outflow[slot] += backflow_resistance(cell, slot, fluxes.velocity[slot], fluxes.mass[slot]);
        }
        store_scratch_vector(outflow_index(cell, slot), outflow[slot]);
    }
    return dissipation;
}
