//! The first pass. Each cell goes to the middle of the step by itself, and finds the water that leaves it.
//! Since it gives no more than it has, no depth turns negative.

use super::surface::{
    Jump, Tensor, after_friction, depth_across, dual_volume, evenness, if_wet, is_asleep, mobility,
    sideways_rise, unit_range,
};
use crate::cpu::kernels::Bindings;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::Vector;
use crate::discrete::constants::{Constants, LEAST_SQUARE};
use crate::discrete::layout::crossing::LATEST;
use crate::discrete::layout::field::DENSITY;
use crate::discrete::layout::slope::{OPENING, WATER_FLUX};
use crate::discrete::layout::water::*;
use crate::discrete::packs::geometry;
use crate::discrete::terrain::{ASLEEP, UNBOUNDED, WEIR};

pub fn fluxes<N: Number, const D: usize, const S: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
) {
    let (source, water) = (bindings.state(pack.links, bindings.source), bindings.water_fields());
    pack.fetch::<1>(Kind::Near, source.cells);
    pack.fetch::<1>(Kind::Home, water.from(DRY_STEPS));
    let is_asleep = count_dry_steps::<N, D, S>(pack, bindings);
    pack.deliver::<1>(Kind::Home, water.from(DRY_STEPS));
    if is_asleep {
        return;
    }
    pack.fetch::<D>(Kind::Face, source.faces);
    pack.fetch_each(Kind::Home, water, MAX_DEPTH..REMAINDER);
    predict::<N, D, S>(pack, bindings);
    pack.deliver_each(Kind::Home, water, MIDDLE_DEPTH..REMAINDER);
    pack.deliver_each(Kind::Home, bindings.face_fields(0), 0..S * bindings.layout.slope_fields);
    if pack.links.is_outer {
        for crossing in pack.crossings() {
            let fluxes = bindings.face_fields(crossing.slot.into()).at(crossing.first);
            let flux = fluxes.field(WATER_FLUX, crossing.lane.into()).get(0);
            bindings.scratch.set(bindings.layout.crossing(LATEST) + crossing.face as usize, flux);
        }
    }
}

/// Returns whether the pack sleeps.
#[inline(never)]
fn count_dry_steps<N: Number, const D: usize, const S: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
) -> bool {
    compiled_for!(N, pack.token, {
        let (source, water) =
            (bindings.state(pack.links, bindings.source), bindings.water_fields());
        let (home, dry) = (water.at(pack.links.home), bindings.constants.dry_depth);
        for lanes in pack.lanes::<D, false>() {
            let (mut most, zero) = (lanes.load(source.own(), DENSITY), lanes.constant(0.0));
            unrolled!(S, |slot| most = most.max(lanes.load(source.near(slot), DENSITY)));
            let mut steps =
                (lanes.load(home, DRY_STEPS) + lanes.constant(1.0)).min(lanes.constant(ASLEEP));
            if bindings.constants.has_rain {
                let rain = lanes.load(water.at(pack.links.first), RAIN).abs();
                steps = N::select(lanes.constant(LEAST_SQUARE).exceeds(rain), steps, zero);
            }
            lanes.store(home, DRY_STEPS, N::select(most.exceeds(lanes.constant(dry)), zero, steps));
        }
        is_asleep::<N, D>(pack, home)
    })
}

/// The most volume flux that a face's sill lets out. `carried` is the depth that the face would carry without it.
#[inline(always)]
fn opening<N: Number>(
    [depth, carried, sill]: [N; 3],
    approach: N,
    [square, per_square]: [N; 2],
    constants: &Constants,
) -> N {
    let (gravity, dry, unbounded) =
        (2.0 * constants.barotropic_a, constants.dry_depth, depth.constant(UNBOUNDED));
    // Where the sill holds the water back, the cell's mean is half of the speed at which it comes up.
    let over = (depth - sill)
        .plus(2.0 / gravity, approach * approach * per_square)
        .min(depth)
        .positive_part();
    let excess = if_wet(depth, dry, carried.plus(-2.0, over));
    if N::bits(excess.is_positive()) == 0 {
        return unbounded;
    }
    let weir = over * WEIR * (over * square * gravity).sqrt();
    N::select(excess.is_positive(), weir / excess.max(depth.constant(dry)), unbounded)
}

/// The maps see each state as the next step starts from it.
#[inline(always)]
fn update_maps<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    home: Columns<N::Real>,
    (depth, velocity): (N, Vector<N, D>),
    [wet, time]: [f64; 2],
) {
    let [deepest, fastest, arrival] = lanes.load_vector(home.from(MAX_DEPTH)).0;
    let is_dry = lanes.constant(wet).exceeds(depth);
    let first_time = N::select(lanes.constant(wet).exceeds(deepest), lanes.constant(time), arrival);
    lanes.store(home, MAX_DEPTH, deepest.max(depth));
    lanes.store(
        home,
        MAX_SPEED,
        N::select(is_dry, fastest, fastest.max(velocity.dot(velocity).sqrt())),
    );
    lanes.store(home, ARRIVAL_TIME, N::select(is_dry, arrival, first_time));
}

#[inline(never)]
fn predict<N: Number, const D: usize, const S: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (constants, links, share) = (&{ bindings.constants }, pack.links, 1.0 / S as f64);
        let (source, water) = (bindings.state(links, bindings.source), bindings.water_fields());
        let (home, ground, outlet) =
            (water.at(links.home), water.at(links.first), bindings.face_fields(0).at(links.home));
        let (gravity, dry, half_dt) =
            (2.0 * constants.barotropic_a, constants.dry_depth, 0.5 * bindings.dt);
        let (inverse_dt, time) = (bindings.derived.inverse_dt, bindings.start_time);
        for lanes in pack.lanes::<D, false>() {
            let (zero, zeros, one) = (lanes.constant(0.0), lanes.zeros::<D>(), lanes.constant(1.0));
            let (depth, volume) =
                (lanes.load(source.own(), DENSITY), lanes.geometry(geometry::CAPACITY));
            let per_volume = one / volume;
            let matrix = Tensor::for_gradients::<S>(lanes, per_volume);
            let (mut level_jumps, mut carried) = ([zero; S], [zero; S]);
            // The second is of the level where the water is deep, and of the depth in a film. So are the rises.
            let [mut level_gradient, mut carried_gradient, mut mean_velocity] = [zeros; 3];
            let (mut rises, mut depths, mut roughness) = ([zero; 2], [depth; 2], zero);
            let mut velocity_gradient = Tensor([zeros; D]);
            unrolled!(S, |slot| {
                let (normal, mut across) =
                    (lanes.normal(slot), lanes.load(source.near(slot), DENSITY));
                if lanes.meet(links.slots[slot].outer) {
                    across = depth_across(lanes, slot, depth, across);
                }
                let jump = Jump::across(depth, across, lanes.load(ground, BED_STEPS + slot), dry);
                let (rise, velocity) =
                    (across - depth + jump.submerged, lanes.load_vector(source.velocity(slot)));
                (level_jumps[slot], carried[slot]) = (jump.level, depth.plus(-0.5, jump.submerged));
                level_gradient = normal.mul_add(jump.level, level_gradient);
                carried_gradient = normal.mul_add(rise, carried_gradient);
                rises = [rises[0].min(rise), rises[1].max(rise)];
                depths = [depths[0].min(across), depths[1].max(across)];
                roughness = roughness.max(jump.roughness);
                velocity_gradient.add_outer(velocity, normal);
                mean_velocity += velocity;
            });
            let (level_gradient, carried_gradient) =
                (matrix.apply(level_gradient), matrix.apply(carried_gradient));
            let (mean_velocity, roughness) =
                (mean_velocity * lanes.constant(share), unit_range(roughness));
            update_maps(lanes, home, (depth, mean_velocity), [constants.wet_depth, time]);

            let (steepest, per_time) = ((-rises[0]).min(rises[1]), volume * inverse_dt);
            let [mut third_of_mobility, mut per_depth] = [zero; 2];
            if constants.has_friction {
                third_of_mobility =
                    mobility(depth, dry, lanes.load(ground, SMOOTHNESS)) * (1.0 / 3.0);
                per_depth = one / depth.max(lanes.constant(dry));
            }
            let ([mut face_depths, mut volume_fluxes], mut net_outflow, mut gain) =
                ([[zero; S]; 2], zero, zeros);
            unrolled!(S, |slot| {
                let (normal, step) = (lanes.normal(slot), lanes.step(slot));
                let (old, near) = (
                    lanes.load_vector(source.velocity(slot)),
                    lanes.load(source.near(slot), DENSITY),
                );
                let increment =
                    carried_gradient.dot(step.mul_add(lanes.constant(0.5), lanes.skew(slot)));
                let mut face_depth =
                    (carried[slot] + increment.min(steepest).max(-steepest)).positive_part();

                let square = normal.dot(normal);
                let per_square = one / square;
                let sideways = sideways_rise(level_gradient, [normal, step], per_square);
                let excess =
                    roughness.mul_add(sideways, level_jumps[slot] - level_gradient.dot(step));
                let slope = normal.mul_add(
                    excess / (dual_volume(lanes, slot, volume * share) * D as f64),
                    level_gradient,
                );
                let mut velocity = slope.mul_add(lanes.constant(-gravity * half_dt), old);
                velocity = velocity_gradient.apply(old).mul_add(per_volume * -half_dt, velocity);
                if constants.has_friction {
                    // That of the face's depth, to first order.
                    let ratio = (face_depth * per_depth).min(lanes.constant(4.0));
                    velocity = after_friction(
                        velocity,
                        third_of_mobility * one.plus(2.0, ratio),
                        gravity * half_dt,
                    );
                }
                let sill = lanes.load(ground, BED_STEPS + slot) - sideways.positive_part();
                let approach = mean_velocity.dot(normal).positive_part();
                let mut most = opening(
                    [depth, carried[slot], sill],
                    approach,
                    [square, per_square],
                    constants,
                );
                let mut flux = velocity.dot(normal).min(most);
                if lanes.meet(links.slots[slot].outer) {
                    let constraint = lanes.slot_geometry(slot, geometry::CONSTRAINT);
                    let (is_wall, is_given, is_interior) = (
                        constraint.is_positive(),
                        (-constraint).is_positive(),
                        lanes.is_interior(slot),
                    );
                    most = N::select(
                        is_interior,
                        most,
                        N::select(is_wall, zero, lanes.constant(UNBOUNDED)),
                    );
                    velocity = Vector::select(is_given, old, velocity);
                    flux = N::select(is_wall, zero, velocity.dot(normal).min(most));
                    let outer_depth = N::select(
                        is_given,
                        near,
                        N::select((-flux).is_positive(), near, face_depth),
                    );
                    face_depth = N::select(is_interior, face_depth, outer_depth);
                }
                gain += normal.mul_add((flux - velocity.dot(normal)) * per_square, velocity - old);
                net_outflow += (face_depth * flux).max(-near * per_time);
                (face_depths[slot], volume_fluxes[slot]) = (face_depth, flux);
                lanes.store(outlet, slot * (OPENING + 1) + OPENING, most);
            });

            let rain = if constants.has_rain { lanes.load(ground, RAIN) } else { zero };
            let rise =
                ((rain - if_wet(depth, dry, net_outflow * per_volume)) * half_dt).max(depth * -0.5);
            lanes.store(home, MIDDLE_DEPTH, depth + rise);
            lanes.store_vector(home.from(MEAN_VELOCITY), mean_velocity);
            lanes.store_vector(home.from(VELOCITY_GAIN), gain * (evenness(depths, dry) * share));

            let (mut wanted, mut leaving, held) = (zero, [zero; S], depth * per_time);
            unrolled!(S, |slot| {
                let mut rise = rise;
                if lanes.meet(links.slots[slot].outer) {
                    rise = N::select(
                        (-lanes.slot_geometry(slot, geometry::CONSTRAINT)).is_positive(),
                        zero,
                        rise,
                    );
                }
                leaving[slot] = (face_depths[slot] + rise).positive_part()
                    * volume_fluxes[slot].positive_part();
                wanted += leaving[slot];
            });
            let granted =
                if_wet(depth, dry, held / wanted.max(held).max(lanes.constant(LEAST_SQUARE)));
            unrolled!(S, |slot| {
                let mut flux = leaving[slot] * granted;
                if lanes.meet(links.slots[slot].outer) {
                    let near = lanes.load(source.near(slot), DENSITY);
                    let entering = if_wet(near, dry, near * volume_fluxes[slot].min(zero));
                    flux = N::select(lanes.is_interior(slot), flux, flux + entering);
                }
                lanes.store(outlet, slot * (OPENING + 1) + WATER_FLUX, flux);
            });
        }
    });
}
