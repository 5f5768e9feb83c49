//! The CFL number per unit time of incompressible flow, which has no momentum kernel to find it.

use super::Bindings;
use super::watch::Watch;
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::packs::geometry;

/// How much longer a step may be than without viscosity. `flux` over `diffusion` is the cell Reynolds
/// number. docs/method.md has the limits that this stays below.
#[inline(always)]
fn viscous_stretch<N: Number>(flux: N, diffusion: N) -> N {
    flux.constant(1.0).plus(5.0, diffusion / flux.max(diffusion)).min(flux.constant(1.25))
}

pub fn survey<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    watch: &mut Watch<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let target = bindings.state(pack.links, bindings.target);
        let viscosity = bindings.constants.steadying_viscosity;
        pack.fetch::<D>(Kind::Face, target.faces);
        for lanes in pack.lanes::<D, false>() {
            let mut largest_flux = lanes.constant(0.0);
            let per_volume = lanes.constant(1.0) / lanes.geometry(geometry::CAPACITY);
            for slot in 0..pack.slots() {
                let normal = lanes.normal(slot);
                let mut flux = lanes.load_vector(target.velocity(slot)).dot(normal).abs();
                if viscosity > 0.0 {
                    flux =
                        flux / viscous_stretch(flux, normal.dot(normal) * per_volume * viscosity);
                }
                // Unlike `max`, this keeps a NaN.
                largest_flux = (largest_flux + flux + (largest_flux - flux).abs()) * 0.5;
            }
            let mut rate = largest_flux * pack.cell.convective_weight * per_volume
                + lanes.constant(bindings.constants.least_rate);
            if bindings.constants.has_extra_rate {
                rate = bindings.with_extra_rate(pack.links, lanes, rate);
            }
            watch.see(pack.links, lanes, rate);
        }
    });
}
