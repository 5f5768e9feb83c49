// Loads and stores of vectors, whose components lie a field apart. WGSL cannot pass a storage
// buffer to a function, so each buffer has its own.
//
// The prelude's `vector_of` drops the components that the mesh lacks, and the compilers then drop
// their loads. A loop that assigns to `vector[axis]` would make FXC start all over again.

const LAST_AXIS = DIMENSION - 1u;

fn source_velocity(face: u32) -> Vector {
    let first = VELOCITY + face;
    return vector_of(source_at(first), source_at(first + FACE_STRIDE), source_at(first + 2u * FACE_STRIDE));
}

fn face_velocity(cell: Cell, slot: u32) -> Vector {
    return source_velocity(link(cell, slot, FACE));
}

fn volume_flux(cell: Cell, slot: u32) -> Real {
    return dot(face_velocity(cell, slot), face_normal(cell, slot));
}

fn start_velocity(face: u32) -> Vector {
    let first = VELOCITY + face;
    return vector_of(start_at(first), start_at(first + FACE_STRIDE), start_at(first + 2u * FACE_STRIDE));
}

fn target_velocity(face: u32) -> Vector {
    let first = VELOCITY + face;
    return vector_of(target_at(first), target_at(first + FACE_STRIDE), target_at(first + 2u * FACE_STRIDE));
}

fn store_velocity(face: u32, vector: Vector) {
    set_target(VELOCITY + face, vector.x);
    if DIMENSION > 1u {
        set_target(VELOCITY + face + FACE_STRIDE, vector.y);
    }
    if DIMENSION > 2u {
        set_target(VELOCITY + face + 2u * FACE_STRIDE, vector[LAST_AXIS]);
    }
}

fn prescribed_vector(first: u32, stride: u32) -> Vector {
    return vector_of(prescribed_at(first), prescribed_at(first + stride), prescribed_at(first + 2u * stride));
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

fn scratch_vector(first: u32) -> Vector {
    return vector_of(scratch_at(first), scratch_at(first + CELL_STRIDE), scratch_at(first + 2u * CELL_STRIDE));
}

fn store_scratch_vector(first: u32, vector: Vector) {
    set_scratch(first, vector.x);
    if DIMENSION > 1u {
        set_scratch(first + CELL_STRIDE, vector.y);
    }
    if DIMENSION > 2u {
        set_scratch(first + 2u * CELL_STRIDE, vector[LAST_AXIS]);
    }
}
