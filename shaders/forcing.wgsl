// Evaluates a boundary value or a body force that changes in time. The prelude has `evaluate`.

@compute @workgroup_size(WORKGROUP_SIZE)
fn forcing(invocation: Invocation) {
    let index = work_item(invocation, UNSTEADY_VALUES);
    if index == NONE {
        return;
    }
    let record = UNSTEADY_INDICES + 4u * index;
    let destination = indices[record];
    let expression = indices[record + 1u];
    let first_sample = indices[record + 2u];
    let sample_count = indices[record + 3u];

    var mean = ZERO;
    for (var number = first_sample; number < first_sample + sample_count; number++) {
        let first = SAMPLES + 4u * number;
        let at = vec4(geometry[first], geometry[first + 1u], geometry[first + 2u], clock.origin + clock.elapsed);
        mean += geometry[first + 3u] * evaluate(expression, at);
    }
    prescribed[destination] = mean;
}
