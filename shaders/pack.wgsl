// A cell's place in its pack, and its way to its neighbours' values. See src/discrete/packs.rs.

struct Cell {
    position: u32,
    lane: u32,
    links: u32,
    geometry: u32,
}

// `item` counts from the start of the block, whose cells all have one shape.
fn cell_at(item: u32) -> Cell {
    let lane = item % PACK_WIDTH;
    let links = FIRST_LINK + item / PACK_WIDTH * LINK_COUNT;
    return Cell(FIRST_CELL + item, lane, links, indices_at(links) * PACK_WIDTH + lane);
}

// The same cell while a batch runs, which no compiler can know. So it loads again what it has loaded for another
// `turn`, and does not keep all that in registers.
fn afresh(cell: Cell, turn: u32) -> Cell {
    let zero = clock.stopped * (turn + 1u);
    return Cell(cell.position, cell.lane, cell.links + zero, cell.geometry + zero);
}

// The first of the two words that say which of a pack's cells are this rank's, and which part it is in.
fn role_of(cell: Cell) -> u32 {
    return ROLES + 2u * (FIRST_PACK + (cell.position - FIRST_CELL) / PACK_WIDTH);
}

// The rates, faults and totals of other ranks' cells do not count.
fn is_own(cell: Cell) -> bool {
    return !IS_SHARED || ((indices_at(role_of(cell)) >> cell.lane) & 1u) != 0u;
}

fn is_in_part(cell: Cell) -> bool {
    return !IS_SHARED || clock.part == PART_ALL || clock.part == indices_at(role_of(cell) + 1u);
}

// A face that has none stands for its opposite, with a weight of zero.
fn opposite_slot(slot: u32) -> u32 {
    return select(slot, slot ^ 1u, slot < PAIRED_SLOTS);
}

fn follow(cell: Cell, column: u32) -> u32 {
    let word = indices_at(cell.links + column);
    var index = select(word + cell.lane, NONE, word == NONE);
    if word >= LISTED && word != NONE {
        index = indices_at(FIRST_LIST + (word - LISTED) * PACK_WIDTH + cell.lane);
    }
    return index;
}

fn link(cell: Cell, slot: u32, column: u32) -> u32 {
    return follow(cell, slot * LINKS_PER_SLOT + column);
}

// The face σ″ behind one end (0 or 1) of a dual face.
fn face_behind(cell: Cell, dual_face: u32, end: u32) -> u32 {
    return follow(cell, FIRST_BEHIND + 2u * dual_face + end);
}

fn cell_geometry(cell: Cell, column: u32) -> Real {
    return geometry_at(cell.geometry + column * PACK_WIDTH);
}

fn slot_geometry(cell: Cell, slot: u32, column: u32) -> Real {
    return cell_geometry(cell, slot * GEOMETRY_PER_SLOT + column);
}

fn geometry_vector(first: u32, stride: u32) -> Vector {
    return vector_of(geometry_at(first), geometry_at(first + stride), geometry_at(first + 2u * stride));
}

fn face_normal(cell: Cell, slot: u32) -> Vector {
    return geometry_vector(cell.geometry + (slot * GEOMETRY_PER_SLOT + NORMAL) * PACK_WIDTH, PACK_WIDTH);
}

// On a rough mesh: from the centroid to that across a face, and from the middle of that to the face's centre.
fn face_step(cell: Cell, slot: u32) -> Vector {
    return geometry_vector(cell.geometry + (STEPS + 2u * slot * DIMENSION) * PACK_WIDTH, PACK_WIDTH);
}

fn face_skew(cell: Cell, slot: u32) -> Vector {
    return geometry_vector(cell.geometry + (STEPS + (2u * slot + 1u) * DIMENSION) * PACK_WIDTH, PACK_WIDTH);
}

fn is_interior(cell: Cell, slot: u32) -> bool {
    return slot_geometry(cell, slot, TWIN_VOLUME) > 0.0;
}

fn source_pair(position: u32) -> vec2<Real> {
    return vec2(source_at(DENSITY + position), source_at(PRESSURE + position));
}

// In the state that the stage advances.
fn base_at(index: u32) -> Real {
    if IS_MIDPOINT {
        return start_at(index);
    }
    return source_at(index);
}

// The pressure that drives the velocity, in this cell and across one face.
fn driving_pressures(cell: Cell, slot: u32) -> vec2<Real> {
    let near = link(cell, slot, NEAR);
    if USES_NEW_PRESSURE && near < FIRST_GHOST {
        return vec2(scratch_at(PRESSURE + cell.position), scratch_at(PRESSURE + near));
    }
    let old = vec2(source_at(PRESSURE + cell.position), source_at(PRESSURE + near));
    if USES_NEW_PRESSURE {
        // Ghost cells have no new pressure yet, so they keep their ratio to the cell's.
        return scratch_at(PRESSURE + cell.position) * vec2(ONE, old.y / old.x);
    }
    return old;
}

// p = a ρ^γ.
fn barotropic_pressure(density: Real) -> Real {
    if GAMMA == 1.0 {
        return BAROTROPIC_A * density;
    }
    if GAMMA == 2.0 {
        return BAROTROPIC_A * (density * density);
    }
    return BAROTROPIC_A * real_pow(density, GAMMA);
}
