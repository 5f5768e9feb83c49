// Boundary conditions: each gives the ghost cell of a face, and perhaps the face's velocity.

// The scalars of a cell, with the velocity of the boundary face.
struct Side {
    density: Real,
    pressure: Real,
    velocity: Vector,
}

fn is_positive(side: Side) -> bool {
    return side.density > 0.0 && side.pressure > 0.0;
}

fn side_sound_speed(side: Side) -> Real {
    return sqrt(GAMMA * side.pressure / side.density);
}

// The same gas at a nearby pressure. The change is bounded to keep it positive.
fn compressed(side: Side, rise: Real) -> Side {
    let ratio = max(min(rise / side.pressure, 0.5), -0.5);
    return Side(side.density * (1.0 + ratio / GAMMA), side.pressure * (1.0 + ratio), side.velocity);
}

fn towards(side: Side, other: Side, share: Real) -> Side {
    return Side(
        side.density + (other.density - side.density) * share,
        side.pressure + (other.pressure - side.pressure) * share,
        side.velocity + (other.velocity - side.velocity) * share,
    );
}

fn given_side(index: u32) -> Side {
    let first = index * (2u + DIMENSION);
    var side = Side(prescribed_at(first), prescribed_at(first + 1u), prescribed_vector(first + 2u, 1u));
    if !HAS_ENERGY {
        side.pressure = barotropic_pressure(side.density);
    }
    return side;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn boundary(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = work_item(id, BOUNDARY_FACES);
    if index != NONE {
        fill_ghost(index, clock.dt, true);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn half_boundary(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = work_item(id, BOUNDARY_FACES);
    if index != NONE {
        fill_ghost(index, clock.dt * OUTFLOW_TIME, false);
    }
}

// `elapsed` is the time in which the cell is taken to have changed since the start of the step.
fn fill_ghost(index: u32, elapsed: Real, reports: bool) {
    let words = boundary_words(index);
    let kind = indices_at(words);
    let cell = indices_at(words + 1u);
    let is_skewed = indices_at(words + 2u) != 0u;
    let is_own_face = indices_at(words + 3u) != 0u;
    let record = boundary_record(index);
    let depth = geometry_at(record);
    let acoustic_length = geometry_at(record + 1u);
    let ghost_distance = geometry_at(record + 2u);
    let normal = geometry_vector(record + 3u, 1u);

    let face = FIRST_BOUNDARY_FACE + index;
    let ghost = FIRST_GHOST + index;
    let inside = Side(target_at(DENSITY + cell), target_at(PRESSURE + cell), target_velocity(face));
    // What the body force adds to the pressure, from the cell to the ghost.
    var weight = inside.density * geometry_at(record + 7u);
    if HAS_ACCELERATION {
        weight += inside.density * ghost_distance * dot(prescribed_vector(ACCELERATION + face, FACE_STRIDE), normal);
    }
    if HAS_BUOYANCY {
        weight *= MEAN_WEIGHT + target_at(BUOYANCY + cell);
    }

    var behind = Side();
    for (var other = 0u; other < FACES_BEHIND && geometry_at(record + 9u + other) > 0.0; other++) {
        let share = geometry_at(record + 9u + other);
        let next = indices_at(words + 5u + 2u * other);
        behind.density += target_at(DENSITY + next) * share;
        behind.pressure += target_at(PRESSURE + next) * share;
        behind.velocity += target_velocity(indices_at(words + 4u + 2u * other)) * share;
    }

    var outside: Side;
    if kind == KIND_SLIP {
        // The pressure rises towards a wall that turns the flow. Without that, the exchange heats the first row.
        let continues = IS_VAN_ALBADA && !HAS_HEADS && !HAS_ACCELERATION;
        outside = compressed(inside, select(weight, inside.pressure - behind.pressure, continues));
        if IS_LOCAL {
            // The correction of a local step knows nothing of the wall.
            outside.velocity -= normal * dot(outside.velocity, normal);
        }
    } else if kind == KIND_WALL {
        let velocity = given_side(index).velocity;
        outside = compressed(inside, weight);
        outside.velocity = velocity - normal * dot(velocity, normal);
    } else if kind == KIND_INFLOW {
        outside = given_side(index);
    } else if kind == KIND_OUTFLOW && is_skewed {
        // The face behind is no guide to the waves here. Following the cell's own pressure always loses energy.
        let change = inside.pressure - start_at(PRESSURE + cell);
        let travel = side_sound_speed(inside) * elapsed * Real(DIMENSION);
        let rise = weight - select(ZERO, change * depth / travel, travel > 0.0 && !IS_LOCAL);
        behind = compressed(behind, behind.density * geometry_at(record + 8u));
        outside = towards(compressed(inside, rise), behind, entering_share(normal, inside, behind));
    } else if kind == KIND_OUTFLOW {
        outside = compressed(inside, weight + outgoing_wave(normal, inside, behind.velocity));
        outside.velocity = continued_velocity(normal, inside, behind.velocity);
    } else if kind == KIND_BACK_PRESSURE || kind == KIND_PRESSURE {
        outside = back_pressure(normal, inside, prescribed_at(index * (2u + DIMENSION) + 1u), weight);
    } else if kind == KIND_RESERVOIR {
        outside = reservoir(normal, inside, given_side(index), weight);
    } else if kind == KIND_FARFIELD {
        outside = farfield(normal, inside, behind.velocity, given_side(index), weight);
    }
    set_target(DENSITY + ghost, outside.density);
    set_target(PRESSURE + ghost, outside.pressure);
    store_velocity(face, outside.velocity);
    if SCALAR_COUNT > 0u {
        fill_scalar_ghosts(index);
    }
    if !reports {
        return;
    }
    if HAS_OPEN_BOUNDARY && kind != KIND_SLIP && kind != KIND_WALL {
        tally_face(index);
    }
    if !is_own_face || kind == KIND_SLIP || kind == KIND_OUTFLOW {
        return;
    }

    // What comes in may be faster than anything inside.
    var speeds = vec2(dot(outside.velocity, normal), side_sound_speed(outside));
    // A face that moves with the cell may be flung inwards by a high pressure.
    let fling = sqrt(max(outside.pressure - inside.pressure, ZERO) / inside.density);
    if kind == KIND_BACK_PRESSURE {
        speeds = vec2(ZERO, fling);
    } else if kind == KIND_RESERVOIR {
        speeds.y = max(speeds.y, fling);
    }
    let convective = speeds.x / depth * BOUNDARY_CONVECTIVE_WEIGHT;
    let acoustic = speeds.y / acoustic_length * ACOUSTIC_WEIGHT;
    let rate = sqrt(convective * convective + acoustic * acoustic);
    if is_positive(outside) && is_finite(rate) {
        report_rate(rate);
    } else if is_positive(inside) {
        // If the cell has failed, the fault is not the boundary's.
        report_fault(ghost, false);
    }
}

// A skewed cell that is fed its own gas runs away, so the gas that enters is that from behind it.
fn entering_share(normal: Vector, inside: Side, behind: Side) -> Real {
    let speed = -min(dot(inside.velocity, normal), dot(behind.velocity, normal));
    return max(min(speed / (side_sound_speed(inside) * ENTRY_MACH), ONE), ZERO);
}

// Half a dual cell lacks what flows in from outside, and would lag behind a wave that runs along
// the boundary. So the face follows the one behind it in all that no outgoing sound wave carries.
fn continued_velocity(normal: Vector, inside: Side, behind: Vector) -> Vector {
    let enters_faster_than_sound = dot(inside.velocity, normal) < -side_sound_speed(inside);
    return behind + normal * select(dot(inside.velocity - behind, normal), ZERO, enters_faster_than_sound);
}

// The pressure rise to the ghost cell that makes the incoming sound wave's gradient zero.
fn outgoing_wave(normal: Vector, inside: Side, behind: Vector) -> Real {
    let speed = max(side_sound_speed(inside) * OUTFLOW_WEIGHT + min(dot(inside.velocity, normal), ZERO), ZERO);
    return inside.density * speed * dot(inside.velocity - behind, normal);
}

// Puts that pressure on the face, unless the gas leaves so fast that it sweeps the wave out.
fn back_pressure(normal: Vector, inside: Side, pressure: Real, weight: Real) -> Side {
    let speed = dot(inside.velocity, normal);
    let rise = pressure - inside.pressure;
    let held = inside.density * speed * speed * (1.0 - 1.0 / shock_compression(max(pressure / inside.pressure, ONE)));
    let stands = speed >= side_sound_speed(inside) && rise <= held;
    if stands || rise <= 0.0 {
        return compressed(inside, select(2.0 * rise, weight, stands));
    }
    return Side(inside.density * shock_compression((pressure + rise) / inside.pressure), pressure + rise, inside.velocity);
}

// The face has the pressure of gas that has expanded from rest to the face's speed, which is at most
// that of sound. The velocity of `rest` is the direction, or zero for the normal.
fn reservoir(normal: Vector, inside: Side, rest: Side, weight: Real) -> Side {
    let entering = -dot(inside.velocity, normal);
    if entering <= 0.0 {
        return back_pressure(normal, inside, rest.pressure, weight);
    }
    let square = dot(rest.velocity, rest.velocity);
    let direction = select(-normal, rest.velocity / sqrt(square), square > 0.0);
    let mach = min(entering / (-dot(direction, normal) * side_sound_speed(rest)), sqrt(2.0 / (GAMMA + 1.0)));
    let kinetic = 0.5 * mach * mach;
    // The logarithm of the density's ratio.
    var expansion = -kinetic;
    if GAMMA > 1.0 {
        expansion = real_log(ONE - GAMMA_MINUS_ONE * kinetic) * ENERGY_PER_PRESSURE;
    }
    let on_face = rest.pressure * real_exp(GAMMA * expansion);
    let pressure = on_face + max(min(on_face - inside.pressure, 0.5 * on_face), -0.5 * on_face);
    let density = rest.density * real_pow(pressure / rest.pressure, 1.0 / GAMMA);
    return Side(density, pressure, direction * (mach * side_sound_speed(rest)));
}

// By how much a shock raises the density, if it raises the pressure by that ratio.
fn shock_compression(ratio: Real) -> Real {
    if HAS_ENERGY {
        return ((GAMMA + 1.0) * ratio + GAMMA_MINUS_ONE) / (GAMMA_MINUS_ONE * ratio + (GAMMA + 1.0));
    }
    return real_pow(ratio, 1.0 / GAMMA);
}

// Whatever travels inwards comes from the far state, and the rest from the cell.
fn farfield(normal: Vector, inside: Side, behind: Vector, far: Side, weight: Real) -> Side {
    let far_speed = dot(far.velocity, normal);
    let far_sound = side_sound_speed(far);
    let sound = side_sound_speed(inside);
    if far_speed <= -far_sound {
        return far;
    }
    // The face behind counts too, or a shock could stand for ever in the last cell.
    if max(dot(inside.velocity, normal), dot(behind, normal)) >= sound {
        return compressed(inside, weight);
    }
    let excess = inside.pressure + 0.5 * weight - far.pressure;
    let speed = far_speed + 2.0 * excess / (far.density * far_sound + inside.density * sound);
    var outside = compressed(inside, weight);
    if speed < 0.0 {
        outside.velocity = far.velocity;
        if HAS_ENERGY {
            outside.density = far.density + excess / (far_sound * far_sound);
        }
    }
    outside.velocity += normal * (speed - dot(outside.velocity, normal));
    return outside;
}
