// The second pass on terrain: the new depth, and the momentum H that leaves each half dual cell, with the weight's share.

// Returns the new depth, and what the rain has added to it.
fn advance_depth(cell: Cell, net_outflow: Real) -> vec2<Real> {
    let position = cell.position;
    let volume = cell_geometry(cell, CAPACITY);
    let old = source_at(DENSITY + position);
    var change = water_at(REMAINDER, position) - net_outflow * clock.dt / volume;
    var rain = ZERO;
    var fallen = ZERO;
    if HAS_RAIN {
        rain = water_at(RAIN, position);
        fallen = max(rain * clock.dt, -max(old + change, ZERO));
        set_water(RAINFALL, position, water_at(RAINFALL, position) + fallen * volume);
    }
    if !is_finite(change + rain) && is_own(cell) {
        report_fault(position, true);
    }
    change += fallen;
    // Only rounding can make the sum negative. In f32 it would also swallow all the rain on a deep lake.
    let depth = max(old + change, ZERO);
    set_water(REMAINDER, position, change - (depth - old));
    set_target(DENSITY + position, depth);
    set_target(PRESSURE + position, BAROTROPIC_A * (depth * depth));
    return vec2(depth, fallen);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn water_transport(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = work_item(id, CELLS);
    if item == NONE || water_at(DRY_STEPS, FIRST_CELL + item) == ASLEEP {
        return;
    }
    let cell = cell_at(item);
    let position = cell.position;
    let volume = cell_geometry(cell, CAPACITY);
    let middle_depth = water_at(MIDDLE_DEPTH, position);
    let mean_velocity = scratch_vector(water_index(MEAN_VELOCITY, position));
    let own_gain = scratch_vector(water_index(VELOCITY_GAIN, position));
    let matrix = gradient_matrix(cell);

    var fluxes: array<Real, SLOTS>;
    var level_jumps: array<Real, SLOTS>;
    // From the mean.
    var departures: array<Vector, SLOTS>;
    var level_gradient = Vector();
    var depths = vec2(middle_depth, middle_depth);
    var roughness = ZERO;
    // The velocity's gradient from the cell's faces, and from its neighbours' means.
    var inner = Tensor();
    var outer = Tensor();
    var mean_arm = Vector();
    var inflow = ZERO;
    var outflow = ZERO;
    // What the fluxes carry of the departures: all, and the entering ones; and of the half step's gain.
    var carried = Vector();
    var carried_in = Vector();
    var carried_gain = Vector();
    var spread = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let normal = face_normal(cell, slot);
        let step = face_step(cell, slot);
        let near = link(cell, slot, NEAR);
        let own_flux = scratch_at(slope_index(cell, slot) + WATER_FLUX * CELL_STRIDE);
        let flux = own_flux - scratch_at(link(cell, slot, FAR) + WATER_FLUX * CELL_STRIDE);
        let departure = face_velocity(cell, slot) - mean_velocity;
        var near_depth: Real;
        var velocity_rise = departure * 2.0;
        var gain = own_gain;
        if is_interior(cell, slot) {
            near_depth = water_at(MIDDLE_DEPTH, near);
            velocity_rise = scratch_vector(water_index(MEAN_VELOCITY, near)) - mean_velocity;
            if flux < 0.0 {
                gain = scratch_vector(water_index(VELOCITY_GAIN, near));
            }
        } else {
            near_depth = source_at(DENSITY + near);
            velocity_rise = normal * (dot(velocity_rise, normal) / dot(normal, normal));
        }
        let across = depth_across(cell, slot, middle_depth, near_depth);
        let jump = jump_across(middle_depth, across, water_at(BED_STEPS + slot, position));
        fluxes[slot] = flux;
        level_jumps[slot] = jump.level;
        departures[slot] = departure;
        level_gradient += apply(matrix, normal) * jump.level;
        depths = vec2(min(depths.x, across), max(depths.y, across));
        roughness = max(roughness, jump.roughness);
        inner = add_outer(inner, departure, normal / volume);
        outer = add_outer(outer, velocity_rise, apply(matrix, normal));
        mean_arm += (0.5 * step + face_skew(cell, slot)) * HALF_DUAL_SHARE;
        inflow += max(-flux, ZERO);
        outflow += max(flux, ZERO);
        carried += departure * flux;
        carried_in += departure * min(flux, ZERO);
        carried_gain += gain * flux;
        spread += dot(departure, departure);
    }

    let advanced = advance_depth(cell, outflow - inflow);
    // A cell that drains in this step must not be flung about by the forces on the water that it had.
    let inertia = max(advanced.x, 0.5 * (middle_depth + inflow * clock.dt / volume));
    set_scratch(DENSITY + position, inertia);
    if HAS_FRICTION {
        set_scratch(PRESSURE + position, inertia * mobility_of(inertia, position));
    }

    let disagreement = tensor_square(Tensor(inner.x - outer.x, inner.y - outer.y));
    let size = tensor_square(inner) + tensor_square(outer) + LEAST_SQUARE;
    let depth = select(ZERO, middle_depth, middle_depth > DRY_DEPTH);
    let width = cell_geometry(cell, CROSS_SECTION) / ROOT_DIMENSION;
    let wave_flux = width * sqrt(GRAVITY * depth);
    let compression = -(inner.x.x + inner.y.y) * volume / (BORE_COMPRESSION * wave_flux + LEAST_SQUARE);
    let smoothness = unit_range(1.0 - JUMP_SENSITIVITY * disagreement / size) * unit_range(1.0 - compression);
    let trust = smoothness * evenness(depths.x, depths.y);
    // The damping spares the departures that the neighbours bear out, but never feeds them.
    var borne_out = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        borne_out += dot(departures[slot], apply(outer, 0.5 * face_step(cell, slot) + face_skew(cell, slot) - mean_arm));
    }
    let spared = spread / max(borne_out, max(spread, LEAST_SQUARE));
    let half_dual = volume * HALF_DUAL_SHARE;
    let of_waves = WAVE_DAMPING * (1.5 - 0.5 * trust) * depth * wave_flux * 2.0 * HALF_DUAL_SHARE;
    let of_flow = trust * (inflow + outflow) * HALF_DUAL_SHARE;
    let of_shear = depth * min(width * 2.0 * HALF_DUAL_SHARE * SHEAR_DAMPING * sqrt(spread * HALF_DUAL_SHARE), 0.5 * half_dual / clock.dt);
    // With the trust that is lacking, what enters mixes with all the cell's water, and what leaves is upwind.
    let convected = (carried * trust + carried_in * (1.0 - trust) + carried_gain) * HALF_DUAL_SHARE;
    let damping = of_waves + of_flow + (1.0 - trust) * (of_shear + inflow * HALF_DUAL_SHARE);
    // It acts on the velocity in the middle of the step, or it would feed the shortest waves at long steps.
    let damped_push = (of_waves + of_flow) * 0.25 * GRAVITY * clock.dt / (Real(DIMENSION) * half_dual);
    // Rain comes without momentum.
    let wetting = max(advanced.y, ZERO) * half_dual / clock.dt;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let normal = face_normal(cell, slot);
        let step = face_step(cell, slot);
        let skew = face_skew(cell, slot);
        let excess = level_jumps[slot] - dot(level_gradient, step);
        let exchanged = 0.5 * excess / Real(DIMENSION) - select(ZERO, dot(level_gradient, skew), is_interior(cell, slot));
        // Over a rough bed the exchange would feed waves among skewed cells, and a two-point gradient cannot.
        let two_point = (excess + sideways_rise(level_gradient, normal, step)) * own_share(cell, slot) / Real(DIMENSION);
        let weight = (level_gradient * half_dual + normal * (exchanged + roughness * (two_point - exchanged))) * (GRAVITY * depth);
        let linear = apply(outer, 0.5 * step + skew - mean_arm) * (spared * (of_waves * trust + of_flow));
        let own = departures[slot] * (damping + (1.0 - trust) * max(fluxes[slot], ZERO)) - linear - normal * (excess * damped_push);
        store_scratch_vector(outflow_index(cell, slot), weight + convected + own + (mean_velocity + departures[slot]) * wetting);
    }
}
