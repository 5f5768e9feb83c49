//! The convection of the case's scalars by the mass fluxes.

use super::Bindings;
use super::gradients::Rises;
use super::limiter::Row;
use crate::cpu::lanes::{Columns, Lanes, Local};
use crate::cpu::links::Kind;
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::Pack;
use crate::cpu::pack_links::PackLinks;
use crate::cpu::vector::Vector;
use crate::discrete::boundary::BoundaryFace;
use crate::discrete::constants::STEEPEST_SCALAR_SLOPE;
use crate::discrete::layout::field::DENSITY;
use crate::discrete::layout::scalar_condition::{DEPARTURE, ENTERS, LEVEL};
use crate::discrete::packs::geometry;
use crate::discrete::tuning::half_step;

impl<'a, R: Real> Bindings<'a, R> {
    /// In the start, the base and the target.
    #[inline(always)]
    fn scalar(&self, index: usize) -> [Columns<'a, R>; 3] {
        [self.start, self.base(), self.target]
            .map(|state| self.cell_fields(state.from(self.layout.scalar(index))))
    }

    /// In the middle of the step, if the stage advances its start.
    #[inline(always)]
    fn scalar_in_middle(&self, index: usize) -> Option<Columns<'a, R>> {
        let values = self.cell_fields(self.source.from(self.layout.scalar(index)));
        self.constants.is_midpoint.then_some(values)
    }
}

/// Stores by how much each rises from behind the cell, towards each face.
#[inline(never)]
pub fn scalar_slopes<N: Number>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    outlet: Columns<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (layout, links) = (&bindings.layout, pack.links);
        for index in 0..layout.scalar_count {
            let [_, source, _] = bindings.scalar(index);
            pack.fetch::<1>(Kind::Near, source);
            for (slot, weights) in pack.cell.shape.behind.iter().enumerate() {
                for lanes in pack.lanes::<1, false>() {
                    let (own, [mut sum, mut least, mut most]) =
                        (lanes.load(source.at(links.first), 0), [lanes.constant(0.0); 3]);
                    for (other, &weight) in links.slots.iter().zip(*weights) {
                        let rise = own - lanes.load(source.at(other.near), 0);
                        (sum, least, most) =
                            (sum.plus(weight, rise), least.min(rise), most.max(rise));
                    }
                    let rise =
                        sum.min(most * STEEPEST_SCALAR_SLOPE).max(least * STEEPEST_SCALAR_SLOPE);
                    lanes.store(
                        outlet,
                        slot * layout.slope_fields + layout.scalar_slope(index),
                        rise,
                    );
                }
            }
        }
    });
}

/// Takes each to the middle of the step.
#[inline(never)]
pub fn half_scalars<N: Number, const D: usize>(pack: &Pack<N>, bindings: &Bindings<N::Real>) {
    compiled_for!(N, pack.token, {
        let (pack, links, source) = (*pack, pack.links, bindings.stencil(pack.links).source);
        for index in 0..bindings.layout.scalar_count {
            let [start, _, target] = bindings.scalar(index);
            pack.fetch::<1>(Kind::Near, start);
            for lanes in pack.lanes::<D, false>() {
                let own = lanes.load(start.at(links.first), 0);
                let [mut highest, mut lowest, mut carried, mut gross] = [lanes.constant(0.0); 4];
                for (slot, links) in links.slots[..pack.slots()].iter().enumerate() {
                    let flux = lanes.normal(slot).dot(lanes.load_vector(source.velocity(slot)));
                    let jump = lanes.load(start.at(links.near), 0) - own;
                    (highest, lowest) = (highest.max(jump), lowest.min(jump));
                    (carried, gross) = (
                        jump.mul_add(flux.plus(-half_step::SCALAR_UPWINDING, flux.abs()), carried),
                        gross + flux.abs(),
                    );
                }
                let step_per_volume =
                    lanes.constant(0.5 * bindings.dt) / lanes.geometry(geometry::CAPACITY);
                let most =
                    highest.min(-lowest) * (gross * step_per_volume).min(lanes.constant(0.5));
                lanes.store(
                    target.at(links.own),
                    0,
                    own - (carried * step_per_volume * 0.5).within(most),
                );
            }
            pack.deliver::<1>(Kind::Own, target);
        }
    });
}

/// Adds what the half step has given the upwind cell to an increment, and keeps the sum within the
/// bounds. Twice that gain is within the cell's own.
#[inline(always)]
fn with_half_step<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    (links, slot): (&PackLinks, usize),
    [start, middle]: [Columns<N::Real>; 2],
    outwards: N::Mask,
    [increment, least, most]: [N; 3],
) -> N {
    let [own, near] = [links.first, links.slots[slot].near];
    let gain = N::select(
        outwards,
        lanes.load(middle.at(own), 0) - lanes.load(start.at(own), 0),
        lanes.load(middle.at(near), 0) - lanes.load(start.at(near), 0),
    );
    let room = gain.abs() * 2.0;
    (increment + gain).min(most.max(room)).max(least.min(-room))
}

/// Σ F (φ_σ − φ) and Σ F, for each cell of a pack.
type Sums<R> = [Local<R>; 2];

/// Adds a face's part. The increment is that from the upwind cell.
#[inline(always)]
fn add_face<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    [excesses, net_masses]: &mut Sums<N::Real>,
    [flux, jump, increment]: [N; 3],
) {
    let excess =
        jump.mul_add(flux.min(lanes.constant(0.0)), increment.mul_add(flux, lanes.get(excesses)));
    lanes.set(excesses, excess);
    let net_mass = lanes.get(net_masses) + flux;
    lanes.set(net_masses, net_mass);
}

/// The mass fluxes that `find_fluxes` has left for a slot, and the sign that turns them outwards.
#[inline(always)]
fn mass_fluxes<'a, R: Real>(
    bindings: &Bindings<'a, R>,
    links: &PackLinks,
    slot: usize,
) -> (Columns<'a, R>, f64) {
    let fluxes = bindings.flux_cache.at(links.slots[slot].cached.place).from(1);
    (fluxes, if slot % 2 == 1 { 1.0 } else { -1.0 })
}

#[inline(never)]
fn sum_by_rows<N: Number>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    index: usize,
    sums: &mut Sums<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (pack, links, Bindings { constants, layout, .. }) = (*pack, pack.links, bindings);
        let (limiter, has_slopes) = (constants.scalar_limiter, layout.has_slopes());
        let third_order = constants.third_order && !has_slopes;
        let [_, source, _] = bindings.scalar(index);
        let middle = bindings.scalar_in_middle(index);
        let far_fields = if has_slopes {
            bindings.far_fields().from(layout.scalar_slope(index))
        } else {
            pack.fetch::<1>(Kind::Far, source);
            source
        };
        for (slot, slot_links) in links.slots[..pack.slots()].iter().enumerate() {
            let (own, near, far) =
                (source.at(links.first), source.at(slot_links.near), far_fields.at(slot_links.far));
            let opposite = match has_slopes {
                true => far_fields.from(layout.slope_field(slot)).at(links.first),
                false => source.at(links.slots[slot ^ 1].near),
            };
            let (fluxes, orientation) = mass_fluxes(bindings, links, slot);
            for lanes in pack.lanes::<1, false>() {
                let (flux, own, near) =
                    (lanes.load(fluxes, 0) * orientation, lanes.load(own, 0), lanes.load(near, 0));
                let (opposite, far) = (lanes.load(opposite, 0), lanes.load(far, 0));
                // These point outwards, so the increment of an inflow is subtracted.
                let (inner, outer) =
                    if has_slopes { (opposite, -far) } else { (own - opposite, far - near) };
                let (behind, ahead) = (N::select(flux.is_positive(), inner, outer), near - own);
                let row = Row { behind, ahead, beyond: ahead }.rising();
                let size =
                    if third_order { row.bounded_third_order(limiter) } else { row.limit(limiter) };
                let mut increment = size.copysign(row.sign * flux);
                if let Some(middle) = middle {
                    let bound = row.bound(limiter, lanes.constant(0.0));
                    increment = with_half_step(
                        lanes,
                        (links, slot),
                        [source, middle],
                        flux.is_positive(),
                        [increment, -bound, bound],
                    );
                }
                add_face(lanes, sums, [flux, ahead, increment]);
            }
        }
    });
}

#[inline(never)]
fn sum_by_gradients<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    index: usize,
    sums: &mut Sums<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (pack, links, [_, source, _]) = (*pack, pack.links, bindings.scalar(index));
        let gradients = bindings.gradients().from(bindings.layout.gradients.scalar(D, index));
        let middle = bindings.scalar_in_middle(index);
        let weight = if bindings.constants.third_order {
            bindings.constants.scalar_limiter.third_order
        } else {
            0.0
        };
        for (slot, slot_links) in links.slots[..pack.slots()].iter().enumerate() {
            let sides = [gradients.at(links.first), gradients.at(slot_links.far)];
            let (fluxes, orientation) = mass_fluxes(bindings, links, slot);
            for lanes in pack.lanes::<D, false>() {
                let flux = lanes.load(fluxes, 0) * orientation;
                let jump = lanes.load(source.at(slot_links.near), 0)
                    - lanes.load(source.at(links.first), 0);
                let outwards = flux.is_positive();
                let rises = Rises::new(lanes, slot, sides, jump, outwards);
                let along = (jump * (0.5 - weight))
                    .plus(weight, N::select(outwards, rises.inner, rises.outer));
                let [least, most] = Vector::<N, 2>::select(
                    outwards,
                    lanes.load_vector(sides[0].from(D)),
                    lanes.load_vector(sides[1].from(D)),
                )
                .0;
                let mut increment =
                    (N::select(outwards, along, -along) + rises.skew).min(most).max(least);
                if let Some(middle) = middle {
                    increment = with_half_step(
                        lanes,
                        (links, slot),
                        [source, middle],
                        outwards,
                        [increment, least, most],
                    );
                }
                add_face(lanes, sums, [flux, jump, increment]);
            }
        }
    });
}

/// Gives the target the values that the fluxes of `find_fluxes` leave in each cell.
#[inline(always)]
pub fn convect_scalars<N: Number, const D: usize>(pack: &Pack<N>, bindings: &Bindings<N::Real>) {
    for index in 0..bindings.layout.scalar_count {
        let mut sums = Sums::default();
        pack.fetch::<1>(Kind::Near, bindings.scalar(index)[1]);
        if let Some(middle) = bindings.scalar_in_middle(index) {
            pack.fetch::<1>(Kind::Near, middle);
        }
        match D > 1 && bindings.layout.has_gradients() {
            true => sum_by_gradients::<N, D>(pack, bindings, index, &mut sums),
            false => sum_by_rows(pack, bindings, index, &mut sums),
        }
        advance(pack, bindings, index, &sums);
    }
}

#[inline(never)]
fn advance<N: Number>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    index: usize,
    [excesses, net_masses]: &Sums<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (links, Bindings { constants, layout, dt, .. }) = (pack.links, bindings);
        let [_, source, target] = bindings.scalar(index);
        let level = bindings.prescribed.get(layout.scalar_condition(index, LEVEL));
        let densities = bindings.cell_fields(bindings.base()).at(links.first);
        for lanes in pack.lanes::<1, false>() {
            let (own, net_mass) = (lanes.load(source.at(links.first), 0), lanes.get(net_masses));
            let (mut excess, mut mass) = (
                lanes.get(excesses),
                lanes.load(densities, DENSITY) * lanes.geometry(geometry::CAPACITY),
            );
            match constants.is_incompressible {
                // What the projection has left of the divergence must neither make nor lose any.
                true => excess = net_mass.mul_add(own - lanes.constant(level), excess),
                false => mass = mass.plus(-dt, net_mass),
            }
            let value =
                own.plus(-dt, excess / mass).flushed(<N::Real>::NEGLIGIBLE * <N::Real>::NEGLIGIBLE);
            lanes.store(target.at(links.own), 0, value);
        }
        pack.deliver::<1>(Kind::Own, target);
    });
}

/// Heun's mean, weighted by the densities.
#[inline(never)]
pub fn average_scalars<N: Number>(pack: &Pack<N>, bindings: &Bindings<N::Real>) {
    compiled_for!(N, pack.token, {
        let (links, home) = (pack.links, bindings.stencil(pack.links).home());
        let start_densities = bindings.cell_fields(bindings.start).at(links.first);
        for index in 0..bindings.layout.scalar_count {
            let [start, _, target] = bindings.scalar(index);
            pack.fetch::<1>(Kind::Own, target);
            for lanes in pack.lanes::<1, false>() {
                let (density, initial) =
                    (lanes.load(home, DENSITY), lanes.load(start.at(links.first), 0));
                let share = density / (density + lanes.load(start_densities, DENSITY));
                lanes.store(
                    target.at(links.own),
                    0,
                    (lanes.load(target.at(links.own), 0) - initial).mul_add(share, initial),
                );
            }
            pack.deliver::<1>(Kind::Own, target);
        }
    });
}

/// A ghost has the given value where the flow brings that in, and else the cell's.
pub fn scalar_ghosts<R: Real>(bindings: &Bindings<R>, index: usize, face: &BoundaryFace) {
    let Bindings { layout, target, prescribed, .. } = bindings;
    for scalar in 0..layout.scalar_count {
        let speed = |axis: usize| {
            target.get(layout.velocity(axis) + layout.first_boundary_face + index)
                * face.normal[axis]
        };
        let condition = |column: usize| layout.scalar_condition(scalar, column);
        let enters = prescribed.get(condition(ENTERS) + index) > 0.0
            && (0..layout.dimension).map(speed).sum::<f64>() < 0.0;
        let value = match enters {
            true => prescribed.get(condition(DEPARTURE) + index) + prescribed.get(condition(LEVEL)),
            false => target.get(layout.scalar(scalar) + face.cell as usize),
        };
        target.set(layout.scalar(scalar) + layout.first_ghost + index, value);
    }
}
