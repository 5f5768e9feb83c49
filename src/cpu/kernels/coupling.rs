//! What the pressure round a cell adds to its dual fluxes: the exchange and the stabilization.

use super::stencil::Stencil;
use crate::cpu::number::Number;
use crate::cpu::pack::Lanes;
use crate::cpu::vector::Vector;
use crate::discrete::constants::Constants;
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

pub struct Coupling<N, const D: usize> {
    /// The exchange from σ to τ is this at τ, less this at σ.
    pub exchanged_force: [Vector<N, D>; MAX_FACES],
    pub viscosity: N,
    pub wiggle_viscosity: N,
}

#[inline(always)]
pub fn coupling<N: Number, const D: usize>(
    lanes: Lanes<N, D>,
    constants: &Constants,
    stencil: &Stencil<N::Real>,
    density: N,
    expansion: N,
) -> Coupling<N, D> {
    let zero = lanes.constant(0.0);
    // g_σ = |σ| (p_L − p_K) n, and the largest relative pressure jump j.
    let mut force = [lanes.zero_vector(); MAX_FACES];
    let (mut sensor, mut pressure) = (zero, zero);
    unrolled!(2 * D, |slot| {
        let [own, near] = stencil.driving_pressures(lanes, constants, slot);
        force[slot] = lanes.normal(slot) * (near - own);
        if !constants.is_incompressible {
            sensor = sensor.max((near - own).abs() / (near + own));
        }
        pressure = own;
    });
    let fade = (lanes.constant(3.0) - sensor * 4.0).min(lanes.constant(1.0)).max(zero)
        * lanes.geometry(geometry::EXCHANGES);
    let [own_share, opposite_share] = constants.exchange;
    let mut exchanged_force = force;
    for slot in 0..2 * D {
        exchanged_force[slot] =
            force[slot] * (fade * own_share) + force[slot ^ 1] * (fade * opposite_share);
    }
    let impedance = (density * pressure * constants.gamma).max(zero).sqrt();
    Coupling {
        exchanged_force,
        viscosity: lanes.constant(constants.constant_viscosity)
            + density * (-expansion).max(zero) * constants.shock_viscosity,
        wiggle_viscosity: impedance
            * lanes.geometry(geometry::CROSS_SECTION)
            * constants.wiggle_viscosity,
    }
}
