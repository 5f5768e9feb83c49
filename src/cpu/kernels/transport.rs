//! The first pass of a stage: everything that the old fluxes carry.

use super::convection::{DualStencil, convection};
use super::fluxes::fluxes;
use super::stencil::Stencil;
use super::{Bindings, barotropic_pressure};
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::layout::field::{DENSITY, HEAT, PRESSURE};
use crate::discrete::packs::geometry;

/// The Euler step runs the two parts apart, since its convection needs the neighbours' new pressure.
/// Returns the cells that fell back to first order.
#[inline(always)]
pub fn transport<'a, N: Number, const D: usize, const BOX: bool>(
    token: N::Token,
    pack: &mut Pack<'a, N::Real>,
    bindings: &Bindings<'a, N::Real>,
    with_scalars: bool,
    with_momentum: bool,
) -> u32 {
    let Bindings { constants, layout, source, .. } = bindings;
    let stencil = Stencil::gather(pack, bindings, if with_scalars { 0 } else { 2 });
    let far = bindings.far(pack);
    let dual_stencil = if with_momentum {
        Some(DualStencil::gather(pack, bindings, &stencil, &far))
    } else {
        None
    };

    let mut first_order_lanes = 0;
    for lanes in pack.lanes::<N, D, BOX>(token) {
        let fluxes = fluxes(lanes, bindings, &stencil, &far);
        let step_per_volume = lanes.constant(bindings.dt) / lanes.geometry(geometry::VOLUME);
        let density = lanes.load(stencil.own, DENSITY) - fluxes.net_mass * step_per_volume;
        let pressure = lanes.load(stencil.own, PRESSURE) - fluxes.net_energy * step_per_volume;

        if with_scalars {
            lanes.store(stencil.scratch, DENSITY, density);
        }
        let Some(dual_stencil) = &dual_stencil else {
            let pressure = if constants.has_energy {
                pressure + lanes.load(bindings.own(pack, source.from(layout.pending())), 0)
            } else {
                barotropic_pressure(constants, density)
            };
            lanes.store(stencil.scratch, PRESSURE, pressure);
            continue;
        };

        let (dissipation, first_order) =
            convection(lanes, bindings, &stencil, dual_stencil, &fluxes);
        first_order_lanes |= first_order << lanes.offset;
        if constants.has_energy {
            let mut heat = if with_scalars { pressure } else { lanes.constant(0.0) };
            if constants.energy_correction {
                heat += dissipation * step_per_volume * (constants.gamma - 1.0);
            }
            lanes.store(stencil.scratch, HEAT, heat);
        }
    }
    (first_order_lanes & ((1 << pack.cells) - 1)).count_ones()
}
