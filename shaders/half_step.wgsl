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
    return sum * (0.5 / cell_geometry(cell, CAPACITY));
}

// The momentum that leaves each half dual cell, the pressure's force included.
fn half_outflows(cell: Cell) -> array<Vector, SLOTS> {
    let own = source_pair(cell.position);
    var fluxes = Fluxes();
    var jumps = array<Real, SLOTS>();
    for (var slot = 0u; slot < SLOTS; slot++) {
        fluxes.velocity[slot] = face_velocity(cell, slot);
        fluxes.mass[slot] = own.x * dot(fluxes.velocity[slot], face_normal(cell, slot));
        fluxes.net_mass += fluxes.mass[slot];
        jumps[slot] = driving_jump(cell, slot);
    }
    let fade = exchange_fade(cell);
    let strength = select(ZERO, fade, EXCHANGES_CONVECTION);
    var outflow = pressure_exchange(cell, &jumps, driving_gradient(cell), fade);
    var potential = dual_potential(fluxes.mass);
    for (var index = 0u; index < dual_face_count(); index++) {
        let ends = DUAL_FACES[index];
        let flux = potential[ends.y] - potential[ends.x];
        let centred = flux * (0.5 + strength * (0.5 * EXCHANGED_CENTRED));
        let upwinding = abs(flux) * (0.5 * VELOCITY_UPWINDING);
        let jump = fluxes.velocity[ends.y] - fluxes.velocity[ends.x];
        outflow[ends.x] += jump * (centred - upwinding);
        outflow[ends.y] += jump * (centred + upwinding);
    }
    exchange_convection(&fluxes, strength, &outflow);
    for (var slot = 0u; slot < SLOTS; slot++) {
        outflow[slot] += face_normal(cell, slot) * (jumps[slot] * 0.5);
        if HAS_ACCELERATION {
            outflow[slot] -= body_force(cell, slot);
        }
    }
    return outflow;
}

fn advance_cell_fields(cell: Cell, half_dt: Real) {
    let own = source_pair(cell.position);
    let gradient = driving_gradient(cell);
    var highest = vec2<Real>();
    var lowest = vec2<Real>();
    var carried = vec2<Real>();
    var upwinding = vec2<Real>();
    var expansion = ZERO;
    var gross = ZERO;
    var curvature = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let jump = source_pair(link(cell, slot, NEAR)) - own;
        let flux = volume_flux(cell, slot);
        let normal = face_normal(cell, slot);
        highest = max(highest, jump);
        lowest = min(lowest, jump);
        carried += jump * flux;
        upwinding += jump * abs(flux);
        expansion += flux;
        gross += abs(flux);
        var excess = driving_jump(cell, slot);
        if HAS_GRADIENTS {
            excess -= dot(gradient, face_step(cell, slot));
        }
        curvature += excess * dot(normal, normal);
    }
    let step_per_volume = half_dt / cell_geometry(cell, CAPACITY);
    let of_sound = select(upwinding.x, upwinding.y * own.x / (own.y * GAMMA), HAS_ENERGY);
    upwinding = vec2(of_sound * SOUND_UPWINDING + (upwinding.x - of_sound) * ENTROPY_UPWINDING, upwinding.y * SOUND_UPWINDING);
    carried = within((carried - upwinding) * 0.5, (min(highest, -lowest) * HALF_STEP_BOUND + own * HALF_STEP_SLACK) * gross);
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
    var outflow = half_outflows(cell);
    for (var slot = 0u; slot < SLOTS; slot++) {
        store_scratch_vector(outflow_index(cell, slot), outflow[slot]);
    }
    advance_cell_fields(afresh(cell, 0u), clock.dt * 0.5);
}

// `outflow` is that of both halves of the face's dual cell.
fn advance_velocity(cell: Cell, slot: u32, outflow: Vector, half_dt: Real) {
    let own_mass = source_at(DENSITY + cell.position) * cell_geometry(cell, CAPACITY) * HALF_DUAL_SHARE;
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

// Both passes in one, where all cells are boxes in rows. A cell then owns the faces of its odd slots, and finds the other
// half's outflow too.
fn take_half_step(cell: Cell, half_dt: Real) {
    var own = half_outflows(cell);
    advance_along_axis(cell, 0u, &own, half_dt);
    if DIMENSION > 1u {
        advance_along_axis(cell, min(1u, LAST_AXIS), &own, half_dt);
    }
    if DIMENSION > 2u {
        advance_along_axis(cell, LAST_AXIS, &own, half_dt);
    }
    advance_cell_fields(afresh(cell, 0u), half_dt);
}

fn advance_along_axis(cell: Cell, axis: u32, own: ptr<function, array<Vector, SLOTS>>, half_dt: Real) {
    let even = 2u * axis;
    if !is_interior(cell, even) {
        advance_velocity(cell, even, own[even], half_dt);
    }
    var outflow = own[even + 1u];
    if is_interior(cell, even + 1u) {
        var across = half_outflows(cell_at(link(cell, even + 1u, NEAR)));
        outflow += across[even];
    }
    advance_velocity(cell, even + 1u, outflow, half_dt);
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
        fill_ghost(item_number(id), half_dt * 2.0 * OUTFLOW_TIME, false);
    }
}
