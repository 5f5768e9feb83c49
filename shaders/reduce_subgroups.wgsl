// Reductions on a device with subgroups. `reduce_lanes.wgsl` has the same names for the others.

struct Lane {
    index: u32,
    subgroup: u32,
    subgroups: u32,
    index_in_subgroup: u32,
}

// A subgroup has at least four lanes.
var<workgroup> subgroup_sums: array<Real, SEQUENCE_LANES / 4u>;

// The first of the `lanes` gets the sum, in an order that is always the same.
fn workgroup_sum(lane: Lane, lanes: u32, value: Real) -> Real {
    let part = subgroupAdd(value);
    if lane.index_in_subgroup == 0u {
        subgroup_sums[lane.subgroup] = part;
    }
    workgroupBarrier();
    var sum = ZERO;
    for (var other = 0u; other < select(0u, lane.subgroups, lane.index == 0u); other++) {
        sum += subgroup_sums[other];
    }
    return sum;
}

// Whether no lane that runs together with this one has more.
fn leads(bits: u32) -> bool {
    return bits == subgroupMax(bits);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn partial_sums(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
    @builtin(subgroup_id) subgroup: u32,
    @builtin(num_subgroups) subgroups: u32,
    @builtin(subgroup_invocation_id) index_in_subgroup: u32,
) {
    sum_in_parts(group.x, Lane(index, subgroup, subgroups, index_in_subgroup));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn finish_sum(
    @builtin(local_invocation_index) index: u32,
    @builtin(subgroup_id) subgroup: u32,
    @builtin(num_subgroups) subgroups: u32,
    @builtin(subgroup_invocation_id) index_in_subgroup: u32,
) {
    sum_the_parts(Lane(index, subgroup, subgroups, index_in_subgroup));
}

@compute @workgroup_size(SEQUENCE_LANES)
fn linear_sequence(
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) index: u32,
    @builtin(subgroup_id) subgroup: u32,
    @builtin(num_subgroups) subgroups: u32,
    @builtin(subgroup_invocation_id) index_in_subgroup: u32,
) {
    run_sequence(group.y, groups.y, Lane(index, subgroup, subgroups, index_in_subgroup));
}
