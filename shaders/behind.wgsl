// The velocity u″ that lies behind each end of a dual face.

const HAS_TRIANGLES = DIMENSION == 3u && !IS_BOX;

// The rises of the velocity up to a dual face's first end, and on from its second.
fn rises_beside(cell: Cell, dual_face: u32, u_from: Vector, u_to: Vector) -> array<Vector, 2> {
    let jump = u_to - u_from;
    if !HAS_GRADIENTS {
        return array(u_from - velocity_behind(cell, dual_face, 0u, u_from, jump), velocity_behind(cell, dual_face, 1u, u_to, -jump) - u_to);
    }
    let ends = DUAL_FACES[dual_face];
    let again = afresh(cell, dual_face);
    let span = (face_step(again, ends.y) - face_step(again, ends.x)) * 0.5 + (face_skew(again, ends.y) - face_skew(again, ends.x));
    let before = velocity_rise(link(again, ends.x, NEAR), span);
    let after = velocity_rise(link(again, ends.y, NEAR), span);
    return array(rise_beyond(cell, ends.x, before, after, jump), rise_beyond(cell, ends.y, after, before, jump));
}

// By the gradient of a cell. It is zero in a ghost.
fn velocity_rise(position: u32, span: Vector) -> Vector {
    return vector_of(dot(gradient_of(position, 0u), span), dot(gradient_of(position, DIMENSION), span), dot(gradient_of(position, LAST_AXIS * DIMENSION), span));
}

// Beyond a boundary, the rise at the other end serves, unless the velocity is free there: noise would grow.
// A given velocity continues the line from inside, if the fluid is viscous.
fn rise_beyond(cell: Cell, slot: u32, rise: Vector, other: Vector, jump: Vector) -> Vector {
    let constraint = slot_geometry(cell, slot, CONSTRAINT);
    let outside = select(select(other, Vector(), constraint == 0.0), jump, CENTRES_BOUNDARY && constraint < 0.0);
    return select(outside, rise, !MIRRORS_BOUNDARY || is_interior(cell, slot));
}

// `velocity` is that of the end itself, and `ahead` the rise from it to the other end.
fn velocity_behind(cell: Cell, dual_face: u32, end: u32, velocity: Vector, ahead: Vector) -> Vector {
    let slot = DUAL_FACES[dual_face][end];
    if HAS_TRIANGLES && FACE_CORNERS[slot] == 3u {
        return velocity - upstream_rise(cell, slot, ahead);
    }
    let constraint = select(ZERO, slot_geometry(cell, slot, CONSTRAINT), MIRRORS_BOUNDARY);
    return beyond_wall(cell, slot, constraint, carried_velocity(face_behind(cell, dual_face, end)), velocity - ahead);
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
// With van Albada's limiter a slip wall does too: on a curved one the mirror image would heat the first row.
fn beyond_wall(cell: Cell, slot: u32, constraint: Real, linked: Vector, extrapolated: Vector) -> Vector {
    var velocity = select(linked, extrapolated, CENTRES_BOUNDARY && constraint < 0.0);
    if constraint > 0.0 {
        let normal = face_normal(cell, slot);
        velocity = select(linked - normal * (dot(linked, normal) * constraint * 2.0), extrapolated, IS_VAN_ALBADA);
    }
    return velocity;
}
