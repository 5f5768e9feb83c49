// Reductions on a device without subgroups.

struct Invocation {
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
}

var<workgroup> lane_sums: array<Real, SEQUENCE_LANES>;

// The first of the `lanes` gets the sum, in an order that is always the same.
fn workgroup_sum(invocation: Invocation, lanes: u32, value: Real) -> Real {
    lane_sums[invocation.lane] = value;
    workgroupBarrier();
    var sum = ZERO;
    for (var other = 0u; other < select(0u, lanes, invocation.lane == 0u); other++) {
        sum += lane_sums[other];
    }
    return sum;
}

// No lane knows what another has.
fn leads(bits: u32) -> bool {
    return true;
}
