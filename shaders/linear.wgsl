// Runs operations of the linear algebra program. See src/discrete/linear.rs.

// A vector has a home, which is one of the arrays, and a first index in it. What a term lacks is NONE.
struct Term {
    vector: u32,
    weights: u32,
    times: u32,
    over: u32,
    // Those of the vector and of the weights, a byte each. Scalars are in the scratch buffer.
    homes: u32,
    first_slice: u32,
    // In the geometry, where a uniform's f64 would need another feature.
    @size(8) constant: u32,
}

struct Op {
    action: u32,
    out: u32,
    out_home: u32,
    length: u32,
    term_count: u32,
    iterates: u32,
    row_length: u32,
    // The mask of a sum, in the scratch buffer; or the places of a copy, in the matrices' lists.
    selection: u32,
    @size(RECORD_BYTES - 32) terms: array<Term, MAX_TERMS>,
}

// The operation of a dispatch, and those that follow it.
@group(0) @binding(1) var<uniform> ops: array<Op, SEQUENCE_OPS>;

fn load(home: u32, index: u32) -> Real {
    switch home & 0xffu {
        case HOME_SCRATCH, default: { return scratch_at(index); }
        case HOME_START: { return start_at(index); }
        case HOME_SOURCE: { return source_at(index); }
        case HOME_TARGET: { return target_at(index); }
        case HOME_PRESCRIBED: { return prescribed_at(index); }
    }
}

fn store(op: u32, row: u32, value: Real) {
    if ops[op].out_home == HOME_TARGET {
        set_target(ops[op].out + row, value);
    } else {
        set_scratch(ops[op].out + row, value);
    }
}

fn product_row(term: Term, row: u32) -> Real {
    let slice = MATRIX_SLICES + term.first_slice + row / PACK_WIDTH;
    let lane = row % PACK_WIDTH;
    let end = indices_at(slice + 1u);
    var sum = ZERO;
    for (var entry = indices_at(slice); entry < end; entry++) {
        let word = indices_at(MATRIX_ENTRIES + 2u * entry);
        var column = word + lane;
        if word >= LISTED {
            column = indices_at(MATRIX_LISTS + (word - LISTED) * PACK_WIDTH + lane);
        }
        sum += geometry_at(MATRIX_VALUES + indices_at(MATRIX_ENTRIES + 2u * entry + 1u) * PACK_WIDTH + lane) * load(term.homes, term.vector + column);
    }
    return sum;
}

fn term_factor(term: Term) -> Real {
    var factor = geometry_at(term.constant);
    if term.times != NONE {
        factor *= scratch_at(term.times);
    }
    if term.over != NONE {
        let divisor = scratch_at(term.over);
        factor = select(factor / divisor, ZERO, divisor == 0.0);
    }
    return factor;
}

fn sum_of_terms(op: u32, row: u32) -> Real {
    var sum = ZERO;
    for (var index = 0u; index < ops[op].term_count; index++) {
        let term = ops[op].terms[index];
        var value: Real;
        if term.first_slice == NONE {
            value = load(term.homes, term.vector + row);
        } else {
            value = product_row(term, row);
        }
        if term.weights != NONE {
            value *= load(term.homes >> 8u, term.weights + row);
        }
        sum += term_factor(term) * value;
    }
    return sum;
}

fn summand(op: u32, row: u32) -> Real {
    if IS_SHARED && scratch_at(ops[op].selection + row) == 0.0 {
        return ZERO;
    }
    return sum_of_terms(op, row);
}

fn is_idle(op: u32) -> bool {
    // After a fault, the solves keep their guesses for the step that is taken again.
    return clock.stopped != 0u || atomicLoad(&clock.fault) != NONE || (ops[op].iterates != 0u && clock.converged != 0u);
}

fn assign_row(op: u32, row: u32) {
    var value = sum_of_terms(op, row);
    if ops[op].action == ACTION_INVERT && value != 0.0 {
        value = 1.0 / value;
    }
    store(op, clock.steps * ops[op].row_length + row, value);
}

// Stores a sum, and keeps the state of the solve.
fn store_sum(op: u32, sum: Real) {
    store(op, 0u, sum);
    if ops[op].action == ACTION_SET_LIMIT {
        clock.converged = 0u;
        clock.iterations = 0u;
    } else if ops[op].action == ACTION_TEST {
        clock.iterations += 1u;
        clock.excess = select(f32(sum / scratch_at(SCALAR_LIMIT)), 0.0, sum == 0.0);
        clock.converged = u32(clock.excess <= 1.0 || !is_finite(sum));
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn linear(invocation: Invocation) {
    let row = work_item(invocation, ops[0].length);
    if row != NONE && !is_idle(0u) {
        assign_row(0u, row);
    }
}

// Packs a message for other ranks, or unpacks theirs.
@compute @workgroup_size(WORKGROUP_SIZE)
fn parcel(invocation: Invocation) {
    let row = work_item(invocation, ops[0].length);
    if row == NONE {
        return;
    }
    let term = ops[0].terms[0];
    let place = indices_at(MATRIX_LISTS + ops[0].selection + row);
    let packs = ops[0].action == ACTION_GATHER;
    store(0u, select(place, row, packs), load(term.homes, term.vector + select(row, place, packs)));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn partial_sums(invocation: Invocation) {
    var sum = ZERO;
    let end = select(ops[0].length, 0u, is_idle(0u));
    for (var row = invocation.group.x * WORKGROUP_SIZE + invocation.lane; row < end; row += invocation.groups.x * WORKGROUP_SIZE) {
        sum += summand(0u, row);
    }
    sum = workgroup_sum(invocation, WORKGROUP_SIZE, sum);
    if invocation.lane == 0u {
        set_scratch(PARTIAL_SUMS + invocation.group.x, sum);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn finish_sum(invocation: Invocation) {
    var sum = ZERO;
    let groups = min((ops[0].length + ROWS_PER_SUM - 1u) / ROWS_PER_SUM, MAX_PARTIAL_SUMS);
    for (var group = invocation.lane; group < groups; group += WORKGROUP_SIZE) {
        sum += scratch_at(PARTIAL_SUMS + group);
    }
    sum = workgroup_sum(invocation, WORKGROUP_SIZE, sum);
    if invocation.lane == 0u && !is_idle(0u) {
        store_sum(0u, sum);
    }
}

// One workgroup takes short operations one after the other. The others are there to count them.
@compute @workgroup_size(SEQUENCE_LANES)
fn linear_sequence(invocation: Invocation) {
    for (var op = 0u; op < select(0u, invocation.groups.y, invocation.group.y == 0u); op++) {
        let is_active = !is_idle(op);
        let reduces = ops[op].action >= ACTION_SUM;
        var sum = ZERO;
        for (var row = invocation.lane; row < select(0u, ops[op].length, is_active); row += SEQUENCE_LANES) {
            if reduces {
                sum += summand(op, row);
            } else {
                assign_row(op, row);
            }
        }
        if reduces {
            sum = workgroup_sum(invocation, SEQUENCE_LANES, sum);
            if invocation.lane == 0u && is_active {
                store_sum(op, sum);
            }
            workgroupBarrier();
        }
        storageBarrier();
    }
}
