// Reductions on a device with subgroups. `reduce_lanes.wgsl` has the same names for the others.

struct Invocation {
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
    @builtin(subgroup_id) subgroup: u32,
    @builtin(num_subgroups) subgroups: u32,
    @builtin(subgroup_invocation_id) subgroup_lane: u32,
}

// A subgroup has at least four lanes.
var<workgroup> subgroup_sums: array<Real, SEQUENCE_LANES / 4u>;

// The first of the `lanes` gets the sum, in an order that is always the same.
fn workgroup_sum(invocation: Invocation, lanes: u32, value: Real) -> Real {
    let part = subgroupAdd(value);
    if invocation.subgroup_lane == 0u {
        subgroup_sums[invocation.subgroup] = part;
    }
    workgroupBarrier();
    var sum = ZERO;
    for (var other = 0u; other < select(0u, invocation.subgroups, invocation.lane == 0u); other++) {
        sum += subgroup_sums[other];
    }
    return sum;
}

// Whether no lane that runs together with this one has more.
fn leads(bits: u32) -> bool {
    return bits == subgroupMax(bits);
}
