//! The fluxes of mass and internal energy out of a cell.
//!
//! Both cells of a face compute its flux, from the same values in the same order. That costs
//! less than a pass over the faces, and conserves as exactly.

use super::limiter::limit;
use super::stencil::{BySlot, Stencil};
use crate::cpu::number::Number;
use crate::cpu::pack::Lanes;
use crate::cpu::vector::Vector;
use crate::discrete::constants::Constants;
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
pub fn fluxes<N: Number, const D: usize>(
    lanes: Lanes<N, D>,
    constants: &Constants,
    stencil: &Stencil<N::Real>,
    far: &BySlot<N::Real>,
) -> Fluxes<N> {
    let zero = lanes.constant(0.0);
    let mut fluxes =
        Fluxes { mass: [zero; MAX_FACES], net_volume: zero, net_mass: zero, net_energy: zero };
    // Density and pressure go through the limiter as a pair.
    let own = lanes.load_pair(stencil.own);
    unrolled!(2 * D, |slot| {
        let volume_flux = lanes.load_vector(stencil.velocity[slot], 0).dot(lanes.normal(slot));
        let outwards = volume_flux.is_positive();
        let (near, far) = (lanes.load_pair(stencil.near[slot]), lanes.load_pair(far[slot]));
        let opposite = lanes.load_pair(stencil.near[slot ^ 1]);
        let [behind_density, mut behind] = Vector::select(outwards, opposite, far).0;
        let [upwind_density, mut upwind] = Vector::select(outwards, own, near).0;
        let [ahead_density, mut ahead] = Vector::select(outwards, near, own).0;

        let slope = limit(
            constants.scalar_limiter,
            ahead_density - upwind_density,
            upwind_density - behind_density,
        );
        let mass_flux = volume_flux * (upwind_density + slope);
        if constants.has_energy {
            let mut carrier = volume_flux;
            if constants.limits_specific_energy {
                (behind, upwind, ahead) =
                    (behind / behind_density, upwind / upwind_density, ahead / ahead_density);
                carrier = mass_flux;
            }
            fluxes.net_energy += carrier
                * (upwind + limit(constants.scalar_limiter, ahead - upwind, upwind - behind));
        }
        fluxes.mass[slot] = mass_flux;
        fluxes.net_volume += volume_flux;
        fluxes.net_mass += mass_flux;
    });
    fluxes
}
