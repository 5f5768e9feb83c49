//! What adds to H(K, σ) besides the dual fluxes.

use super::Bindings;
use super::fluxes::Fluxes;
use super::stencil::State;
use crate::cpu::lanes::Columns;
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::layout::field::DENSITY;
use crate::discrete::packs::geometry;

#[inline(never)]
pub fn add_body_force<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    outlet: Columns<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (layout, own) = (&bindings.layout, bindings.state(pack.links, bindings.source).own());
        let field =
            Columns::new(bindings.prescribed.from(layout.acceleration(0)), layout.face_stride);
        pack.fetch::<D>(Kind::Face, field);
        for slot in 0..pack.slots() {
            let (acceleration, outlet) =
                (field.at(pack.links.slots[slot].face), outlet.from(slot * D));
            for lanes in pack.lanes::<D, false>() {
                let mass = lanes.load(own, DENSITY)
                    * lanes.geometry(geometry::VOLUME)
                    * lanes.dual_share();
                lanes.store_vector::<D>(
                    outlet,
                    lanes.load_vector(outlet) - lanes.load_vector(acceleration) * mass,
                );
            }
        }
    });
}

/// In incompressible flow, backflow through an outflow must bring in no kinetic energy.
#[inline(never)]
pub fn resist_backflow<N: Number, const D: usize>(
    pack: &Pack<N>,
    echoes: Columns<N::Real>,
    carried: State<N::Real>,
    outlet: Columns<N::Real>,
) {
    compiled_for!(N, pack.token, {
        for (slot, links) in pack.links.slots[..pack.slots()].iter().enumerate() {
            for lanes in pack.lanes::<D, false>() {
                if lanes.meet(links.outer) {
                    let closure = lanes.slot_geometry(slot, geometry::TWIN_VOLUME)
                        + lanes.slot_geometry(slot, geometry::CONSTRAINT).abs();
                    let (zero, outlet, flux) = (
                        lanes.constant(0.0),
                        outlet.from(slot * D),
                        Fluxes::load(lanes, echoes, pack.links).mass[slot],
                    );
                    let backflow = N::select(closure.is_positive(), zero, flux.min(zero));
                    lanes.store_vector::<D>(
                        outlet,
                        lanes.load_vector(outlet)
                            - lanes.load_vector(carried.velocity(slot)) * (backflow * 0.5),
                    );
                }
            }
        }
    });
}
