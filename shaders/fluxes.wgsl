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
    let own = source_scalars(cell.position);
    var near: array<vec2<Real>, SLOTS>;
    for (var slot = 0u; slot < SLOTS; slot++) {
        near[slot] = source_scalars(link(cell, slot, NEAR));
    }
    for (var slot = 0u; slot < SLOTS; slot++) {
        let velocity = source_velocity(link(cell, slot, FACE));
        let volume_flux = dot(velocity, face_normal(cell, slot));
        let outwards = volume_flux > 0.0;
        var behind = select(source_scalars(link(cell, slot, FAR)), near[slot ^ 1u], outwards);
        var upwind = select(near[slot], own, outwards);
        var ahead = select(own, near[slot], outwards);

        let mass_flux = volume_flux * (upwind.x + limit(ahead.x - upwind.x, upwind.x - behind.x));
        if HAS_ENERGY {
            var carrier = volume_flux;
            if LIMITS_SPECIFIC_ENERGY {
                behind.y /= behind.x;
                upwind.y /= upwind.x;
                ahead.y /= ahead.x;
                carrier = mass_flux;
            }
            fluxes.net_energy += carrier * (upwind.y + limit(ahead.y - upwind.y, upwind.y - behind.y));
        }
        fluxes.velocity[slot] = velocity;
        fluxes.mass[slot] = mass_flux;
        fluxes.net_volume += volume_flux;
        fluxes.net_mass += mass_flux;
    }
    return fluxes;
}
