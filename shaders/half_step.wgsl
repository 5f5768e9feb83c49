// The midpoint rule's half step. It need be neither conservative nor more than first order, so it has no limiter.

// p_L − p_K, less the hydrostatic rise.
fn driving_jump(cell: Cell, slot: u32) -> Real {
    let jump = source_at(PRESSURE + link(cell, slot, NEAR)) - source_at(PRESSURE + cell.position);
    if HAS_HEADS {
        return jump - hydrostatic_rise(cell, slot);
    }
    return jump;
}

// It is zero unless the mesh is rough.
fn driving_gradient(cell: Cell) -> Vector {
    var sum = Vector();
    if !HAS_GRADIENTS {
        return sum;
    }
    for (var slot = 0u; slot < SLOTS; slot++) {
        sum += face_normal(cell, slot) * driving_jump(cell, slot);
    }
    return sum * (0.5 / cell_geometry(cell, VOLUME));
}

fn exchanged_push(cell: Cell, slot: u32, gradient: Vector) -> Vector {
    var jump = driving_jump(cell, slot);
    if SHARES_EQUALLY {
        jump *= 0.5 * EXCHANGED_EXCESS;
    }
    if HAS_GRADIENTS {
        jump += dot(gradient, face_step(cell, slot) * (0.5 - 0.5 * EXCHANGED_EXCESS));
    }
    return face_normal(cell, slot) * jump;
}

fn volume_potential(cell: Cell, slot: u32) -> Real {
    // A box's are all the same, so its slot need be no constant.
    let first = select(2u * slot, 0u, IS_BOX);
    return volume_flux(cell, slot) * ALPHA[first] - volume_flux(cell, opposite_slot(slot)) * ALPHA[first + 1u];
}

// The momentum that leaves a half dual cell, the pressure's force included.
fn half_outflow(cell: Cell, slot: u32) -> Vector {
    let pressure = source_at(PRESSURE + cell.position);
    let velocity = face_velocity(cell, slot);
    let potential = volume_potential(cell, slot);
    let gradient = driving_gradient(cell);
    var sensor = ZERO;
    var mean = Vector();
    var total_push = Vector();
    var centred = Vector();
    var upwinding = Vector();
    var leaving = ZERO;
    var expansion = ZERO;
    for (var other = 0u; other < SLOTS; other++) {
        let near = source_at(PRESSURE + link(cell, other, NEAR));
        sensor = max(sensor, abs(near - pressure) / (near + pressure));
        mean += face_velocity(cell, other) * HALF_DUAL_SHARE;
        total_push += exchanged_push(cell, other, gradient);
        let flux = select(volume_potential(cell, other) - potential, ZERO, DIMENSION > 1u && other == opposite_slot(slot));
        let jump = face_velocity(cell, other) - velocity;
        centred += jump * (flux * 0.5);
        upwinding += jump * abs(flux);
        leaving += flux;
        expansion += volume_flux(cell, other);
    }
    var shared_out = Vector();
    if SHARES_EQUALLY {
        for (var other = 0u; other < SLOTS; other++) {
            shared_out += (face_velocity(cell, other) - mean) * (volume_flux(cell, other) * HALF_DUAL_SHARE);
        }
        shared_out -= centred;
    } else if DIMENSION == 3u {
        shared_out = (centred + (velocity - mean) * leaving) * (ONE / 3.0);
    }
    let fade = max(min(3.0 - sensor * 4.0, ONE), ZERO) * cell_geometry(cell, EXCHANGES);
    let convection = centred - upwinding * (0.5 * VELOCITY_UPWINDING) + shared_out * select(ZERO, fade, EXCHANGES_CONVECTION);
    let exchange = total_push * EXCHANGE_OF_TOTAL + exchanged_push(cell, slot, gradient) * EXCHANGE_OF_OWN
        + exchanged_push(cell, opposite_slot(slot), gradient) * EXCHANGE_OF_OPPOSITE;
    var outflow = convection * source_at(DENSITY + cell.position) + face_normal(cell, slot) * (driving_jump(cell, slot) * 0.5) + exchange * fade;
    if HAS_ACCELERATION {
        outflow -= body_force(cell, slot);
    }
    return outflow;
}

fn advance_cell_fields(cell: Cell, half_dt: Real) {
    let own = source_pair(cell.position);
    let gradient = driving_gradient(cell);
    var highest = vec2<Real>();
    var lowest = vec2<Real>();
    var carried = vec2<Real>();
    var expansion = ZERO;
    var gross = ZERO;
    var curvature = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let jump = source_pair(link(cell, slot, NEAR)) - own;
        let flux = volume_flux(cell, slot);
        let normal = face_normal(cell, slot);
        highest = max(highest, jump);
        lowest = min(lowest, jump);
        carried += jump * ((flux - abs(flux) * CELL_UPWINDING) * 0.5);
        expansion += flux;
        gross += abs(flux);
        var excess = driving_jump(cell, slot);
        if HAS_GRADIENTS {
            excess -= dot(gradient, face_step(cell, slot));
        }
        curvature += excess * dot(normal, normal);
    }
    let step_per_volume = half_dt / cell_geometry(cell, VOLUME);
    carried = within(carried, min(highest, -lowest) * (gross * HALF_STEP_BOUND));
    var pair = max(own - (carried + own * vec2(ONE, GAMMA) * expansion) * step_per_volume, own * HALF_STEP_FLOOR);
    if !HAS_ENERGY {
        pair.y = barotropic_pressure(pair.x);
    }
    // Verlet's flux, without which the step would amplify every sound wave.
    let verlet = curvature * own.y / own.x * step_per_volume * step_per_volume * (GAMMA * VERLET_WEIGHT * Real(SLOTS) / Real(2u * DIMENSION));
    set_target(DENSITY + cell.position, pair.x);
    set_target(PRESSURE + cell.position, max(pair.y + verlet, pair.y * 0.5));
    if SCALAR_COUNT > 0u {
        half_scalars(cell, step_per_volume);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn half_cells(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = work_item(id, CELLS);
    if item == NONE {
        return;
    }
    let cell = cell_at(item);
    for (var slot = 0u; slot < SLOTS; slot++) {
        store_scratch_vector(outflow_index(cell, slot), half_outflow(cell, slot));
    }
    advance_cell_fields(cell, clock.dt * 0.5);
}

// `outflow` is that of both halves of the face's dual cell.
fn advance_velocity(cell: Cell, slot: u32, outflow: Vector, half_dt: Real) {
    let own_mass = source_at(DENSITY + cell.position) * cell_geometry(cell, VOLUME) * HALF_DUAL_SHARE;
    let mass = own_mass + slot_geometry(cell, slot, TWIN_VOLUME) * source_at(DENSITY + link(cell, slot, NEAR));
    let old = face_velocity(cell, slot);
    store_velocity(link(cell, slot, OWNED), constrained(cell, slot, old, old - outflow * (half_dt / mass)));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn half_faces(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = work_item(id, CELLS);
    if item == NONE || !is_in_part(cell_at(item)) {
        return;
    }
    let cell = cell_at(item);
    for (var slot = 0u; slot < SLOTS; slot++) {
        if link(cell, slot, OWNED) != NONE {
            let outflow = scratch_vector(outflow_index(cell, slot)) + scratch_vector(link(cell, slot, TWIN));
            advance_velocity(cell, slot, outflow, clock.dt * 0.5);
        }
    }
}

// Both passes in one, where all cells are boxes that meet by opposite slots. The owner of a face finds the other half's outflow too.
fn take_half_step(cell: Cell, half_dt: Real) {
    advance_cell_fields(cell, half_dt);
    for (var slot = hidden_zero(); slot < SLOTS; slot++) {
        if link(cell, slot, OWNED) != NONE {
            var outflow = half_outflow(cell, slot);
            if is_interior(cell, slot) {
                outflow += half_outflow(cell_at(link(cell, slot, NEAR)), slot ^ 1u);
            }
            advance_velocity(cell, slot, outflow, half_dt);
        }
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn half_step(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = work_item(id, CELLS);
    if item != NONE {
        take_half_step(cell_at(item), clock.dt * 0.5);
    }
}

// These two spare the clock its own dispatch. The first works out the coming step without changing the clock, and the
// second, which does not read the clock, advances it.
@compute @workgroup_size(WORKGROUP_SIZE)
fn half_step_before_tick(@builtin(global_invocation_id) id: vec3<u32>) {
    let half_dt = select(coming_step().dt * 0.5, ZERO, has_ended());
    if item_number(id) == 0u {
        set_scratch(PARTIAL_SUMS, half_dt);
    }
    if item_number(id) < CELLS && half_dt > 0.0 {
        take_half_step(cell_at(item_number(id)), half_dt);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn half_boundary_and_tick(@builtin(global_invocation_id) id: vec3<u32>) {
    if item_number(id) == 0u {
        advance_clock();
    }
    let half_dt = scratch_at(PARTIAL_SUMS);
    if item_number(id) < BOUNDARY_FACES && half_dt > 0.0 {
        fill_ghost(item_number(id), half_dt, false);
    }
}
