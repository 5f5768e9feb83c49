// The gradients in each cell of a rough mesh. All are exact for a linear field.

// Where one of a cell's fields of them lies in the scratch buffer. See src/discrete/layout.rs.
fn gradient_index(position: u32, field: u32) -> u32 {
    return GRADIENTS + field * CELL_STRIDE + position;
}

fn gradient_of(position: u32, field: u32) -> Vector {
    return scratch_vector(gradient_index(position, field));
}

// After it come the least and the most that a face may add to the cell's value.
fn scalar_gradient(index: u32) -> u32 {
    return SCALAR_GRADIENTS + index * (DIMENSION + 2u);
}

// The columns of a matrix that turns the sum of a field's jumps times their normals into its
// gradient. That is Gauss's, but made exact.
struct Gauss {
    x: Vector,
    y: Vector,
    z: Vector,
}

fn in_space(vector: Vector) -> vec3<Real> {
    return vec3(vector.x, vector.y, select(ZERO, vector[LAST_AXIS], DIMENSION == 3u));
}

fn crossed(a: vec3<Real>, b: vec3<Real>) -> Vector {
    return vector_of(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

fn cell_gauss(cell: Cell) -> Gauss {
    let scale = 0.5 / cell_geometry(cell, VOLUME);
    var x = vec3<Real>();
    var y = vec3<Real>();
    var z = vec3(ZERO, ZERO, select(ONE, ZERO, DIMENSION == 3u));
    for (var slot = 0u; slot < SLOTS; slot++) {
        let normal = in_space(face_normal(cell, slot) * scale);
        let step = in_space(face_step(cell, slot));
        x += step * normal.x;
        y += step * normal.y;
        z += step * normal.z;
    }
    let factor = scale / max(dot(x, in_space(crossed(y, z))), LEAST_DETERMINANT);
    return Gauss(crossed(y, z) * factor, crossed(z, x) * factor, crossed(x, y) * factor);
}

fn store_gradient(cell: Cell, field: u32, gauss: Gauss, sum: Vector) {
    let parts = in_space(sum);
    store_scratch_vector(gradient_index(cell.position, field), gauss.x * parts.x + gauss.y * parts.y + gauss.z * parts.z);
}

fn store_gradients(cell: Cell) {
    store_velocity_gradients(cell);
    let gauss = cell_gauss(cell);
    let own = source_pair(cell.position);
    var of_density = Vector();
    var of_pressure = Vector();
    var of_weight = Vector();
    var lowest = own;
    var highest = own;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let near = source_pair(link(cell, slot, NEAR));
        let normal = face_normal(cell, slot);
        of_density += normal * (near.x - own.x);
        of_pressure += normal * (near.y - own.y);
        if HAS_HEADS {
            of_weight += normal * hydrostatic_rise(cell, slot);
        }
        lowest = min(lowest, near);
        highest = max(highest, near);
    }
    store_gradient(cell, FORCE_GRADIENT, gauss, of_pressure - of_weight);
    if !IS_INCOMPRESSIBLE {
        store_gradient(cell, DENSITY_GRADIENT, gauss, of_density);
        let steepest = min(min(highest - own, own - lowest) * STEEPEST_SCALAR_SLOPE + own * SLOPE_SLACK, own * STEEPEST_SLOPE);
        set_scratch(gradient_index(cell.position, STEEPEST_RISES), steepest.x);
        set_scratch(gradient_index(cell.position, STEEPEST_RISES + 1u), steepest.y);
        let sensors = max((highest - own) / (highest + own), (own - lowest) / (own + lowest));
        set_scratch(gradient_index(cell.position, CALM), max(min(2.0 - max(sensors.x, sensors.y) * (ONE / CALM_JUMP), ONE), ZERO));
        if HAS_HEADS {
            store_gradient(cell, PRESSURE_GRADIENT, gauss, of_pressure);
        }
    }
    if SCALAR_COUNT > 0u {
        store_scalar_gradients(cell, gauss);
    }
}

fn store_velocity_gradients(cell: Cell) {
    // The normals add up to zero only to rounding, which must not stir a uniform flow.
    let first = carried_velocity(link(cell, 0u, FACE));
    let per_volume = ONE / cell_geometry(cell, VOLUME);
    var x = Vector();
    var y = Vector();
    var z = Vector();
    for (var slot = 1u; slot < SLOTS; slot++) {
        let rise = carried_velocity(link(cell, slot, FACE)) - first;
        let normal = face_normal(cell, slot) * per_volume;
        x += normal * rise.x;
        y += normal * rise.y;
        z += normal * rise[LAST_AXIS];
    }
    store_scratch_vector(gradient_index(cell.position, 0u), x);
    store_scratch_vector(gradient_index(cell.position, DIMENSION), y);
    if DIMENSION == 3u {
        store_scratch_vector(gradient_index(cell.position, 2u * DIMENSION), z);
    }
}

fn store_scalar_gradients(cell: Cell, gauss: Gauss) {
    for (var index = hidden_zero(); index < SCALAR_COUNT; index++) {
        let own = base_at(scalar_field(index) + cell.position);
        var sum = Vector();
        var lowest = ZERO;
        var highest = ZERO;
        for (var slot = 0u; slot < SLOTS; slot++) {
            let jump = base_at(scalar_field(index) + link(cell, slot, NEAR)) - own;
            sum += face_normal(cell, slot) * jump;
            lowest = min(lowest, jump);
            highest = max(highest, jump);
        }
        store_gradient(cell, scalar_gradient(index), gauss, sum);
        let bounds = gradient_index(cell.position, scalar_gradient(index) + DIMENSION);
        let steepest = -STEEPEST_SCALAR_SLOPE * SCALAR_BEHIND;
        set_scratch(bounds, max(lowest * SCALAR_AHEAD, highest * steepest));
        set_scratch(bounds + CELL_STRIDE, min(highest * SCALAR_AHEAD, lowest * steepest));
    }
}

// What the gradients on both sides of a face say of a field, going outwards.
struct Rises {
    // The differences before and after the jump across the face, in a row of four cells.
    inner: Real,
    outer: Real,
    // By the downwind cell's gradient. The upwind one's would amplify noise.
    skew: Real,
}

fn face_rises(cell: Cell, slot: u32, field: u32, jump: Real, outwards: bool) -> Rises {
    let own = gradient_of(cell.position, field);
    let near = gradient_of(link(cell, slot, NEAR), field);
    let mixed = (near - own) * select(ZERO, ACROSS_SHARE, is_interior(cell, slot));
    return Rises(
        2.0 * dot(own + mixed, face_step(cell, slot)) - jump,
        2.0 * dot(near - mixed, face_step(cell, slot)) - jump,
        dot(select(own + mixed, near - mixed, outwards), face_skew(cell, slot)),
    );
}
