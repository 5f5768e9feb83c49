//! The mass and the energy of each cell, for the history.

use super::Bindings;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::packs::{geometry, link};

/// Mass, kinetic energy and internal energy. In barotropic flow the last is the elastic potential.
#[inline(always)]
pub fn totals<N: Number, const D: usize>(
    pack: &Pack<N, D>,
    bindings: &Bindings<N::Real>,
) -> [N; 3] {
    let Bindings { constants, layout, source, .. } = *bindings;
    let volume = pack.geometry(geometry::VOLUME);
    let [density, mut pressure] = pack.load_fields(source, 0, layout.cell_stride, pack.own());
    let mut squares = pack.constant(0.0);
    for slot in 0..2 * D {
        let velocity = bindings.velocity(pack, source, pack.link(slot, link::FACE));
        squares += velocity.dot(velocity);
    }
    if constants.lags_energy() {
        pressure += pack.load(source, layout.pending(), pack.own());
    }
    let energy = match constants.gamma {
        1.0 => pressure * density.map(f64::ln),
        gamma => pressure * (1.0 / (gamma - 1.0)),
    };
    let mass = density * volume;
    [mass, mass * squares * (0.25 / D as f64), energy * volume]
}
