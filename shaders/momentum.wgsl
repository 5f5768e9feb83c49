// The second pass of a stage: the new velocity, the energy correction, Heun's mean and the rate
// that sets the next time step. Both cells of a face find its velocity, and its owner stores it.

// A face at the end of the stage.
struct Face {
    velocity: Vector,
    // |D_σ| ρ_D.
    mass: Real,
    // What this cell's internal energy gains from the face.
    heat: Real,
}

fn momentum_cell(id: vec3<u32>, ends_step: bool, averages: bool) {
    let item = work_item(id, CELLS);
    if item == NONE || !is_in_part(cell_at(item)) {
        return;
    }
    let cell = cell_at(item);
    let position = cell.position;
    let volume = cell_geometry(cell, CAPACITY);
    let half_dual_volume = volume * HALF_DUAL_SHARE;
    var density = scratch_at(DENSITY + position);
    var heat = ZERO;
    var verlet_sum = ZERO;
    var largest_flux = ZERO;

    for (var slot = 0u; slot < SLOTS; slot++) {
        var face: Face;
        if HANDS_OVER_VELOCITIES && is_interior(cell, slot) {
            face = mix_halves(cell, slot, density * half_dual_volume);
        } else {
            face = advance_face(cell, slot, density * half_dual_volume);
        }
        if VERLET_CORRECTION {
            verlet_sum += verlet_flux(cell, slot, face.velocity, averages);
        }
        if averages {
            face = average_face(cell, slot, half_dual_volume, density, face);
        }
        heat += face.heat;
        largest_flux = max(largest_flux, abs(dot(face.velocity, face_normal(cell, slot))));
        let owned = link(cell, slot, OWNED);
        if owned != NONE {
            store_velocity(owned, face.velocity);
        }
    }

    let inverse_volume = 1.0 / volume;
    var pressure = scratch_at(HEAT + position) + (heat * GAMMA_MINUS_ONE + verlet_sum) * inverse_volume;
    if averages {
        if SCALAR_COUNT > 0u {
            average_scalars(position, density / (density + start_at(DENSITY + position)));
        }
        density = (density + start_at(DENSITY + position)) * 0.5;
        pressure = (pressure + start_at(PRESSURE + position)) * 0.5;
    }
    let pending = pressure;
    if LAGS_ENERGY {
        set_target(PENDING + position, pending);
    }
    if USES_NEW_PRESSURE {
        pressure = scratch_at(PRESSURE + position);
    } else if !HAS_ENERGY {
        pressure = barotropic_pressure(density) + select(verlet_sum * inverse_volume, ZERO, averages);
    }
    set_target(DENSITY + position, density);
    set_target(PRESSURE + position, pressure);
    if LAGS_ENERGY && FALLS_BACK {
        // No shorter step could pay this debt later, so this is the step to take again.
        pressure = select(pending, pressure, pressure * SPENDABLE_ENERGY + pending > 0.0);
    }

    if !is_own(cell) {
        return;
    }
    let inverse_density = 1.0 / density;
    let convective = largest_flux * CONVECTIVE_WEIGHT;
    let section = cell_geometry(cell, CROSS_SECTION) * ACOUSTIC_WEIGHT;
    let acoustic_square = pressure * inverse_density * GAMMA * (section * section);
    let extra = extra_rate(position, ends_step);
    let rate = extra + (sqrt(convective * convective + acoustic_square) + inverse_density * cell_geometry(cell, VISCOUS_WEIGHT)) * inverse_volume;
    if min(density, pressure) <= 0.0 || extra < 0.0 || !is_finite(rate) {
        report_fault(position, ends_step);
    } else if ends_step {
        report_rate(rate);
    }
}

// The momentum balance of a dual cell, and this cell's part of its kinetic energy balance.
fn advance_face(cell: Cell, slot: u32, own_mass: Real) -> Face {
    let dt = clock.dt;
    let normal = face_normal(cell, slot);
    let twin_volume = slot_geometry(cell, slot, TWIN_VOLUME);
    let mass = own_mass + twin_volume * scratch_at(DENSITY + link(cell, slot, NEAR));
    let outflow = scratch_vector(outflow_index(cell, slot));
    let twin_outflow = scratch_vector(link(cell, slot, TWIN));
    let pressures = driving_pressures(cell, slot);
    // A boundary face lies half way to its ghost cell.
    let jump = pressures.y - pressures.x;
    let force = outflow + twin_outflow + normal * select(jump * 0.5, jump, twin_volume > 0.0);

    let old = source_velocity(link(cell, slot, FACE));
    let velocity = constrained(cell, slot, old, old - force * (dt / mass));

    var heat = ZERO;
    if HAS_ENERGY {
        let change = velocity - old;
        var work = pressures.x * dot(velocity, normal);
        if !USES_NEW_PRESSURE {
            // A step is second order only if the energy flux p u has the old velocity. Taking the
            // change back at the lower pressure cannot drain a cold cell ahead of a shock.
            let face_pressure = select(pressures.x, min(pressures.x, pressures.y), ENERGY_CORRECTION);
            work -= face_pressure * dot(change, normal);
        }
        heat = -(work * dt);
        if ENERGY_CORRECTION {
            heat += dot(change, change * (own_mass * 0.5) + outflow * dt);
        }
    }
    return Face(velocity, mass, heat);
}

// A boundary face may slip, or keep its velocity.
fn constrained(cell: Cell, slot: u32, old: Vector, free: Vector) -> Vector {
    var velocity = free;
    if !is_interior(cell, slot) {
        let normal = face_normal(cell, slot);
        let constraint = slot_geometry(cell, slot, CONSTRAINT);
        velocity = select(free - normal * (dot(free, normal) * constraint), old, constraint < 0.0);
    }
    return velocity;
}

// Lets the first stage's pressure feel half of that stage's change of the velocity; the second
// stage takes it back. For sound that turns Heun's method into Verlet's, which is stable.
fn verlet_flux(cell: Cell, slot: u32, advanced: Vector, takes_back: bool) -> Real {
    let face = link(cell, slot, FACE);
    var other = advanced;
    if takes_back {
        other = start_velocity(face);
    }
    let pressures = driving_pressures(cell, slot);
    let flux = min(pressures.x, pressures.y) * dot(source_velocity(face) - other, face_normal(cell, slot));
    // A boundary may set its velocity between the stages, which then would not cancel.
    return select(ZERO, flux * (0.5 * GAMMA * clock.dt), is_interior(cell, slot));
}

// Averages the momentum with that at the start of the step. The kinetic energy that this loses
// is counted twice, since the pressure is averaged after it.
fn average_face(cell: Cell, slot: u32, half_dual_volume: Real, density: Real, face: Face) -> Face {
    let start_density = start_at(DENSITY + cell.position);
    let near_density = start_at(DENSITY + link(cell, slot, NEAR));
    let start_mass = start_density * half_dual_volume + slot_geometry(cell, slot, TWIN_VOLUME) * near_density;
    let initial = start_velocity(link(cell, slot, FACE));
    let change = face.velocity - initial;
    let share = face.mass / (face.mass + start_mass);
    var heat = face.heat;
    if HAS_ENERGY && ENERGY_CORRECTION {
        let rest = 1.0 - share;
        let inertia = (start_density * share * share + density * rest * rest) * half_dual_volume;
        heat += inertia * dot(change, change) * 0.5;
    }
    return Face(initial + change * share, face.mass, heat);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn momentum_predict(@builtin(global_invocation_id) id: vec3<u32>) {
    momentum_cell(id, false, false);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn momentum_replace(@builtin(global_invocation_id) id: vec3<u32>) {
    momentum_cell(id, true, false);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn momentum_average(@builtin(global_invocation_id) id: vec3<u32>) {
    momentum_cell(id, true, true);
}
