// Evaluates a boundary value or a body force that changes in time. The prelude has `evaluate`.

@compute @workgroup_size(WORKGROUP_SIZE)
fn forcing(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = work_item(id, UNSTEADY_VALUES);
    if index == NONE {
        return;
    }
    let record = UNSTEADY_INDICES + 4u * index;
    let destination = indices_at(record);
    let expression = indices_at(record + 1u);
    let first_sample = indices_at(record + 2u);
    let sample_count = indices_at(record + 3u);

    var mean = ZERO;
    for (var number = first_sample; number < first_sample + sample_count; number++) {
        let first = SAMPLES + 4u * number;
        let at = vec4(geometry_at(first), geometry_at(first + 1u), geometry_at(first + 2u), clock.origin + clock.elapsed);
        mean += geometry_at(first + 3u) * evaluate(expression, at);
    }
    set_prescribed(destination, mean);
}
