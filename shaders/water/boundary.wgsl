// Boundary conditions on terrain: each gives the depth of a face's ghost cell, and the face's velocity.

struct Water {
    depth: Real,
    velocity: Vector,
}

fn wave_speed(depth: Real) -> Real {
    return sqrt(GRAVITY * max(depth, ZERO));
}

fn with_speed(velocity: Vector, normal: Vector, speed: Real) -> Vector {
    return velocity + normal * (speed - dot(velocity, normal));
}

// `behind` has the cell's depth, and the velocity at its other side.
fn given_level(normal: Vector, velocity: Vector, behind: Water, depth: Real) -> Water {
    let speed = max(dot(behind.velocity, normal), ZERO);
    // A supercritical stream sweeps out any jump that is lower than its sequent depth.
    let is_swept = speed > wave_speed(behind.depth) && GRAVITY * depth * (depth + behind.depth) < 2.0 * behind.depth * speed * speed;
    if is_swept {
        return Water(behind.depth, velocity);
    }
    return Water(depth, with_speed(velocity, normal, max(dot(velocity, normal), -wave_speed(depth))));
}

// The velocity of `given` is the discharge per width. Without a depth, it has the cell's, or else the critical one.
fn given_discharge(given: Water, cell_depth: Real) -> Water {
    let critical = cube_root(max(dot(given.velocity, given.velocity) / GRAVITY, LEAST_SQUARE));
    let depth = select(max(cell_depth, critical), given.depth, given.depth > DRY_DEPTH);
    return Water(depth, given.velocity / depth);
}

// The Riemann invariant that travels inwards is that of the far water. Neither way is the flow made supercritical here.
fn open_water(normal: Vector, behind: Water, far: Water) -> Water {
    let far_speed = dot(far.velocity, normal);
    let wave = wave_speed(behind.depth);
    if far.depth > 0.0 && far_speed <= -wave_speed(far.depth) {
        return far;
    }
    if behind.depth > DRY_DEPTH && dot(behind.velocity, normal) >= wave {
        return behind;
    }
    let incoming = select(ZERO, far_speed, far.depth > 0.0) - 2.0 * wave_speed(far.depth);
    let speed = incoming + 2.0 * wave;
    if speed >= 0.0 {
        return Water(behind.depth, with_speed(behind.velocity, normal, min(speed, wave)));
    }
    let critical = -incoming / 3.0;
    let depth = max(behind.depth, critical * critical / GRAVITY);
    return Water(depth, with_speed(far.velocity, normal, max(speed, -critical)));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn boundary(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = work_item(id, BOUNDARY_FACES);
    if index == NONE {
        return;
    }
    let words = boundary_words(index);
    let record = boundary_record(index);
    let kind = indices_at(words);
    let normal = geometry_vector(record + 3u, 1u);
    let face = FIRST_BOUNDARY_FACE + index;
    let first = index * (2u + DIMENSION);
    let given = Water(prescribed_at(first), prescribed_vector(first + 2u, 1u));
    var behind = Water(target_at(DENSITY + indices_at(words + 1u)), Vector());
    for (var other = 0u; other < FACES_BEHIND && geometry_at(record + 9u + other) > 0.0; other++) {
        behind.velocity += target_velocity(indices_at(words + 4u + 2u * other)) * geometry_at(record + 9u + other);
    }

    var outside = Water(behind.depth, target_velocity(face));
    if kind == KIND_INFLOW {
        outside = given;
    } else if kind == KIND_DISCHARGE {
        outside = given_discharge(given, behind.depth);
    } else if kind == KIND_LEVEL {
        outside = given_level(normal, outside.velocity, behind, given.depth);
    } else if kind == KIND_OUTFLOW || kind == KIND_FARFIELD {
        outside = open_water(normal, behind, given);
    }
    if max(outside.depth, behind.depth) <= DRY_DEPTH {
        outside.velocity = Vector();
    }
    set_target(DENSITY + FIRST_GHOST + index, outside.depth);
    set_target(PRESSURE + FIRST_GHOST + index, BAROTROPIC_A * (outside.depth * outside.depth));
    store_velocity(face, outside.velocity);
    if kind == KIND_SLIP {
        return;
    }
    tally_face(index);
    if indices_at(words + 3u) == 0u {
        return;
    }
    let convective = dot(outside.velocity, normal) / geometry_at(record) * BOUNDARY_CONVECTIVE_WEIGHT;
    let acoustic = wave_speed(outside.depth) / geometry_at(record + 1u) * ACOUSTIC_WEIGHT;
    let rate = sqrt(convective * convective + acoustic * acoustic);
    if given.depth >= 0.0 && is_finite(rate + given.depth + dot(given.velocity, given.velocity)) {
        report_rate(rate);
    } else {
        report_fault(FIRST_GHOST + index, false);
    }
}
