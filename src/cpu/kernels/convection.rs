//! The momentum fluxes across the dual faces inside a cell.

use super::Derived;
use super::convection_exchange::ConvectionExchange;
use super::coupling::{Coupling, dual_potential};
use super::fluxes::Fluxes;
use super::limiter::{Interpolation, Row, van_albada};
use super::stencil::{Context, State};
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::number::{Number, Real};
use crate::cpu::vector::{Vector, by_axis};
use crate::discrete::cell_type::CellType;
use crate::discrete::constants::LEAST_SQUARE;
use crate::discrete::layout::field::DENSITY;
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

/// What the dual fluxes do to a cell's energy.
#[derive(Clone, Copy)]
pub struct Heating<N> {
    /// The rate at which they destroy kinetic energy.
    pub dissipation: N,
    /// Σ H².
    pub squares: N,
}

/// The midpoint rule's H changes the velocity from that in the middle of the step, so it must first undo the half step.
#[derive(Clone, Copy)]
pub struct Inertia<'a, N: Number> {
    start: State<'a, N::Real>,
    /// The mass of a half dual cell at the start, over δt.
    weight: N,
}

impl<'a, N: Number> Inertia<'a, N> {
    #[inline(always)]
    pub fn new<const D: usize, const PLAIN: bool>(
        lanes: Lanes<N, D, PLAIN>,
        context: &Context<'a, N::Real>,
    ) -> Option<Self> {
        let Context { constants, derived, base, .. } = context;
        let mass = lanes.load(base.own(), DENSITY) * lanes.geometry(geometry::CAPACITY);
        let weight = mass * (lanes.dual_share() * derived.inverse_dt);
        if constants.is_midpoint { Some(Self { start: *base, weight }) } else { None }
    }

    /// `undone` gains twice the rate at which this destroys kinetic energy.
    #[inline(always)]
    pub fn add<const D: usize, const PLAIN: bool>(
        self,
        lanes: Lanes<N, D, PLAIN>,
        middle: State<N::Real>,
        slot: usize,
        outflow: Vector<N, D>,
        undone: &mut N,
    ) -> Vector<N, D> {
        let change =
            lanes.load_vector(middle.velocity(slot)) - lanes.load_vector(self.start.velocity(slot));
        *undone = change.dot(change).mul_add(self.weight, *undone);
        change.mul_add(self.weight, outflow)
    }
}

/// H(K, σ) for each face.
pub type Outflows<N, const D: usize> = [Vector<N, D>; MAX_FACES];

/// Stores H(K, σ) for each face, which it sums in `outflows`.
#[inline(always)]
pub fn convection<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    context: &Context<N::Real>,
    (fluxes, coupling): (&Fluxes<N>, &Coupling<N>),
    outflows: &mut Outflows<N, D>,
    outlet: Columns<N::Real>,
) -> Heating<N> {
    let Context { constants, cell, carried, .. } = context;
    let (shape, sharing) = (lanes.shape(), ConvectionExchange::new(constants, lanes.shape()));
    exchange(lanes, cell, coupling, outflows);
    add_dual_fluxes(lanes, context, (fluxes, coupling), outflows);

    let mut sum = lanes.load_vector::<D>(carried.velocity(0));
    each!(lanes.faces, |slot| {
        if slot > 0 {
            sum += lanes.load_vector(carried.velocity(slot))
        }
    });
    let (mean_velocity, mean_flux) =
        (sum * lanes.constant(lanes.dual_share()), fluxes.net_mass * lanes.dual_share());
    let (strength, mut common) = (coupling.fade * sharing.carried_off, lanes.zeros());
    if constants.shares_equally(shape) {
        each!(lanes.faces, |slot| {
            common = (lanes.load_vector(carried.velocity(slot)) - mean_velocity)
                .mul_add(mean_flux - fluxes.mass[slot], common);
        });
    }
    let (mut dissipation, mut squares) = (lanes.zeros::<D>(), lanes.zeros::<D>());
    let (inertia, mut undone) = (Inertia::new(lanes, context), lanes.constant(0.0));
    each!(lanes.faces, |slot| {
        let (relative, mut outflow) =
            (lanes.load_vector(carried.velocity(slot)) - mean_velocity, outflows[slot]);
        // The mass that leaves the half dual cell by its dual faces.
        let leaving = mean_flux - fluxes.mass[slot];
        if constants.shares_equally(shape) {
            outflow = common.mul_add(strength, outflow);
        } else if D == 3 {
            outflow = relative.mul_add(leaving * strength, outflow);
        }
        // This is the paper's sum over the dual faces, taken by parts.
        let work = relative.mul_add(leaving * 0.5, outflow);
        dissipation =
            by_axis!(work, |axis| work.0[axis].mul_add(relative.0[axis], dissipation.0[axis]));
        if let Some(inertia) = inertia {
            outflow = inertia.add(lanes, *carried, slot, outflow, &mut undone);
        }
        lanes.store_vector(outlet.from(slot * D), outflow);
        squares = by_axis!(work, |axis| outflow.0[axis].mul_add(outflow.0[axis], squares.0[axis]));
    });
    Heating { dissipation: dissipation.sum().plus(0.5, undone), squares: squares.sum() }
}

/// Adds F (u_ε − u_σ) and the stabilization. Both are linear in the increments from the two ends
/// of the dual face, and in the jump between them.
#[inline(always)]
fn add_dual_fluxes<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    context: &Context<N::Real>,
    (fluxes, coupling): (&Fluxes<N>, &Coupling<N>),
    outflows: &mut Outflows<N, D>,
) {
    let Context {
        constants, cell, carried, derived: Derived { interpolation, .. }, lookahead, ..
    } = context;
    let Interpolation { jump_unit, increment_unit, unit_ratio: ratio, .. } = *interpolation;
    let (zero, mut potential) = (lanes.constant(0.0), [lanes.constant(0.0); MAX_FACES]);
    each!(lanes.faces, |slot| {
        let [own, opposite] = cell.alpha[if PLAIN { 0 } else { slot }];
        let alpha = [own * increment_unit, opposite * increment_unit];
        potential[slot] =
            dual_potential(alpha, fluxes.mass[slot], fluxes.mass[lanes.shape().opposite(slot)]);
    });
    let (damping, viscosity) =
        (coupling.jump_damping * increment_unit, coupling.viscosity * jump_unit);
    let centred =
        coupling.fade * (0.5 * ratio * ConvectionExchange::new(constants, lanes.shape()).centred);
    // Unrolled, this would run out of registers.
    for (index, &[from, to]) in lanes.any_shape().dual_faces.iter().enumerate() {
        if PLAIN && lanes.offset.is_multiple_of(<N::Real>::PER_LINE) {
            lookahead.request::<D>(carried.links, index, lanes.offset);
        }
        let flux = potential[to] - potential[from];
        let (of_along, of_against) = (damping + flux.positive_part(), damping - flux.min(zero));
        let mut of_jump = [(-viscosity).plus(-ratio, of_against), viscosity.plus(ratio, of_along)];
        if D == 3 || constants.shares_equally(lanes.shape()) {
            of_jump = [flux.mul_add(centred, of_jump[0]), flux.mul_add(centred, of_jump[1])];
        }
        let row = [
            carried.behind(index, 0),
            carried.velocity(from),
            carried.velocity(to),
            carried.behind(index, 1),
        ];
        if constants.is_van_albada && !constants.centered {
            let [jump, along, against] = smooth_increments(lanes, context, row);
            let limited = along.mul_add(of_along, against * of_against);
            outflows[from] += jump.mul_add(of_jump[0], limited);
            outflows[to] += jump * of_jump[1] - limited;
            continue;
        }
        unrolled!(D, |axis| {
            let (u_from, u_to) = (lanes.load(row[1], axis), lanes.load(row[2], axis));
            let [sign, jump, along, against] = interpolation.limit::<N, PLAIN>(Row {
                behind: u_from - lanes.load(row[0], axis),
                ahead: u_to - u_from,
                beyond: lanes.load(row[3], axis) - u_to,
            });
            let limited = along.mul_add(of_along, against * of_against);
            outflows[from].0[axis] =
                jump.mul_add(of_jump[0], limited).mul_add(sign, outflows[from].0[axis]);
            outflows[to].0[axis] =
                jump.mul_add(of_jump[1], -limited).mul_add(sign, outflows[to].0[axis]);
        });
    }
}

/// The jump in the middle of a row of four velocities, and van Albada's increments along the row and against it.
#[inline(always)]
fn smooth_increments<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    Context { constants, stencil, .. }: &Context<N::Real>,
    row: [Columns<N::Real>; 4],
) -> [Vector<N, D>; 3] {
    let (u_from, u_to) = (lanes.load_vector::<D>(row[1]), lanes.load_vector::<D>(row[2]));
    let (limiter, jump) = (constants.velocity_limiter, u_to - u_from);
    let mut speeds = u_from.dot_add(u_from, u_to.dot(u_to)) * 0.5;
    if !constants.is_incompressible {
        let [density, pressure] = lanes.load_vector(stencil.source.own()).0;
        speeds = speeds.plus(constants.gamma, pressure / density);
    }
    let tolerated = lanes.constant(LEAST_SQUARE).plus(limiter.threshold.powi(2), speeds);
    let rises = [u_from - lanes.load_vector(row[0]), lanes.load_vector(row[3]) - u_to];
    [
        jump,
        van_albada(limiter, limiter.third_order, [rises[0], jump], tolerated),
        van_albada(limiter, limiter.third_order, [rises[1], jump], tolerated),
    ]
}

/// What the pressure exchange takes out of each half dual cell.
#[inline(always)]
fn exchange<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    cell: &CellType,
    coupling: &Coupling<N>,
    outflows: &mut Outflows<N, D>,
) {
    let [of_total, of_own, of_opposite] = cell.exchange;
    unrolled!(D, |axis| {
        let (mut force, mut total) = (coupling.exchanged_jump, lanes.constant(0.0));
        each!(lanes.faces, |slot| {
            force[slot] = force[slot] * lanes.slot_geometry(slot, geometry::NORMAL + axis);
            total = if slot == 0 { force[0] } else { total + force[slot] };
        });
        each!(lanes.faces, |slot| {
            outflows[slot].0[axis] = (total * of_total)
                .plus(of_own, force[slot])
                .plus(of_opposite, force[lanes.shape().opposite(slot)]);
        });
    });
}
