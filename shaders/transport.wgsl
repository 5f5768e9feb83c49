// The first pass of a stage: everything that the old fluxes carry.

// Keeps the mass fluxes that have just been found on the cell's boundary faces.
fn note_crossings(cell: Cell, fluxes: ptr<function, Fluxes>) {
    for (var slot = 0u; slot < SLOTS; slot++) {
        let near = link(cell, slot, NEAR);
        if near >= FIRST_GHOST {
            set_scratch(EARLIER_FLUX + near - FIRST_GHOST, scratch_at(LATEST_FLUX + near - FIRST_GHOST));
            set_scratch(LATEST_FLUX + near - FIRST_GHOST, fluxes.mass[slot]);
        }
    }
}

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
        set_scratch(DENSITY + position, select(density, -fluxes.net_mass * step_per_volume, LEAVES_CHANGES));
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
        if LEAVES_CHANGES {
            heat = -fluxes.net_energy * step_per_volume;
        }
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
