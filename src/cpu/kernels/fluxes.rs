//! The fluxes of mass and internal energy out of a cell.
//!
//! Both cells of a face compute its flux, from the same values in the same order. That costs
//! less than a pass over the faces, and conserves as exactly.

use super::Bindings;
use super::limiter::limit;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::Vector;
use crate::discrete::packs::link;
use crate::mesh::shape::MAX_FACES;

pub struct Fluxes<N, const D: usize> {
    pub velocity: [Vector<N, D>; MAX_FACES],
    /// F(K, σ), outwards.
    pub mass: [N; MAX_FACES],
    /// Sums over the faces. The energy is in units of pressure, (γ − 1) ρe.
    pub net_volume: N,
    pub net_mass: N,
    pub net_energy: N,
}

#[inline(always)]
pub fn fluxes<N: Number, const D: usize>(
    pack: &Pack<N, D>,
    bindings: &Bindings<N::Real>,
) -> Fluxes<N, D> {
    let Bindings { constants, layout, source, .. } = *bindings;
    let zero = pack.constant(0.0);
    let mut fluxes = Fluxes {
        velocity: [pack.zero_vector(); MAX_FACES],
        mass: [zero; MAX_FACES],
        net_volume: zero,
        net_mass: zero,
        net_energy: zero,
    };
    // Density and pressure go through the limiter as a pair.
    let own = Vector(pack.load_fields::<2>(source, 0, layout.cell_stride, pack.own()));
    let mut near = [own; MAX_FACES];
    for slot in 0..2 * D {
        near[slot] =
            Vector(pack.load_fields(source, 0, layout.cell_stride, pack.link(slot, link::NEAR)));
    }
    for slot in 0..2 * D {
        let velocity = bindings.velocity(pack, source, pack.link(slot, link::FACE));
        let volume_flux = velocity.dot(pack.normal(slot));
        let outwards = volume_flux.is_positive();
        let far =
            Vector(pack.load_fields(source, 0, layout.cell_stride, pack.link(slot, link::FAR)));
        let [behind_density, mut behind] = Vector::select(outwards, near[slot ^ 1], far).0;
        let [upwind_density, mut upwind] = Vector::select(outwards, own, near[slot]).0;
        let [ahead_density, mut ahead] = Vector::select(outwards, near[slot], own).0;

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
        fluxes.velocity[slot] = velocity;
        fluxes.mass[slot] = mass_flux;
        fluxes.net_volume += volume_flux;
        fluxes.net_mass += mass_flux;
    }
    fluxes
}
