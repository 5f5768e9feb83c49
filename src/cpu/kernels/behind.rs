//! The velocity u″ that lies behind each end of a dual face.

use super::Bindings;
use super::stencil::BySlot;
use crate::cpu::buffer::Buffer;
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::{Columns, Lanes, Pack};
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::constants::Constants;
use crate::discrete::layout::slope;
use crate::discrete::packs::geometry;
use crate::mesh::shape::{MAX_DUAL_FACES, MAX_FACES};

/// Where a pack finds it.
pub struct Behind<'a, R> {
    /// The face σ″, for each end of each dual face. Behind a triangle, where none is opposite,
    /// it is the face of the next cell that has the dual face's edge.
    linked: [[Columns<'a, R>; 2]; MAX_DUAL_FACES],
    /// The slopes of this cell, and those of each neighbour towards it.
    own_slopes: Columns<'a, R>,
    far: BySlot<'a, R>,
}

/// What the dual faces of a vector of cells have in common.
pub struct Surroundings<N, const D: usize> {
    has_walls: bool,
    /// Behind each triangular face: twice the mean of the next cell's three other faces.
    doubled_mean: [Vector<N, D>; MAX_FACES],
}

impl<'a, R: Real> Behind<'a, R> {
    #[inline(always)]
    pub fn gather(
        pack: &mut Pack<'a, R>,
        bindings: &Bindings<'a, R>,
        state: Buffer<'a, R>,
        far: &BySlot<'a, R>,
    ) -> Self {
        let own_slopes = bindings.own(pack, bindings.scratch);
        let mut linked = [[own_slopes; 2]; _];
        for (index, ends) in linked[..pack.shape.dual_faces.len()].iter_mut().enumerate() {
            for (end, velocity) in ends.iter_mut().enumerate() {
                *velocity = bindings.velocity(pack, state, pack.behind(index, end));
            }
        }
        Self { linked, own_slopes, far: *far }
    }

    #[inline(always)]
    pub fn surroundings<N: Number<Real = R>, const D: usize, const BOX: bool>(
        &self,
        lanes: Lanes<N, D, BOX>,
        constants: &Constants,
    ) -> Surroundings<N, D> {
        let mut constraints = lanes.constant(0.0);
        for slot in 0..lanes.shape().slots() {
            constraints += lanes.slot_geometry(slot, geometry::CONSTRAINT).abs();
        }
        let mut doubled_mean = [lanes.zero_vector(); MAX_FACES];
        if const { D == 3 && !BOX } {
            for (ends, linked) in lanes.shape().dual_faces.iter().zip(&self.linked) {
                for end in 0..2 {
                    doubled_mean[ends[end]] +=
                        lanes.load_vector(linked[end], 0) * lanes.constant(2.0 / 3.0);
                }
            }
        }
        Surroundings {
            has_walls: constants.mirrors_boundary && N::bits(constraints.is_positive()) != 0,
            doubled_mean,
        }
    }

    /// `velocity` is that of the end itself, and `ahead` the rise from it to the other end.
    #[inline(always)]
    pub fn velocity<N: Number<Real = R>, const D: usize, const BOX: bool>(
        &self,
        lanes: Lanes<N, D, BOX>,
        bindings: &Bindings<R>,
        surroundings: &Surroundings<N, D>,
        [dual_face, end]: [usize; 2],
        [velocity, ahead]: [Vector<N, D>; 2],
    ) -> Vector<N, D> {
        let slot = lanes.shape().dual_faces[dual_face][end];
        let mut behind = lanes.load_vector(self.linked[dual_face][end], 0);
        if const { D == 3 && !BOX } && lanes.shape().faces[slot].len() == 3 {
            if bindings.constants.looks_upstream {
                return velocity - self.upstream_rise(lanes, bindings, slot, ahead);
            }
            behind = surroundings.doubled_mean[slot] - behind;
        }
        if surroundings.has_walls {
            behind = beyond_wall(lanes, &bindings.constants, slot, behind, velocity - ahead);
        }
        behind
    }

    /// The steepest rise in the direction of `ahead`, from an upstream face of either cell.
    #[inline(always)]
    fn upstream_rise<N: Number<Real = R>, const D: usize, const BOX: bool>(
        &self,
        lanes: Lanes<N, D, BOX>,
        bindings: &Bindings<R>,
        slot: usize,
        ahead: Vector<N, D>,
    ) -> Vector<N, D> {
        let (first, own) = (slope::VELOCITY_BOUNDS, bindings.layout.slope_field(slot));
        by_axis!(ahead, |axis| {
            let [least, most] = [first + axis, first + D + axis];
            N::select(
                ahead.0[axis].is_positive(),
                lanes.load(self.own_slopes, own + most).max(lanes.load(self.far[slot], most)),
                lanes.load(self.own_slopes, own + least).min(lanes.load(self.far[slot], least)),
            )
        })
    }
}

/// The velocity of a σ″ that lies outside. `linked` is that of its mirror image, which a slip wall
/// reflects. A face with a given velocity continues the line from inside, if the fluid is viscous.
#[inline(always)]
fn beyond_wall<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    constants: &Constants,
    slot: usize,
    linked: Vector<N, D>,
    extrapolated: Vector<N, D>,
) -> Vector<N, D> {
    let (normal, constraint) =
        (lanes.normal(slot), lanes.slot_geometry(slot, geometry::CONSTRAINT));
    let reflection = linked.dot(normal) * constraint.max(lanes.constant(0.0)) * 2.0;
    let given = if constants.centres_boundary { extrapolated } else { linked };
    Vector::select((-constraint).is_positive(), given, linked - normal * reflection)
}
