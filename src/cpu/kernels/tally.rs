//! Adds up the mass that crosses each boundary face.

use super::Bindings;
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::Pack;
use crate::discrete::boundary::BoundaryFace;
use crate::discrete::layout::crossing::{EARLIER, FLOW, LATEST, PASSED};

/// Keeps the mass fluxes that `transport` has just found on the pack's open faces.
#[inline(never)]
pub fn note_crossings<N: Number>(pack: &Pack<N>, bindings: &Bindings<N::Real>) {
    let Bindings { layout, scratch, flux_cache, .. } = bindings;
    for crossing in pack.crossings() {
        let (slot, face) = (usize::from(crossing.slot), crossing.face as usize);
        let flux = flux_cache
            .at(pack.links.slots[slot].cached.place)
            .field(1, crossing.lane.into())
            .get(0);
        scratch.set(layout.crossing(EARLIER) + face, scratch.get(layout.crossing(LATEST) + face));
        scratch.set(layout.crossing(LATEST) + face, if slot % 2 == 1 { flux } else { -flux });
    }
}

/// Its last call in that step of a batch counts. Before the first, it only finds the flow of the state as it is.
pub fn tally<R: Real>(bindings: &Bindings<R>, index: usize, face: &BoundaryFace, step: usize) {
    if !face.kind.is_open() {
        return;
    }
    let Bindings { constants, layout, scratch, target, dt, .. } = bindings;
    let crossing = |field: usize| scratch.get(layout.crossing(field) + index);
    let flow = if constants.is_incompressible || step == 0 {
        let along = |axis: usize| {
            target.get(layout.velocity(axis) + layout.first_boundary_face + index)
                * face.normal[axis]
        };
        let volume_flux = (0..layout.dimension).map(along).sum::<f64>() * face.area;
        let upwind =
            if volume_flux > 0.0 { face.cell as usize } else { layout.first_ghost + index };
        volume_flux * target.get(layout.density() + upwind)
    } else if constants.uses_new_pressure
        || constants.is_midpoint
        || constants.is_local
        || constants.has_terrain
    {
        crossing(LATEST)
    } else {
        0.5 * (crossing(LATEST) + crossing(EARLIER))
    };
    let before = if step > 1 { crossing(PASSED[1 - step % 2]) } else { 0.0 };
    scratch.set(layout.crossing(FLOW) + index, flow);
    scratch.set(layout.crossing(PASSED[step % 2]) + index, before + flow * dt);
}
