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
use crate::mesh::shape::MAX_FACES;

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
                if outer == 0
                    || !constants.mirrors_boundary
                    || constants.looks_upstream && shape.faces[slot].len() == 3
                {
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

/// There a link gives the face of the next cell that has the dual face's edge.
#[inline(always)]
fn behind_triangles<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    carried: State<N::Real>,
) {
    let (shape, slopes) = (pack.cell.shape, bindings.far_fields());
    for lanes in pack.lanes::<D, false>() {
        // Twice the mean of the next cell's three other faces.
        let mut doubled_mean = [lanes.zeros::<D>(); MAX_FACES];
        for (index, slots) in shape.dual_faces.iter().enumerate() {
            for (end, &slot) in slots.iter().enumerate() {
                doubled_mean[slot] = lanes
                    .load_vector(carried.behind(index, end))
                    .mul_add(lanes.constant(2.0 / 3.0), doubled_mean[slot]);
            }
        }
        for (index, slots) in shape.dual_faces.iter().enumerate() {
            for (end, &slot) in slots.iter().enumerate() {
                if shape.faces[slot].len() != 3 {
                    continue;
                }
                let value = if bindings.constants.looks_upstream {
                    let velocity = lanes.load_vector(carried.velocity(slot));
                    let ahead = lanes.load_vector(carried.velocity(slots[1 - end])) - velocity;
                    let own = slopes.from(bindings.layout.slope_field(slot)).at(pack.links.first);
                    velocity
                        - upstream_rise(lanes, [own, slopes.at(pack.links.slots[slot].far)], ahead)
                } else {
                    doubled_mean[slot] - lanes.load_vector(carried.behind(index, end))
                };
                lanes.store_vector(carried.behind(index, end), value);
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
    let reflected = linked - normal * (linked.dot(normal) * constraint.positive_part() * 2.0);
    match constants.centres_boundary {
        true => Vector::select((-constraint).is_positive(), extrapolated, reflected),
        false => reflected,
    }
}
