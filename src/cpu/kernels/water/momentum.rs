//! The last pass: the new velocities, their friction and their sills, and the rate that sets the next step.

use super::surface::{after_friction, is_asleep, wetness};
use crate::cpu::kernels::Bindings;
use crate::cpu::kernels::watch::Watch;
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::layout::field::{DENSITY, OUTFLOW, PRESSURE};
use crate::discrete::layout::slope::OPENING;
use crate::discrete::layout::water::DRY_STEPS;
use crate::discrete::packs::{NONE, geometry};

pub fn momentum<N: Number, const D: usize, const S: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    watch: &mut Watch<N::Real>,
) {
    let (scratch, dry_steps) =
        (bindings.cell_fields(bindings.scratch), bindings.water_fields().from(DRY_STEPS));
    pack.fetch::<1>(Kind::NearHome, scratch);
    pack.fetch::<1>(Kind::Home, dry_steps);
    if sleeps_on::<N, D, S>(pack, bindings, watch) {
        return;
    }
    pack.deliver::<1>(Kind::Home, dry_steps);
    if bindings.constants.has_friction {
        pack.fetch::<1>(Kind::NearHome, scratch.from(PRESSURE));
    }
    pack.fetch::<D>(Kind::Face, bindings.state(pack.links, bindings.source).faces);
    pack.fetch::<D>(Kind::Twin, scratch);
    pack.fetch::<1>(Kind::Far, scratch.from(OPENING));
    advance::<N, D, S>(pack, bindings, watch);
    pack.deliver::<D>(Kind::Owned, bindings.state(pack.links, bindings.target).faces);
}

/// A sleeping cell owns faces that a neighbour may just have wetted.
#[inline(never)]
fn sleeps_on<N: Number, const D: usize, const S: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    watch: &mut Watch<N::Real>,
) -> bool {
    compiled_for!(N, pack.token, {
        let (stencil, home) =
            (bindings.stencil(pack.links), bindings.water_fields().at(pack.links.home));
        for lanes in pack.lanes::<D, false>() {
            let mut deepest = lanes.constant(0.0);
            unrolled!(S, |slot| deepest =
                deepest.max(lanes.load(stencil.near_home(slot), DENSITY)));
            let is_wet = deepest.exceeds(lanes.constant(bindings.constants.dry_depth));
            lanes.store(
                home,
                DRY_STEPS,
                N::select(is_wet, lanes.constant(0.0), lanes.load(home, DRY_STEPS)),
            );
            watch.see(pack.links, lanes, lanes.constant(bindings.constants.least_rate));
        }
        is_asleep::<N, D>(pack, home)
    })
}

#[inline(never)]
fn advance<N: Number, const D: usize, const S: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    watch: &mut Watch<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (constants, links, dt) = (bindings.constants, pack.links, bindings.dt);
        let (stencil, target) = (bindings.stencil(links), bindings.state(links, bindings.target));
        let (own, own_faces) =
            (stencil.scratch.at(links.first), bindings.face_fields(0).at(links.first));
        let (gravity, dry, least_speed) =
            (2.0 * constants.barotropic_a, constants.dry_depth, bindings.least_speed());
        let convective_weight = pack.cell.convective_weight;
        for lanes in pack.lanes::<D, false>() {
            let (depth, volume) = (lanes.load(own, DENSITY), lanes.geometry(geometry::CAPACITY));
            let (half_dual, own_wetness) = (volume * (1.0 / S as f64), wetness(depth, dry));
            let (mut deepest, [mut largest_flux, mut squares]) = (depth, [lanes.constant(0.0); 2]);
            unrolled!(S, |slot| {
                let (links, near, normal) =
                    (&links.slots[slot], stencil.near_home(slot), lanes.normal(slot));
                let (near_depth, twin_volume) =
                    (lanes.load(near, DENSITY), lanes.slot_geometry(slot, geometry::TWIN_VOLUME));
                let per_mass = lanes.constant(1.0)
                    / near_depth.mul_add(twin_volume, depth * half_dual).max(half_dual * dry);
                let outflow = lanes.load_vector(own.from(OUTFLOW + slot * D))
                    + lanes.load_vector(stencil.scratch.at(links.twin));
                let old = lanes.load_vector::<D>(stencil.source.velocity(slot));
                let mut velocity = outflow.mul_add(per_mass * -dt, old);
                if constants.has_friction {
                    let conveyance = lanes
                        .load(near, PRESSURE)
                        .mul_add(twin_volume, lanes.load(own, PRESSURE) * half_dual);
                    velocity = after_friction(velocity, conveyance * per_mass, gravity * dt);
                }
                let near_wetness = wetness(near_depth, dry);
                velocity = velocity * own_wetness.max(near_wetness);
                let (free_flux, opening) =
                    (velocity.dot(normal), lanes.load(own_faces, slot * (OPENING + 1) + OPENING));
                let mut entering = free_flux
                    .max(-lanes.load(stencil.scratch.at(links.far), OPENING))
                    * near_wetness;
                if lanes.meet(links.outer) {
                    entering =
                        N::select(lanes.is_interior(slot), entering, free_flux.max(-opening));
                }
                let mut flux = N::select(
                    (-free_flux).is_positive(),
                    entering,
                    free_flux.min(opening) * own_wetness,
                );
                velocity = normal.mul_add((flux - free_flux) / normal.dot(normal), velocity);
                if lanes.meet(links.outer) {
                    let is_given = (-lanes.slot_geometry(slot, geometry::CONSTRAINT)).is_positive();
                    (velocity, flux) = (
                        Vector::select(is_given, old, velocity),
                        N::select(is_given, lanes.constant(0.0), flux),
                    );
                }
                (largest_flux, deepest) = (largest_flux.max(flux.abs()), deepest.max(near_depth));
                squares = velocity.dot_add(velocity, squares);
                if links.owned != NONE {
                    let flushed = by_axis!(velocity, |axis| velocity.0[axis].flushed(least_speed));
                    lanes.store_vector(target.faces.at(links.owned), flushed);
                }
            });
            let convective = largest_flux * convective_weight;
            let section = lanes.geometry(geometry::CROSS_SECTION) * constants.acoustic_weight;
            let wave_square = (depth + deepest) * (0.5 * gravity) * wetness(deepest, dry);
            let rate =
                convective.mul_add(convective, wave_square * section * section).sqrt() / volume;
            watch.see(links, lanes, rate.plus(0.0, squares));
        }
    });
}
