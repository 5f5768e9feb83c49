//! The CFL number per unit time of incompressible flow, which has no momentum kernel to find it.

use super::Bindings;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::packs::geometry;

/// `report` gets the first cell of each vector and its rate.
#[inline(always)]
pub fn survey<'a, N: Number, const D: usize>(
    token: N::Token,
    pack: &mut Pack<'a, N::Real>,
    bindings: &Bindings<'a, N::Real>,
    mut report: impl FnMut(usize, N),
) {
    let velocities = bindings.velocities::<D>(pack, bindings.target);
    for lanes in pack.lanes::<N, D>(token) {
        let mut throughflow = lanes.constant(0.0);
        for (slot, &velocity) in velocities[..2 * D].iter().enumerate() {
            throughflow += lanes.load_vector(velocity, 0).dot(lanes.normal(slot)).abs();
        }
        let rate = throughflow * 0.5 / lanes.geometry(geometry::VOLUME)
            + lanes.constant(bindings.constants.least_rate);
        report(pack.first + lanes.offset, rate);
    }
}
