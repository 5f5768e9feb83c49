//! What the pressure round a cell adds to its dual fluxes: the exchange and the stabilization.

use super::stencil::{Context, Stencil};
use crate::cpu::lanes::{Lanes, Local};
use crate::cpu::number::{Number, Real};
use crate::cpu::vector::Vector;
use crate::discrete::constants::{Constants, NEIGHBOURS_SHARE};
use crate::discrete::layout::field::DENSITY;
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

pub struct Coupling<N> {
    /// The part of each p_L − p_K whose force is exchanged.
    pub exchanged_jump: [N; MAX_FACES],
    pub fade: N,
    pub viscosity: N,
    pub jump_damping: N,
}

/// The slow part of it, for a whole pack.
#[derive(Default)]
pub struct Strengths<R> {
    /// How much of the exchange acts.
    fade: Local<R>,
    jump_damping: Local<R>,
}

impl<R: Real> Strengths<R> {
    #[inline(always)]
    pub fn find<N: Number<Real = R>, const D: usize, const PLAIN: bool>(
        &mut self,
        lanes: Lanes<N, D, PLAIN>,
        context: &Context<R>,
    ) {
        let Context { constants, cell, stencil, .. } = context;
        let [pressure, fade] = pressure_and_fade(lanes, constants, *stencil);
        let impedance = (lanes.load(stencil.source.own(), DENSITY) * pressure * constants.gamma)
            .positive_part()
            .sqrt();
        lanes.set(&mut self.fade, fade);
        lanes.set(
            &mut self.jump_damping,
            impedance * (lanes.geometry(geometry::CROSS_SECTION) * cell.jump_damping),
        );
    }
}

/// The pressure that drives the cell, and how much of the exchange acts in it.
#[inline(always)]
pub fn pressure_and_fade<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    constants: &Constants,
    stencil: Stencil<N::Real>,
) -> [N; 2] {
    let [pressure, mut highest] = stencil.driving_pressures(lanes, constants, 0);
    let mut lowest = highest;
    each!(lanes.faces, |slot| {
        if slot > 0 {
            let [_, near] = stencil.driving_pressures(lanes, constants, slot);
            (highest, lowest) = (highest.max(near), lowest.min(near));
        }
    });
    let mut fade = lanes.geometry(geometry::EXCHANGES);
    if !constants.is_incompressible {
        // The largest |p_L − p_K| / (p_L + p_K) is that of the highest or the lowest neighbour.
        let sensor = ((highest - pressure) / (highest + pressure))
            .max((pressure - lowest) / (pressure + lowest));
        fade = fade.min(lanes.constant(3.0).plus(-4.0, sensor).positive_part());
    }
    [pressure, fade]
}

/// The part of each jump whose force is exchanged, but for what the gradient adds to that.
#[inline(always)]
pub fn exchanged<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    constants: &Constants,
    jumps: &[N; MAX_FACES],
    fade: N,
) -> [N; MAX_FACES] {
    let mut exchanged = [lanes.constant(0.0); MAX_FACES];
    each!(lanes.faces, |slot| {
        let mut jump = jumps[slot];
        if constants.exchanges_gradient() {
            jump = jump * (0.5 * constants.exchanged_excess);
        } else if constants.shares_equally(lanes.shape()) {
            // Spreading all of it would leave a chequered pressure without a force.
            jump = jump.plus(-1.0 / D as f64, second_difference(lanes, jumps, slot)) * 0.5;
        }
        exchanged[slot] = jump * fade;
    });
    exchanged
}

/// What the gradient adds to an exchanged jump is its product with this.
#[inline(always)]
pub fn lever<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    constants: &Constants,
    slot: usize,
) -> Vector<N, D> {
    lanes
        .step(slot)
        .mul_add(lanes.constant(0.5 - 0.5 * constants.exchanged_excess), lanes.skew(slot))
}

#[inline(always)]
pub fn coupling<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    context: &Context<N::Real>,
    strengths: &Strengths<N::Real>,
    expansion: N,
) -> Coupling<N> {
    let (Context { constants, cell, stencil, .. }, zero, fade) =
        (context, lanes.constant(0.0), lanes.get(&strengths.fade));
    let mut jumps = [zero; MAX_FACES];
    each!(lanes.faces, |slot| {
        let [own, near] = stencil.driving_pressures(lanes, constants, slot);
        jumps[slot] = near - own;
    });
    let mut exchanged_jump = exchanged(lanes, constants, &jumps, fade);
    if constants.exchanges_gradient() {
        let gradient = smoothed_force(lanes, context) * fade;
        each!(lanes.faces, |slot| {
            exchanged_jump[slot] =
                gradient.dot_add(lever(lanes, constants, slot), exchanged_jump[slot]);
        });
    }
    let compression = lanes.load(stencil.source.own(), DENSITY) * expansion.min(zero);
    Coupling {
        exchanged_jump,
        fade,
        viscosity: lanes
            .constant(constants.constant_viscosity)
            .plus(-cell.shock_viscosity, compression),
        jump_damping: lanes.get(&strengths.jump_damping),
    }
}

/// The cell's pressure gradient, mixed with its neighbours'.
#[inline(always)]
fn smoothed_force<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    Context { forces, stencil, .. }: &Context<N::Real>,
) -> Vector<N, D> {
    let links = stencil.source.links;
    let (own, mut sum) = (lanes.load_vector(forces.at(links.first)), lanes.zeros());
    each!(lanes.faces, |slot| {
        let near = lanes.load_vector(forces.at(links.slots[slot].far));
        sum += Vector::select(lanes.is_interior(slot), near - own, lanes.zeros());
    });
    sum.mul_add(lanes.constant(NEIGHBOURS_SHARE * lanes.dual_share()), own)
}

/// The potential of the dual fluxes at a face: F(σ→τ) is its value at τ, less that at σ.
#[inline(always)]
pub fn dual_potential<N: Number>(alpha: [f64; 2], outflow: N, opposite_outflow: N) -> N {
    (outflow * alpha[0]).plus(-alpha[1], opposite_outflow)
}

/// The mean of the jump across a face and of those behind it, which is zero for a linear pressure.
#[inline(always)]
fn second_difference<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    jumps: &[N; MAX_FACES],
    slot: usize,
) -> N {
    let (mut sum, mut total_weight) = (jumps[slot], 1.0);
    for (&jump, &weight) in jumps.iter().zip(lanes.shape().behind[slot]) {
        (sum, total_weight) = (sum.plus(weight, jump), total_weight + weight);
    }
    sum * total_weight.recip()
}
