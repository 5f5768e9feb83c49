// A sweep of Jacobi's method for one of the systems of src/discrete/upwind.rs. No matrix is stored.

// Where a level's vectors start in the scratch buffer, and its list among the indices.
struct Level {
    nodes: u32,
    list: u32,
    guess: u32,
    residuals: u32,
    given: u32,
    numbers: u32,
    out: u32,
    weight: Real,
}

fn level_of(op: Op) -> Level {
    let guess = term_of(op, 0u);
    let residuals = term_of(op, 1u).vector;
    return Level(op.length, MATRIX_LISTS + op.selection, guess.vector, residuals, residuals + op.row_length * op.length, term_of(op, 2u).vector, op.out, geometry_at(guess.constant));
}

// With zeros after that many components.
fn node_vector(first: u32, stride: u32, count: u32) -> vec3<Real> {
    var vector = vec3(scratch_at(first), ZERO, ZERO);
    if count > 1u {
        vector.y = scratch_at(first + stride);
    }
    if count > 2u {
        vector.z = scratch_at(first + 2u * stride);
    }
    return vector;
}

fn store_node_vector(first: u32, stride: u32, count: u32, vector: vec3<Real>) {
    set_scratch(first, vector.x);
    if count > 1u {
        set_scratch(first + stride, vector.y);
    }
    if count > 2u {
        set_scratch(first + 2u * stride, vector.z);
    }
}

fn given_at(level: Level, field: u32, node: u32) -> Real {
    return scratch_at(level.given + field * level.nodes + node);
}

fn flow_at(level: Level, node: u32) -> vec3<Real> {
    return node_vector(level.given + GIVEN_FLOW * level.nodes + node, level.nodes, DIMENSION);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn relax_convection(@builtin(global_invocation_id) id: vec3<u32>) {
    let op = op_at(0u);
    let node = work_item(id, op.length);
    if node == NONE || is_idle(op) {
        return;
    }
    let level = level_of(op);
    let fields = op.row_length;
    let own = node_vector(level.guess + node, level.nodes, fields);
    let flow = flow_at(level, node);
    let ratio = given_at(level, GIVEN_DENSITY, node);
    var diagonal = given_at(level, GIVEN_INERTIA, node);
    var rest = node_vector(level.residuals + node, level.nodes, fields) - own * diagonal;
    // The rows of a matrix.
    var mirror_x = vec3(ZERO);
    var mirror_y = vec3(ZERO);
    var mirror_z = vec3(ZERO);
    let end = indices_at(level.list + node + 1u);
    for (var number = indices_at(level.list + node); number < end; number++) {
        let to = indices_at(level.list + level.nodes + 1u + number);
        let other = select(to, node, to >= MIRROR);
        let numbers = level.numbers + number * (1u + DIMENSION);
        let normal = node_vector(numbers + 1u, 1u, DIMENSION);
        let diffusion = scratch_at(numbers + LINK_CONDUCTANCE) * (ratio + given_at(level, GIVEN_DENSITY, other));
        if to == MIRROR {
            let held = normal * (0.5 * diffusion);
            mirror_x += normal * held.x;
            mirror_y += normal * held.y;
            mirror_z += normal * held.z;
        } else {
            let coefficient = 0.5 * (max(-dot(flow + flow_at(level, other), normal), ZERO) + diffusion);
            diagonal += abs(coefficient);
            rest += (node_vector(level.guess + other, level.nodes, fields) * select(ONE, ZERO, to == NONE) - own) * coefficient;
        }
    }
    var solution = select(vec3(ZERO), own + rest * (level.weight / diagonal), diagonal > 0.0);
    let held = mirror_x.x + mirror_y.y + mirror_z.z;
    if held > 0.0 {
        solution -= vec3(dot(mirror_x, solution), dot(mirror_y, solution), dot(mirror_z, solution)) / max(held, diagonal - held);
    }
    store_node_vector(level.out + node, level.nodes, fields, solution);
}

struct Gas {
    density: Real,
    sound: Real,
    velocity: vec3<Real>,
}

fn gas_at(level: Level, node: u32) -> Gas {
    return Gas(given_at(level, GIVEN_DENSITY, node), given_at(level, GIVEN_FLOW + DIMENSION, node), flow_at(level, node));
}

// The parts of the speeds that go one way, times a link's area: of the entropy, and of sound along the normal and against it.
fn wave_speeds(gas: Gas, normal: vec3<Real>, numbers: u32, way: Real) -> vec3<Real> {
    let speeds = (vec3(dot(gas.velocity, normal)) + vec3(ZERO, gas.sound, -gas.sound)) * scratch_at(numbers + LINK_AREA);
    return (speeds + max(abs(speeds), vec3(gas.sound * scratch_at(numbers + LINK_LEAST_AREA))) * way) * 0.5;
}

fn cross_product(a: vec3<Real>, b: vec3<Real>) -> vec3<Real> {
    return a.yzx * b.zxy - a.zxy * b.yzx;
}

// It works with the changes δρ − δp/c², ρ δu and δp/c, in which the Euler equations are symmetric.
@compute @workgroup_size(WORKGROUP_SIZE)
fn relax_waves(@builtin(global_invocation_id) id: vec3<u32>) {
    let op = op_at(0u);
    let node = work_item(id, op.length);
    if node == NONE || is_idle(op) {
        return;
    }
    let level = level_of(op);
    let last = (DIMENSION + 1u) * level.nodes;
    let own = gas_at(level, node);
    var mass = scratch_at(level.residuals + node);
    var momentum = node_vector(level.residuals + level.nodes + node, level.nodes, DIMENSION);
    var energy = scratch_at(level.residuals + last + node);
    // The node's own block: of the entropy, of the pressure, between that and the velocity, and the rows of the velocity.
    let inertia = given_at(level, GIVEN_INERTIA, node);
    if inertia <= 0.0 {
        set_scratch(level.out + node, ZERO);
        store_node_vector(level.out + level.nodes + node, level.nodes, DIMENSION, vec3(ZERO));
        set_scratch(level.out + last + node, ZERO);
        return;
    }
    var carried = inertia;
    var stiffness = inertia;
    var compression = vec3(ZERO);
    var push = vec3(ZERO);
    var drag_x = vec3(ZERO);
    var drag_y = vec3(ZERO);
    var drag_z = vec3(ZERO);
    let end = indices_at(level.list + node + 1u);
    for (var number = indices_at(level.list + node); number < end; number++) {
        let to = indices_at(level.list + level.nodes + 1u + number);
        let numbers = level.numbers + number * (4u + DIMENSION);
        let normal = node_vector(numbers + 4u, 1u, DIMENSION);
        let conductance = scratch_at(numbers + LINK_CONDUCTANCE);
        var echo = ZERO;
        if to == NONE {
            // A reservoir's pressure falls as the gas enters faster.
            let reflection = scratch_at(numbers + LINK_REFLECTION);
            let mach = min(max(dot(own.velocity, normal) / own.sound, -ONE), ZERO);
            echo = wave_speeds(own, normal, numbers, -ONE).z * reflection * select(ONE, (1.0 + mach) / (1.0 - mach), reflection < 0.0);
        } else {
            let gas = gas_at(level, to);
            let coming = wave_speeds(gas, normal, numbers, -ONE);
            let mean = 0.5 * (coming.y + coming.z);
            let skew = 0.5 * (coming.y - coming.z);
            let diffusing = coming.x * gas.density - conductance;
            let squeeze = scratch_at(level.guess + last + to) / GAMMA;
            let velocity = node_vector(level.guess + level.nodes + to, level.nodes, DIMENSION);
            let pressure = squeeze * gas.sound * gas.density;
            let across = dot(velocity, normal) * gas.density;
            let of_pressure = mean * pressure + skew * across;
            let of_velocity = velocity * diffusing + normal * ((mean - coming.x) * across + skew * pressure);
            let of_mass = (scratch_at(level.guess + to) - squeeze) * diffusing + of_pressure / gas.sound;
            mass -= of_mass;
            momentum -= gas.velocity * of_mass + of_velocity;
            if HAS_ENERGY {
                energy -= dot(gas.velocity, gas.velocity * (0.5 * of_mass) + of_velocity) + of_pressure * gas.sound * ENERGY_PER_PRESSURE;
            }
        }
        let leaving = wave_speeds(own, normal, numbers, ONE);
        let mean = 0.5 * (leaving.y + leaving.z);
        let skew = 0.5 * (leaving.y - leaving.z);
        carried += leaving.x + conductance / own.density;
        stiffness += mean + 0.5 * echo;
        compression += normal * (skew + 0.5 * echo);
        // The normals add up to zero but in a ring, where the hoop stress takes the rest.
        push += normal * (skew - 0.5 * echo - own.sound * scratch_at(numbers + LINK_AREA));
        let drag = normal * (mean - leaving.x - 0.5 * echo);
        drag_x += normal * drag.x;
        drag_y += normal * drag.y;
        drag_z += normal * drag.z;
    }

    let of_velocity = momentum - own.velocity * mass;
    let heat = energy - dot(own.velocity, of_velocity + own.velocity * (0.5 * mass));
    let of_pressure = select(mass * own.sound, GAMMA_MINUS_ONE * heat / own.sound, HAS_ENERGY);
    let lever = push / stiffness;
    let row_x = vec3(ONE, ZERO, ZERO) + (drag_x - compression * lever.x) / carried;
    let row_y = vec3(ZERO, ONE, ZERO) + (drag_y - compression * lever.y) / carried;
    let row_z = vec3(ZERO, ZERO, ONE) + (drag_z - compression * lever.z) / carried;
    let side = (of_velocity - lever * of_pressure) / carried;
    let first_column = cross_product(row_y, row_z);
    let velocity = (first_column * side.x + cross_product(row_z, row_x) * side.y + cross_product(row_x, row_y) * side.z) / dot(row_x, first_column);
    let squeeze = (of_pressure - dot(compression, velocity)) / stiffness / (own.sound * own.density);
    let entropy = (mass - of_pressure / own.sound) / carried / own.density;
    let kept = 1.0 - level.weight;
    let old_velocity = node_vector(level.guess + level.nodes + node, level.nodes, DIMENSION);
    set_scratch(level.out + node, scratch_at(level.guess + node) * kept + (entropy + squeeze) * level.weight);
    store_node_vector(level.out + level.nodes + node, level.nodes, DIMENSION, old_velocity * kept + velocity * (level.weight / own.density));
    set_scratch(level.out + last + node, scratch_at(level.guess + last + node) * kept + GAMMA * squeeze * level.weight);
}
