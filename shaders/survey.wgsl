// The CFL number per unit time of incompressible flow, which has no momentum kernel to find it.

@compute @workgroup_size(WORKGROUP_SIZE)
fn survey(invocation: Invocation) {
    let position = work_item(invocation, CELLS);
    if position == NONE {
        return;
    }
    let cell = cell_at(position);
    var throughflow = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        throughflow += abs(dot(target_velocity(link(cell, slot, FACE)), face_normal(cell, slot)));
    }
    let rate = throughflow * 0.5 / cell_geometry(cell, VOLUME) + LEAST_RATE;
    if is_finite(rate) {
        report_rate(rate);
    } else {
        report_fault(position, true);
    }
}
