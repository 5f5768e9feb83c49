//! The second pass: the new depth, and the momentum H that leaves each half dual cell, with the weight's share.

use super::surface::{
    Jump, Tensor, depth_across, dual_volume, evenness, if_wet, is_asleep, mobility, sideways_rise,
    unit_range,
};
use crate::cpu::kernels::Bindings;
use crate::cpu::kernels::watch::Watch;
use crate::cpu::lanes::Lanes;
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::Vector;
use crate::discrete::constants::LEAST_SQUARE;
use crate::discrete::layout::field::{DENSITY, OUTFLOW, PRESSURE};
use crate::discrete::layout::slope::{OPENING, WATER_FLUX};
use crate::discrete::layout::water::*;
use crate::discrete::packs::geometry;
use crate::discrete::terrain::{JUMP_SENSITIVITY, SHEAR_DAMPING, WAVE_DAMPING};

pub fn transport<N: Number, const D: usize, const S: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    watch: &mut Watch<N::Real>,
) {
    let (source, water) = (bindings.state(pack.links, bindings.source), bindings.water_fields());
    let scratch = bindings.cell_fields(bindings.scratch);
    pack.fetch::<1>(Kind::Home, water.from(DRY_STEPS));
    if compiled_for!(N, pack.token, is_asleep::<N, D>(pack, water.at(pack.links.home))) {
        return;
    }
    pack.fetch::<D>(Kind::Face, source.faces);
    pack.fetch::<1>(Kind::Far, scratch.from(WATER_FLUX));
    pack.fetch_each(Kind::NearHome, water, MIDDLE_DEPTH..DRY_STEPS);
    pack.fetch_each(Kind::Home, water, REMAINDER..RAIN);
    if pack.links.is_outer {
        pack.fetch::<1>(Kind::Near, source.cells);
    }
    carry::<N, D, S>(pack, bindings, watch);
    pack.deliver_each(Kind::Home, water, REMAINDER..RAIN);
    pack.deliver_each(Kind::Home, scratch, DENSITY..PRESSURE + 1);
    pack.deliver_each(Kind::Home, scratch, OUTFLOW..OUTFLOW + S * D);
    pack.deliver::<2>(Kind::Own, bindings.cell_fields(bindings.target));
}

/// Returns the new depth, and what the rain has added to it. `fall` is what the fluxes take.
#[inline(always)]
fn advance_depth<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    (pack, bindings): (&Pack<N>, &Bindings<N::Real>),
    fall: N,
    watch: &mut Watch<N::Real>,
) -> [N; 2] {
    let (links, water) = (pack.links, bindings.water_fields());
    let (home, old) =
        (water.at(links.home), lanes.load(bindings.state(links, bindings.source).own(), DENSITY));
    let (mut change, [mut rain, mut fallen]) =
        (lanes.load(home, REMAINDER) - fall, [lanes.constant(0.0); 2]);
    if bindings.constants.has_rain {
        rain = lanes.load(water.at(links.first), RAIN);
        fallen = (rain * bindings.dt).max(-(old + change).positive_part());
        lanes.store(
            home,
            RAINFALL,
            fallen.mul_add(lanes.geometry(geometry::CAPACITY), lanes.load(home, RAINFALL)),
        );
    }
    watch.see(links, lanes, (change + rain) * 0.0);
    change += fallen;
    // Only rounding can make the sum negative. In f32 it would also swallow all the rain on a deep lake.
    let depth = (old + change).positive_part();
    lanes.store(home, REMAINDER, change - (depth - old));
    let pressure = depth * depth * bindings.constants.barotropic_a;
    lanes.store_vector(
        bindings.cell_fields(bindings.target).at(links.own),
        Vector([depth, pressure]),
    );
    [depth, fallen]
}

#[inline(never)]
fn carry<N: Number, const D: usize, const S: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    watch: &mut Watch<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (bindings, links, share) = (&{ *bindings }, pack.links, 1.0 / S as f64);
        let (source, water) = (bindings.state(links, bindings.source), bindings.water_fields());
        let (scratch, own_faces) =
            (bindings.cell_fields(bindings.scratch), bindings.face_fields(0).at(links.first));
        let (own, outlet) = (water.at(links.first), scratch.at(links.home));
        let (gravity, dry, dt) =
            (2.0 * bindings.constants.barotropic_a, bindings.constants.dry_depth, bindings.dt);
        for lanes in pack.lanes::<D, false>() {
            let (zero, zeros, one, half) =
                (lanes.constant(0.0), lanes.zeros::<D>(), lanes.constant(1.0), lanes.constant(0.5));
            let (middle_depth, volume) =
                (lanes.load(own, MIDDLE_DEPTH), lanes.geometry(geometry::CAPACITY));
            let (mean_velocity, own_gain) = (
                lanes.load_vector(own.from(MEAN_VELOCITY)),
                lanes.load_vector(own.from(VELOCITY_GAIN)),
            );
            let per_volume = one / volume;
            let matrix = Tensor::for_gradients::<S>(lanes, per_volume);

            // The departures are from the mean.
            let ([mut leaving, mut level_jumps], mut departures) = ([[zero; S]; 2], [zeros; S]);
            let [mut level_gradient, mut mean_arm] = [zeros; 2];
            let (mut depths, [mut roughness, mut inflow, mut outflow, mut spread]) =
                ([middle_depth; 2], [zero; 4]);
            // The velocity's gradient from the cell's faces, and from its neighbours' means.
            let [mut inner, mut outer] = [Tensor([zeros; D]); 2];
            // What the fluxes carry of the departures: all, and the entering ones; and of the half step's gain.
            let [mut carried, mut carried_in, mut carried_gain] = [zeros; 3];
            unrolled!(S, |slot| {
                let (normal, near) = (lanes.normal(slot), water.at(links.slots[slot].near_home));
                let own_flux = lanes.load(own_faces, slot * (OPENING + 1) + WATER_FLUX);
                let flux = own_flux - lanes.load(scratch.at(links.slots[slot].far), WATER_FLUX);
                let departure = lanes.load_vector(source.velocity(slot)) - mean_velocity;
                let mut across = lanes.load(near, MIDDLE_DEPTH);
                let mut velocity_rise = lanes.load_vector(near.from(MEAN_VELOCITY)) - mean_velocity;
                let mut gain = Vector::select(
                    (-flux).is_positive(),
                    lanes.load_vector(near.from(VELOCITY_GAIN)),
                    own_gain,
                );
                if lanes.meet(links.slots[slot].outer) {
                    let (is_interior, ghost) =
                        (lanes.is_interior(slot), lanes.load(source.near(slot), DENSITY));
                    across = depth_across(
                        lanes,
                        slot,
                        middle_depth,
                        N::select(is_interior, across, ghost),
                    );
                    let mirrored = normal * (departure.dot(normal) * 2.0 / normal.dot(normal));
                    velocity_rise = Vector::select(is_interior, velocity_rise, mirrored);
                    gain = Vector::select(is_interior, gain, own_gain);
                }
                let jump =
                    Jump::across(middle_depth, across, lanes.load(own, BED_STEPS + slot), dry);
                (leaving[slot], level_jumps[slot], departures[slot]) =
                    (flux.positive_part(), jump.level, departure);
                level_gradient = normal.mul_add(jump.level, level_gradient);
                depths = [depths[0].min(across), depths[1].max(across)];
                roughness = roughness.max(jump.roughness);
                inner.add_outer(departure, normal * per_volume);
                outer.add_outer(velocity_rise, matrix.apply(normal));
                mean_arm += lanes.step(slot).mul_add(half, lanes.skew(slot));
                (inflow, outflow) = (inflow - flux.min(zero), outflow + leaving[slot]);
                carried = departure.mul_add(flux, carried);
                carried_in = departure.mul_add(flux.min(zero), carried_in);
                carried_gain = gain.mul_add(flux, carried_gain);
                spread = departure.dot_add(departure, spread);
            });
            let (level_gradient, roughness) = (matrix.apply(level_gradient), unit_range(roughness));

            let [new_depth, fallen] = advance_depth(
                lanes,
                (pack, bindings),
                (outflow - inflow) * (per_volume * dt),
                watch,
            );
            // A cell that drains in this step must not be flung about by the forces on the water that it had.
            let inertia = new_depth.max(inflow.mul_add(per_volume * dt, middle_depth) * 0.5);
            lanes.store(outlet, DENSITY, inertia);
            if bindings.constants.has_friction {
                lanes.store(
                    outlet,
                    PRESSURE,
                    inertia * mobility(inertia, dry, lanes.load(own, SMOOTHNESS)),
                );
            }

            let (mut disagreement, least) = (inner, lanes.constant(LEAST_SQUARE));
            unrolled!(D, |axis| disagreement.0[axis] -= outer.0[axis]);
            let relative = disagreement.square() / (inner.square() + outer.square() + least);
            let trust = unit_range(one.plus(-JUMP_SENSITIVITY, relative)) * evenness(depths, dry);
            // The damping spares the departures that the neighbours bear out, but never feeds them.
            let (mut linear, mut borne_out, doubt) = ([zeros; S], zero, one - trust);
            unrolled!(S, |slot| {
                let arm = lanes.step(slot).mul_add(half, lanes.skew(slot));
                linear[slot] = outer.apply(mean_arm.mul_add(lanes.constant(-share), arm));
                borne_out = departures[slot].dot_add(linear[slot], borne_out);
            });
            let (depth, half_dual) = (if_wet(middle_depth, dry, middle_depth), volume * share);
            let section =
                depth * lanes.geometry(geometry::CROSS_SECTION) * (2.0 * share / (D as f64).sqrt());
            let of_waves = (one + doubt) * WAVE_DAMPING * section * (depth * gravity).sqrt();
            let of_flow = trust * (inflow + outflow) * share;
            let per_time = half_dual * bindings.derived.inverse_dt;
            let of_shear =
                (section * SHEAR_DAMPING * (spread * share).sqrt()).min(depth * per_time * 0.5);
            let spared =
                -spread / borne_out.max(spread).max(least) * of_waves.mul_add(trust, of_flow);
            // Rain comes without momentum.
            let (wetting, weight) = (fallen.positive_part() * per_time, depth * gravity);
            // With the trust that is lacking, what enters mixes with all the cell's water, and what leaves is upwind.
            let convected = carried.mul_add(trust, carried_in.mul_add(doubt, carried_gain))
                * lanes.constant(share);
            let common = level_gradient
                .mul_add(half_dual * weight, mean_velocity.mul_add(wetting, convected));
            let damping = doubt.mul_add(of_shear.plus(share, inflow), of_waves + of_flow + wetting);
            let is_rough = N::bits(roughness.is_positive()) != 0;
            unrolled!(S, |slot| {
                let (normal, step) = (lanes.normal(slot), lanes.step(slot));
                let excess = level_jumps[slot] - level_gradient.dot(step);
                let skewed =
                    N::select(lanes.is_interior(slot), level_gradient.dot(lanes.skew(slot)), zero);
                let mut push = (-skewed).plus(0.5 / D as f64, excess);
                if is_rough {
                    // Over a rough bed the exchange would feed waves among skewed cells, and a two-point gradient cannot.
                    let sideways =
                        sideways_rise(level_gradient, [normal, step], one / normal.dot(normal));
                    let two_point = (excess + sideways) * half_dual
                        / (dual_volume(lanes, slot, half_dual) * D as f64);
                    push = roughness.mul_add(two_point - push, push);
                }
                let damped = departures[slot].mul_add(
                    doubt.mul_add(leaving[slot], damping),
                    linear[slot].mul_add(spared, common),
                );
                lanes.store_vector(
                    outlet.from(OUTFLOW + slot * D),
                    normal.mul_add(push * weight, damped),
                );
            });
        }
    });
}
