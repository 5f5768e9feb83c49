//! The mass and the energy of a pack, for the history.

use super::Bindings;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::packs::geometry;

/// Adds to the mass, the kinetic energy and the internal energy. In barotropic flow the last is
/// the elastic potential.
#[inline(always)]
pub fn totals<'a, N: Number, const D: usize>(
    token: N::Token,
    pack: &mut Pack<'a, N::Real>,
    bindings: &Bindings<'a, N::Real>,
    sums: &mut [f64; 3],
) {
    let Bindings { constants, layout, source, .. } = *bindings;
    let velocities = bindings.velocities(pack, source);
    for lanes in pack.lanes::<N, D, false>(token) {
        let volume = lanes.geometry(geometry::VOLUME);
        let [density, mut pressure] = lanes.load_pair(bindings.own(pack, source), 0).0;
        let mut squares = lanes.constant(0.0);
        for &columns in &velocities[..pack.shape.slots()] {
            let velocity = lanes.load_vector(columns, 0);
            squares += velocity.dot(velocity);
        }
        if constants.lags_energy() {
            pressure += lanes.load(bindings.own(pack, source.from(layout.pending())), 0);
        }
        let energy = match constants.gamma {
            _ if constants.is_incompressible => lanes.constant(0.0),
            1.0 => pressure * density.map(f64::ln),
            gamma => pressure * (1.0 / (gamma - 1.0)),
        };
        let mass = density * volume;
        let without_padding = pack.cells.saturating_sub(lanes.offset);
        for (sum, values) in sums.iter_mut().zip(&[
            mass,
            mass * squares * (0.5 * lanes.dual_share()),
            energy * volume,
        ]) {
            values.lanes().iter().take(without_padding).for_each(|&lane| *sum += lane.into());
        }
    }
}
