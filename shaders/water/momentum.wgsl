// The last pass on terrain: the new velocities, their friction and their sills, and the rate that sets the next step.

// A sleeping cell owns faces that a neighbour may just have wetted.
fn sleeps_on(cell: Cell) -> bool {
    if water_at(DRY_STEPS, cell.position) != ASLEEP {
        return false;
    }
    var deepest = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        deepest = max(deepest, scratch_at(DENSITY + link(cell, slot, NEAR)));
    }
    if deepest > DRY_DEPTH {
        set_water(DRY_STEPS, cell.position, ZERO);
    }
    return deepest <= DRY_DEPTH;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn water_momentum(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = work_item(id, CELLS);
    if item == NONE || !is_in_part(cell_at(item)) {
        return;
    }
    let cell = cell_at(item);
    let position = cell.position;
    var rate = LEAST_RATE;
    var squares = ZERO;
    if !sleeps_on(cell) {
        let half_dual = cell_geometry(cell, CAPACITY) * HALF_DUAL_SHARE;
        let depth = scratch_at(DENSITY + position);
        let section = cell_geometry(cell, CROSS_SECTION) * ACOUSTIC_WEIGHT;
        var fastest = ZERO;
        for (var slot = 0u; slot < SLOTS; slot++) {
            let owned = link(cell, slot, OWNED);
            // Among equal cells, a face's owner finds the same rate.
            if IS_GRID && owned == NONE {
                continue;
            }
            let normal = face_normal(cell, slot);
            let near = link(cell, slot, NEAR);
            let near_depth = scratch_at(DENSITY + near);
            let twin_volume = slot_geometry(cell, slot, TWIN_VOLUME);
            let mass = max(depth * half_dual + near_depth * twin_volume, DRY_DEPTH * half_dual);
            let outflow = scratch_vector(outflow_index(cell, slot)) + scratch_vector(link(cell, slot, TWIN));
            let deeper = max(depth, near_depth);
            var velocity = face_velocity(cell, slot);
            var convective = ZERO;
            if slot_geometry(cell, slot, CONSTRAINT) >= 0.0 {
                velocity -= outflow * (clock.dt / mass);
                if HAS_FRICTION {
                    let conveyance = scratch_at(PRESSURE + position) * half_dual + scratch_at(PRESSURE + near) * twin_volume;
                    velocity = after_friction(velocity, conveyance / mass, clock.dt);
                }
                velocity *= wetness(deeper);
                let free_flux = dot(velocity, normal);
                let opening = scratch_at(slope_index(cell, slot) + OPENING * CELL_STRIDE);
                var flux = min(free_flux, opening) * wetness(depth);
                if free_flux < 0.0 && is_interior(cell, slot) {
                    flux = max(free_flux, -scratch_at(link(cell, slot, FAR) + OPENING * CELL_STRIDE)) * wetness(near_depth);
                } else if free_flux < 0.0 {
                    flux = max(free_flux, -opening);
                }
                velocity += normal * ((flux - free_flux) / dot(normal, normal));
                convective = flux * CONVECTIVE_WEIGHT;
            }
            fastest = max(fastest, convective * convective + GRAVITY * deeper * wetness(deeper) * section * section);
            squares += dot(velocity, velocity);
            if owned != NONE {
                store_velocity(owned, velocity);
            }
        }
        rate = max(rate, sqrt(fastest) / cell_geometry(cell, CAPACITY));
    }
    if !is_own(cell) {
        return;
    }
    if is_finite(rate + squares) {
        report_rate(rate);
    } else {
        report_fault(position, true);
    }
}
