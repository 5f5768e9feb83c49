// The convection's part of the exchange, without which smooth flow would be first order in all
// but segments and quadrilaterals.

struct ConvectionExchange {
    strength: Real,
    // Of the cell's faces.
    mean_velocity: Vector,
}

fn cell_convection_exchange(fluxes: ptr<function, Fluxes>, strength: Real) -> ConvectionExchange {
    var sum = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        sum += fluxes.velocity[slot];
    }
    return ConvectionExchange(strength, sum * HALF_DUAL_SHARE);
}

// What to add to a hexahedron's dual flux, whose centre lies a third further out than `midway`.
fn exchange_in_hexahedron(sharing: ConvectionExchange, flux: Real, midway: Vector) -> Vector {
    return (midway - sharing.mean_velocity) * (flux * (sharing.strength * (ONE / 3.0)));
}

// Adds up the centred convection of each half dual cell, unless the cell is a box in a smooth mesh. `convection` is
// F (u_τ − u_σ) / 2, which is the same for both ends.
fn count_convection(counted: ptr<function, array<Vector, SLOTS>>, ends: vec2<u32>, convection: Vector) {
    counted[ends.x] += convection;
    counted[ends.y] += convection;
}

// Gives every half dual cell an equal share of what was counted, and returns the dissipation of that.
fn spread_convection(sharing: ConvectionExchange, counted: ptr<function, array<Vector, SLOTS>>, fluxes: ptr<function, Fluxes>, outflow: ptr<function, array<Vector, SLOTS>>) -> Real {
    var total = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        total += counted[slot];
    }
    var dissipation = ZERO;
    for (var slot = 0u; slot < SLOTS; slot++) {
        let extra = (total * HALF_DUAL_SHARE - counted[slot]) * sharing.strength;
        outflow[slot] += extra;
        dissipation += dot(extra, fluxes.velocity[slot] - sharing.mean_velocity);
    }
    return dissipation;
}
