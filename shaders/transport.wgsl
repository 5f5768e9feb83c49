// The first pass of a stage: everything that the old fluxes carry.

// The Euler step runs the two parts apart, since its convection needs the neighbours' new pressure.
fn transport_cell(id: vec3<u32>, with_scalars: bool, with_momentum: bool) {
    let item = work_item(id, CELLS);
    if item == NONE {
        return;
    }
    let cell = cell_at(item);
    let position = cell.position;
    var fluxes = cell_fluxes(cell);
    let step_per_volume = clock.dt / cell_geometry(cell, CAPACITY);
    let density = base_at(DENSITY + position) - fluxes.net_mass * step_per_volume;
    let pressure = base_at(PRESSURE + position) - fluxes.net_energy * step_per_volume;

    if with_scalars {
        set_scratch(DENSITY + position, density);
        if HAS_OPEN_BOUNDARY {
            note_crossings(cell, &fluxes);
        }
        if SCALAR_COUNT > 0u {
            convect_scalars(cell, &fluxes);
        }
    }
    if !with_momentum {
        if HAS_ENERGY {
            set_scratch(PRESSURE + position, pressure + source_at(PENDING + position));
        } else {
            set_scratch(PRESSURE + position, barotropic_pressure(density));
        }
        return;
    }

    let dissipation = cell_convection(cell, &fluxes, density);
    if HAS_ENERGY {
        var heat = select(ZERO, pressure, with_scalars);
        if ENERGY_CORRECTION {
            heat += dissipation * step_per_volume * GAMMA_MINUS_ONE;
        }
        set_scratch(HEAT + position, heat);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn scalars(@builtin(global_invocation_id) id: vec3<u32>) {
    transport_cell(id, true, false);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn convection(@builtin(global_invocation_id) id: vec3<u32>) {
    transport_cell(id, false, true);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn transport(@builtin(global_invocation_id) id: vec3<u32>) {
    transport_cell(id, true, true);
}
