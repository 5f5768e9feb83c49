//! The first pass of a stage: everything that the old fluxes carry.

use super::convection::convection;
use super::fluxes::fluxes;
use super::{Bindings, barotropic_pressure};
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::packs::geometry;

/// The Euler step runs the two parts apart, since its convection needs the neighbours' new pressure.
#[inline(always)]
pub fn transport<N: Number, const D: usize>(
    pack: &Pack<N, D>,
    bindings: &Bindings<N::Real>,
    scalars: bool,
    momentum: bool,
) {
    let Bindings { constants, layout, source, scratch, .. } = *bindings;
    let fluxes = fluxes(pack, bindings);
    let step = pack.constant(bindings.dt) / pack.geometry(geometry::VOLUME);
    let density = pack.load(source, layout.density(), pack.own()) - fluxes.net_mass * step;
    let pressure = pack.load(source, layout.pressure(), pack.own()) - fluxes.net_energy * step;

    if scalars {
        pack.store(scratch, layout.density(), density);
    }
    if !momentum {
        let pressure = if constants.has_energy {
            pressure + pack.load(source, layout.pending(), pack.own())
        } else {
            barotropic_pressure(&constants, density)
        };
        return pack.store(scratch, layout.pressure(), pressure);
    }

    let dissipation = convection(pack, bindings, &fluxes);
    if constants.has_energy {
        let mut heat = if scalars { pressure } else { pack.constant(0.0) };
        if constants.energy_correction {
            heat += dissipation * step * (constants.gamma - 1.0);
        }
        pack.store(scratch, layout.heat(), heat);
    }
}
