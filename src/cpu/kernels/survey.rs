//! The CFL number per unit time of incompressible flow, which has no momentum kernel to find it.

use super::Bindings;
use super::watch::Watch;
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::packs::geometry;

pub fn survey<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    watch: &mut Watch<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let target = bindings.state(pack.links, bindings.target);
        pack.fetch::<D>(Kind::Face, target.faces);
        for lanes in pack.lanes::<D, false>() {
            let mut largest_flux = lanes.constant(0.0);
            for slot in 0..pack.slots() {
                let flux = lanes.load_vector(target.velocity(slot)).dot(lanes.normal(slot)).abs();
                // Unlike `max`, this keeps a NaN.
                largest_flux = (largest_flux + flux + (largest_flux - flux).abs()) * 0.5;
            }
            let mut rate = largest_flux * pack.cell.convective_weight
                / lanes.geometry(geometry::VOLUME)
                + lanes.constant(bindings.constants.least_rate);
            if bindings.constants.has_extra_rate {
                rate = bindings.with_extra_rate(pack.links, lanes, rate);
            }
            watch.see(pack.links, lanes, rate);
        }
    });
}
