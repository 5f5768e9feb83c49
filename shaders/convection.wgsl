// The momentum fluxes across the dual faces inside a cell.

// src/gpu/shader.rs writes out each loop up to this, since a rolled one keeps its arrays in memory. With
// KEEPS_LOOPS it does not: FXC takes half a minute over a hexahedron's dual faces if it can unroll their loop.
fn dual_face_count() -> u32 {
    return DUAL_FACE_COUNT + select(0u, hidden_zero(), DIMENSION == 3u);
}

// `jump` is u_τ − u_σ, and `leaving` is F (u_ε − u_σ) plus the stabilization.
fn add_dual_flux(outflow: ptr<function, array<Vector, SLOTS>>, ends: vec2<u32>, flux: Real, jump: Vector, leaving: Vector) {
    outflow[ends.x] += leaving;
    outflow[ends.y] -= leaving - jump * flux;
}

// The mass that leaves a half dual cell by its dual faces.
fn leaving_mass(fluxes: ptr<function, Fluxes>, slot: u32) -> Real {
    return fluxes.net_mass * HALF_DUAL_SHARE - fluxes.mass[slot];
}

fn mean_velocity(fluxes: ptr<function, Fluxes>) -> Vector {
    var sum = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        sum += fluxes.velocity[slot];
    }
    return sum * HALF_DUAL_SHARE;
}

// The rate at which those outflows destroy kinetic energy. It is the paper's sum over the dual faces, taken by parts.
fn dissipation_of(fluxes: ptr<function, Fluxes>, outflow: ptr<function, array<Vector, SLOTS>>) -> Real {
    let mean = mean_velocity(fluxes);
    var dissipation = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let relative = fluxes.velocity[slot] - mean;
        dissipation += dot(relative, outflow[slot] + relative * (0.5 * leaving_mass(fluxes, slot)));
    }
    return dissipation;
}

// The exchange of the convection adds this share of each dual face's centred flux, F (u_τ − u_σ) / 2, to both its ends.
const EXCHANGED_CENTRED = Real(select(select(0.0, 1.0 / 3.0, DIMENSION == 3u), -1.0, SHARES_EQUALLY));

// The rest of that exchange. Without it smooth flow would be first order in all but segments and quadrilaterals.
fn exchange_convection(fluxes: ptr<function, Fluxes>, strength: Real, outflow: ptr<function, array<Vector, SLOTS>>) {
    let mean = mean_velocity(fluxes);
    var total = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        total -= (fluxes.velocity[slot] - mean) * leaving_mass(fluxes, slot);
    }
    for (var slot = 0u; slot < SLOTS; slot++) {
        if SHARES_EQUALLY {
            outflow[slot] += total * (strength * HALF_DUAL_SHARE);
        } else if DIMENSION == 3u {
            // The centre of a hexahedron's dual face lies a third further out than the mean of its faces'.
            outflow[slot] += (fluxes.velocity[slot] - mean) * (leaving_mass(fluxes, slot) * strength * (ONE / 3.0));
        }
    }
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

// Stores H(K, σ) for each face, and returns the rate at which the cell's internal energy gains by that.
fn cell_convection(cell: Cell, fluxes: ptr<function, Fluxes>, new_density: Real) -> Real {
    let density = source_at(DENSITY + cell.position);
    // FXC can assign to an array in a loop only if it is no member of a struct.
    var outflow = array<Vector, SLOTS>();
    let coupling = cell_coupling(cell, density, fluxes.net_volume, &outflow);
    if IMPLICIT_CONVECTION {
        for (var slot = 0u; slot < SLOTS; slot++) {
            fluxes.velocity[slot] = carried_velocity(link(cell, slot, FACE));
        }
    }
    var potential = dual_potential(fluxes.mass);
    let strength = select(ZERO, coupling.fade, EXCHANGES_CONVECTION);
    let squared_sound_speed = select(GAMMA * source_at(PRESSURE + cell.position) / density, ZERO, IS_INCOMPRESSIBLE);

    for (var index = 0u; index < dual_face_count(); index++) {
        let origin = DUAL_FACES[index].x;
        let to = DUAL_FACES[index].y;
        let flux = potential[to] - potential[origin];
        let u_from = fluxes.velocity[origin];
        let u_to = fluxes.velocity[to];
        let jump = u_to - u_from;
        // The value on the dual face as each side would give it, less u_σ.
        var forwards = jump * 0.5;
        var backwards = jump * 0.5;
        if !CENTERED {
            let rises = rises_beside(cell, index, u_from, u_to);
            var increments: array<Vector, 2>;
            if IS_VAN_ALBADA {
                let speeds = (dot(u_from, u_from) + dot(u_to, u_to)) * 0.5 + squared_sound_speed;
                increments = array(smooth_increment(jump, rises[0], speeds), smooth_increment(jump, rises[1], speeds));
            } else {
                increments = limit_both_ways(rises[0], jump, rises[1]);
            }
            forwards = increments[0];
            backwards = jump - increments[1];
        }
        let stabilization = jump * coupling.viscosity + (backwards - forwards) * coupling.jump_damping;
        add_dual_flux(&outflow, DUAL_FACES[index], flux, jump, select(backwards, forwards, flux > 0.0) * flux - stabilization);
        if EXCHANGED_CENTRED != 0.0 {
            let exchanged = jump * (flux * strength * (0.5 * EXCHANGED_CENTRED));
            outflow[origin] += exchanged;
            outflow[to] += exchanged;
        }
    }
    exchange_convection(fluxes, strength, &outflow);
    return store_outflows(afresh(cell, DUAL_FACE_COUNT), fluxes, coupling, &outflow, new_density);
}

fn store_outflows(cell: Cell, fluxes: ptr<function, Fluxes>, coupling: Coupling, outflow: ptr<function, array<Vector, SLOTS>>, new_density: Real) -> Real {
    var dissipation = dissipation_of(fluxes, outflow);
    if IS_MIDPOINT {
        dissipation += add_inertia(cell, fluxes, outflow);
    }
    if FALLS_BACK {
        dissipation = fall_back(cell, fluxes, coupling.viscosity, outflow, dissipation);
    }
    if HAS_HEADS {
        dissipation += add_gravity(cell, fluxes, coupling.fade, outflow);
    }

    for (var slot = 0u; slot < SLOTS; slot++) {
        if HAS_ACCELERATION {
            // It acts on the mean of the old and the new density, since the half step's is not conserved.
            let share = (start_at(DENSITY + cell.position) + new_density) * 0.5 / source_at(DENSITY + cell.position);
            outflow[slot] -= body_force(cell, slot) * select(ONE, share, IS_MIDPOINT);
        }
        if IS_INCOMPRESSIBLE && slot_geometry(cell, slot, TWIN_VOLUME) == 0.0 {
            outflow[slot] += backflow_resistance(cell, slot, fluxes.velocity[slot], fluxes.mass[slot]);
        }
        if HANDS_OVER_VELOCITIES && is_interior(cell, slot) {
            dissipation += hand_over_velocity(cell, slot, fluxes.velocity[slot], outflow[slot], new_density);
        } else {
            store_scratch_vector(outflow_index(cell, slot), outflow[slot]);
        }
    }
    return dissipation;
}
