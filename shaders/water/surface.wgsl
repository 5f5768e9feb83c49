// What the passes of shallow water on terrain share: the jumps of the surface, and their gradient.

fn water_index(field: u32, position: u32) -> u32 {
    return WATER + field * CELL_STRIDE + position;
}

fn water_at(field: u32, position: u32) -> Real {
    return scratch_at(water_index(field, position));
}

fn set_water(field: u32, position: u32, value: Real) {
    set_scratch(water_index(field, position), value);
}

fn unit_range(value: Real) -> Real {
    return max(min(value, ONE), ZERO);
}

// Zero up to the depth of a dry cell, and one from twice that.
fn wetness(depth: Real) -> Real {
    return unit_range(depth / DRY_DEPTH - 1.0);
}

// A velocity's derivatives, or a matrix by its columns.
struct Tensor {
    x: Vector,
    y: Vector,
}

fn apply(tensor: Tensor, vector: Vector) -> Vector {
    return tensor.x * vector.x + tensor.y * vector.y;
}

fn add_outer(sum: Tensor, left: Vector, right: Vector) -> Tensor {
    return Tensor(sum.x + left * right.x, sum.y + left * right.y);
}

fn tensor_square(tensor: Tensor) -> Real {
    return dot(tensor.x, tensor.x) + dot(tensor.y, tensor.y);
}

// Times a face's normal, it is the weight of that face's jump in a gradient which is exact for a linear field.
fn gradient_matrix(cell: Cell) -> Tensor {
    let scale = 0.5 / cell_geometry(cell, CAPACITY);
    var sum = Tensor();
    for (var slot = 0u; slot < SLOTS; slot++) {
        sum = add_outer(sum, face_normal(cell, slot) * scale, face_step(cell, slot));
    }
    let last = select(sum.y.y, ONE, DIMENSION == 1u);
    let determinant = sum.x.x * last - sum.x.y * sum.y.x;
    if determinant > LEAST_DETERMINANT {
        let factor = scale / determinant;
        return Tensor(vector_of(last, -sum.x.y, ZERO) * factor, vector_of(-sum.y.x, sum.x.x, ZERO) * factor);
    }
    return Tensor(vector_of(scale, ZERO, ZERO), vector_of(ZERO, scale, ZERO));
}

// The depth across a face as the jumps take it. A given level lies half way to the ghost, and no other boundary has a jump.
fn depth_across(cell: Cell, slot: u32, own: Real, near: Real) -> Real {
    if is_interior(cell, slot) {
        return near;
    }
    return select(own, 2.0 * near - own, slot_geometry(cell, slot, CONSTRAINT) == 0.0);
}

struct Jump {
    // Of the level. Where the bed stands out of the lower cell's water, only the weight of what is on top counts.
    level: Real,
    // The part of the bed's step that the water fills up smoothly.
    submerged: Real,
    // From zero to one, as a step of the bed under a level surface grows beside the depth.
    roughness: Real,
}

fn jump_across(own: Real, near: Real, bed_step: Real) -> Jump {
    let size = abs(bed_step);
    let way = select(Real(-1.0), ONE, bed_step > 0.0);
    let lower = max(select(near, own, bed_step > 0.0), ZERO);
    let upper = select(own, near, bed_step > 0.0);
    let per_depth = 2.0 / max(own + near, DRY_DEPTH);
    let covered = min(size, lower);
    let level = (near - own) + way * (covered + (size - covered) * min(2.0 * upper * per_depth, ONE));
    return Jump(
        level,
        way * max(min(2.0 * lower - size, size), ZERO),
        unit_range(2.0 * (size - 4.0 * abs(level)) * per_depth - 0.25),
    );
}

// The rise of the level along the part of a face's step that is not normal to it.
fn sideways_rise(gradient: Vector, normal: Vector, step: Vector) -> Real {
    return dot(gradient, step) - dot(gradient, normal) * dot(step, normal) / dot(normal, normal);
}

// A cell's share of a face's dual cell. A ghost counts like the cell.
fn own_share(cell: Cell, slot: u32) -> Real {
    let own = cell_geometry(cell, CAPACITY) * HALF_DUAL_SHARE;
    return select(Real(0.5), own / (own + slot_geometry(cell, slot, TWIN_VOLUME)), is_interior(cell, slot));
}

// One among cells of a like depth, and zero at a front.
fn evenness(shallowest: Real, deepest: Real) -> Real {
    return select(ZERO, unit_range(4.0 * shallowest / max(deepest, DRY_DEPTH) - 1.0), shallowest > DRY_DEPTH);
}

// Two of Halley's steps from x^(5/16) give seven digits for any depth that matters, and the same on all devices.
fn cube_root(x: Real) -> Real {
    let fourth = sqrt(sqrt(x));
    var root = fourth * sqrt(sqrt(fourth));
    for (var turn = 0; turn < 2; turn++) {
        let cube = root * root * root;
        root *= (cube + 2.0 * x) / (2.0 * cube + x);
    }
    return root;
}

// h^(2/3) / n: the speed of uniform flow on a slope of one.
fn mobility_of(depth: Real, position: u32) -> Real {
    let root = cube_root(max(depth, DRY_DEPTH));
    return root * root * water_at(SMOOTHNESS, position);
}

// What implicit Manning friction leaves of a velocity in that time.
fn after_friction(velocity: Vector, mobility: Real, time: Real) -> Vector {
    let drag = 4.0 * time * GRAVITY * sqrt(dot(velocity, velocity));
    return velocity * (2.0 * mobility / (mobility + sqrt(mobility * mobility + drag + LEAST_SQUARE)));
}
