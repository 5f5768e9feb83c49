//! What adds to H(K, σ) besides the dual fluxes.

use super::Bindings;
use super::coupling::{exchanged, pressure_and_fade};
use super::fluxes::Fluxes;
use super::stencil::State;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::pack_links::PackLinks;
use crate::discrete::layout::field::{DENSITY, HEAT, OUTFLOW, PRESSURE};
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

/// The density of the cells from `first` on, times the factor on the body force. That is `mean` plus their buoyancy.
#[inline(always)]
fn weighed<N: Number, const D: usize>(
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

#[inline(never)]
pub fn add_body_force<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    outlet: Columns<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let layout = &bindings.layout;
        let field =
            Columns::new(bindings.prescribed.from(layout.acceleration(0)), layout.face_stride);
        pack.fetch::<D>(Kind::Face, field);
        for slot in 0..pack.slots() {
            let (acceleration, outlet) =
                (field.at(pack.links.slots[slot].face), outlet.from(slot * D));
            for lanes in pack.lanes::<D, false>() {
                let mass =
                    weighed(lanes, bindings, pack.links.first, bindings.constants.mean_weight)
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

/// Takes the hydrostatic rise across each face out of the pressure's force, and out of its exchange.
#[inline(never)]
pub fn add_gravity<N: Number, const D: usize>(pack: &Pack<N>, bindings: &Bindings<N::Real>) {
    compiled_for!(N, pack.token, {
        let (constants, stencil, shape) =
            (&bindings.constants, bindings.stencil(pack.links), pack.cell.shape);
        let (home, [of_total, of_own, of_opposite]) = (stencil.home(), pack.cell.exchange);
        for lanes in pack.lanes::<D, false>() {
            let rises = hydrostatic_rises(lanes, bindings, pack.links);
            let exchanged = exchanged(
                lanes,
                constants,
                &rises,
                pressure_and_fade(lanes, constants, stencil)[1],
            );
            let (mut forces, mut total, mut power) =
                ([lanes.zeros::<D>(); MAX_FACES], lanes.zeros(), lanes.constant(0.0));
            for (slot, force) in forces[..shape.slots()].iter_mut().enumerate() {
                *force = lanes.normal(slot) * exchanged[slot];
                total += *force;
            }
            for slot in 0..shape.slots() {
                let exchange = total * lanes.constant(of_total)
                    + forces[slot] * lanes.constant(of_own)
                    + forces[shape.opposite(slot)] * lanes.constant(of_opposite);
                let outlet = home.from(OUTFLOW + slot * D);
                lanes.store_vector(
                    outlet,
                    lanes.load_vector(outlet) - exchange - lanes.normal(slot) * (rises[slot] * 0.5),
                );
                power = exchange.dot_add(lanes.load_vector(stencil.source.velocity(slot)), power);
            }
            if constants.has_energy && constants.energy_correction {
                let gain = power / lanes.geometry(geometry::VOLUME)
                    * ((constants.gamma - 1.0) * bindings.dt);
                lanes.store(home, HEAT, lanes.load(home, HEAT) - gain);
            }
        }
    });
}

/// In incompressible flow, backflow through an outflow must bring in no kinetic energy. Where the
/// pressure is static, that holds only for the velocity along the boundary.
#[inline(never)]
pub fn resist_backflow<N: Number, const D: usize>(
    pack: &Pack<N>,
    flux_cache: Columns<N::Real>,
    carried: State<N::Real>,
    outlet: Columns<N::Real>,
) {
    compiled_for!(N, pack.token, {
        for (slot, links) in pack.links.slots[..pack.slots()].iter().enumerate() {
            for lanes in pack.lanes::<D, false>() {
                if lanes.meet(links.outer) {
                    let (constraint, normal) =
                        (lanes.slot_geometry(slot, geometry::CONSTRAINT), lanes.normal(slot));
                    let closure = lanes.slot_geometry(slot, geometry::TWIN_VOLUME)
                        + (-constraint).positive_part();
                    let (zero, outlet, flux) = (
                        lanes.constant(0.0),
                        outlet.from(slot * D),
                        Fluxes::load(lanes, flux_cache, pack.links).mass[slot],
                    );
                    let backflow = N::select(closure.is_positive(), zero, flux.min(zero));
                    let velocity = lanes.load_vector(carried.velocity(slot));
                    let spared = N::select(
                        constraint.is_positive(),
                        velocity.dot(normal) / normal.dot(normal),
                        zero,
                    );
                    lanes.store_vector::<D>(
                        outlet,
                        lanes.load_vector(outlet) - (velocity - normal * spared) * (backflow * 0.5),
                    );
                }
            }
        }
    });
}
