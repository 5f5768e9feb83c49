// What lies behind each face of a cell, unless the mesh has smooth rows.

@compute @workgroup_size(WORKGROUP_SIZE)
fn slopes(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = work_item(id, CELLS);
    if item == NONE {
        return;
    }
    if HAS_GRADIENTS {
        store_gradients(cell_at(item));
    } else {
        store_upstream_slopes(cell_at(item));
    }
}

// Stores by how much the density (x) and the pressure (y) rise from behind the cell, towards each face.
fn store_upstream_slopes(cell: Cell) {
    let pair = source_pair(cell.position);
    let own = as_limited(pair);
    var rises = array<vec2<Real>, SLOTS>();
    var outflow = array<Real, SLOTS>();
    for (var slot = 0u; slot < SLOTS; slot++) {
        rises[slot] = own - as_limited(source_pair(link(cell, slot, NEAR)));
        outflow[slot] = volume_flux(cell, slot);
    }
    let per_flux = ramp_slope(outflow);
    for (var slot = 0u; slot < SLOTS; slot++) {
        var rise = vec2<Real>();
        for (var other = 0u; other < SLOTS; other++) {
            rise = steeper(rise, rises[other] * upstream_share(-outflow[other], per_flux), rises[slot]);
        }
        rise = select(rise, rises[opposite_slot(slot)], HAS_PARALLEL_FACE[slot]);
        rise = min(rise, own * STEEPEST_SLOPE);
        if LIMITS_SPECIFIC_ENERGY {
            rise.y = pair.y - (own.x - rise.x) * (own.y - rise.y);
        }
        set_scratch(slope_index(cell, slot), rise.x);
        set_scratch(slope_index(cell, slot) + CELL_STRIDE, rise.y);
    }
    if SCALAR_COUNT > 0u {
        store_scalar_slopes(cell);
    }
    if HAS_VELOCITY_BOUNDS {
        store_velocity_bounds(cell, outflow, per_flux);
    }
}

fn ramp_slope(outflow: array<Real, SLOTS>) -> Real {
    var gross = Real(1e-30);
    for (var slot = 0u; slot < SLOTS; slot++) {
        gross += abs(outflow[slot]);
    }
    return (1.0 / UPSTREAM_RAMP) / gross;
}

// How much a neighbour counts as upstream, if that much flows from it.
fn upstream_share(inflow: Real, per_flux: Real) -> Real {
    return min(max(inflow * per_flux, ZERO), Real(1.0));
}

// The density, and the pressure or the specific energy.
fn as_limited(pair: vec2<Real>) -> vec2<Real> {
    return vec2(pair.x, select(pair.y, pair.y / pair.x, LIMITS_SPECIFIC_ENERGY));
}

// Of two rises, the one that lets the value go further against `fall`.
fn steeper(a: vec2<Real>, b: vec2<Real>, fall: vec2<Real>) -> vec2<Real> {
    return select(max(a, b), min(a, b), fall > vec2<Real>());
}

// The least and the greatest rise of the velocity to each face, from the upstream ones in this cell.
fn store_velocity_bounds(cell: Cell, outflow: array<Real, SLOTS>, per_flux: Real) {
    var potential = dual_potential(outflow);
    var velocity = array<Vector, SLOTS>();
    for (var slot = 0u; slot < SLOTS; slot++) {
        velocity[slot] = carried_velocity(link(cell, slot, FACE));
    }
    var least = array<Vector, SLOTS>();
    var most = array<Vector, SLOTS>();
    for (var index = 0u; index < 2u * DUAL_FACE_COUNT; index++) {
        let origin = DUAL_FACES[index / 2u][index % 2u];
        let to = DUAL_FACES[index / 2u][1u - index % 2u];
        let rise = (velocity[to] - velocity[origin]) * upstream_share(potential[to] - potential[origin], per_flux);
        least[to] = min(least[to], rise);
        most[to] = max(most[to], rise);
    }
    for (var slot = 0u; slot < SLOTS; slot++) {
        let first = slope_index(cell, slot) + VELOCITY_BOUNDS * CELL_STRIDE;
        store_scratch_vector(first, least[slot]);
        store_scratch_vector(first + DIMENSION * CELL_STRIDE, most[slot]);
    }
}
