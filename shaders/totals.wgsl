// The mass and the energy of each workgroup's cells, for the history. The sums go to the heat
// field, which is free between steps, and the host adds them up in f64.

var<workgroup> cell_totals: array<vec3<Real>, WORKGROUP_SIZE>;

// Mass, kinetic energy and internal energy. In barotropic flow the last is the elastic potential.
fn totals_of(cell: Cell) -> vec3<Real> {
    let volume = cell_geometry(cell, VOLUME);
    let density = source_at(DENSITY + cell.position);
    var pressure = source_at(PRESSURE + cell.position);
    var squares = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let velocity = source_velocity(link(cell, slot, FACE));
        squares += dot(velocity, velocity);
    }
    if LAGS_ENERGY {
        pressure += source_at(PENDING + cell.position);
    }
    if HAS_TERRAIN {
        pressure += GRAVITY * density * scratch_at(WATER + BED * CELL_STRIDE + cell.position);
    }
    var energy = pressure * ENERGY_PER_PRESSURE;
    if IS_INCOMPRESSIBLE {
        energy = ZERO;
    } else if GAMMA == 1.0 {
        energy = pressure * real_log(density);
    }
    let mass = density * volume;
    return vec3(mass, mass * squares * (0.5 * HALF_DUAL_SHARE), energy * volume);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn totals(@builtin(global_invocation_id) id: vec3<u32>) {
    let item = item_number(id);
    let lane = item % WORKGROUP_SIZE;
    var own = vec3<Real>();
    if item < CELLS && is_own(cell_at(item)) {
        own = totals_of(cell_at(item));
    }
    cell_totals[lane] = own;
    workgroupBarrier();
    if lane < 3u && item - lane < CELLS {
        var sum = ZERO;
        for (var other = 0u; other < WORKGROUP_SIZE; other++) {
            sum += cell_totals[other][lane];
        }
        set_scratch(HEAT + 3u * (FIRST_TOTAL + item / WORKGROUP_SIZE) + lane, sum);
    }
}
