// What adds to H(K, σ) besides the dual fluxes.

// The midpoint rule's H changes the velocity from that in the middle of the step, so it must first undo the
// half step. Returns the rate at which that destroys kinetic energy.
fn add_inertia(cell: Cell, fluxes: ptr<function, Fluxes>, outflow: ptr<function, array<Vector, SLOTS>>) -> Real {
    let inertia = start_at(DENSITY + cell.position) * cell_geometry(cell, CAPACITY) * HALF_DUAL_SHARE / clock.dt;
    var squares = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let change = fluxes.velocity[slot] - start_velocity(link(cell, slot, FACE));
        outflow[slot] += change * inertia;
        squares += dot(change, change);
    }
    return squares * inertia * 0.5;
}

// A cell's density times the factor on the body force. That is `mean` plus its buoyancy.
fn weighed(position: u32, mean: Real) -> Real {
    if HAS_BUOYANCY {
        return source_at(DENSITY + position) * (source_at(BUOYANCY + position) + mean);
    }
    return source_at(DENSITY + position);
}

fn body_force(cell: Cell, slot: u32) -> Vector {
    let half_dual_mass = weighed(cell.position, MEAN_WEIGHT) * cell_geometry(cell, VOLUME) * HALF_DUAL_SHARE;
    return prescribed_vector(ACCELERATION + link(cell, slot, FACE), FACE_STRIDE) * half_dual_mass;
}

// Of the pressure, across a face.
fn hydrostatic_rise(cell: Cell, slot: u32) -> Real {
    let own = vec2(weighed(cell.position, HEAD_WEIGHT), source_at(PRESSURE + cell.position));
    let head = prescribed_at(HEADS + slot * CELL_STRIDE + cell.position);
    let inner = (own.x + weighed(link(cell, slot, NEAR), HEAD_WEIGHT)) * head * 0.5;
    let outer = select(max(min(own.x * head, own.y * 0.5), -own.y * 0.5), own.x * head, IS_INCOMPRESSIBLE);
    return select(outer, inner, is_interior(cell, slot));
}

// Takes the hydrostatic rise across each face out of the pressure's force, and out of its exchange.
// Returns the rate at which that part of the exchange destroys kinetic energy.
fn add_gravity(cell: Cell, fluxes: ptr<function, Fluxes>, fade: Real, outflow: ptr<function, array<Vector, SLOTS>>) -> Real {
    var rises = array<Real, SLOTS>();
    for (var slot = 0u; slot < SLOTS; slot++) {
        rises[slot] = hydrostatic_rise(cell, slot);
        outflow[slot] -= face_normal(cell, slot) * (rises[slot] * 0.5);
    }
    // The gradient has had its part taken out already.
    var exchange = pressure_exchange(cell, &rises, Vector(), fade);
    let mean = mean_velocity(fluxes);
    var dissipation = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        outflow[slot] -= exchange[slot];
        dissipation -= dot(exchange[slot], fluxes.velocity[slot] - mean);
    }
    return dissipation;
}

// In incompressible flow, backflow through an outflow must bring in no kinetic energy. Where the
// pressure is static, that holds only for the velocity along the boundary.
fn backflow_resistance(cell: Cell, slot: u32, velocity: Vector, mass_flux: Real) -> Vector {
    let constraint = slot_geometry(cell, slot, CONSTRAINT);
    let normal = face_normal(cell, slot);
    let spared = select(ZERO, dot(velocity, normal) / dot(normal, normal), constraint > 0.0);
    return (velocity - normal * spared) * select(min(mass_flux, ZERO) * -0.5, ZERO, constraint < 0.0);
}
