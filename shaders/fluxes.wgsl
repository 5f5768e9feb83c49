// The fluxes of mass and internal energy out of a cell. Both cells of a face compute its flux.

struct Fluxes {
    velocity: array<Vector, SLOTS>,
    // F(K, σ), outwards.
    mass: array<Real, SLOTS>,
    // Sums over the faces. The energy is in units of pressure, (γ − 1) ρe.
    net_volume: Real,
    net_mass: Real,
    net_energy: Real,
}

// The two outer cells of a row of four through a face, and the rise along the face's skew.
struct FaceRow {
    opposite: vec2<Real>,
    far: vec2<Real>,
    shift: vec2<Real>,
}

fn within(value: vec2<Real>, bound: vec2<Real>) -> vec2<Real> {
    return max(min(value, bound), -bound);
}

// By the gradients of the two inner cells.
fn continued_row(cell: Cell, slot: u32, own: vec2<Real>, near: vec2<Real>, outwards: bool) -> FaceRow {
    let density = face_rises(cell, slot, DENSITY_GRADIENT, near.x - own.x, outwards);
    let pressure = face_rises(cell, slot, PRESSURE_GRADIENT, near.y - own.y, outwards);
    let across = link(cell, slot, NEAR);
    let inner = scratch_pair(gradient_index(cell.position, STEEPEST_RISES));
    let outer = scratch_pair(gradient_index(across, STEEPEST_RISES));
    // It is zero in a ghost. Upwinding takes no skew.
    let calm = min(scratch_at(gradient_index(cell.position, CALM)), scratch_at(gradient_index(across, CALM)));
    return FaceRow(
        own - within(vec2(density.inner, pressure.inner), inner),
        near + within(vec2(density.outer, pressure.outer), outer),
        within(vec2(density.skew, pressure.skew) * select(ZERO, calm, SCALAR_AHEAD > 0.0), select(outer, inner, outwards)),
    );
}

// The mass flux that evens out the entropy, where the gas is slower than its pressure jump could drive it.
fn stagnant_mixing(own: vec2<Real>, near: vec2<Real>, velocity: Vector, normal: Vector) -> Real {
    let sum = own + near;
    let jump = near - own;
    let stiffness = sum.y * GAMMA;
    let driven = min(abs(jump.y) * 4.0, stiffness * (STAGNANT_MACH * STAGNANT_MACH)) / sum.x;
    let squared_flow = max(driven - dot(velocity, velocity), ZERO) * dot(normal, normal);
    return sqrt(squared_flow) * (jump.y * sum.x / stiffness - jump.x) * 0.5;
}

fn cell_fluxes(cell: Cell) -> Fluxes {
    var fluxes = Fluxes();
    // Density (x) and pressure (y) go through the limiter as a pair.
    let own = source_pair(cell.position);
    var near: array<vec2<Real>, SLOTS>;
    for (var slot = 0u; slot < SLOTS; slot++) {
        near[slot] = source_pair(link(cell, slot, NEAR));
    }
    for (var slot = 0u; slot < SLOTS; slot++) {
        let velocity = face_velocity(cell, slot);
        let flux = volume_flux(cell, slot);
        let outwards = flux > 0.0;
        var row = FaceRow(near[opposite_slot(slot)], near[slot], vec2<Real>());
        if HAS_SLOPES {
            row.opposite = own - scratch_pair(slope_index(cell, slot));
            row.far -= scratch_pair(link(cell, slot, FAR));
        } else if !HAS_GRADIENTS {
            row.far = source_pair(link(cell, slot, FAR));
        } else if !IS_INCOMPRESSIBLE {
            row = continued_row(cell, slot, own, near[slot], outwards);
        }
        let upwind = select(near[slot], own, outwards);
        // A ghost has the value on its face already.
        let is_given = IS_VAN_ALBADA && !outwards && !is_interior(cell, slot);
        let behind = select(select(row.far, row.opposite, outwards), upwind, is_given);
        let ahead = select(select(own, near[slot], outwards), upwind, is_given);

        var pressures = vec3(behind.y, upwind.y, ahead.y);
        var base = select(upwind, upwind + row.shift, HAS_GRADIENTS);
        if LIMITS_SPECIFIC_ENERGY {
            base.y /= base.x;
            pressures /= vec3(behind.x, upwind.x, ahead.x);
        }
        let pressure_increment = sound_increment(pressures.z - pressures.y, pressures.y - pressures.x, base.y);
        var increment: Real;
        if SPLITS_DENSITY {
            let beyond = select(row.opposite, row.far, outwards);
            increment = density_increment(array(behind, upwind, ahead, beyond), pressure_increment);
        } else {
            increment = sound_increment(ahead.x - upwind.x, upwind.x - behind.x, base.x);
        }
        var density = base.x + increment;
        if FACE_ENTROPY_UPWINDING > 0.0 {
            let isentropic = upwind.x + upwind.x * (base.y + pressure_increment - upwind.y) / (GAMMA * upwind.y);
            density += (isentropic - density) * FACE_ENTROPY_UPWINDING;
        }
        var mass_flux = flux * density;
        if MIXES_STAGNANT_ENTROPY && is_interior(cell, slot) {
            mass_flux += stagnant_mixing(own, near[slot], velocity, face_normal(cell, slot));
        }
        if HAS_ENERGY {
            let carrier = select(flux, mass_flux, LIMITS_SPECIFIC_ENERGY);
            fluxes.net_energy += carrier * (base.y + pressure_increment);
        }
        fluxes.velocity[slot] = velocity;
        fluxes.mass[slot] = mass_flux;
        fluxes.net_volume += flux;
        fluxes.net_mass += mass_flux;
    }
    return fluxes;
}
