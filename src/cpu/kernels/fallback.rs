//! First order in a cell whose dual fluxes would use up its internal energy.
//!
//! Every dual face lies inside one cell, so the cell can change their fluxes on its own, and
//! momentum and energy stay conserved.

use super::Bindings;
use super::convection::{DualFluxes, dual_potential};
use super::fluxes::Fluxes;
use super::stencil::{BySlot, Stencil};
use crate::cpu::number::Number;
use crate::cpu::pack::Lanes;
use crate::discrete::constants::SPENDABLE_ENERGY;
use crate::discrete::layout::field::{DENSITY, PRESSURE};
use crate::discrete::packs::geometry;

/// Moves `high` towards the upwind fluxes as far as it must, and returns the lanes that moved.
#[inline(always)]
pub fn fall_back<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    bindings: &Bindings<N::Real>,
    stencil: &Stencil<N::Real>,
    fluxes: &Fluxes<N>,
    viscosity: N,
    high: &mut DualFluxes<N, D>,
) -> u64 {
    let (zero, dt) = (lanes.constant(0.0), lanes.constant(bindings.dt));
    let volume = lanes.geometry(geometry::VOLUME);
    let budget = (lanes.load(stencil.own, PRESSURE) * volume * bindings.dt.recip()
        - fluxes.net_energy)
        * (SPENDABLE_ENERGY / (bindings.constants.gamma - 1.0));
    let mass = lanes.load(stencil.own, DENSITY) * volume - fluxes.net_mass * dt;
    let reach = dt * (0.5 / lanes.dual_share()) / mass;
    let margin = budget + least_heating(lanes, high, reach);
    if N::bits(zero.exceeds(margin)) == 0 {
        return 0;
    }

    let low = upwind(lanes, bindings, &stencil.velocity, fluxes, viscosity);
    // The bound is concave in the share of `low`, so the secant's share is enough.
    let gain = budget + least_heating(lanes, &low, reach) - margin;
    let helps = gain.min(-margin).is_positive();
    let share = N::select(helps, (-margin / gain).min(lanes.constant(1.0)), zero);
    for slot in 0..lanes.shape().slots() {
        high.outflow[slot] += (low.outflow[slot] - high.outflow[slot]) * share;
    }
    high.dissipation += (low.dissipation - high.dissipation) * share;
    N::bits(helps)
}

/// The least energy correction S that any change of the velocities can give. `reach` is δt over
/// twice the mass of a half dual cell.
#[inline(always)]
fn least_heating<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    fluxes: &DualFluxes<N, D>,
    reach: N,
) -> N {
    let mut squares = reach.constant(0.0);
    for &outflow in &fluxes.outflow[..lanes.shape().slots()] {
        squares += outflow.dot(outflow);
    }
    fluxes.dissipation - squares * reach
}

#[inline(always)]
fn upwind<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    bindings: &Bindings<N::Real>,
    velocity: &BySlot<N::Real>,
    fluxes: &Fluxes<N>,
    viscosity: N,
) -> DualFluxes<N, D> {
    let mut low = DualFluxes::new(lanes);
    let potential = dual_potential(lanes, &bindings.cell, &fluxes.mass);
    for &[from, to] in lanes.shape().dual_faces {
        let flux = potential[to] - potential[from];
        let jump = lanes.load_vector(velocity[to], 0) - lanes.load_vector(velocity[from], 0);
        low.add([from, to], flux, jump, jump * (flux.min(lanes.constant(0.0)) - viscosity));
    }
    low
}
