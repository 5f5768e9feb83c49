//! The first pass. Each cell goes to the middle of the step by itself, and finds the water that leaves it.
//! Since it gives no more than it has, no depth turns negative.

use super::cell::Cell;
use super::surface::{
    Jump, depth_across, evenness, if_wet, is_asleep, kept_by_friction, mobility, unit_range,
};
use crate::cpu::kernels::Bindings;
use crate::cpu::lanes::{Columns, Lanes, Local};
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
use crate::discrete::tuning::water::{ASLEEP, BRINK_SENSITIVITY, UNBOUNDED, WEIR};

pub fn fluxes<N: Number, const D: usize, const S: usize, const GRID: bool>(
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
    predict::<N, D, S, GRID>(pack, bindings);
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
fn sill_opening<N: Number>(
    [depth, carried, sill]: [N; 3],
    approach: N,
    per_square: N,
    constants: &Constants,
) -> N {
    let (gravity, dry) = (2.0 * constants.barotropic_a, constants.dry_depth);
    let clearance = (depth - sill).min(depth);
    if N::bits(if_wet(depth, dry, carried.plus(-2.0, clearance)).is_positive()) == 0 {
        return depth.constant(UNBOUNDED);
    }
    // Where the sill holds the water back, the cell's mean is half of the speed at which it comes up.
    let approach = approach.positive_part();
    let over =
        clearance.plus(2.0 / gravity, approach * approach * per_square).min(depth).positive_part();
    weir_opening(over, if_wet(depth, dry, carried.plus(-2.0, over)), per_square, constants)
}

/// The most volume flux with which that depth carries no more than a weir does under that head.
#[inline(always)]
fn weir_opening<N: Number>(head: N, depth: N, per_square: N, constants: &Constants) -> N {
    let weir = head * WEIR * (head * (2.0 * constants.barotropic_a) / per_square).sqrt();
    let opening = weir / depth.max(depth.constant(constants.dry_depth));
    N::select(depth.is_positive(), opening, depth.constant(UNBOUNDED))
}

/// The most volume flux at each face where the bed falls away more steeply than it does through the cell.
/// The fall beyond such a brink must not suck water over it. `falls` are those excesses.
#[inline(always)]
fn brink_openings<N: Number, const S: usize>(
    depth: N,
    [falls, face_depths, fluxes, per_squares]: [[N; S]; 4],
    constants: &Constants,
) -> [N; S] {
    let (dry, zero) = (constants.dry_depth, depth.constant(0.0));
    let (mut openings, mut deepest, mut entering) = ([depth.constant(UNBOUNDED); S], zero, zero);
    unrolled!(S, |slot| deepest = deepest.max(falls[slot]));
    if N::bits(if_wet(depth, dry, deepest * BRINK_SENSITIVITY - depth).is_positive()) == 0 {
        return openings;
    }
    unrolled!(S, |slot| {
        let inflow = fluxes[slot].min(zero);
        entering = entering.max(inflow * inflow * per_squares[slot]);
    });
    let head = depth.plus(0.25 / constants.barotropic_a, entering);
    let per_depth = if_wet(depth, dry, depth.constant(1.0) / depth.max(depth.constant(dry)));
    unrolled!(S, |slot| {
        let brink = unit_range((falls[slot] * BRINK_SENSITIVITY - depth) * per_depth);
        openings[slot] =
            weir_opening(head, face_depths[slot] * brink, per_squares[slot], constants);
    });
    openings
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
fn predict<N: Number, const D: usize, const S: usize, const GRID: bool>(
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
        let mut mobilities = Local::default();
        for lanes in pack.lanes::<D, false>().filter(|_| constants.has_friction) {
            let (depth, smoothness) =
                (lanes.load(source.own(), DENSITY), lanes.load(ground, SMOOTHNESS));
            lanes.set(&mut mobilities, mobility(depth, dry, smoothness) * (1.0 / 3.0));
        }
        let first = Cell::<N, D, S, GRID>::of(pack);
        for lanes in pack.lanes::<D, false>() {
            let (cell, zero, one) =
                (first.moved_to(lanes), lanes.constant(0.0), lanes.constant(1.0));
            let depth = lanes.load(source.own(), DENSITY);
            // The rises are of the level where the water is deep, and of the depth in a film.
            let [mut level_jumps, mut rises, mut carried, mut bed_steps] = [[zero; S]; 4];
            let (mut velocities, mut mean_velocity) = ([lanes.zeros::<D>(); S], lanes.zeros());
            let (mut extremes, mut depths, mut roughness) = ([zero; 2], [depth; 2], zero);
            unrolled!(S, |slot| {
                let mut across = lanes.load(source.near(slot), DENSITY);
                if lanes.meet(links.slots[slot].outer) {
                    across = depth_across(lanes, slot, depth, across);
                }
                bed_steps[slot] = lanes.load(ground, BED_STEPS + slot);
                let jump = Jump::across::<GRID>(depth, across, bed_steps[slot], dry);
                (level_jumps[slot], rises[slot]) = (jump.level, across - depth + jump.submerged);
                carried[slot] = depth.plus(-0.5, jump.submerged);
                extremes = [extremes[0].min(rises[slot]), extremes[1].max(rises[slot])];
                depths = [depths[0].min(across), depths[1].max(across)];
                roughness = roughness.max(jump.roughness);
                velocities[slot] = lanes.load_vector(source.velocity(slot));
                mean_velocity += velocities[slot];
            });
            let (matrix, velocity_gradient) = (cell.gradient_matrix(), cell.outer_sum(velocities));
            let (level_gradient, carried_gradient) =
                (cell.gradient(matrix, level_jumps), cell.gradient(matrix, rises));
            let (mean_velocity, roughness) =
                (mean_velocity * lanes.constant(share), unit_range(roughness));
            update_maps(lanes, home, (depth, mean_velocity), [constants.wet_depth, time]);

            let (steepest, per_time) = ((-extremes[0]).min(extremes[1]), cell.volume * inverse_dt);
            let (mut net_outflow, mut gain, impulse) =
                (zero, lanes.zeros(), lanes.constant(-gravity * half_dt));
            let ([mut face_depths, mut volume_fluxes, mut sills, mut per_squares], mut predicted) =
                ([[zero; S]; 4], velocities);
            unrolled!(S, |slot| {
                let old = velocities[slot];
                let increment = cell.along_arm(slot, carried_gradient).min(steepest).max(-steepest);
                face_depths[slot] = (carried[slot] + increment).positive_part();
                let (per_square, mut sill) = (cell.per_square(slot), bed_steps[slot]);
                let mut excess = level_jumps[slot] - cell.along_step(slot, level_gradient);
                if !GRID {
                    let sideways = cell.sideways(slot, level_gradient, per_square);
                    (excess, sill) =
                        (roughness.mul_add(sideways, excess), sill - sideways.positive_part());
                }
                let slope = cell.add_normal(slot, cell.over_dual(slot, excess), level_gradient);
                predicted[slot] = velocity_gradient
                    .apply(old)
                    .mul_add(cell.per_volume * -half_dt, slope.mul_add(impulse, old));
                (sills[slot], per_squares[slot]) = (sill, per_square);
            });
            let (bed_gradient, [mut falls, mut old_fluxes]) =
                (cell.gradient(matrix, bed_steps), [[zero; S]; 2]);
            unrolled!(S, |slot| {
                falls[slot] = cell.along_step(slot, bed_gradient).min(zero) - bed_steps[slot];
                old_fluxes[slot] = cell.flux(slot, velocities[slot]);
            });
            let brinks =
                brink_openings(depth, [falls, face_depths, old_fluxes, per_squares], constants);
            if constants.has_friction {
                let ([mut squares, mut of_faces], per_depth) =
                    ([[zero; S]; 2], one / depth.max(lanes.constant(dry)));
                unrolled!(S, |slot| {
                    // That of the face's depth, to first order.
                    let ratio = (face_depths[slot] * per_depth).min(lanes.constant(4.0));
                    (squares[slot], of_faces[slot]) = (
                        predicted[slot].dot(predicted[slot]),
                        lanes.get(&mobilities) * one.plus(2.0, ratio),
                    );
                });
                let kept = kept_by_friction(squares, of_faces, gravity * half_dt);
                unrolled!(S, |slot| predicted[slot] = predicted[slot] * kept[slot]);
            }
            unrolled!(S, |slot| {
                let (old, near) = (velocities[slot], lanes.load(source.near(slot), DENSITY));
                let (mut velocity, mut face_depth) = (predicted[slot], face_depths[slot]);
                let (sill, per_square) = (sills[slot], per_squares[slot]);
                let mut most = sill_opening(
                    [depth, carried[slot], sill],
                    cell.flux(slot, mean_velocity),
                    per_square,
                    constants,
                )
                .min(brinks[slot]);
                let mut flux = cell.flux(slot, velocity).min(most);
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
                    flux = N::select(is_wall, zero, cell.flux(slot, velocity).min(most));
                    let outer_depth = N::select(
                        is_given,
                        near,
                        N::select((-flux).is_positive(), near, face_depth),
                    );
                    face_depth = N::select(is_interior, face_depth, outer_depth);
                }
                gain += cell.add_normal(
                    slot,
                    (flux - cell.flux(slot, velocity)) * per_square,
                    velocity - old,
                );
                net_outflow += (face_depth * flux).max(-near * per_time);
                (face_depths[slot], volume_fluxes[slot]) = (face_depth, flux);
                lanes.store(outlet, slot * (OPENING + 1) + OPENING, most);
            });

            let rain = if constants.has_rain { lanes.load(ground, RAIN) } else { zero };
            let rise = ((rain - if_wet(depth, dry, net_outflow * cell.per_volume)) * half_dt)
                .max(depth * -0.5);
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
