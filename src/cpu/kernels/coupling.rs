//! What the pressure round a cell adds to its dual fluxes: the exchange and the stabilization.

use super::Bindings;
use super::stencil::Stencil;
use crate::cpu::number::Number;
use crate::cpu::pack::Lanes;
use crate::cpu::vector::Vector;
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

pub struct Coupling<N, const D: usize> {
    /// The exchange from σ to τ is this at τ, less this at σ.
    pub exchanged_force: [Vector<N, D>; MAX_FACES],
    /// How much of the exchange acts.
    pub fade: N,
    pub viscosity: N,
    pub wiggle_viscosity: N,
}

#[inline(always)]
pub fn coupling<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    bindings: &Bindings<N::Real>,
    stencil: &Stencil<N::Real>,
    density: N,
    expansion: N,
) -> Coupling<N, D> {
    let (Bindings { constants, cell, .. }, zero) = (bindings, lanes.constant(0.0));
    // p_L − p_K, and the largest relative jump j.
    let mut jumps = [zero; MAX_FACES];
    let (mut sensor, mut pressure) = (zero, zero);
    each!(lanes.faces, |slot| {
        let [own, near] = stencil.driving_pressures(lanes, constants, slot);
        jumps[slot] = near - own;
        if !constants.is_incompressible {
            sensor = sensor.max((near - own).abs() / (near + own));
        }
        pressure = own;
    });
    let fade = (lanes.constant(3.0) - sensor * 4.0).min(lanes.constant(1.0)).max(zero)
        * lanes.geometry(geometry::EXCHANGES);
    let mut force = [lanes.zero_vector(); MAX_FACES];
    each!(lanes.faces, |slot| {
        let mut jump = jumps[slot];
        if const { !BOX } {
            // Spreading all of it would leave a chequered pressure without a force.
            jump = (jump - second_difference(lanes, &jumps, slot) * (1.0 / D as f64)) * 0.5;
        }
        force[slot] = lanes.normal(slot) * jump;
    });
    let mut exchanged_force = force;
    for slot in 0..lanes.shape().slots() {
        let [own_share, opposite_share] =
            if BOX { constants.exchange } else { [cell.alpha[slot][0], -cell.alpha[slot][1]] };
        exchanged_force[slot] =
            force[slot] * (fade * own_share) + force[slot ^ 1] * (fade * opposite_share);
    }
    let impedance = (density * pressure * constants.gamma).max(zero).sqrt();
    Coupling {
        exchanged_force,
        fade,
        viscosity: lanes.constant(constants.constant_viscosity)
            + density * (-expansion).max(zero) * cell.shock_viscosity,
        wiggle_viscosity: impedance
            * lanes.geometry(geometry::CROSS_SECTION)
            * cell.wiggle_viscosity,
    }
}

/// The mean of the jump across a face and of those behind it, which is zero for a linear pressure.
#[inline(always)]
fn second_difference<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    jumps: &[N; MAX_FACES],
    slot: usize,
) -> N {
    let (mut sum, mut total_weight) = (jumps[slot], 1.0);
    for (&jump, &weight) in jumps.iter().zip(lanes.shape().behind[slot]) {
        sum += jump * weight;
        total_weight += weight;
    }
    sum * total_weight.recip()
}
