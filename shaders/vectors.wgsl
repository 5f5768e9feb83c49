// Loads and stores of vectors, whose components lie a field apart. WGSL cannot pass a storage
// buffer to a function, so each buffer has its own.

fn source_velocity(face: u32) -> Vector {
    var vector = Vector();
    for (var axis = 0u; axis < DIMENSION; axis++) {
        vector[axis] = source_at(VELOCITY + axis * FACE_STRIDE + face);
    }
    return vector;
}

fn start_velocity(face: u32) -> Vector {
    var vector = Vector();
    for (var axis = 0u; axis < DIMENSION; axis++) {
        vector[axis] = start_at(VELOCITY + axis * FACE_STRIDE + face);
    }
    return vector;
}

fn target_velocity(face: u32) -> Vector {
    var vector = Vector();
    for (var axis = 0u; axis < DIMENSION; axis++) {
        vector[axis] = target_at(VELOCITY + axis * FACE_STRIDE + face);
    }
    return vector;
}

fn store_velocity(face: u32, vector: Vector) {
    for (var axis = 0u; axis < DIMENSION; axis++) {
        set_target(VELOCITY + axis * FACE_STRIDE + face, vector[axis]);
    }
}

fn prescribed_vector(first: u32, stride: u32) -> Vector {
    var vector = Vector();
    for (var axis = 0u; axis < DIMENSION; axis++) {
        vector[axis] = prescribed_at(first + axis * stride);
    }
    return vector;
}

// Where H(K, σ) starts in the scratch buffer.
fn outflow_index(cell: Cell, slot: u32) -> u32 {
    return OUTFLOW + slot * DIMENSION * CELL_STRIDE + cell.position;
}

// Where a face's slopes start there.
fn slope_index(cell: Cell, slot: u32) -> u32 {
    return SLOPES + slot * SLOPE_FIELDS * CELL_STRIDE + cell.position;
}

fn scratch_pair(index: u32) -> vec2<Real> {
    return vec2(scratch_at(index), scratch_at(index + CELL_STRIDE));
}

fn scratch_vector(index: u32) -> Vector {
    var vector = Vector();
    for (var axis = 0u; axis < DIMENSION; axis++) {
        vector[axis] = scratch_at(index + axis * CELL_STRIDE);
    }
    return vector;
}

fn store_scratch_vector(index: u32, vector: Vector) {
    for (var axis = 0u; axis < DIMENSION; axis++) {
        set_scratch(index + axis * CELL_STRIDE, vector[axis]);
    }
}
