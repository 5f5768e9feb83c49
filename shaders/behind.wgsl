// The velocity u″ that lies behind each end of a dual face.

const HAS_TRIANGLES = DIMENSION == 3u && !IS_BOX;

// What the dual faces that end at one face of the cell have in common.
struct Backing {
    constraint: Real,
    // Behind a triangle: twice the mean of the next cell's three other faces.
    doubled_mean: Vector,
}

// For each face. Behind a triangle, where no face is opposite, `face_behind` gives the face of the
// next cell that has the dual face's edge.
fn cell_backings(cell: Cell) -> array<Backing, SLOTS> {
    var backings = array<Backing, SLOTS>();
    if MIRRORS_BOUNDARY {
        for (var slot = 0u; slot < SLOTS; slot++) {
            backings[slot].constraint = slot_geometry(cell, slot, CONSTRAINT);
        }
    }
    if HAS_TRIANGLES && !LOOKS_UPSTREAM {
        for (var index = 0u; index < 2u * DUAL_FACE_COUNT; index++) {
            let slot = DUAL_FACES[index / 2u][index % 2u];
            if FACE_CORNERS[slot] == 3u {
                backings[slot].doubled_mean += carried_velocity(face_behind(cell, index / 2u, index % 2u)) * (Real(2.0) / 3.0);
            }
        }
    }
    return backings;
}

// `velocity` is that of the end itself, and `ahead` the rise from it to the other end.
fn velocity_behind(cell: Cell, backing: Backing, dual_face: u32, end: u32, velocity: Vector, ahead: Vector) -> Vector {
    let slot = DUAL_FACES[dual_face][end];
    let is_triangle = HAS_TRIANGLES && FACE_CORNERS[slot] == 3u;
    if LOOKS_UPSTREAM && is_triangle {
        return velocity - upstream_rise(cell, slot, ahead);
    }
    let linked = carried_velocity(face_behind(cell, dual_face, end));
    let behind = select(linked, backing.doubled_mean - linked, is_triangle);
    return beyond_wall(cell, slot, backing.constraint, behind, velocity - ahead);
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
    var velocity = select(linked, extrapolated, CENTRES_BOUNDARY && constraint < 0.0);
    if constraint > 0.0 {
        let normal = face_normal(cell, slot);
        velocity = linked - normal * (dot(linked, normal) * constraint * 2.0);
    }
    return velocity;
}
