//! The fluxes of mass and internal energy out of a cell.
//!
//! Both cells of a face compute its flux, from the same values in the same order. That costs
//! less than a pass over the faces, and conserves as exactly.

use super::Bindings;
use super::contact::density_increment;
use super::limiter::limit;
use super::stencil::{BySlot, Stencil};
use crate::cpu::number::Number;
use crate::cpu::pack::Lanes;
use crate::cpu::vector::Vector;
use crate::mesh::shape::MAX_FACES;

pub struct Fluxes<N> {
    /// F(K, σ), outwards.
    pub mass: [N; MAX_FACES],
    /// Sums over the faces. The energy is in units of pressure, (γ − 1) ρe.
    pub net_volume: N,
    pub net_mass: N,
    pub net_energy: N,
}

#[inline(always)]
pub fn fluxes<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    bindings: &Bindings<N::Real>,
    stencil: &Stencil<N::Real>,
    far: &BySlot<N::Real>,
) -> Fluxes<N> {
    let (Bindings { constants, layout, .. }, zero) = (bindings, lanes.constant(0.0));
    let mut fluxes =
        Fluxes { mass: [zero; MAX_FACES], net_volume: zero, net_mass: zero, net_energy: zero };
    // Density and pressure go through the limiter as a pair.
    let own = lanes.load_pair(stencil.own, 0);
    each!(lanes.faces, |slot| {
        let volume_flux = lanes.load_vector(stencil.velocity[slot], 0).dot(lanes.normal(slot));
        let outwards = volume_flux.is_positive();
        let (near, far) = (lanes.load_pair(stencil.near[slot], 0), lanes.load_pair(far[slot], 0));
        let (opposite, far) = match BOX && !layout.has_slopes() {
            true => (lanes.load_pair(stencil.near[slot ^ 1], 0), far),
            false => (own - lanes.load_pair(stencil.scratch, layout.slope_field(slot)), near - far),
        };
        let behind = Vector::select(outwards, opposite, far).0;
        let upwind = Vector::select(outwards, own, near).0;
        let ahead = Vector::select(outwards, near, own).0;

        let limiter = constants.scalar_limiter;
        let [mut p_behind, mut p_upwind, mut p_ahead] = [behind[1], upwind[1], ahead[1]];
        if constants.limits_specific_energy {
            (p_behind, p_upwind, p_ahead) =
                (p_behind / behind[0], p_upwind / upwind[0], p_ahead / ahead[0]);
        }
        let pressure_increment = limit(limiter, p_ahead - p_upwind, p_upwind - p_behind);
        let increment = if constants.splits_density {
            let beyond = Vector::select(outwards, far, opposite).0;
            density_increment(constants, [behind, upwind, ahead, beyond], pressure_increment)
        } else {
            limit(limiter, ahead[0] - upwind[0], upwind[0] - behind[0])
        };
        let mass_flux = volume_flux * (upwind[0] + increment);
        if constants.has_energy {
            let carrier = if constants.limits_specific_energy { mass_flux } else { volume_flux };
            fluxes.net_energy += carrier * (p_upwind + pressure_increment);
        }
        fluxes.mass[slot] = mass_flux;
        fluxes.net_volume += volume_flux;
        fluxes.net_mass += mass_flux;
    });
    fluxes
}
