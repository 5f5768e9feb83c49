//! What the passes share: the jumps of the surface, and the friction.

use crate::cpu::kernels::Bindings;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::Pack;
use crate::discrete::constants::LEAST_SQUARE;
use crate::discrete::layout::water::DRY_STEPS;
use crate::discrete::packs::geometry;
use crate::discrete::tuning::water::ASLEEP;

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
    pub fn across<const GRID: bool>(own: N, near: N, bed_step: N, dry: f64) -> Self {
        let (size, rises) = (bed_step.abs(), bed_step.is_positive());
        let (lower, upper) =
            (N::select(rises, own, near).positive_part(), N::select(rises, near, own));
        // A grid has no use for the roughness.
        if GRID && N::bits(size.exceeds(lower)) == 0 {
            return Self { level: (near - own) + bed_step, submerged: bed_step, roughness: size };
        }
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

/// The share of each velocity that implicit Manning friction leaves. `impulse` is gravity times the time.
/// The slow operations of all come side by side, so that the processor overlaps them.
#[inline(always)]
pub fn kept_by_friction<N: Number, const COUNT: usize>(
    squares: [N; COUNT],
    mobilities: [N; COUNT],
    impulse: f64,
) -> [N; COUNT] {
    let (mut values, least) = (squares, squares[0].constant(LEAST_SQUARE));
    unrolled!(COUNT, |each| values[each] = values[each].sqrt());
    unrolled!(COUNT, |each| values[each] =
        mobilities[each].mul_add(mobilities[each], least.plus(4.0 * impulse, values[each])).sqrt());
    unrolled!(COUNT, |each| values[each] =
        (mobilities[each] + mobilities[each]) / (mobilities[each] + values[each]));
    values
}
