//! The second pass of a stage: the new velocity, the energy correction, Heun's mean and the rate
//! that sets the next time step. Both cells of a face find its velocity, and its owner stores it.

use super::{Bindings, barotropic_pressure};
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::Vector;
use crate::discrete::packs::{geometry, link};
use crate::solver::backend::Finish;

/// A face at the end of the stage.
struct Face<N, const D: usize> {
    velocity: Vector<N, D>,
    /// |D_σ| ρ_D.
    mass: N,
    /// What this cell's internal energy gains from the face.
    heat: N,
}

/// Returns the CFL number per unit time; it is infinite or NaN where the new state is unsound.
#[inline(always)]
pub fn momentum<N: Number, const D: usize>(
    pack: &Pack<N, D>,
    bindings: &Bindings<N::Real>,
    finish: Finish,
) -> N {
    let Bindings { constants, layout, start, scratch, target, .. } = *bindings;
    let volume = pack.geometry(geometry::VOLUME);
    let half_dual_volume = volume * (0.5 / D as f64);
    let mut density = pack.load(scratch, layout.density(), pack.own());
    let (mut heat, mut throughflow) = (pack.constant(0.0), pack.constant(0.0));

    for slot in 0..2 * D {
        let mut face = advance_face(pack, bindings, slot, density * half_dual_volume);
        if finish == Finish::Average {
            face = average_face(pack, bindings, slot, half_dual_volume, density, face);
        }
        heat += face.heat;
        throughflow += face.velocity.dot(pack.normal(slot)).abs();
        let owned = pack.link(slot, link::OWNED);
        pack.store_vector(target, layout.velocity(0), layout.face_stride, owned, face.velocity);
    }

    let inverse_volume = pack.constant(1.0) / volume;
    let mut pressure = pack.load(scratch, layout.heat(), pack.own())
        + heat * inverse_volume * (constants.gamma - 1.0);
    if finish == Finish::Average {
        density = (density + pack.load(start, layout.density(), pack.own())) * 0.5;
        pressure = (pressure + pack.load(start, layout.pressure(), pack.own())) * 0.5;
    }
    if constants.lags_energy() {
        pack.store(target, layout.pending(), pressure);
    }
    if constants.uses_new_pressure {
        pressure = pack.load(scratch, layout.pressure(), pack.own());
    } else if !constants.has_energy {
        pressure = barotropic_pressure(&constants, density);
    }
    pack.store(target, layout.density(), density);
    pack.store(target, layout.pressure(), pressure);

    let inverse_density = pack.constant(1.0) / density;
    let sound_speed = (pressure * inverse_density * constants.gamma).sqrt();
    let acoustic = sound_speed * pack.geometry(geometry::CROSS_SECTION) * constants.acoustic_weight;
    let rate = (throughflow * 0.5 + acoustic + inverse_density * constants.viscous_weight)
        * inverse_volume;
    N::select(density.min(pressure).is_positive(), rate, pack.constant(f64::INFINITY))
}

/// The momentum balance of a dual cell, and this cell's part of its kinetic energy balance.
#[inline(always)]
fn advance_face<N: Number, const D: usize>(
    pack: &Pack<N, D>,
    bindings: &Bindings<N::Real>,
    slot: usize,
    own_mass: N,
) -> Face<N, D> {
    let Bindings { constants, layout, source, scratch, .. } = *bindings;
    let dt = pack.constant(bindings.dt);
    let normal = pack.normal(slot);
    let twin_volume = pack.slot_geometry(slot, geometry::TWIN_VOLUME);
    let mass =
        own_mass + twin_volume * pack.load(scratch, layout.density(), pack.link(slot, link::NEAR));
    let outflow =
        Vector(pack.load_fields(scratch, layout.outflow(slot), layout.cell_stride, pack.own()));
    let twin_outflow =
        Vector(pack.load_fields(scratch, 0, layout.cell_stride, pack.link(slot, link::TWIN)));
    let [pressure, near_pressure] = bindings.driving_pressures(pack, slot);
    // A boundary face lies half way to its ghost cell.
    let jump = near_pressure - pressure;
    let force =
        outflow + twin_outflow + normal * N::select(twin_volume.is_positive(), jump, jump * 0.5);

    let old = bindings.velocity(pack, source, pack.link(slot, link::FACE));
    let mut velocity = old - force * (dt / mass);
    let constraint = pack.slot_geometry(slot, geometry::CONSTRAINT);
    if N::bits(constraint.abs().is_positive()) != 0 {
        let slipping = velocity - normal * (velocity.dot(normal) * constraint);
        velocity = Vector::select((-constraint).is_positive(), old, slipping);
    }

    let mut heat = pack.constant(0.0);
    if constants.has_energy {
        let change = velocity - old;
        let mut work = pressure * velocity.dot(normal);
        if !constants.uses_new_pressure {
            // Heun is second order only if the energy flux p u has the old velocity. Taking the
            // change back at the lower pressure cannot drain a cold cell ahead of a shock.
            let face_pressure = if constants.energy_correction {
                pressure.min(near_pressure) * constants.theta
            } else {
                pressure
            };
            work -= face_pressure * change.dot(normal);
        }
        heat = -(work * dt);
        if constants.energy_correction {
            heat += change.dot(change * (own_mass * 0.5) + outflow * dt);
        }
    }
    Face { velocity, mass, heat }
}

/// Averages the momentum with that at the start of the step. The kinetic energy that this loses
/// is counted twice, since the pressure is averaged after it.
#[inline(always)]
fn average_face<N: Number, const D: usize>(
    pack: &Pack<N, D>,
    bindings: &Bindings<N::Real>,
    slot: usize,
    half_dual_volume: N,
    density: N,
    mut face: Face<N, D>,
) -> Face<N, D> {
    let Bindings { constants, layout, start, .. } = *bindings;
    let start_density = pack.load(start, layout.density(), pack.own());
    let near_density = pack.load(start, layout.density(), pack.link(slot, link::NEAR));
    let start_mass = start_density * half_dual_volume
        + pack.slot_geometry(slot, geometry::TWIN_VOLUME) * near_density;
    let start_velocity = bindings.velocity(pack, start, pack.link(slot, link::FACE));
    let change = face.velocity - start_velocity;
    let share = face.mass / (face.mass + start_mass);
    face.velocity = start_velocity + change * share;
    if constants.has_energy && constants.energy_correction {
        let rest = pack.constant(1.0) - share;
        let inertia = (start_density * share * share + density * rest * rest) * half_dual_volume;
        face.heat += inertia * change.dot(change) * 0.5;
    }
    face
}
