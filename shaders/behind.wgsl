// The velocity u″ that lies behind each end of a dual face.

// What the dual faces of a cell have in common.
struct Surroundings {
    constraints: array<Real, SLOTS>,
    // For each end of each dual face: the face σ″. Behind a triangle, where none is opposite, it is
    // the face of the next cell that has the dual face's edge. A box loads them as it goes.
    linked: array<Vector, 2u * DUAL_FACE_COUNT>,
    // Behind each triangular face: twice the mean of the next cell's three other faces.
    doubled_mean: array<Vector, SLOTS>,
}

const HAS_TRIANGLES = DIMENSION == 3u && !IS_BOX;

fn cell_surroundings(cell: Cell) -> Surroundings {
    var surroundings = Surroundings();
    for (var slot = 0u; MIRRORS_BOUNDARY && slot < SLOTS; slot++) {
        surroundings.constraints[slot] = slot_geometry(cell, slot, CONSTRAINT);
    }
    for (var index = 0u; HAS_TRIANGLES && index < 2u * DUAL_FACE_COUNT; index++) {
        let linked = carried_velocity(face_behind(cell, index / 2u, index % 2u));
        surroundings.linked[index] = linked;
        surroundings.doubled_mean[DUAL_FACES[index / 2u][index % 2u]] += linked * (Real(2.0) / 3.0);
    }
    return surroundings;
}

// `velocity` is that of the end itself, and `ahead` the rise from it to the other end.
fn velocity_behind(cell: Cell, surroundings: ptr<function, Surroundings>, dual_face: u32, end: u32, velocity: Vector, ahead: Vector) -> Vector {
    let slot = DUAL_FACES[dual_face][end];
    var behind: Vector;
    if !HAS_TRIANGLES {
        behind = carried_velocity(face_behind(cell, dual_face, end));
    } else if FACE_CORNERS[slot] != 3u {
        behind = surroundings.linked[2u * dual_face + end];
    } else if LOOKS_UPSTREAM {
        return velocity - upstream_rise(cell, slot, ahead);
    } else {
        behind = surroundings.doubled_mean[slot] - surroundings.linked[2u * dual_face + end];
    }
    return beyond_wall(cell, slot, surroundings.constraints[slot], behind, velocity - ahead);
}

// The steepest rise in the direction of `ahead`, from an upstream face of either cell.
fn upstream_rise(cell: Cell, slot: u32, ahead: Vector) -> Vector {
    let own = slope_index(cell, slot) + VELOCITY_BOUNDS * CELL_STRIDE;
    let far = link(cell, slot, FAR) + VELOCITY_BOUNDS * CELL_STRIDE;
    let least = min(scratch_vector(own), scratch_vector(far));
    let most = max(scratch_vector(own + DIMENSION * CELL_STRIDE), scratch_vector(far + DIMENSION * CELL_STRIDE));
    return select(least, most, ahead > Vector());
}

// The velocity of a σ″ that lies outside. `linked` is that of its mirror image, which a slip wall
// reflects. A face with a given velocity continues the line from inside, if the fluid is viscous.
fn beyond_wall(cell: Cell, slot: u32, constraint: Real, linked: Vector, extrapolated: Vector) -> Vector {
    if constraint > 0.0 {
        let normal = face_normal(cell, slot);
        return linked - normal * (dot(linked, normal) * constraint * 2.0);
    }
    return select(linked, extrapolated, CENTRES_BOUNDARY && constraint < 0.0);
}
