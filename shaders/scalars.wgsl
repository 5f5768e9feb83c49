// The convection of the case's scalars by the mass fluxes.

fn scalar_field(index: u32) -> u32 {
    return SCALARS + index * CELL_STRIDE;
}

// Where a column of a scalar's boundary conditions starts in the prescribed values.
fn scalar_condition(index: u32, column: u32) -> u32 {
    return SCALAR_CONDITIONS + index * (CONDITION_LEVEL * BOUNDARY_FACES + 1u) + column * BOUNDARY_FACES;
}

// Stores by how much each rises from behind the cell, towards each face.
fn store_scalar_slopes(cell: Cell) {
    for (var index = hidden_zero(); index < SCALAR_COUNT; index++) {
        let own = base_at(scalar_field(index) + cell.position);
        var rises = array<Real, SLOTS>();
        var least = ZERO;
        var most = ZERO;
        for (var slot = 0u; slot < SLOTS; slot++) {
            rises[slot] = own - base_at(scalar_field(index) + link(cell, slot, NEAR));
            least = min(least, rises[slot]);
            most = max(most, rises[slot]);
        }
        for (var slot = 0u; slot < SLOTS; slot++) {
            var sum = ZERO;
            for (var other = 0u; other < SLOTS; other++) {
                sum += rises[other] * BEHIND_WEIGHTS[slot * SLOTS + other];
            }
            let rise = max(min(sum, most * STEEPEST_SCALAR_SLOPE), least * STEEPEST_SCALAR_SLOPE);
            set_scratch(slope_index(cell, slot) + (SCALAR_SLOPES + index) * CELL_STRIDE, rise);
        }
    }
}

// Gives the target the values that the fluxes leave in the cell.
fn convect_scalars(cell: Cell, fluxes: ptr<function, Fluxes>) {
    let old_mass = base_at(DENSITY + cell.position) * cell_geometry(cell, CAPACITY);
    let mass = old_mass - select(fluxes.net_mass * clock.dt, ZERO, IS_INCOMPRESSIBLE);
    for (var index = hidden_zero(); index < SCALAR_COUNT; index++) {
        let own = base_at(scalar_field(index) + cell.position);
        // Σ F (φ_σ − φ).
        var excess = ZERO;
        for (var slot = 0u; slot < SLOTS; slot++) {
            excess += fluxes.mass[slot] * scalar_rise(cell, slot, index, own, fluxes.mass[slot] > 0.0);
        }
        if IS_INCOMPRESSIBLE {
            // What the projection has left of the divergence must neither make nor lose any.
            excess += fluxes.net_mass * (own - prescribed_at(scalar_condition(index, CONDITION_LEVEL)));
        }
        set_target(scalar_field(index) + cell.position, own - excess / mass * clock.dt);
    }
}

// From the cell to one of its faces.
fn scalar_rise(cell: Cell, slot: u32, index: u32, own: Real, outwards: bool) -> Real {
    let field = scalar_field(index);
    let near = base_at(field + link(cell, slot, NEAR));
    let ahead = select(own - near, near - own, outwards);
    let upwind = select(link(cell, slot, NEAR), cell.position, outwards);
    // What the face adds to the upwind value, and the least and the most that it may.
    var increment: Real;
    var bounds: vec2<Real>;
    if HAS_GRADIENTS {
        let rises = face_rises(cell, slot, scalar_gradient(index), near - own, outwards);
        let along = select(ahead * 0.5, third_order(ahead, select(-rises.outer, rises.inner, outwards)), THIRD_ORDER);
        bounds = scratch_pair(gradient_index(upwind, scalar_gradient(index) + DIMENSION));
        increment = max(min(along + rises.skew, bounds.y), bounds.x);
    } else {
        var behind: Real;
        if HAS_SLOPES {
            behind = scratch_at(select(link(cell, slot, FAR), slope_index(cell, slot), outwards) + (SCALAR_SLOPES + index) * CELL_STRIDE);
        } else {
            behind = select(near, own, outwards) - base_at(field + select(link(cell, slot, FAR), link(cell, opposite_slot(slot), NEAR), outwards));
        }
        let tentative = select(ahead * 0.5, third_order(ahead, behind), THIRD_ORDER && !HAS_SLOPES);
        bounds = vec2(-ONE, ONE) * abs(minmod(ahead * SCALAR_AHEAD, behind * SCALAR_BEHIND));
        increment = project(SCALAR_LIMITER, tentative, ahead, behind, ZERO);
    }
    if IS_MIDPOINT {
        // Twice what the half step has given the upwind cell is within that cell's bounds too.
        let gain = source_at(field + upwind) - start_at(field + upwind);
        increment = max(min(increment + gain, max(bounds.y, 2.0 * abs(gain))), min(bounds.x, -2.0 * abs(gain)));
    }
    return select(near - own, ZERO, outwards) + increment;
}

// Takes each to the middle of the step.
fn half_scalars(cell: Cell, step_per_volume: Real) {
    for (var index = hidden_zero(); index < SCALAR_COUNT; index++) {
        let own = start_at(scalar_field(index) + cell.position);
        var highest = ZERO;
        var lowest = ZERO;
        var carried = ZERO;
        var gross = ZERO;
        for (var slot = 0u; slot < SLOTS; slot++) {
            let jump = start_at(scalar_field(index) + link(cell, slot, NEAR)) - own;
            highest = max(highest, jump);
            lowest = min(lowest, jump);
            carried += jump * (volume_flux(cell, slot) - abs(volume_flux(cell, slot)) * SCALAR_UPWINDING);
            gross += abs(volume_flux(cell, slot));
        }
        let most = min(highest, -lowest) * min(gross * step_per_volume, 0.5);
        set_target(scalar_field(index) + cell.position, own - max(min(carried * step_per_volume * 0.5, most), -most));
    }
}

// Heun's mean. `share` is the stage's, by its density.
fn average_scalars(position: u32, share: Real) {
    for (var index = hidden_zero(); index < SCALAR_COUNT; index++) {
        let place = scalar_field(index) + position;
        set_target(place, start_at(place) + (target_at(place) - start_at(place)) * share);
    }
}

// In compressible flow the boundary kernel does this.
@compute @workgroup_size(WORKGROUP_SIZE)
fn scalar_ghosts(@builtin(global_invocation_id) id: vec3<u32>) {
    let face = work_item(id, BOUNDARY_FACES);
    if face != NONE {
        fill_scalar_ghosts(face);
    }
}

// A ghost has the given value where the flow brings that in, and else the cell's.
fn fill_scalar_ghosts(face: u32) {
    let is_inwards = dot(target_velocity(FIRST_BOUNDARY_FACE + face), geometry_vector(boundary_record(face) + 3u, 1u)) < 0.0;
    for (var index = hidden_zero(); index < SCALAR_COUNT; index++) {
        let given = prescribed_at(scalar_condition(index, CONDITION_DEPARTURE) + face) + prescribed_at(scalar_condition(index, CONDITION_LEVEL));
        let enters = is_inwards && prescribed_at(scalar_condition(index, CONDITION_ENTERS) + face) > 0.0;
        let inside = target_at(scalar_field(index) + indices_at(boundary_words(face) + 1u));
        set_target(scalar_field(index) + FIRST_GHOST + face, select(inside, given, enters));
    }
}
