// Runs one operation of the linear algebra program. See src/discrete/linear.rs.

// An address has its buffer in the top three bits. What a term lacks is NONE.
struct Term {
    vector: u32,
    weights: u32,
    first_slice: u32,
    // In the geometry buffer, where a uniform's f64 would need another feature.
    constant: u32,
    times: u32,
    over: u32,
    @size(8) unused: u32,
}

struct Op {
    action: u32,
    out: u32,
    length: u32,
    term_count: u32,
    iterates: u32,
    @size(12) row_length: u32,
    terms: array<Term, MAX_TERMS>,
}

@group(0) @binding(8) var<uniform> op: Op;

var<workgroup> lane_sums: array<Real, WORKGROUP_SIZE>;

fn load(address: u32) -> Real {
    let index = address & ADDRESS_MASK;
    switch address >> HOME_SHIFT {
        case HOME_SCRATCH, default: { return scratch[index]; }
        case HOME_START: { return start_state[index]; }
        case HOME_SOURCE: { return source_state[index]; }
        case HOME_TARGET: { return target_state[index]; }
        case HOME_PRESCRIBED: { return prescribed[index]; }
    }
}

fn store(address: u32, value: Real) {
    if address >> HOME_SHIFT == HOME_TARGET {
        target_state[address & ADDRESS_MASK] = value;
    } else {
        scratch[address & ADDRESS_MASK] = value;
    }
}

fn product_row(term: Term, row: u32) -> Real {
    let slice = MATRIX_SLICES + term.first_slice + row / PACK_WIDTH;
    let lane = row % PACK_WIDTH;
    let end = indices[slice + 1u];
    var sum = ZERO;
    for (var entry = indices[slice]; entry < end; entry++) {
        let word = indices[MATRIX_ENTRIES + 2u * entry];
        var column = word + lane;
        if word >= LISTED {
            column = indices[MATRIX_LISTS + (word - LISTED) * PACK_WIDTH + lane];
        }
        sum += geometry[MATRIX_VALUES + indices[MATRIX_ENTRIES + 2u * entry + 1u] * PACK_WIDTH + lane] * load(term.vector + column);
    }
    return sum;
}

fn term_factor(term: Term) -> Real {
    var factor = geometry[term.constant];
    if term.times != NONE {
        factor *= load(term.times);
    }
    if term.over != NONE {
        let divisor = load(term.over);
        factor = select(factor / divisor, ZERO, divisor == 0.0);
    }
    return factor;
}

fn sum_of_terms(row: u32) -> Real {
    var sum = ZERO;
    for (var index = 0u; index < op.term_count; index++) {
        let term = op.terms[index];
        var value: Real;
        if term.first_slice == NONE {
            value = load(term.vector + row);
        } else {
            value = product_row(term, row);
        }
        if term.weights != NONE {
            value *= load(term.weights + row);
        }
        sum += term_factor(term) * value;
    }
    return sum;
}

fn is_idle() -> bool {
    // After a fault, the solves keep their guesses for the step that is taken again.
    return clock.stopped != 0u || atomicLoad(&clock.fault) != NONE || (op.iterates != 0u && clock.converged != 0u);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn linear(invocation: Invocation) {
    let row = work_item(invocation, op.length);
    if row == NONE || is_idle() {
        return;
    }
    var value = sum_of_terms(row);
    if op.action == ACTION_INVERT && value != 0.0 {
        value = 1.0 / value;
    }
    store(op.out + clock.steps * op.row_length + row, value);
}

// The first lane gets the sum, in an order that is always the same.
fn workgroup_sum(lane: u32, value: Real) -> Real {
    lane_sums[lane] = value;
    workgroupBarrier();
    var sum = ZERO;
    for (var other = 0u; other < select(0u, WORKGROUP_SIZE, lane == 0u); other++) {
        sum += lane_sums[other];
    }
    return sum;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn partial_sums(invocation: Invocation) {
    var sum = ZERO;
    let end = select(op.length, 0u, is_idle());
    for (var row = invocation.group.x * WORKGROUP_SIZE + invocation.lane; row < end; row += invocation.groups.x * WORKGROUP_SIZE) {
        sum += sum_of_terms(row);
    }
    sum = workgroup_sum(invocation.lane, sum);
    if invocation.lane == 0u {
        scratch[PARTIAL_SUMS + invocation.group.x] = sum;
    }
}

// Stores a sum, and keeps the state of the solve.
@compute @workgroup_size(WORKGROUP_SIZE)
fn finish_sum(invocation: Invocation) {
    var sum = ZERO;
    let groups = min((op.length + ROWS_PER_SUM - 1u) / ROWS_PER_SUM, MAX_PARTIAL_SUMS);
    for (var group = invocation.lane; group < groups; group += WORKGROUP_SIZE) {
        sum += scratch[PARTIAL_SUMS + group];
    }
    sum = workgroup_sum(invocation.lane, sum);
    if invocation.lane != 0u || is_idle() {
        return;
    }
    store(op.out, sum);
    if op.action == ACTION_SET_LIMIT {
        clock.converged = 0u;
        clock.iterations = 0u;
    } else if op.action == ACTION_TEST {
        clock.iterations += 1u;
        clock.excess = select(f32(sum / scratch[SCALAR_LIMIT]), 0.0, sum == 0.0);
        clock.converged = u32(clock.excess <= 1.0 || !is_finite(sum));
    }
}
