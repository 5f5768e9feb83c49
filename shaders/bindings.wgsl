// What every kernel shares. Names in capitals come from the prelude that src/gpu/shader.rs writes.
// So do `clock`, `<array>_at` and `set_<array>`, since an array may lie in several bindings:
//
// - `indices`: links, index lists, boundary faces, unsteady values and the matrices' structure.
// - `geometry`: pack geometry, boundary faces, quadrature samples and the matrices' values.
// - `prescribed`, `scratch`, and the states `start`, `source` and `target`: see src/discrete/layout.rs.
//
// docs/gpus.md has the rules that keep this text fit for every platform's compiler.

struct Clock {
    origin: Real,
    horizon: Real,
    elapsed: Real,
    dt: Real,
    longest: Real,
    ceiling: Real,
    steps: u32,
    landed: u32,
    stopped: u32,
    // The bits of a positive f32, which order like the number.
    rate: atomic<u32>,
    fault: atomic<u32>,
    // The latest solve: whether it is over, its iterations, and its squared residual over the limit.
    converged: u32,
    iterations: u32,
    excess: f32,
    first_order_cells: atomic<u32>,
    // Those of the solve before the latest.
    earlier_iterations: u32,
    // UNSOLVED after a test that has failed, and STALLED once the next solve has found that.
    progress: u32,
    // The packs whose momentum pass is wanted: all, the rim or the interior.
    part: u32,
}

const UNSOLVED = 1u;

const ZERO = Real(0.0);
const ONE = Real(1.0);

// A large dispatch has rows, since one dimension holds only 65,535 workgroups.
fn item_number(id: vec3<u32>) -> u32 {
    return id.y * (GROUPS_PER_ROW * WORKGROUP_SIZE) + id.x;
}

// The cell, face or value of this invocation; NONE if there is none, or the batch has stopped.
fn work_item(id: vec3<u32>, count: u32) -> u32 {
    let item = item_number(id);
    return select(NONE, item, item < count && clock.stopped == 0u);
}

// Zero while a batch runs, which FXC cannot know. It tries out each pass of a loop with constant bounds.
fn hidden_zero() -> u32 {
    return select(0u, clock.stopped, KEEPS_LOOPS);
}

// Tests the exponent's bits, since fast math may assume that nothing is NaN.
fn is_finite(value: Real) -> bool {
    return (bitcast<u32>(f32(value)) & 0x7f800000u) != 0x7f800000u;
}

// The time-step reduction. Looking first spares nearly every invocation the atomic write.
fn report_rate(rate: Real) {
    let bits = bitcast<u32>(f32(rate));
    if leads(bits) && bits > atomicLoad(&clock.rate) {
        atomicMax(&clock.rate, bits);
    }
}

// What the program has found of a cell's rate. It is negative where a coefficient is unsound.
fn extra_rate(position: u32, ends_step: bool) -> Real {
    if HAS_EXTRA_RATE && ends_step {
        return scratch_at(EXTRA_RATE + position);
    }
    return ZERO;
}

fn report_fault(position: u32, at_end_of_step: bool) {
    atomicMin(&clock.fault, position | select(0u, AT_END_OF_STEP, at_end_of_step));
}
