// The CFL number per unit time of incompressible flow, which has no momentum kernel to find it.

// How much longer a step may be than without viscosity. `flux` over `diffusion` is the cell Reynolds number.
fn viscous_stretch(flux: Real, diffusion: Real) -> Real {
    return min(1.0 + diffusion / max(flux, diffusion) * 5.0, 1.25);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn survey(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = work_item(id, CELLS);
    if item == NONE || !is_own(cell_at(item)) {
        return;
    }
    let cell = cell_at(item);
    let position = cell.position;
    var largest_flux = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let normal = face_normal(cell, slot);
        var flux = abs(dot(target_velocity(link(cell, slot, FACE)), normal));
        if STEADYING_VISCOSITY > 0.0 {
            flux /= viscous_stretch(flux, dot(normal, normal) / cell_geometry(cell, CAPACITY) * STEADYING_VISCOSITY);
        }
        // Unlike `max`, this keeps a NaN.
        largest_flux = (largest_flux + flux + abs(largest_flux - flux)) * 0.5;
    }
    let extra = extra_rate(position, true);
    let rate = extra + largest_flux * CONVECTIVE_WEIGHT / cell_geometry(cell, CAPACITY) + LEAST_RATE;
    if extra >= 0.0 && is_finite(rate) {
        report_rate(rate);
    } else {
        report_fault(position, true);
    }
}
