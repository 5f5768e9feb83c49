//! What the passes share: the jumps of the surface, and their gradient.

use crate::cpu::kernels::Bindings;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::Pack;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::constants::{LEAST_DETERMINANT, LEAST_SQUARE};
use crate::discrete::layout::water::DRY_STEPS;
use crate::discrete::packs::geometry;
use crate::discrete::terrain::ASLEEP;

impl<'a, R: Real> Bindings<'a, R> {
    /// Those of `layout::water`.
    #[inline(always)]
    pub fn water_fields(&self) -> Columns<'a, R> {
        self.cell_fields(self.scratch).from(self.layout.water_field(0))
    }

    /// The water that leaves by that slot, and then its opening.
    #[inline(always)]
    pub(super) fn face_fields(&self, slot: usize) -> Columns<'a, R> {
        self.cell_fields(self.scratch).from(self.layout.slope_field(slot))
    }
}

/// `DRY_STEPS` must have been fetched.
#[inline(always)]
pub fn is_asleep<N: Number, const D: usize>(pack: &Pack<N>, home: Columns<N::Real>) -> bool {
    let mut awake = 0;
    for lanes in pack.lanes::<D, false>() {
        awake |= N::bits(lanes.constant(ASLEEP).exceeds(lanes.load(home, DRY_STEPS)));
    }
    awake == 0
}

#[inline(always)]
pub fn unit_range<N: Number>(value: N) -> N {
    value.min(value.constant(1.0)).positive_part()
}

/// Zero up to the depth of a dry cell, and one from twice that.
#[inline(always)]
pub fn wetness<N: Number>(depth: N, dry: f64) -> N {
    unit_range(depth * dry.recip() - depth.constant(1.0))
}

/// The value where the depth is that of a wet cell, and else zero.
#[inline(always)]
pub fn if_wet<N: Number>(depth: N, dry: f64, value: N) -> N {
    N::select(depth.exceeds(depth.constant(dry)), value, depth.constant(0.0))
}

/// A velocity's derivatives, or a matrix by its columns.
#[derive(Clone, Copy)]
pub struct Tensor<N, const D: usize>(pub [Vector<N, D>; D]);

impl<N: Number, const D: usize> Tensor<N, D> {
    #[inline(always)]
    pub fn apply(self, vector: Vector<N, D>) -> Vector<N, D> {
        let first = self.0[0] * vector.0[0];
        if D == 1 { first } else { self.0[D - 1].mul_add(vector.0[D - 1], first) }
    }

    #[inline(always)]
    pub fn add_outer(&mut self, left: Vector<N, D>, right: Vector<N, D>) {
        unrolled!(D, |axis| self.0[axis] = left.mul_add(right.0[axis], self.0[axis]));
    }

    #[inline(always)]
    pub fn square(self) -> N {
        let first = self.0[0].dot(self.0[0]);
        if D == 1 { first } else { self.0[D - 1].dot_add(self.0[D - 1], first) }
    }

    /// Times a face's normal, it is the weight of that face's jump in a gradient which is exact for a linear field.
    #[inline(always)]
    pub fn for_gradients<const S: usize>(lanes: Lanes<N, D, false>, per_volume: N) -> Self {
        let (scale, mut sum) = (per_volume * 0.5, Self([lanes.zeros(); D]));
        unrolled!(S, |slot| sum.add_outer(lanes.normal(slot), lanes.step(slot)));
        let (last, mut adjugate) = (D - 1, sum);
        let mut determinant = sum.0[0].0[0] * scale;
        if D == 1 {
            adjugate.0[0].0[0] = lanes.constant(1.0);
        } else {
            adjugate = Self([sum.0[0] * -scale; D]);
            adjugate.0[last] = sum.0[last] * -scale;
            (adjugate.0[0].0[0], adjugate.0[last].0[last]) =
                (sum.0[last].0[last] * scale, determinant);
            determinant =
                determinant * adjugate.0[0].0[0] - adjugate.0[0].0[last] * adjugate.0[last].0[0];
        }
        let (is_sound, factor) =
            (determinant.exceeds(lanes.constant(LEAST_DETERMINANT)), scale / determinant);
        unrolled!(D, |column| {
            let plain = by_axis!(lanes.zeros(), |axis| if axis == column {
                scale
            } else {
                lanes.constant(0.0)
            });
            adjugate.0[column] = Vector::select(is_sound, adjugate.0[column] * factor, plain);
        });
        adjugate
    }
}

/// The depth across a boundary face as the jumps take it. A given level lies half way to the ghost, and no
/// other boundary has a jump.
#[inline(always)]
pub fn depth_across<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    slot: usize,
    own: N,
    near: N,
) -> N {
    let is_constrained = lanes.slot_geometry(slot, geometry::CONSTRAINT).abs().is_positive();
    N::select(lanes.is_interior(slot), near, N::select(is_constrained, own, near * 2.0 - own))
}

#[derive(Clone, Copy)]
pub struct Jump<N> {
    /// Of the level. Where the bed stands out of the lower cell's water, only the weight of what is on top counts.
    pub level: N,
    /// The part of the bed's step that the water fills up smoothly.
    pub submerged: N,
    /// Zero where a step of the bed under a level surface is small beside the depth. It counts up to one.
    pub roughness: N,
}

impl<N: Number> Jump<N> {
    #[inline(always)]
    pub fn across(own: N, near: N, bed_step: N, dry: f64) -> Self {
        let (size, rises) = (bed_step.abs(), bed_step.is_positive());
        let (lower, upper) =
            (N::select(rises, own, near).positive_part(), N::select(rises, near, own));
        let per_depth = own.constant(4.0) / (own + near).max(own.constant(dry));
        let (covered, weight) = (size.min(lower), (upper * per_depth).min(own.constant(1.0)));
        let level = (near - own) + (size - covered).mul_add(weight, covered).copysign(bed_step);
        Self {
            level,
            submerged: (lower + lower - size).min(size).positive_part().copysign(bed_step),
            roughness: size.plus(-4.0, level.abs()).mul_add(per_depth, own.constant(-0.25)),
        }
    }
}

/// The rise of the level along the part of a face's step that is not normal to it.
#[inline(always)]
pub fn sideways_rise<N: Number, const D: usize>(
    gradient: Vector<N, D>,
    [normal, step]: [Vector<N, D>; 2],
    per_square: N,
) -> N {
    gradient.dot(step) - gradient.dot(normal) * step.dot(normal) * per_square
}

/// The volume of a face's dual cell. A ghost counts like the cell.
#[inline(always)]
pub fn dual_volume<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    slot: usize,
    half_dual: N,
) -> N {
    half_dual
        + N::select(
            lanes.is_interior(slot),
            lanes.slot_geometry(slot, geometry::TWIN_VOLUME),
            half_dual,
        )
}

/// One among cells of a like depth, and zero at a front.
#[inline(always)]
pub fn evenness<N: Number>([shallowest, deepest]: [N; 2], dry: f64) -> N {
    let ratio = shallowest / deepest.max(deepest.constant(dry));
    if_wet(shallowest, dry, unit_range(ratio.constant(-1.0).plus(4.0, ratio)))
}

/// Two of Halley's steps from x^(5/16) give seven digits for any depth that matters, and the same on all devices.
#[inline(always)]
pub fn cube_root<N: Number>(x: N) -> N {
    let fourth = x.sqrt().sqrt();
    let mut root = fourth * fourth.sqrt().sqrt();
    for _ in 0..2 {
        let cube = root * root * root;
        root = root * (cube.plus(2.0, x) / x.plus(2.0, cube));
    }
    root
}

/// h^(2/3) / n: the speed of uniform flow on a slope of one.
#[inline(always)]
pub fn mobility<N: Number>(depth: N, dry: f64, smoothness: N) -> N {
    let root = cube_root(depth.max(depth.constant(dry)));
    root * root * smoothness
}

/// What implicit Manning friction leaves of a velocity. `impulse` is gravity times the time.
#[inline(always)]
pub fn after_friction<N: Number, const D: usize>(
    velocity: Vector<N, D>,
    mobility: N,
    impulse: f64,
) -> Vector<N, D> {
    let drag = mobility.constant(LEAST_SQUARE).plus(4.0 * impulse, velocity.dot(velocity).sqrt());
    velocity * ((mobility + mobility) / (mobility + mobility.mul_add(mobility, drag).sqrt()))
}
