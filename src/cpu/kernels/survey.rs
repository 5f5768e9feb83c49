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
    let velocities = bindings.velocities(pack, bindings.target);
    for lanes in pack.lanes::<N, D, false>(token) {
        let mut largest_flux = lanes.constant(0.0);
        for (slot, &velocity) in velocities[..pack.shape.slots()].iter().enumerate() {
            let flux = lanes.load_vector(velocity, 0).dot(lanes.normal(slot)).abs();
            // Unlike `max`, this keeps a NaN.
            largest_flux = (largest_flux + flux + (largest_flux - flux).abs()) * 0.5;
        }
        let rate = largest_flux * bindings.cell.convective_weight
            / lanes.geometry(geometry::VOLUME)
            + lanes.constant(bindings.constants.least_rate);
        report(pack.first + lanes.offset, rate);
    }
}
