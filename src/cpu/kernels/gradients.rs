//! The gradients in each cell of a rough mesh. All are exact for a linear field.

use super::Bindings;
use super::weight::hydrostatic_rises;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::pack_links::PackLinks;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::constants::{
    ACROSS_SHARE, CALM_JUMP, LEAST_DETERMINANT, Limiter, STEEPEST_SCALAR_SLOPE, STEEPEST_SLOPE,
};

/// Turns the sum of a field's jumps times their normals into its gradient. That is Gauss's, but
/// for the matrix that makes it exact.
#[derive(Clone, Copy)]
struct Gauss<N, const D: usize>([Vector<N, D>; D]);

impl<N: Number, const D: usize> Gauss<N, D> {
    #[inline(always)]
    fn new(lanes: Lanes<N, D, false>, per_volume: N) -> Self {
        let scale = per_volume * 0.5;
        let mut moments = [lanes.zeros::<D>(); D];
        for slot in 0..lanes.shape().slots() {
            let (normal, step) = (lanes.normal(slot) * scale, lanes.step(slot));
            unrolled!(D, |row| moments[row] = step.mul_add(normal.0[row], moments[row]));
        }
        let (mut adjugate, mut determinant) = (moments, lanes.constant(0.0));
        unrolled!(D, |row| {
            let (next, last) = (moments[(row + 1) % D].0, moments[(row + 2) % D].0);
            unrolled!(D, |column| {
                let (a, b) = ((column + 1) % D, (column + 2) % D);
                adjugate[column].0[row] = match D {
                    3 => next[a].mul_add(last[b], -(next[b] * last[a])),
                    _ if row == column => next[a],
                    _ => -next[a],
                };
            });
            determinant = moments[row].0[0].mul_add(adjugate[0].0[row], determinant);
        });
        let factor = scale / determinant.max(lanes.constant(LEAST_DETERMINANT));
        unrolled!(D, |row| adjugate[row] = adjugate[row] * factor);
        Self(adjugate)
    }

    #[inline(always)]
    fn gradient(self, sum: Vector<N, D>) -> Vector<N, D> {
        by_axis!(sum, |axis| self.0[axis].dot(sum))
    }
}

/// What the gradients on both sides of a face say of a field, going outwards.
pub struct Rises<N> {
    /// The differences before and after the jump across the face, in a row of four cells.
    pub inner: N,
    pub outer: N,
    /// By the downwind cell's gradient. The upwind one's would amplify noise.
    pub skew: N,
}

impl<N: Number> Rises<N> {
    #[inline(always)]
    pub fn new<const D: usize, const PLAIN: bool>(
        lanes: Lanes<N, D, PLAIN>,
        slot: usize,
        [own, near]: [Columns<N::Real>; 2],
        jump: N,
        outwards: N::Mask,
    ) -> Self {
        let (own, near) = (lanes.load_vector::<D>(own), lanes.load_vector::<D>(near));
        let share =
            N::select(lanes.is_interior(slot), lanes.constant(ACROSS_SHARE), lanes.constant(0.0));
        let (inner, outer) = ((near - own).mul_add(share, own), (own - near).mul_add(share, near));
        Self {
            inner: (-jump).plus(2.0, inner.dot(lanes.step(slot))),
            outer: (-jump).plus(2.0, outer.dot(lanes.step(slot))),
            skew: Vector::select(outwards, outer, inner).dot(lanes.skew(slot)),
        }
    }
}

#[inline(never)]
pub fn gradients<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    outlet: Columns<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (pack, constants, fields) = (*pack, &bindings.constants, bindings.layout.gradients);
        let (source, carried) =
            (bindings.state(pack.links, bindings.source), bindings.carried(pack.links));
        pack.fetch::<2>(Kind::Near, source.cells);
        pack.fetch::<D>(Kind::Face, carried.faces);
        if constants.has_buoyancy {
            pack.fetch::<1>(Kind::Near, bindings.buoyancy());
        }
        let scalar =
            |index| bindings.cell_fields(bindings.base().from(bindings.layout.scalar(index)));
        (0..bindings.layout.scalar_count)
            .for_each(|index| pack.fetch::<1>(Kind::Near, scalar(index)));
        for lanes in pack.lanes::<D, false>() {
            // The normals add up to zero only to rounding, which must not stir a uniform flow.
            let (first, mut rows) =
                (lanes.load_vector::<D>(carried.velocity(0)), [lanes.zeros(); D]);
            for slot in 1..pack.slots() {
                let rise = lanes.load_vector(carried.velocity(slot)) - first;
                unrolled!(D, |row| rows[row] = lanes.normal(slot).mul_add(rise.0[row], rows[row]));
            }
            let per_volume = lanes.constant(1.0) / lanes.geometry(pack.cell.volume_column);
            unrolled!(D, |row| lanes.store_vector(outlet.from(row * D), rows[row] * per_volume));

            let (gauss, own) =
                (Gauss::new(lanes, per_volume), lanes.load_vector::<2>(source.own()));
            let (mut sums, mut highest, mut lowest) = ([lanes.zeros(); 2], own, own);
            for slot in 0..pack.slots() {
                if pack.links.has_new_geometry {
                    lanes.prefetch_geometry(slot, true);
                }
                let near = lanes.load_vector::<2>(source.near(slot));
                unrolled!(2, |field| {
                    sums[field] =
                        lanes.normal(slot).mul_add(near.0[field] - own.0[field], sums[field]);
                    highest.0[field] = highest.0[field].max(near.0[field]);
                    lowest.0[field] = lowest.0[field].min(near.0[field]);
                });
            }
            if !constants.is_incompressible {
                let mut sensor = lanes.constant(0.0);
                unrolled!(2, |field| {
                    let [high, own, low] = [highest.0[field], own.0[field], lowest.0[field]];
                    sensor = sensor.max((high - own) / (high + own)).max((own - low) / (own + low));
                    let steepest = ((high - own).min(own - low) * STEEPEST_SCALAR_SLOPE)
                        .plus(constants.slope_slack, own);
                    lanes.store(
                        outlet,
                        fields.steepest + field,
                        steepest.min(own * STEEPEST_SLOPE),
                    );
                });
                let calm = lanes.constant(2.0).plus(-1.0 / CALM_JUMP, sensor);
                lanes.store(outlet, fields.calm, calm.min(lanes.constant(1.0)).positive_part());
                lanes.store_vector(outlet.from(fields.density), gauss.gradient(sums[0]));
            }
            if constants.has_heads {
                if !constants.is_incompressible {
                    lanes.store_vector(outlet.from(fields.pressure), gauss.gradient(sums[1]));
                }
                let rises = hydrostatic_rises(lanes, bindings, pack.links);
                for (slot, &rise) in rises[..pack.slots()].iter().enumerate() {
                    sums[1] -= lanes.normal(slot) * rise;
                }
            }
            lanes.store_vector(outlet.from(fields.force), gauss.gradient(sums[1]));
            for index in 0..bindings.layout.scalar_count {
                let outlet = outlet.from(fields.scalar(D, index));
                store_scalar(
                    lanes,
                    (pack.links, constants.scalar_limiter),
                    gauss,
                    scalar(index),
                    outlet,
                );
            }
        }
    });
}

/// Its gradient, and the least and the most that a face may add to the cell's value.
#[inline(always)]
fn store_scalar<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    (links, limiter): (&PackLinks, Limiter),
    gauss: Gauss<N, D>,
    values: Columns<N::Real>,
    outlet: Columns<N::Real>,
) {
    let (own, zero) = (lanes.load(values.at(links.first), 0), lanes.constant(0.0));
    let (mut sum, mut lowest, mut highest) = (lanes.zeros(), zero, zero);
    for (slot, links) in links.slots[..lanes.shape().slots()].iter().enumerate() {
        let jump = lanes.load(values.at(links.near), 0) - own;
        (sum, lowest, highest) =
            (lanes.normal(slot).mul_add(jump, sum), lowest.min(jump), highest.max(jump));
    }
    let steepest = -STEEPEST_SCALAR_SLOPE * limiter.behind;
    lanes.store_vector(outlet, gauss.gradient(sum));
    lanes.store(outlet, D, (lowest * limiter.ahead).max(highest * steepest));
    lanes.store(outlet, D + 1, (highest * limiter.ahead).min(lowest * steepest));
}
