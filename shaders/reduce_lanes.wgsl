// Reductions on a device without subgroups.

struct Lane {
    index: u32,
}

var<workgroup> lane_sums: array<Real, SEQUENCE_LANES>;

// The first of the `lanes` gets the sum, in an order that is always the same.
fn workgroup_sum(lane: Lane, lanes: u32, value: Real) -> Real {
    lane_sums[lane.index] = value;
    workgroupBarrier();
    var sum = ZERO;
    for (var other = 0u; other < select(0u, lanes, lane.index == 0u); other++) {
        sum += lane_sums[other];
    }
    return sum;
}

// No lane knows what another has.
fn leads(bits: u32) -> bool {
    return true;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn partial_sums(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) index: u32) {
    sum_in_parts(group.x, Lane(index));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn finish_sum(@builtin(local_invocation_index) index: u32) {
    sum_the_parts(Lane(index));
}

@compute @workgroup_size(SEQUENCE_LANES)
fn linear_sequence(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
) {
    run_sequence(group.y, groups.y, Lane(index));
}
