// Adds up the mass that crosses each boundary face.

// Where a face's indices and its geometry start. See src/gpu/tables.rs.
fn boundary_words(index: u32) -> u32 {
    return BOUNDARY_INDICES + (4u + 2u * FACES_BEHIND) * index;
}

fn boundary_record(index: u32) -> u32 {
    return BOUNDARY_GEOMETRY + (9u + FACES_BEHIND) * index;
}

// In compressible flow the boundary kernel does this, and its last launch in a step counts.
@compute @workgroup_size(WORKGROUP_SIZE)
fn tally(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = work_item(id, BOUNDARY_FACES);
    if index != NONE {
        tally_face(index);
    }
}

// Before the first step, it only finds the flow of the state as it is.
fn tally_face(index: u32) {
    var flow = scratch_at(LATEST_FLUX + index);
    if IS_INCOMPRESSIBLE || clock.steps == 0u {
        let record = boundary_record(index);
        let volume_flow = dot(target_velocity(FIRST_BOUNDARY_FACE + index), geometry_vector(record + 3u, 1u)) * geometry_at(record + 6u);
        let upwind = select(FIRST_GHOST + index, indices_at(boundary_words(index) + 1u), volume_flow > 0.0);
        flow = volume_flow * target_at(DENSITY + upwind);
    } else if !USES_NEW_PRESSURE && !IS_MIDPOINT && !IS_LOCAL && !HAS_TERRAIN {
        flow = 0.5 * (flow + scratch_at(EARLIER_FLUX + index));
    }
    let is_odd = clock.steps % 2u == 1u;
    let before = select(ZERO, scratch_at(select(PASSED_ODD, PASSED_EVEN, is_odd) + index), clock.steps > 1u);
    set_scratch(MASS_FLOW + index, flow);
    set_scratch(select(PASSED_EVEN, PASSED_ODD, is_odd) + index, before + flow * clock.dt);
}
