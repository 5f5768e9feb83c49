//! The second pass of a stage: the new velocity, the energy correction, Heun's mean and the rate
//! that sets the next time step. Both cells of a face find its velocity, and its owner stores it.

use super::stencil::{BySlot, Stencil};
use super::{Bindings, barotropic_pressure};
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::{Columns, Lanes, Pack};
use crate::cpu::vector::Vector;
use crate::discrete::constants::{Constants, SPENDABLE_ENERGY};
use crate::discrete::layout::field::{DENSITY, HEAT, OUTFLOW, PRESSURE};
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

/// The state at the start of the step, which Heun's mean needs.
struct Start<'a, R> {
    own: Columns<'a, R>,
    near: BySlot<'a, R>,
    velocity: BySlot<'a, R>,
}

impl<'a, R: Real> Start<'a, R> {
    #[inline(always)]
    fn gather(pack: &mut Pack<'a, R>, bindings: &Bindings<'a, R>) -> Self {
        Self {
            own: bindings.own(pack, bindings.start),
            near: bindings.cells(pack, bindings.start, 1, link::NEAR),
            velocity: bindings.velocities(pack, bindings.start),
        }
    }
}

/// `report` gets the first cell of each vector and its [`rate`].
#[inline(always)]
pub fn momentum<'a, N: Number, const D: usize, const BOX: bool>(
    token: N::Token,
    pack: &mut Pack<'a, N::Real>,
    bindings: &Bindings<'a, N::Real>,
    finish: Finish,
    mut report: impl FnMut(usize, N),
) {
    let Bindings { constants, layout, .. } = bindings;
    let stencil = Stencil::gather(pack, bindings, 1 + usize::from(constants.uses_new_pressure));
    let twins = bindings.cells(pack, bindings.scratch, D, link::TWIN);
    let start = if finish == Finish::Average { Some(Start::gather(pack, bindings)) } else { None };
    let (target, velocities) =
        (bindings.own(pack, bindings.target), bindings.target.from(layout.velocity(0)));
    let outlets = by_slot!(pack, target, |slot| pack.outlet(
        velocities,
        D,
        layout.face_stride,
        pack.link(slot, link::OWNED)
    ));

    for lanes in pack.lanes::<N, D, BOX>(token) {
        let volume = lanes.geometry(geometry::VOLUME);
        let half_dual_volume = volume * lanes.dual_share();
        let mut density = lanes.load(stencil.scratch, DENSITY);
        let [mut heat, mut foresight, mut largest_flux] = [lanes.constant(0.0); 3];
        each!(lanes.faces, |slot| {
            let twin_outflow = lanes.load_vector(twins[slot], 0);
            let mut face = advance_face(
                lanes,
                bindings,
                &stencil,
                slot,
                density * half_dual_volume,
                twin_outflow,
            );
            if constants.looks_ahead {
                let earlier = start.as_ref().map(|start| start.velocity[slot]);
                foresight += look_ahead(lanes, bindings, &stencil, slot, face.velocity, earlier);
            }
            if let Some(start) = &start {
                face = average_face(lanes, constants, start, slot, half_dual_volume, density, face);
            }
            heat += face.heat;
            largest_flux = largest_flux.max(face.velocity.dot(lanes.normal(slot)).abs());
            lanes.store_vector(outlets[slot], 0, face.velocity);
        });

        let inverse_volume = lanes.constant(1.0) / volume;
        let mut pressure = lanes.load(stencil.scratch, HEAT)
            + (heat * (constants.gamma - 1.0) + foresight) * inverse_volume;
        if let Some(start) = &start {
            density = (density + lanes.load(start.own, DENSITY)) * 0.5;
            pressure = (pressure + lanes.load(start.own, PRESSURE)) * 0.5;
        }
        let pending = pressure;
        if constants.lags_energy() {
            lanes.store(bindings.own(pack, bindings.target.from(layout.pending())), 0, pending);
        }
        if constants.uses_new_pressure {
            pressure = lanes.load(stencil.scratch, PRESSURE);
        } else if !constants.has_energy {
            pressure = barotropic_pressure(constants, density);
            if start.is_none() {
                pressure += foresight * inverse_volume;
            }
        }
        lanes.store(target, DENSITY, density);
        lanes.store(target, PRESSURE, pressure);
        if constants.lags_energy() && constants.falls_back {
            // No shorter step could pay this debt later, so this is the step to take again.
            let is_payable = (pressure * SPENDABLE_ENERGY + pending).is_positive();
            pressure = N::select(is_payable, pressure, pending);
        }
        report(
            pack.first + lanes.offset,
            rate(lanes, bindings, density, pressure, largest_flux) * inverse_volume,
        );
    }
    for (slot, &outlet) in outlets[..pack.shape.slots()].iter().enumerate() {
        pack.scatter(outlet, velocities, D, layout.face_stride, pack.link(slot, link::OWNED));
    }
}

/// The CFL number per unit time, times the volume; infinite or NaN where the state is unsound.
#[inline(always)]
fn rate<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    Bindings { constants, cell, .. }: &Bindings<N::Real>,
    density: N,
    pressure: N,
    largest_flux: N,
) -> N {
    let inverse_density = lanes.constant(1.0) / density;
    let convective = largest_flux * cell.convective_weight;
    let section = lanes.geometry(geometry::CROSS_SECTION) * constants.acoustic_weight;
    let acoustic_square = pressure * inverse_density * constants.gamma * (section * section);
    let rate = (convective * convective + acoustic_square).sqrt()
        + inverse_density * lanes.geometry(geometry::VISCOUS_WEIGHT);
    N::select(density.min(pressure).is_positive(), rate, lanes.constant(f64::INFINITY))
}

/// The momentum balance of a dual cell, and this cell's part of its kinetic energy balance.
#[inline(always)]
fn advance_face<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    bindings: &Bindings<N::Real>,
    stencil: &Stencil<N::Real>,
    slot: usize,
    own_mass: N,
    twin_outflow: Vector<N, D>,
) -> Face<N, D> {
    let (constants, dt) = (&bindings.constants, lanes.constant(bindings.dt));
    let normal = lanes.normal(slot);
    let twin_volume = lanes.slot_geometry(slot, geometry::TWIN_VOLUME);
    let mass = own_mass + twin_volume * lanes.load(stencil.near_scratch[slot], DENSITY);
    let outflow = lanes.load_vector(stencil.scratch, OUTFLOW + slot * D);
    let [pressure, near_pressure] = stencil.driving_pressures(lanes, constants, slot);
    // A boundary face lies half way to its ghost cell.
    let jump = near_pressure - pressure;
    let force =
        outflow + twin_outflow + normal * N::select(twin_volume.is_positive(), jump, jump * 0.5);

    let old = lanes.load_vector(stencil.velocity[slot], 0);
    let mut velocity = old - force * (dt / mass);
    let constraint = lanes.slot_geometry(slot, geometry::CONSTRAINT);
    if N::bits(constraint.abs().is_positive()) != 0 {
        let slipping = velocity - normal * (velocity.dot(normal) * constraint);
        velocity = Vector::select((-constraint).is_positive(), old, slipping);
    }

    let mut heat = lanes.constant(0.0);
    if constants.has_energy {
        let change = velocity - old;
        let mut work = pressure * velocity.dot(normal);
        if !constants.uses_new_pressure {
            // Heun is second order only if the energy flux p u has the old velocity. Taking the
            // change back at the lower pressure cannot drain a cold cell ahead of a shock.
            let face_pressure =
                if constants.energy_correction { pressure.min(near_pressure) } else { pressure };
            work -= face_pressure * change.dot(normal);
        }
        heat = -(work * dt);
        if constants.energy_correction {
            heat += change.dot(change * (own_mass * 0.5) + outflow * dt);
        }
    }
    Face { velocity, mass, heat }
}

/// Lets the first stage's pressure feel half of that stage's change of the velocity; the second
/// stage, which has the velocity at the `start`, takes it back. For sound that turns Heun's method,
/// which amplifies every wave, into Verlet's, which is stable.
#[inline(always)]
fn look_ahead<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    bindings: &Bindings<N::Real>,
    stencil: &Stencil<N::Real>,
    slot: usize,
    new: Vector<N, D>,
    start: Option<Columns<N::Real>>,
) -> N {
    let other = match start {
        Some(start) => lanes.load_vector(start, 0),
        None => new,
    };
    let change = lanes.load_vector(stencil.velocity[slot], 0) - other;
    let [pressure, near_pressure] = stencil.driving_pressures(lanes, &bindings.constants, slot);
    let flux = pressure.min(near_pressure) * change.dot(lanes.normal(slot));
    // A boundary may set its velocity between the stages, which then would not cancel.
    let is_interior = lanes.slot_geometry(slot, geometry::TWIN_VOLUME).is_positive();
    N::select(
        is_interior,
        flux * (0.5 * bindings.constants.gamma * bindings.dt),
        lanes.constant(0.0),
    )
}

/// Averages the momentum with that at the start of the step. The kinetic energy that this loses
/// is counted twice, since the pressure is averaged after it.
#[inline(always)]
fn average_face<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    constants: &Constants,
    start: &Start<N::Real>,
    slot: usize,
    half_dual_volume: N,
    density: N,
    mut face: Face<N, D>,
) -> Face<N, D> {
    let start_density = lanes.load(start.own, DENSITY);
    let twin_mass =
        lanes.slot_geometry(slot, geometry::TWIN_VOLUME) * lanes.load(start.near[slot], DENSITY);
    let start_mass = start_density * half_dual_volume + twin_mass;
    let start_velocity = lanes.load_vector(start.velocity[slot], 0);
    let change = face.velocity - start_velocity;
    let share = face.mass / (face.mass + start_mass);
    face.velocity = start_velocity + change * share;
    if constants.has_energy && constants.energy_correction {
        let rest = lanes.constant(1.0) - share;
        let inertia = (start_density * share * share + density * rest * rest) * half_dual_volume;
        face.heat += inertia * change.dot(change) * 0.5;
    }
    face
}
