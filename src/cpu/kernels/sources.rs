//! What adds to H(K, σ) besides the dual fluxes.

use super::Bindings;
use super::coupling::{exchanged, pressure_and_fade};
use super::fluxes::Fluxes;
use super::stencil::State;
use super::weight::{hydrostatic_rises, weighed};
use crate::cpu::lanes::Columns;
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::discrete::layout::field::{DENSITY, HEAT, OUTFLOW};
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

/// If the stage `spans_step`, the force acts on the mean of the old and the new density: the half step's is not conserved.
#[inline(never)]
pub fn add_body_force<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    outlet: Columns<N::Real>,
    spans_step: bool,
) {
    compiled_for!(N, pack.token, {
        let stencil = bindings.stencil(pack.links);
        let densities = [
            bindings.state(pack.links, bindings.start).own(),
            stencil.source.own(),
            stencil.home(),
        ];
        let layout = &bindings.layout;
        let field =
            Columns::new(bindings.prescribed.from(layout.acceleration(0)), layout.face_stride);
        pack.fetch::<D>(Kind::Face, field);
        for slot in 0..pack.slots() {
            let (acceleration, outlet) =
                (field.at(pack.links.slots[slot].face), outlet.from(slot * D));
            for lanes in pack.lanes::<D, false>() {
                let mut mass =
                    weighed(lanes, bindings, pack.links.first, bindings.constants.mean_weight)
                        * lanes.geometry(pack.cell.volume_column)
                        * lanes.dual_share();
                if spans_step {
                    let sum = lanes.load(densities[0], DENSITY) + lanes.load(densities[2], DENSITY);
                    mass = mass * (sum * 0.5 / lanes.load(densities[1], DENSITY));
                }
                lanes.store_vector::<D>(
                    outlet,
                    lanes.load_vector(outlet) - lanes.load_vector(acceleration) * mass,
                );
            }
        }
    });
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
                let gain = power / lanes.geometry(geometry::CAPACITY)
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
