//! What the fluid in a cell weighs.

use super::Bindings;
use crate::cpu::lanes::Lanes;
use crate::cpu::number::Number;
use crate::cpu::pack_links::PackLinks;
use crate::discrete::layout::field::{DENSITY, PRESSURE};
use crate::mesh::shape::MAX_FACES;

/// The density of the cells from `first` on, times the factor on the body force. That is `mean` plus their buoyancy.
#[inline(always)]
pub fn weighed<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    bindings: &Bindings<N::Real>,
    first: u32,
    mean: f64,
) -> N {
    let density = lanes.load(bindings.cell_fields(bindings.source).at(first), DENSITY);
    match bindings.constants.has_buoyancy {
        true => density * (lanes.load(bindings.buoyancy().at(first), 0) + lanes.constant(mean)),
        false => density,
    }
}

/// Of the pressure, across each face.
#[inline(always)]
pub fn hydrostatic_rises<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    bindings: &Bindings<N::Real>,
    links: &PackLinks,
) -> [N; MAX_FACES] {
    let Bindings { constants, layout, prescribed, source, .. } = bindings;
    let heads = bindings.cell_fields(prescribed.from(layout.head(0))).at(links.first);
    let density = weighed(lanes, bindings, links.first, constants.head_weight());
    let most = if constants.is_incompressible {
        lanes.constant(f64::INFINITY)
    } else {
        lanes.load(bindings.cell_fields(*source).at(links.first), PRESSURE) * 0.5
    };
    let mut rises = [lanes.constant(0.0); MAX_FACES];
    for (slot, rise) in rises[..lanes.shape().slots()].iter_mut().enumerate() {
        let head = lanes.load(heads, slot);
        let near = weighed(lanes, bindings, links.slots[slot].near, constants.head_weight());
        *rise = N::select(
            lanes.is_interior(slot),
            (density + near) * head * 0.5,
            (density * head).min(most).max(-most),
        );
    }
    rises
}
