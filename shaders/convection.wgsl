// The momentum fluxes across the dual faces inside a cell.

// The sums over a cell's dual faces.
struct DualFluxes {
    // H(K, σ).
    outflow: array<Vector, SLOTS>,
    // The rate at which the fluxes destroy kinetic energy.
    dissipation: Real,
}

// `jump` is u_τ − u_σ, and `leaving` is F (u_ε − u_σ) + X.
fn add_dual_flux(sums: ptr<function, DualFluxes>, ends: vec2<u32>, flux: Real, jump: Vector, leaving: Vector) {
    sums.outflow[ends.x] += leaving;
    sums.outflow[ends.y] -= leaving - jump * flux;
    sums.dissipation -= dot(jump, leaving - jump * (flux * 0.5));
}

// F(σ→τ), the mass flux across a dual face.
fn dual_flux(fluxes: ptr<function, Fluxes>, index: u32) -> Real {
    let ends = DUAL_FACES[index];
    return (fluxes.mass[ends.y] - fluxes.mass[ends.x]) * geometry[ALPHA + 2u * index]
        + (fluxes.mass[ends.x ^ 1u] - fluxes.mass[ends.y ^ 1u]) * geometry[ALPHA + 2u * index + 1u];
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
    var sums = DualFluxes();
    var constraints = array<Real, SLOTS>();
    for (var slot = 0u; MIRRORS_BOUNDARY && slot < SLOTS; slot++) {
        constraints[slot] = slot_geometry(cell, slot, CONSTRAINT);
    }
    for (var slot = 0u; IMPLICIT_CONVECTION && slot < SLOTS; slot++) {
        fluxes.velocity[slot] = carried_velocity(link(cell, slot, FACE));
    }

    for (var index = 0u; index < DUAL_FACE_COUNT; index++) {
        let origin = DUAL_FACES[index].x;
        let to = DUAL_FACES[index].y;
        let flux = dual_flux(fluxes, index);
        let u_from = fluxes.velocity[origin];
        let u_to = fluxes.velocity[to];
        let jump = u_to - u_from;
        let centred = jump * 0.5;
        // The value on the dual face as each side would give it, less u_σ.
        var forwards = centred;
        var backwards = centred;
        if !CENTERED {
            let behind_from = beyond_wall(cell, origin, constraints[origin], carried_velocity(face_behind(cell, index, 0u)), u_from - jump);
            let behind_to = beyond_wall(cell, to, constraints[to], carried_velocity(face_behind(cell, index, 1u)), u_to + jump);
            let increments = limit_both_ways(u_from - behind_from, jump, behind_to - u_to);
            forwards = increments[0];
            backwards = jump - increments[1];
        }
        let offset = select(backwards, forwards, flux > 0.0);
        let extra = coupling.exchanged_force[to] - coupling.exchanged_force[origin]
            - jump * coupling.viscosity
            - (backwards - forwards) * coupling.wiggle_viscosity;

        add_dual_flux(&sums, DUAL_FACES[index], flux, jump, offset * flux + extra);
    }
    if FALLS_BACK {
        fall_back(cell, fluxes, coupling.viscosity, &sums);
    }

    let half_dual_mass = density * cell_geometry(cell, VOLUME) * HALF_DUAL_SHARE;
    for (var slot = 0u; slot < SLOTS; slot++) {
        if HAS_ACCELERATION {
            sums.outflow[slot] -= prescribed_vector(ACCELERATION + link(cell, slot, FACE), FACE_STRIDE) * half_dual_mass;
        }
        if IS_INCOMPRESSIBLE && slot_geometry(cell, slot, TWIN_VOLUME) == 0.0 && slot_geometry(cell, slot, CONSTRAINT) == 0.0 {
            // Backflow through an outflow must bring in no kinetic energy.
            sums.outflow[slot] -= fluxes.velocity[slot] * (min(fluxes.mass[slot], ZERO) * 0.5);
        }
        store_outflow(outflow_index(cell, slot), sums.outflow[slot]);
    }
    return sums.dissipation;
}

// The velocity of a σ″ that lies outside. `linked` is that of its mirror image, which a slip wall
// reflects. A face with a given velocity continues the line from inside, if the fluid is viscous.
fn beyond_wall(cell: Cell, slot: u32, constraint: Real, linked: Vector, extrapolated: Vector) -> Vector {
    if constraint > 0.0 {
        let normal = face_normal(cell, slot);
        return linked - normal * (dot(linked, normal) * constraint * 2.0);
    }
    return select(linked, extrapolated, CENTRES_BOUNDARY && constraint < 0.0);
}
