//! The second pass: the new depth, and the momentum H that leaves each half dual cell, with the weight's share.

use super::cell::Cell;
use super::surface::{Jump, depth_across, evenness, if_wet, is_asleep, mobility, unit_range};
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
use crate::discrete::tuning::water::{
    BORE_COMPRESSION, JUMP_SENSITIVITY, SHEAR_DAMPING, WAVE_DAMPING,
};

pub fn transport<N: Number, const D: usize, const S: usize, const GRID: bool>(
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
    carry::<N, D, S, GRID>(pack, bindings, watch);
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
fn carry<N: Number, const D: usize, const S: usize, const GRID: bool>(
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
        let first = Cell::<N, D, S, GRID>::of(pack);
        for lanes in pack.lanes::<D, false>() {
            let (cell, zero, one) =
                (first.moved_to(lanes), lanes.constant(0.0), lanes.constant(1.0));
            let (middle_depth, mean_velocity) =
                (lanes.load(own, MIDDLE_DEPTH), lanes.load_vector::<D>(own.from(MEAN_VELOCITY)));
            let own_gain = lanes.load_vector(own.from(VELOCITY_GAIN));

            let [mut leaving, mut level_jumps] = [[zero; S]; 2];
            // From the mean: of the faces' velocities, and of the neighbours' means.
            let [mut departures, mut velocity_jumps] = [[mean_velocity; S]; 2];
            let (mut depths, [mut roughness, mut inflow, mut outflow, mut spread]) =
                ([middle_depth; 2], [zero; 4]);
            // What the fluxes carry of the departures, out and in; and of the half step's gain.
            let [mut carried_out, mut carried_in, mut carried_gain] = [lanes.zeros(); 3];
            unrolled!(S, |slot| {
                let near = water.at(links.slots[slot].near_home);
                let own_flux = lanes.load(own_faces, slot * (OPENING + 1) + WATER_FLUX);
                let flux = own_flux - lanes.load(scratch.at(links.slots[slot].far), WATER_FLUX);
                let departure = lanes.load_vector(source.velocity(slot)) - mean_velocity;
                let (mut across, mut near_gain) =
                    (lanes.load(near, MIDDLE_DEPTH), lanes.load_vector(near.from(VELOCITY_GAIN)));
                velocity_jumps[slot] = lanes.load_vector(near.from(MEAN_VELOCITY)) - mean_velocity;
                if lanes.meet(links.slots[slot].outer) {
                    let (is_interior, ghost) =
                        (lanes.is_interior(slot), lanes.load(source.near(slot), DENSITY));
                    across = depth_across(
                        lanes,
                        slot,
                        middle_depth,
                        N::select(is_interior, across, ghost),
                    );
                    let mirrored = cell.add_normal(
                        slot,
                        cell.flux(slot, departure) * cell.per_square(slot) * 2.0,
                        lanes.zeros(),
                    );
                    velocity_jumps[slot] =
                        Vector::select(is_interior, velocity_jumps[slot], mirrored);
                    near_gain = Vector::select(is_interior, near_gain, own_gain);
                }
                let jump = Jump::across::<GRID>(
                    middle_depth,
                    across,
                    lanes.load(own, BED_STEPS + slot),
                    dry,
                );
                (leaving[slot], level_jumps[slot], departures[slot]) =
                    (flux.positive_part(), jump.level, departure);
                depths = [depths[0].min(across), depths[1].max(across)];
                roughness = roughness.max(jump.roughness);
                (inflow, outflow) = (inflow - flux.min(zero), outflow + leaving[slot]);
                carried_out = departure.mul_add(leaving[slot], carried_out);
                carried_in = departure.mul_add(flux.min(zero), carried_in);
                carried_gain = near_gain.mul_add(flux.min(zero), carried_gain);
                spread = departure.dot_add(departure, spread);
            });

            let step_per_volume = cell.per_volume * dt;
            let [new_depth, fallen] =
                advance_depth(lanes, (pack, bindings), (outflow - inflow) * step_per_volume, watch);
            // A cell that drains in this step must not be flung about by the forces on the water that it had.
            lanes.store(
                outlet,
                DENSITY,
                new_depth.max(inflow.mul_add(step_per_volume, middle_depth) * 0.5),
            );

            // The velocity's gradient from the cell's faces, and from its neighbours' means.
            let (matrix, mut inner) = (cell.gradient_matrix(), cell.outer_sum(departures));
            let (outer, mut expansion, least) =
                (cell.vector_gradient(matrix, velocity_jumps), zero, lanes.constant(LEAST_SQUARE));
            let mut disagreement = inner;
            unrolled!(D, |axis| {
                expansion += inner.0[axis].0[axis];
                inner.0[axis] = inner.0[axis] * cell.per_volume;
                disagreement.0[axis] = inner.0[axis] - outer.0[axis];
            });
            let (depth, width) = (
                if_wet(middle_depth, dry, middle_depth),
                lanes.geometry(geometry::CROSS_SECTION) * (D as f64).sqrt().recip(),
            );
            let wave_flux = width * (depth * gravity).sqrt();
            let relative = disagreement.square() / (inner.square() + outer.square() + least);
            let calm = unit_range(one + expansion / least.plus(BORE_COMPRESSION, wave_flux));
            let trust = one.plus(-JUMP_SENSITIVITY, relative).positive_part()
                * calm
                * evenness(depths, dry);
            // The damping spares the departures that the neighbours bear out, but never feeds them.
            let (linear, mut borne_out, doubt) = (cell.rises_to_faces(outer), zero, one - trust);
            unrolled!(S, |slot| borne_out = departures[slot].dot_add(linear[slot], borne_out));
            let of_waves = one.plus(0.5, doubt) * (2.0 * share * WAVE_DAMPING) * depth * wave_flux;
            let (of_flow, per_time) = (
                trust * (inflow + outflow) * share,
                cell.half_dual() * bindings.derived.inverse_dt,
            );
            let of_shear = depth
                * (width * (2.0 * share * share.sqrt() * SHEAR_DAMPING) * spread.sqrt())
                    .min(per_time * 0.5);
            let spared =
                -spread / borne_out.max(spread).max(least) * of_waves.mul_add(trust, of_flow);
            // Rain comes without momentum.
            let (wetting, weight) = (fallen.positive_part() * per_time, depth * gravity);
            // With the trust that is lacking, what enters mixes with all the cell's water, and what leaves is upwind.
            let convected = carried_out
                .mul_add(trust, own_gain.mul_add(outflow, carried_in + carried_gain))
                * lanes.constant(share);
            let (level_gradient, roughness) =
                (cell.gradient(matrix, level_jumps), unit_range(roughness));
            let shared = level_gradient
                .mul_add(cell.half_dual() * weight, mean_velocity.mul_add(wetting, convected));
            let damping = doubt.mul_add(of_shear.plus(share, inflow), of_waves + of_flow + wetting);
            // It acts on the velocity in the middle of the step, or it would feed the shortest waves at long steps.
            let damped_push =
                (of_waves + of_flow) * step_per_volume * (-0.25 * gravity * S as f64 / D as f64);
            let is_rough = !GRID && N::bits(roughness.is_positive()) != 0;
            unrolled!(S, |slot| {
                let excess = level_jumps[slot] - cell.along_step(slot, level_gradient);
                let mut push = excess * (0.5 / D as f64);
                if !GRID {
                    push -= N::select(
                        lanes.is_interior(slot),
                        level_gradient.dot(lanes.skew(slot)),
                        zero,
                    );
                }
                if is_rough {
                    // Over a rough bed the exchange would feed waves among skewed cells, and a two-point gradient cannot.
                    let sideways = cell.sideways(slot, level_gradient, cell.per_square(slot));
                    push = roughness.mul_add(
                        cell.over_dual(slot, (excess + sideways) * cell.half_dual()) - push,
                        push,
                    );
                }
                let damped = departures[slot].mul_add(
                    doubt.mul_add(leaving[slot], damping),
                    linear[slot].mul_add(spared, shared),
                );
                lanes.store_vector(
                    outlet.from(OUTFLOW + slot * D),
                    cell.add_normal(slot, excess.mul_add(damped_push, push * weight), damped),
                );
            });
        }
        for lanes in pack.lanes::<D, false>().filter(|_| bindings.constants.has_friction) {
            let inertia = lanes.load(outlet, DENSITY);
            lanes.store(
                outlet,
                PRESSURE,
                inertia * mobility(inertia, dry, lanes.load(own, SMOOTHNESS)),
            );
        }
    });
}
