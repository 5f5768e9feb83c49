//! The velocity u″ that lies behind each end of a dual face.

use super::Bindings;
use super::stencil::State;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::constants::Constants;
use crate::discrete::layout::slope;
use crate::discrete::packs::geometry;

/// On a rough mesh u″ lies as far behind an end as the other end lies ahead, by the gradient of the cell there.
/// Beyond a boundary that of the other end serves, unless the velocity is free there: noise would grow.
#[inline(never)]
pub fn from_gradients<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    carried: State<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (pack, constants, all) = (*pack, &bindings.constants, bindings.gradients());
        for (index, &ends @ [from, to]) in pack.cell.shape.dual_faces.iter().enumerate() {
            let slots = [&pack.links.slots[from], &pack.links.slots[to]];
            let gradients = [all.at(slots[0].far), all.at(slots[1].far)];
            let (outer, velocities) =
                (slots[0].outer | slots[1].outer, [carried.velocity(from), carried.velocity(to)]);
            let outlets = [carried.behind(index, 0), carried.behind(index, 1)];
            for lanes in pack.lanes::<D, false>() {
                let span = (lanes.step(to) - lanes.step(from))
                    .mul_add(lanes.constant(0.5), lanes.skew(to) - lanes.skew(from));
                let mut rises = [span; 2];
                unrolled!(2, |end| {
                    rises[end] = by_axis!(span, |axis| span
                        .dot(lanes.load_vector(gradients[end].from(axis * D))));
                });
                let (u_from, u_to) =
                    (lanes.load_vector(velocities[0]), lanes.load_vector(velocities[1]));
                if constants.mirrors_boundary && lanes.meet(outer) {
                    let inner = rises;
                    unrolled!(2, |end| {
                        let constraint = lanes.slot_geometry(ends[end], geometry::CONSTRAINT);
                        let is_held = constraint.abs().is_positive();
                        let mut outside = Vector::select(is_held, inner[1 - end], lanes.zeros());
                        if constants.centres_boundary {
                            outside =
                                Vector::select((-constraint).is_positive(), u_to - u_from, outside);
                        }
                        rises[end] =
                            Vector::select(lanes.is_interior(ends[end]), inner[end], outside);
                    });
                }
                lanes.store_vector(outlets[0], u_from - rises[0]);
                lanes.store_vector(outlets[1], u_to + rises[1]);
            }
        }
    });
}

/// The links give the velocity of the face σ″. Behind the triangles and the walls, where there is
/// no such face, they lead to copies, which this turns into u″.
#[inline(never)]
pub fn complete<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    carried: State<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (constants, shape) = (&bindings.constants, pack.cell.shape);
        if D == 3 && !shape.is_box() {
            behind_triangles::<N, D>(pack, bindings, carried);
        }
        for (index, slots) in shape.dual_faces.iter().enumerate() {
            for (end, &slot) in slots.iter().enumerate() {
                let outer = pack.links.slots[slot].outer;
                if outer == 0 || !constants.mirrors_boundary || shape.faces[slot].len() == 3 {
                    continue;
                }
                for lanes in pack.lanes::<D, false>() {
                    if lanes.meet(outer) {
                        let (velocity, behind) =
                            (lanes.load_vector(carried.velocity(slot)), carried.behind(index, end));
                        let extrapolated = velocity
                            - (lanes.load_vector(carried.velocity(slots[1 - end])) - velocity);
                        lanes.store_vector(
                            behind,
                            beyond_wall(
                                lanes,
                                constants,
                                slot,
                                lanes.load_vector(behind),
                                extrapolated,
                            ),
                        );
                    }
                }
            }
        }
    });
}

/// Only the upstream faces stand in there.
#[inline(always)]
fn behind_triangles<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    carried: State<N::Real>,
) {
    let (shape, slopes) = (pack.cell.shape, bindings.far_fields());
    for (index, slots) in shape.dual_faces.iter().enumerate() {
        for (end, &slot) in
            slots.iter().enumerate().filter(|(_, slot)| shape.faces[**slot].len() == 3)
        {
            let own = slopes.from(bindings.layout.slope_field(slot)).at(pack.links.first);
            for lanes in pack.lanes::<D, false>() {
                let velocity = lanes.load_vector(carried.velocity(slot));
                let ahead = lanes.load_vector(carried.velocity(slots[1 - end])) - velocity;
                let rise =
                    upstream_rise(lanes, [own, slopes.at(pack.links.slots[slot].far)], ahead);
                lanes.store_vector(carried.behind(index, end), velocity - rise);
            }
        }
    }
}

/// The steepest rise in the direction of `ahead`, from an upstream face of either cell.
#[inline(always)]
fn upstream_rise<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    [own, far]: [Columns<N::Real>; 2],
    ahead: Vector<N, D>,
) -> Vector<N, D> {
    by_axis!(ahead, |axis| {
        let [least, most] = [slope::VELOCITY_BOUNDS + axis, slope::VELOCITY_BOUNDS + D + axis];
        N::select(
            ahead.0[axis].is_positive(),
            lanes.load(own, most).max(lanes.load(far, most)),
            lanes.load(own, least).min(lanes.load(far, least)),
        )
    })
}

/// The velocity of a σ″ that lies outside. `linked` is that of its mirror image, which a slip wall
/// reflects. A face with a given velocity continues the line from inside, if the fluid is viscous.
/// With van Albada's limiter a slip wall does too: on a curved one the mirror image would heat the first row.
#[inline(always)]
fn beyond_wall<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    constants: &Constants,
    slot: usize,
    linked: Vector<N, D>,
    extrapolated: Vector<N, D>,
) -> Vector<N, D> {
    let (normal, constraint) =
        (lanes.normal(slot), lanes.slot_geometry(slot, geometry::CONSTRAINT));
    let reflected = match constants.is_van_albada {
        true => Vector::select(constraint.is_positive(), extrapolated, linked),
        false => linked - normal * (linked.dot(normal) * constraint.positive_part() * 2.0),
    };
    match constants.centres_boundary {
        true => Vector::select((-constraint).is_positive(), extrapolated, reflected),
        false => reflected,
    }
}
