// What the midpoint rule's passes hand over for an interior face, where nothing comes between them: in place of H, the
// velocity that each half of the dual cell would reach alone. So the second pass need not read the source.

// The cell of the higher pressure takes the whole force, and so does its work. Returns the rate at which the cell's
// internal energy gains, but for what the mixing of the halves gives back.
fn hand_over_velocity(cell: Cell, slot: u32, velocity: Vector, outflow: Vector, density: Real) -> Real {
    let pressures = driving_pressures(cell, slot);
    let normal = face_normal(cell, slot);
    let force = outflow + normal * min(pressures.y - pressures.x, ZERO);
    let change = force * (clock.dt / (density * cell_geometry(cell, CAPACITY) * HALF_DUAL_SHARE));
    store_scratch_vector(outflow_index(cell, slot), velocity - change);
    return -(pressures.x * dot(velocity, normal) + 0.5 * dot(force, change));
}

// The kinetic energy that this loses is the heat.
fn mix_halves(cell: Cell, slot: u32, own_mass: Real) -> Face {
    let twin_mass = slot_geometry(cell, slot, TWIN_VOLUME) * scratch_at(DENSITY + link(cell, slot, NEAR));
    let own = scratch_vector(outflow_index(cell, slot));
    let change = (scratch_vector(link(cell, slot, TWIN)) - own) * (twin_mass / (own_mass + twin_mass));
    return Face(own + change, own_mass + twin_mass, dot(change, change) * own_mass * 0.5);
}
