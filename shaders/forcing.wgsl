// Evaluates a boundary value or a body force that changes in time. The prelude has `evaluate`.

@compute @workgroup_size(WORKGROUP_SIZE)
fn forcing(@builtin(global_invocation_id) id: vec3<u32>) {
    prescribe(id, clock.origin + clock.elapsed);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn half_forcing(@builtin(global_invocation_id) id: vec3<u32>) {
    prescribe(id, clock.origin + clock.elapsed - clock.dt * 0.5);
}

fn prescribe(id: vec3<u32>, time: Real) {
    let index = work_item(id, UNSTEADY_VALUES);
    if index == NONE {
        return;
    }
    let record = UNSTEADY_INDICES + 5u * index;
    let destination = indices_at(record);
    let expression = indices_at(record + 1u);
    let first_sample = indices_at(record + 2u);
    let sample_count = indices_at(record + 3u);

    let sample_length = indices_at(record + 4u);
    var mean = ZERO;
    for (var number = 0u; number < sample_count; number++) {
        let first = SAMPLES + first_sample + sample_length * number;
        mean += geometry_at(first) * evaluate(expression, time, first + 1u);
    }
    set_prescribed(destination, mean);
}

// A table's arguments start at `place`, and its values follow them.
fn table_value(place: u32, rows: u32, argument: Real) -> Real {
    let first = TABLES + place;
    var low = first;
    var high = first + rows - 1u;
    while high - low > 1u {
        let middle = low + (high - low) / 2u;
        let is_past = geometry_at(middle) <= argument;
        low = select(low, middle, is_past);
        high = select(middle, high, is_past);
    }
    // In f32, two close rows may have the same argument.
    let gap = geometry_at(high) - geometry_at(low);
    let share = select(truth(argument >= geometry_at(high)), max(min((argument - geometry_at(low)) / gap, ONE), ZERO), gap > 0.0);
    return geometry_at(low + rows) + (geometry_at(high + rows) - geometry_at(low + rows)) * share;
}
