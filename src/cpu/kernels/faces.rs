//! The momentum balance of a dual cell, and one cell's part of its kinetic energy balance.

use super::stencil::{State, Stencil};
use crate::cpu::lanes::Lanes;
use crate::cpu::number::Number;
use crate::cpu::vector::Vector;
use crate::discrete::constants::Constants;
use crate::discrete::layout::field::DENSITY;
use crate::discrete::packs::geometry;

/// What a vector of cells knows of one of its faces.
#[derive(Clone, Copy)]
pub struct Side<N, const D: usize> {
    pub slot: usize,
    /// Whether it is a boundary face in any lane.
    pub is_outer: bool,
    /// |D(K, σ)| ρ_K, at the end of the stage.
    pub own_mass: N,
    pub outflow: Vector<N, D>,
}

/// A face at the end of the stage.
pub struct Face<N, const D: usize> {
    pub velocity: Vector<N, D>,
    /// Its volume flux out of the cell, now and before the stage.
    pub flux: N,
    old_flux: N,
    /// |D_σ| ρ_D.
    mass: N,
    /// The pressure that [`Self::verlet_sum`] is taken at.
    verlet_pressure: N,
    verlet_flux: N,
}

impl<N: Number, const D: usize> Face<N, D> {
    /// Adds what the cell's internal energy gains from the face, per unit time, to `heating`.
    #[inline(always)]
    pub fn advance<const PLAIN: bool>(
        lanes: Lanes<N, D, PLAIN>,
        (constants, dt, inverse_dt): (&Constants, f64, f64),
        stencil: Stencil<N::Real>,
        Side { slot, is_outer, own_mass, outflow }: Side<N, D>,
        twin_outflow: Vector<N, D>,
        heating: &mut N,
    ) -> Self {
        let (normal, twin_volume) =
            (lanes.normal(slot), lanes.slot_geometry(slot, geometry::TWIN_VOLUME));
        let mass = twin_volume.mul_add(lanes.load(stencil.near_home(slot), DENSITY), own_mass);
        let [pressure, near_pressure] = stencil.driving_pressures(lanes, constants, slot);
        let (jump, lower_pressure) = (near_pressure - pressure, pressure.min(near_pressure));
        let (old, dt_per_mass) =
            (lanes.load_vector(stencil.source.velocity(slot)), lanes.constant(-dt) / mass);
        let mut change = normal.mul_add(jump, outflow + twin_outflow) * dt_per_mass;
        let (mut velocity, mut verlet_pressure) = (old + change, lower_pressure);
        if is_outer {
            // A boundary face lies half way to its ghost cell. It may set its velocity between
            // the stages, whose Verlet fluxes then would not cancel.
            let is_interior = twin_volume.is_positive();
            change = normal
                .mul_add(N::select(is_interior, jump, jump * 0.5), outflow + twin_outflow)
                * dt_per_mass;
            verlet_pressure = N::select(is_interior, lower_pressure, lanes.constant(0.0));
            [velocity, change] = constrain(lanes, slot, old, change);
        }

        let (old_flux, flux_change) = (old.dot(normal), change.dot(normal));
        let flux = old_flux + flux_change;
        if constants.has_energy {
            let mut power = -(pressure * flux);
            if !constants.uses_new_pressure {
                // A step is second order only if the energy flux p u has the old velocity. Taking the
                // change back at the lower pressure cannot drain a cold cell ahead of a shock.
                power = flux_change.mul_add(
                    if constants.energy_correction { lower_pressure } else { pressure },
                    power,
                );
            }
            if constants.energy_correction {
                power =
                    change.dot_add(change.mul_add(own_mass * (0.5 * inverse_dt), outflow), power);
            }
            *heating += power;
        }
        Self { velocity, flux, old_flux, mass, verlet_pressure, verlet_flux: -flux_change }
    }

    /// Averages the momentum with that at the start of the step, when this cell's half had that
    /// mass. Adds twice the kinetic energy that this loses to `loss`.
    #[inline(always)]
    pub fn average<const PLAIN: bool>(
        &mut self,
        lanes: Lanes<N, D, PLAIN>,
        start: State<N::Real>,
        side: Side<N, D>,
        own_start_mass: N,
        loss: &mut N,
    ) {
        let twin_volume = lanes.slot_geometry(side.slot, geometry::TWIN_VOLUME);
        let start_mass =
            twin_volume.mul_add(lanes.load(start.near(side.slot), DENSITY), own_start_mass);
        let start_velocity = lanes.load_vector(start.velocity(side.slot));
        let (start_flux, change) =
            (start_velocity.dot(lanes.normal(side.slot)), self.velocity - start_velocity);
        let share = self.mass / (self.mass + start_mass);
        self.velocity = change.mul_add(share, start_velocity);
        self.flux = (self.flux - start_flux).mul_add(share, start_flux);
        self.verlet_flux = self.old_flux - start_flux;
        let rest = lanes.constant(1.0) - share;
        let inertia = (own_start_mass * share).mul_add(share, side.own_mass * rest * rest);
        *loss = inertia.mul_add(change.dot(change), *loss);
    }

    /// Lets the first stage's pressure feel that stage's change of the velocity; the second stage
    /// takes it back. For sound that turns Heun's method, which amplifies every wave, into Verlet's.
    #[inline(always)]
    pub fn verlet_sum(&self, sum: N) -> N {
        self.verlet_pressure.mul_add(self.verlet_flux, sum)
    }
}

/// The new velocity and its change, where a face may slip or have a given velocity.
#[inline(always)]
pub fn constrain<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    slot: usize,
    old: Vector<N, D>,
    change: Vector<N, D>,
) -> [Vector<N, D>; 2] {
    let (normal, constraint, free) =
        (lanes.normal(slot), lanes.slot_geometry(slot, geometry::CONSTRAINT), old + change);
    let slipping = free - normal * (free.dot(normal) * constraint);
    let new = Vector::select((-constraint).is_positive(), old, slipping);
    [new, Vector::select(constraint.abs().is_positive(), new - old, change)]
}
