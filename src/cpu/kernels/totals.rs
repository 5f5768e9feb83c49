//! The mass and the energy of a pack, for the history.

use super::Bindings;
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::layout::water::BED;

/// The mass, the kinetic energy and the internal energy. In barotropic flow the last is
/// the elastic potential, and on terrain the potential above its lowest point.
pub fn totals<N: Number, const D: usize>(pack: &Pack<N>, bindings: &Bindings<N::Real>) -> [f64; 3] {
    compiled_for!(N, pack.token, {
        let Bindings { constants, layout, source, .. } = *bindings;
        let state = bindings.state(pack.links, source);
        pack.fetch::<D>(Kind::Face, state.faces);
        let mut sums = [0.0; 3];
        for lanes in pack.lanes::<D, false>() {
            let volume = lanes.geometry(pack.cell.volume_column);
            let [density, mut pressure] = lanes.load_vector(state.own()).0;
            let mut squares = lanes.constant(0.0);
            for slot in 0..pack.slots() {
                let velocity = lanes.load_vector::<D>(state.velocity(slot));
                squares += velocity.dot(velocity);
            }
            if constants.lags_energy() {
                pressure += lanes.load(
                    bindings.cell_fields(source.from(layout.pending)).at(pack.links.first),
                    0,
                );
            }
            if constants.has_terrain {
                let bed = lanes.load(bindings.water_fields().at(pack.links.first), BED);
                pressure = pressure.plus(2.0 * constants.barotropic_a, density * bed);
            }
            let energy = match constants.gamma {
                _ if constants.is_incompressible => lanes.constant(0.0),
                1.0 => pressure * density.map(f64::ln),
                gamma => pressure * (1.0 / (gamma - 1.0)),
            };
            let mass = density * volume;
            let own =
                (0..N::WIDTH).filter(|lane| pack.links.own_lanes >> (lanes.offset + lane) & 1 != 0);
            for (sum, values) in sums.iter_mut().zip(&[
                mass,
                mass * squares * (0.5 * lanes.dual_share()),
                energy * volume,
            ]) {
                let values = values.lanes();
                own.clone().for_each(|lane| *sum += values[lane].into());
            }
        }
        sums
    })
}
