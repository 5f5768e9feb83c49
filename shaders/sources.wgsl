// What adds to H(K, σ) besides the dual fluxes.

// A cell's density times the factor on the body force. That is `mean` plus its buoyancy.
fn weighed(position: u32, mean: Real) -> Real {
    if HAS_BUOYANCY {
        return source_at(DENSITY + position) * (source_at(BUOYANCY + position) + mean);
    }
    return source_at(DENSITY + position);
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
    var force = exchanged_force(cell, &rises, Vector(), fade);
    var dissipation = ZERO;
    for (var index = 0u; index < dual_face_count(); index++) {
        let ends = DUAL_FACES[index];
        dissipation += add_dual_flux(outflow, ends, ZERO, fluxes.velocity[ends.y] - fluxes.velocity[ends.x], force[ends.x] - force[ends.y]);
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
