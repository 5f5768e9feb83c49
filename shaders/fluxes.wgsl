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

fn cell_fluxes(cell: Cell) -> Fluxes {
    var fluxes = Fluxes();
    // Density (x) and pressure (y) go through the limiter as a pair.
    let own = source_pair(cell.position);
    var near: array<vec2<Real>, SLOTS>;
    for (var slot = 0u; slot < SLOTS; slot++) {
        near[slot] = source_pair(link(cell, slot, NEAR));
    }
    for (var slot = 0u; slot < SLOTS; slot++) {
        let velocity = source_velocity(link(cell, slot, FACE));
        let volume_flux = dot(velocity, face_normal(cell, slot));
        let outwards = volume_flux > 0.0;
        var opposite = near[opposite_slot(slot)];
        var far: vec2<Real>;
        if HAS_SLOPES {
            opposite = own - scratch_pair(slope_index(cell, slot));
            far = near[slot] - scratch_pair(link(cell, slot, FAR));
        } else {
            far = source_pair(link(cell, slot, FAR));
        }
        let behind = select(far, opposite, outwards);
        let upwind = select(near[slot], own, outwards);
        let ahead = select(own, near[slot], outwards);

        var pressures = vec3(behind.y, upwind.y, ahead.y);
        if LIMITS_SPECIFIC_ENERGY {
            pressures /= vec3(behind.x, upwind.x, ahead.x);
        }
        let pressure_increment = limit(SCALAR_LIMITER, pressures.z - pressures.y, pressures.y - pressures.x);
        var increment: Real;
        if SPLITS_DENSITY {
            let beyond = select(opposite, far, outwards);
            increment = density_increment(array(behind, upwind, ahead, beyond), pressure_increment);
        } else {
            increment = limit(SCALAR_LIMITER, ahead.x - upwind.x, upwind.x - behind.x);
        }
        let mass_flux = volume_flux * (upwind.x + increment);
        if HAS_ENERGY {
            let carrier = select(volume_flux, mass_flux, LIMITS_SPECIFIC_ENERGY);
            fluxes.net_energy += carrier * (pressures.y + pressure_increment);
        }
        fluxes.velocity[slot] = velocity;
        fluxes.mass[slot] = mass_flux;
        fluxes.net_volume += volume_flux;
        fluxes.net_mass += mass_flux;
    }
    return fluxes;
}
