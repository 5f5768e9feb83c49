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
    constant: u32,
}

struct Op {
    // Where its record starts.
    record: u32,
    action: u32,
    out: u32,
    out_home: u32,
    length: u32,
    term_count: u32,
    iterates: u32,
    // Of a table; or the unknowns at each node of a sweep.
    row_length: u32,
    // The mask of a sum, in the scratch buffer; the places of a copy or the links of a sweep, in the matrices' lists; or an expression.
    selection: u32,
}

// The record of a dispatch's operation, and those that follow it. An operation and each of its
// terms have two vectors: FXC takes seconds over each access to an array of structs, or to a long one.
const RECORD_VECTORS = RECORD_BYTES / 16u;
@group(0) @binding(1) var<uniform> records: array<vec4<u32>, DISPATCH_OPS * RECORD_VECTORS>;

fn op_at(number: u32) -> Op {
    let record = number * RECORD_VECTORS;
    let first = records[record];
    let second = records[record + 1u];
    return Op(record, first.x, first.y, first.z, first.w, second.x, second.y, second.z, second.w);
}

fn term_of(op: Op, index: u32) -> Term {
    let first = records[op.record + 2u * index + 2u];
    let second = records[op.record + 2u * index + 3u];
    return Term(first.x, first.y, first.z, first.w, second.x, second.y, second.z);
}

fn load(home: u32, index: u32) -> Real {
    let array_number = home & 0xffu;
    var value: Real;
    if array_number == HOME_SCRATCH {
        value = scratch_at(index);
    } else if array_number == HOME_START {
        value = start_at(index);
    } else if array_number == HOME_SOURCE {
        value = source_at(index);
    } else if array_number == HOME_TARGET {
        value = target_at(index);
    } else {
        value = prescribed_at(index);
    }
    return value;
}

fn store(op: Op, row: u32, value: Real) {
    if op.out_home == HOME_TARGET {
        set_target(op.out + row, value);
    } else {
        set_scratch(op.out + row, value);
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

fn sum_of_terms(op: Op, row: u32) -> Real {
    var sum = ZERO;
    for (var index = hidden_zero(); index < op.term_count; index++) {
        let term = term_of(op, index);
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

fn summand(op: Op, row: u32, value: Real) -> Real {
    return select(value, ZERO, IS_SHARED && scratch_at(op.selection + row) == 0.0);
}

fn is_idle(op: Op) -> bool {
    // After a fault, the solves keep their guesses for the step that is taken again.
    let waits = select(clock.progress != 0u, clock.converged != 0u || clock.progress == STALLED, op.iterates != 0u);
    return clock.stopped != 0u || atomicLoad(&clock.fault) != NONE || waits;
}

fn assign_row(op: Op, row: u32, value: Real) {
    let inverts = op.action == ACTION_INVERT && value != 0.0;
    store(op, clock.steps * op.row_length + row, select(value, 1.0 / value, inverts));
}

// Stores a sum, and keeps the state of the solve.
fn store_sum(op: Op, sum: Real) {
    if op.action == ACTION_SET_LIMIT && clock.progress == UNSOLVED {
        clock.progress = STALLED;
    }
    if is_idle(op) {
        return;
    }
    store(op, 0u, sum);
    if op.action == ACTION_SET_LIMIT {
        clock.converged = 0u;
        clock.earlier_iterations = clock.iterations;
        clock.iterations = 0u;
    } else if op.action == ACTION_TEST {
        clock.iterations += 1u;
        clock.excess = select(f32(sum / scratch_at(SCALAR_LIMIT)), 0.0, sum == 0.0);
        clock.converged = u32(clock.excess <= 1.0 || !is_finite(sum));
        // A rank has only a part of the sum.
        clock.progress = select(UNSOLVED, 0u, IS_SHARED || (clock.excess <= 1.0 && is_finite(sum)));
    }
}

// The operations that share a dispatch. See src/discrete/chain.rs.
fn chain_length() -> u32 {
    return records[RECORD_VECTORS - 1u].x;
}

// Takes one row through them. Returns what the last adds to its sum.
fn run_chain(row: u32) -> Real {
    var part = ZERO;
    for (var number = hidden_zero(); number < chain_length(); number++) {
        let op = op_at(number);
        let value = sum_of_terms(op, row);
        if op.action >= ACTION_SUM {
            part = summand(op, row, value);
        } else {
            assign_row(op, row, value);
        }
    }
    return part;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn linear(@builtin(global_invocation_id) id: vec3<u32>) {
    let op = op_at(0u);
    let row = work_item(id, op.length);
    if row != NONE && !is_idle(op) {
        run_chain(row);
    }
}

// The prelude has `evaluate_row`, with each expression's inputs written out.
@compute @workgroup_size(WORKGROUP_SIZE)
fn pointwise(@builtin(global_invocation_id) id: vec3<u32>) {
    let op = op_at(0u);
    let row = work_item(id, op.length);
    if row != NONE && !is_idle(op) {
        store(op, row, evaluate_row(op.selection, row));
    }
}

// Packs a message for other ranks, or unpacks theirs.
@compute @workgroup_size(WORKGROUP_SIZE)
fn parcel(@builtin(global_invocation_id) id: vec3<u32>) {
    let op = op_at(0u);
    let row = work_item(id, op.length);
    if row == NONE {
        return;
    }
    let term = term_of(op, 0u);
    let place = indices_at(MATRIX_LISTS + op.selection + row);
    let packs = op.action == ACTION_GATHER;
    store(op, select(place, row, packs), load(term.homes, term.vector + select(row, place, packs)));
}

// The entry points of the rest are in `reduce_lanes.wgsl` and `reduce_subgroups.wgsl`.

fn partial_sum_count(op: Op) -> u32 {
    return min((op.length + ROWS_PER_SUM - 1u) / ROWS_PER_SUM, MAX_PARTIAL_SUMS);
}

fn sum_in_parts(group: u32, lane: Lane) {
    let op = op_at(0u);
    var sum = ZERO;
    let end = select(op.length, 0u, is_idle(op));
    let stride = partial_sum_count(op) * WORKGROUP_SIZE;
    for (var row = group * WORKGROUP_SIZE + lane.index; row < end; row += stride) {
        sum += run_chain(row);
    }
    sum = workgroup_sum(lane, WORKGROUP_SIZE, sum);
    if lane.index == 0u {
        set_scratch(PARTIAL_SUMS + group, sum);
    }
}

fn sum_the_parts(lane: Lane) {
    let op = op_at(0u);
    var sum = ZERO;
    for (var group = lane.index; group < partial_sum_count(op); group += WORKGROUP_SIZE) {
        sum += scratch_at(PARTIAL_SUMS + group);
    }
    sum = workgroup_sum(lane, WORKGROUP_SIZE, sum);
    if lane.index == 0u {
        store_sum(op, sum);
    }
}

// The first workgroup takes short operations one after the other. The others are there to count them.
fn run_sequence(group: u32, groups: u32, lane: Lane) {
    // `group` serves as a hidden zero.
    for (var number = group; number < select(0u, groups, group == 0u); number++) {
        let op = op_at(number);
        let is_active = !is_idle(op);
        let reduces = op.action >= ACTION_SUM;
        var sum = ZERO;
        for (var row = lane.index; row < select(0u, op.length, is_active); row += SEQUENCE_LANES) {
            let value = sum_of_terms(op, row);
            if reduces {
                sum += summand(op, row, value);
            } else {
                assign_row(op, row, value);
            }
        }
        if reduces {
            sum = workgroup_sum(lane, SEQUENCE_LANES, sum);
            if lane.index == 0u {
                store_sum(op, sum);
            }
            workgroupBarrier();
        }
        storageBarrier();
    }
}
