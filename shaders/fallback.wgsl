// First order in a cell whose dual fluxes would use up its internal energy.

// Moves `high` towards the upwind fluxes as far as it must, and counts the cell if it does.
// Returns its `dissipation` after that.
fn fall_back(cell: Cell, fluxes: ptr<function, Fluxes>, viscosity: Real, high: ptr<function, array<Vector, SLOTS>>, dissipation: Real) -> Real {
    let dt = clock.dt;
    let volume = cell_geometry(cell, CAPACITY);
    let own = vec2(base_at(DENSITY + cell.position), base_at(PRESSURE + cell.position));
    let budget = (own.y * volume * (ONE / dt) - fluxes.net_energy) * (SPENDABLE_ENERGY * ENERGY_PER_PRESSURE);
    let dt_per_mass = dt * (0.5 * Real(SLOTS)) / (own.x * volume - fluxes.net_mass * dt);
    let margin = budget + least_heating(high, dissipation, dt_per_mass);
    if margin >= 0.0 {
        return dissipation;
    }

    var low = array<Vector, SLOTS>();
    let again = afresh(cell, DUAL_FACE_COUNT + 1u);
    var potential = dual_potential(fluxes.mass);
    for (var index = 0u; index < dual_face_count(); index++) {
        let ends = DUAL_FACES[index];
        let flux = potential[ends.y] - potential[ends.x];
        let jump = face_velocity(again, ends.y) - face_velocity(again, ends.x);
        add_dual_flux(&low, ends, flux, jump, jump * (min(flux, ZERO) - viscosity));
    }
    var low_dissipation = dissipation_of(fluxes, &low);
    if IS_MIDPOINT {
        low_dissipation += add_inertia(again, fluxes, &low);
    }
    // The bound is concave in the share of `low`, so the secant's share is enough.
    let gain = budget + least_heating(&low, low_dissipation, dt_per_mass) - margin;
    if !(gain > 0.0) {
        return dissipation;
    }
    let share = min(-margin / gain, ONE);
    for (var slot = 0u; slot < SLOTS; slot++) {
        high[slot] += (low[slot] - high[slot]) * share;
    }
    atomicAdd(&clock.first_order_cells, u32(is_own(cell)));
    return dissipation + (low_dissipation - dissipation) * share;
}

// The least energy correction S that any change of the velocities can give. `dt_per_mass` is δt over
// twice the mass of a half dual cell.
fn least_heating(outflow: ptr<function, array<Vector, SLOTS>>, dissipation: Real, dt_per_mass: Real) -> Real {
    var squares = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        squares += dot(outflow[slot], outflow[slot]);
    }
    return dissipation - squares * dt_per_mass;
}
