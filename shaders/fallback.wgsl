// First order in a cell whose dual fluxes would use up its internal energy.

// Moves `high` towards the upwind fluxes as far as it must, and counts the cell if it does.
fn fall_back(cell: Cell, fluxes: ptr<function, Fluxes>, viscosity: Real, high: ptr<function, DualFluxes>) {
    let dt = clock.dt;
    let volume = cell_geometry(cell, VOLUME);
    let own = source_scalars(cell.position);
    let budget = (own.y * volume * (ONE / dt) - fluxes.net_energy) * (SPENDABLE_ENERGY * ENERGY_PER_PRESSURE);
    let reach = dt * (0.5 * Real(SLOTS)) / (own.x * volume - fluxes.net_mass * dt);
    let margin = budget + least_heating(high, reach);
    if margin >= 0.0 {
        return;
    }

    var low = DualFluxes();
    var potential = dual_potential(fluxes.mass);
    for (var index = 0u; index < DUAL_FACE_COUNT; index++) {
        let ends = DUAL_FACES[index];
        let flux = potential[ends.y] - potential[ends.x];
        let jump = fluxes.velocity[ends.y] - fluxes.velocity[ends.x];
        add_dual_flux(&low, ends, flux, jump, jump * (min(flux, ZERO) - viscosity));
    }
    // The bound is concave in the share of `low`, so the secant's share is enough.
    let gain = budget + least_heating(&low, reach) - margin;
    if gain > 0.0 {
        let share = min(-margin / gain, ONE);
        for (var slot = 0u; slot < SLOTS; slot++) {
            high.outflow[slot] += (low.outflow[slot] - high.outflow[slot]) * share;
        }
        high.dissipation += (low.dissipation - high.dissipation) * share;
        atomicAdd(&clock.first_order_cells, u32(is_own(cell)));
    }
}

// The least energy correction S that any change of the velocities can give. `reach` is δt over
// twice the mass of a half dual cell.
fn least_heating(fluxes: ptr<function, DualFluxes>, reach: Real) -> Real {
    var squares = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        squares += dot(fluxes.outflow[slot], fluxes.outflow[slot]);
    }
    return fluxes.dissipation - squares * reach;
}
