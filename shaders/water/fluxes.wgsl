// The first pass on terrain. Each cell goes to the middle of the step by itself, and finds the water that leaves it.
// Since it gives no more than it has, no depth turns negative.

// The most volume flux that a face's sill lets out. `carried` is the depth that the face would carry without it.
fn sill_opening(normal: Vector, depth: Real, carried: Real, sill: Real, mean_velocity: Vector) -> Real {
    // Where the sill holds the water back, the cell's mean is half of the speed at which it comes up.
    let approach = max(dot(mean_velocity, normal), ZERO);
    let head = 2.0 * approach * approach / (GRAVITY * dot(normal, normal));
    let over = max(min(depth - sill + head, depth), ZERO);
    let excess = carried - 2.0 * over;
    return weir_opening(normal, over, select(ZERO, excess, depth > DRY_DEPTH));
}

// The most volume flux with which that depth carries no more than a weir does under that head.
fn weir_opening(normal: Vector, head: Real, depth: Real) -> Real {
    let weir = WEIR * head * sqrt(GRAVITY * head * dot(normal, normal));
    return select(UNBOUNDED, weir / max(depth, DRY_DEPTH), depth > 0.0);
}

// From zero to one, as the bed falls away at a face more steeply than it does through the cell.
// The fall beyond such a brink must not suck water over it.
fn brink_of(depth: Real, bed_step: Real, expected_step: Real) -> Real {
    let fall = min(expected_step, ZERO) - bed_step;
    return select(ZERO, unit_range(BRINK_SENSITIVITY * fall / max(depth, DRY_DEPTH) - 1.0), depth > DRY_DEPTH);
}

// The maps see each state as the next step starts from it.
fn update_maps(position: u32, depth: Real, velocity: Vector) {
    let deepest = water_at(MAX_DEPTH, position);
    set_water(MAX_DEPTH, position, max(deepest, depth));
    if depth >= WET_DEPTH {
        set_water(MAX_SPEED, position, max(water_at(MAX_SPEED, position), sqrt(dot(velocity, velocity))));
        if deepest < WET_DEPTH {
            set_water(ARRIVAL_TIME, position, clock.origin + (clock.elapsed - clock.dt));
        }
    }
}

// Counts the steps among dry cells.
fn falls_asleep(position: u32, is_dry: bool) -> bool {
    let before = water_at(DRY_STEPS, position);
    let steps = select(ZERO, min(before + 1.0, ASLEEP), is_dry);
    if steps != before {
        set_water(DRY_STEPS, position, steps);
    }
    return steps == ASLEEP;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn water_fluxes(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = work_item(id, CELLS);
    if item == NONE {
        return;
    }
    let cell = cell_at(item);
    let position = cell.position;
    let depth = source_at(DENSITY + position);
    var rain = ZERO;
    if HAS_RAIN {
        rain = water_at(RAIN, position);
    }
    var near: array<Real, SLOTS>;
    var most = depth;
    for (var slot = 0u; slot < SLOTS; slot++) {
        near[slot] = source_at(DENSITY + link(cell, slot, NEAR));
        most = max(most, near[slot]);
    }
    if falls_asleep(position, most <= DRY_DEPTH && rain == 0.0 && is_finite(rain)) {
        return;
    }

    let volume = cell_geometry(cell, CAPACITY);
    let matrix = gradient_matrix(cell);
    var jumps: array<Jump, SLOTS>;
    var velocities: array<Vector, SLOTS>;
    var level_gradient = Vector();
    // Of the level where the water is deep, and of the depth in a film. So are the least and the greatest rise.
    var carried_gradient = Vector();
    var rises = vec2(ZERO, ZERO);
    var depths = vec2(depth, depth);
    var roughness = ZERO;
    var velocity_gradient = Tensor();
    var mean_velocity = Vector();
    var bed_gradient = Vector();
    // The square of the greatest speed at which water enters.
    var entering = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let normal = face_normal(cell, slot);
        let across = depth_across(cell, slot, depth, near[slot]);
        let bed_step = water_at(BED_STEPS + slot, position);
        let jump = jump_across(depth, across, bed_step);
        let rise = across - depth + jump.submerged;
        jumps[slot] = jump;
        level_gradient += apply(matrix, normal) * jump.level;
        carried_gradient += apply(matrix, normal) * rise;
        rises = vec2(min(rises.x, rise), max(rises.y, rise));
        depths = vec2(min(depths.x, across), max(depths.y, across));
        roughness = max(roughness, jump.roughness);
        velocities[slot] = face_velocity(cell, slot);
        velocity_gradient = add_outer(velocity_gradient, velocities[slot], normal / volume);
        mean_velocity += velocities[slot] * HALF_DUAL_SHARE;
        bed_gradient += apply(matrix, normal) * bed_step;
        let inflow = min(dot(velocities[slot], normal), ZERO);
        entering = max(entering, inflow * inflow / dot(normal, normal));
    }
    update_maps(position, depth, mean_velocity);

    let half_dt = 0.5 * clock.dt;
    let steepest = min(-rises.x, rises.y);
    var mobility = ZERO;
    if HAS_FRICTION {
        mobility = mobility_of(depth, position);
    }
    var face_depths: array<Real, SLOTS>;
    var volume_fluxes: array<Real, SLOTS>;
    var net_outflow = ZERO;
    var gain = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        let normal = face_normal(cell, slot);
        let step = face_step(cell, slot);
        let constraint = slot_geometry(cell, slot, CONSTRAINT);
        let carried = depth - 0.5 * jumps[slot].submerged;
        let increment = dot(carried_gradient, 0.5 * step + face_skew(cell, slot));
        var face_depth = max(carried + max(min(increment, steepest), -steepest), ZERO);

        let sideways = sideways_rise(level_gradient, normal, step);
        let excess = jumps[slot].level - dot(level_gradient, step) + roughness * sideways;
        let slope = level_gradient + normal * (excess * own_share(cell, slot) / (volume * HALF_DUAL_SHARE * Real(DIMENSION)));
        var velocity = velocities[slot] - (slope * GRAVITY + apply(velocity_gradient, velocities[slot])) * half_dt;
        if HAS_FRICTION {
            // That of the face's depth, to first order.
            let ratio = min(face_depth / max(depth, DRY_DEPTH), 4.0);
            velocity = after_friction(velocity, mobility * (1.0 + 2.0 * ratio) / 3.0, half_dt);
        }
        var opening = select(UNBOUNDED, ZERO, constraint > 0.0);
        if is_interior(cell, slot) {
            let bed_step = water_at(BED_STEPS + slot, position);
            let brink = brink_of(depth, bed_step, dot(bed_gradient, step));
            opening = min(
                sill_opening(normal, depth, carried, bed_step - max(sideways, ZERO), mean_velocity),
                weir_opening(normal, depth + 0.5 * entering / GRAVITY, face_depth * brink),
            );
        } else if constraint < 0.0 {
            velocity = velocities[slot];
        }
        let free_flux = dot(velocity, normal);
        let flux = select(min(free_flux, opening), ZERO, constraint > 0.0);
        if !is_interior(cell, slot) && (flux < 0.0 || constraint < 0.0) {
            face_depth = near[slot];
        }
        gain += (velocity + normal * ((flux - free_flux) / dot(normal, normal)) - velocities[slot]) * HALF_DUAL_SHARE;
        net_outflow += max(face_depth * flux, -near[slot] * volume / clock.dt);
        face_depths[slot] = face_depth;
        volume_fluxes[slot] = flux;
        set_scratch(slope_index(cell, slot) + OPENING * CELL_STRIDE, opening);
    }

    let is_wet = depth > DRY_DEPTH;
    let rise = max(half_dt * (rain - select(ZERO, net_outflow / volume, is_wet)), -0.5 * depth);
    set_water(MIDDLE_DEPTH, position, depth + rise);
    store_scratch_vector(water_index(MEAN_VELOCITY, position), mean_velocity);
    store_scratch_vector(water_index(VELOCITY_GAIN, position), gain * evenness(depths.x, depths.y));

    var wanted = ZERO;
    var leaving: array<Real, SLOTS>;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let is_given = slot_geometry(cell, slot, CONSTRAINT) < 0.0;
        leaving[slot] = max(face_depths[slot] + select(rise, ZERO, is_given), ZERO) * max(volume_fluxes[slot], ZERO);
        wanted += leaving[slot];
    }
    let held = depth * volume / clock.dt;
    let share = select(ZERO, held / max(wanted, max(held, LEAST_SQUARE)), is_wet);
    for (var slot = 0u; slot < SLOTS; slot++) {
        var flux = leaving[slot] * share;
        if !is_interior(cell, slot) {
            flux += select(ZERO, near[slot] * min(volume_fluxes[slot], ZERO), near[slot] > DRY_DEPTH);
            set_scratch(LATEST_FLUX + link(cell, slot, NEAR) - FIRST_GHOST, flux);
        }
        set_scratch(slope_index(cell, slot) + WATER_FLUX * CELL_STRIDE, flux);
    }
}
