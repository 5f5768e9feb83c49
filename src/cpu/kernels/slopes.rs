//! What lies behind each face of a cell, in a mesh whose faces do not all have an opposite one.
//!
//! Both cells of a face need it, and the one across knows nothing of this cell's shape.

use super::Bindings;
use super::convection::dual_potential;
use super::stencil::BySlot;
use crate::cpu::number::Number;
use crate::cpu::pack::{Columns, Lanes, Pack};
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::constants::{STEEPEST_SLOPE, UPSTREAM_RAMP};
use crate::discrete::layout::slope;
use crate::discrete::packs::link;
use crate::mesh::shape::MAX_FACES;

/// Stores by how much the density and the pressure rise from behind the cell, towards each face.
#[inline(always)]
pub fn slopes<'a, N: Number, const D: usize>(
    token: N::Token,
    pack: &mut Pack<'a, N::Real>,
    bindings: &Bindings<'a, N::Real>,
) {
    let Bindings { constants, layout, source, .. } = bindings;
    let (shape, scratch) = (bindings.cell.shape, bindings.own(pack, bindings.scratch));
    let near = bindings.cells(pack, *source, 2, link::NEAR);
    let velocity = if constants.looks_upstream { bindings.velocities(pack, *source) } else { near };
    let carried = match constants.implicit_convection && layout.has_velocity_bounds() {
        true => bindings.velocities(pack, bindings.target),
        false => velocity,
    };

    for lanes in pack.lanes::<N, D, false>(token) {
        let zero = lanes.constant(0.0);
        let pair = lanes.load_pair(bindings.own(pack, *source), 0);
        let own = as_limited(bindings, pair);
        let (mut rises, mut outflow) = ([own; MAX_FACES], [zero; MAX_FACES]);
        for slot in 0..shape.slots() {
            rises[slot] = own - as_limited(bindings, lanes.load_pair(near[slot], 0));
            if constants.looks_upstream {
                outflow[slot] = lanes.load_vector(velocity[slot], 0).dot(lanes.normal(slot));
            }
        }
        let per_flux = if constants.looks_upstream { ramp_slope(&outflow) } else { zero };
        for slot in 0..shape.slots() {
            let takes_upstream = constants.looks_upstream && shape.parallel_face(slot).is_none();
            let mut rise = Vector([zero; 2]);
            for (other, &weight) in shape.behind[slot].iter().enumerate() {
                if takes_upstream {
                    let share = upstream_share(-outflow[other], per_flux);
                    rise = steeper(rise, rises[other] * share, rises[slot]);
                } else if weight > 0.0 {
                    rise += rises[other] * lanes.constant(weight);
                }
            }
            let mut rise = [0, 1].map(|field| rise.0[field].min(own.0[field] * STEEPEST_SLOPE));
            if constants.limits_specific_energy {
                rise[1] = pair.0[1] - (own.0[0] - rise[0]) * (own.0[1] - rise[1]);
            }
            lanes.store(scratch, layout.slope_field(slot), rise[0]);
            lanes.store(scratch, layout.slope_field(slot) + 1, rise[1]);
        }
        if layout.has_velocity_bounds() {
            store_velocity_bounds(lanes, bindings, scratch, &carried, &outflow, per_flux);
        }
    }
}

#[inline(always)]
fn ramp_slope<N: Number>(outflow: &[N; MAX_FACES]) -> N {
    let mut gross = outflow[0].constant(1e-30);
    for flux in outflow {
        gross += flux.abs();
    }
    gross.constant(1.0 / UPSTREAM_RAMP) / gross
}

/// How much a neighbour counts as upstream, if that much flows from it.
#[inline(always)]
fn upstream_share<N: Number>(inflow: N, per_flux: N) -> N {
    (inflow * per_flux).max(inflow.constant(0.0)).min(inflow.constant(1.0))
}

/// The density, and the pressure or the specific energy.
#[inline(always)]
fn as_limited<N: Number>(bindings: &Bindings<N::Real>, pair: Vector<N, 2>) -> Vector<N, 2> {
    let [density, pressure] = pair.0;
    if bindings.constants.limits_specific_energy {
        Vector([density, pressure / density])
    } else {
        pair
    }
}

/// Of two rises, the one that lets the value go further against `fall`.
#[inline(always)]
fn steeper<N: Number, const D: usize>(
    a: Vector<N, D>,
    b: Vector<N, D>,
    fall: Vector<N, D>,
) -> Vector<N, D> {
    by_axis!(a, |axis| N::select(
        fall.0[axis].is_positive(),
        a.0[axis].min(b.0[axis]),
        a.0[axis].max(b.0[axis])
    ))
}

/// The least and the greatest rise of the velocity to each face, from the upstream ones in this cell.
#[inline(always)]
fn store_velocity_bounds<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    bindings: &Bindings<N::Real>,
    scratch: Columns<N::Real>,
    velocity: &BySlot<N::Real>,
    outflow: &[N; MAX_FACES],
    per_flux: N,
) {
    let (potential, zero) = (dual_potential(lanes, &bindings.cell, outflow), lanes.zero_vector());
    let mut bounds = [[zero; 2]; MAX_FACES];
    for &[a, b] in lanes.shape().dual_faces {
        for [from, to] in [[a, b], [b, a]] {
            let rise = lanes.load_vector(velocity[to], 0) - lanes.load_vector(velocity[from], 0);
            let rise = rise * upstream_share(potential[to] - potential[from], per_flux);
            let [least, most] = bounds[to];
            bounds[to] = [
                by_axis!(zero, |axis| least.0[axis].min(rise.0[axis])),
                by_axis!(zero, |axis| most.0[axis].max(rise.0[axis])),
            ];
        }
    }
    for (slot, &[least, most]) in bounds[..lanes.shape().slots()].iter().enumerate() {
        let first = bindings.layout.slope_field(slot) + slope::VELOCITY_BOUNDS;
        lanes.store_vector(scratch, first, least);
        lanes.store_vector(scratch, first + D, most);
    }
}
