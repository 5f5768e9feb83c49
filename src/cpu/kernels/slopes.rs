//! What lies behind each face of a cell, unless the mesh has smooth rows.
//!
//! Both cells of a face need it, and the one across knows nothing of this cell's shape.

use super::Bindings;
use super::coupling::dual_potential;
use super::gradients::gradients;
use super::scalars::scalar_slopes;
use super::stencil::State;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::links::Kind;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::cell_type::CellType;
use crate::discrete::constants::{STEEPEST_SLOPE, UPSTREAM_RAMP};
use crate::discrete::layout::slope;
use crate::mesh::shape::MAX_FACES;

pub fn slopes<N: Number, const D: usize>(pack: &Pack<N>, bindings: &Bindings<N::Real>) {
    let layout = &bindings.layout;
    let fields = bindings.cell_fields(bindings.scratch).from(layout.slope_field(0));
    let outlet = fields.at(pack.links.slopes);
    if layout.has_gradients() {
        gradients::<N, D>(pack, bindings, outlet);
    } else {
        upstream_slopes::<N, D>(pack, bindings, outlet);
        scalar_slopes(pack, bindings, outlet);
    }
    pack.deliver_each(
        Kind::Slopes,
        fields,
        0..pack.slots() * layout.slope_fields + layout.gradients.count,
    );
}

/// Stores by how much the density and the pressure rise from behind the cell, towards each face.
#[inline(never)]
fn upstream_slopes<N: Number, const D: usize>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    outlet: Columns<N::Real>,
) {
    compiled_for!(N, pack.token, {
        let (Bindings { constants, layout, source, .. }, shape) = (bindings, pack.cell.shape);
        let (source, carried) = (bindings.state(pack.links, *source), bindings.carried(pack.links));
        pack.fetch::<2>(Kind::Near, source.cells);
        pack.fetch::<D>(Kind::Face, source.faces);
        if constants.implicit_convection {
            pack.fetch::<D>(Kind::Face, carried.faces);
        }

        for lanes in pack.lanes::<D, false>() {
            let zero = lanes.constant(0.0);
            let pair = lanes.load_vector(source.own());
            let own = as_limited(bindings, pair);
            let (mut rises, mut outflow) = ([own; MAX_FACES], [zero; MAX_FACES]);
            for slot in 0..shape.slots() {
                rises[slot] = own - as_limited(bindings, lanes.load_vector(source.near(slot)));
                outflow[slot] = lanes.load_vector(source.velocity(slot)).dot(lanes.normal(slot));
            }
            let per_flux = ramp_slope(&outflow);
            for slot in 0..shape.slots() {
                let mut rise = Vector([zero; 2]);
                if let Some(parallel) = shape.parallel_face(slot) {
                    rise = rises[parallel];
                } else {
                    for other in 0..shape.slots() {
                        let share = upstream_share(-outflow[other], per_flux);
                        rise = steeper(rise, rises[other] * share, rises[slot]);
                    }
                }
                let steepest = own * lanes.constant(STEEPEST_SLOPE);
                let mut rise = [rise.0[0].min(steepest.0[0]), rise.0[1].min(steepest.0[1])];
                if constants.limits_specific_energy {
                    rise[1] = pair.0[1] - (own.0[0] - rise[0]) * (own.0[1] - rise[1]);
                }
                lanes.store_vector(outlet.from(slot * layout.slope_fields), Vector(rise));
            }
            if layout.has_velocity_bounds() {
                store_velocity_bounds(
                    lanes,
                    pack.cell,
                    (outlet, layout.slope_fields),
                    carried,
                    &outflow,
                    per_flux,
                );
            }
        }
    });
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
    cell: &CellType,
    (outlet, slope_fields): (Columns<N::Real>, usize),
    carried: State<N::Real>,
    outflow: &[N; MAX_FACES],
    per_flux: N,
) {
    let (mut potential, zero) = (*outflow, lanes.zeros::<D>());
    for (slot, potential) in potential.iter_mut().enumerate() {
        *potential =
            dual_potential(cell.alpha[slot], outflow[slot], outflow[cell.shape.opposite(slot)]);
    }
    let mut bounds = [[zero; 2]; MAX_FACES];
    for &[a, b] in cell.shape.dual_faces {
        for [from, to] in [[a, b], [b, a]] {
            let rise = lanes.load_vector::<D>(carried.velocity(to))
                - lanes.load_vector(carried.velocity(from));
            let rise = rise * upstream_share(potential[to] - potential[from], per_flux);
            let [least, most] = bounds[to];
            bounds[to] = [
                by_axis!(zero, |axis| least.0[axis].min(rise.0[axis])),
                by_axis!(zero, |axis| most.0[axis].max(rise.0[axis])),
            ];
        }
    }
    for (slot, &[least, most]) in bounds[..cell.shape.slots()].iter().enumerate() {
        let first = slot * slope_fields + slope::VELOCITY_BOUNDS;
        lanes.store_vector(outlet.from(first), least);
        lanes.store_vector(outlet.from(first + D), most);
    }
}
