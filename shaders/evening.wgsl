// The convection's part of the exchange, without which smooth flow would be first order in all
// but segments and quadrilaterals.

struct Evening {
    strength: Real,
    // Of the cell's faces.
    mean_velocity: Vector,
    // The centred convection of each half dual cell, in a cell that is no box.
    centred: array<Vector, SLOTS>,
}

fn cell_evening(fluxes: ptr<function, Fluxes>, strength: Real) -> Evening {
    var sum = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        sum += fluxes.velocity[slot];
    }
    return Evening(strength, sum * HALF_DUAL_SHARE, array<Vector, SLOTS>());
}

// What to add to a hexahedron's dual flux, whose centre lies a third further out than `midway`.
fn evening_in_hexahedron(evening: ptr<function, Evening>, flux: Real, midway: Vector) -> Vector {
    return (midway - evening.mean_velocity) * (flux * (evening.strength * (ONE / 3.0)));
}

// `convection` is F (u_τ − u_σ) / 2, which is the same for both ends.
fn count_convection(evening: ptr<function, Evening>, ends: vec2<u32>, convection: Vector) {
    evening.centred[ends.x] += convection;
    evening.centred[ends.y] += convection;
}

// Gives every half dual cell an equal share of what was counted.
fn spread_convection(evening: ptr<function, Evening>, fluxes: ptr<function, Fluxes>, sums: ptr<function, DualFluxes>) {
    var total = Vector();
    for (var slot = 0u; slot < SLOTS; slot++) {
        total += evening.centred[slot];
    }
    for (var slot = 0u; slot < SLOTS; slot++) {
        let extra = (total * HALF_DUAL_SHARE - evening.centred[slot]) * evening.strength;
        sums.outflow[slot] += extra;
        sums.dissipation += dot(extra, fluxes.velocity[slot] - evening.mean_velocity);
    }
}
