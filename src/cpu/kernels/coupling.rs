//! What the pressure round a cell adds to its dual fluxes: the exchange and the stabilization.

use super::stencil::Stencil;
use crate::cpu::lanes::Lanes;
use crate::cpu::number::Number;
use crate::discrete::cell_type::CellType;
use crate::discrete::constants::Constants;
use crate::discrete::layout::field::DENSITY;
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

pub struct Coupling<N> {
    /// The part of each p_L − p_K whose force is exchanged.
    pub exchanged_jump: [N; MAX_FACES],
    /// How much of the exchange acts.
    pub fade: N,
    pub viscosity: N,
    pub wiggle_viscosity: N,
}

#[inline(always)]
pub fn coupling<N: Number, const D: usize, const PLAIN: bool>(
    lanes: Lanes<N, D, PLAIN>,
    (constants, cell): (&Constants, &CellType),
    stencil: Stencil<N::Real>,
    expansion: N,
) -> Coupling<N> {
    let zero = lanes.constant(0.0);
    let (mut jumps, mut pressure, mut rise, mut fall) = ([zero; MAX_FACES], zero, zero, zero);
    each!(lanes.faces, |slot| {
        let [own, near] = stencil.driving_pressures(lanes, constants, slot);
        (jumps[slot], pressure) = (near - own, own);
        (rise, fall) = if slot == 0 {
            (jumps[0], jumps[0])
        } else {
            (rise.max(jumps[slot]), fall.min(jumps[slot]))
        };
    });
    let mut fade = lanes.geometry(geometry::EXCHANGES);
    if !constants.is_incompressible {
        // The largest |p_L − p_K| / (p_L + p_K) is that of the highest or the lowest neighbour.
        let is_rise = (rise * fall.plus(2.0, pressure)).exceeds(-fall * rise.plus(2.0, pressure));
        let largest = N::select(is_rise, rise, fall);
        let sensor = largest.abs() / largest.plus(2.0, pressure);
        fade = fade.min(lanes.constant(3.0).plus(-4.0, sensor).positive_part());
    }
    let mut exchanged_jump = jumps;
    each!(lanes.faces, |slot| {
        let mut jump = jumps[slot];
        if !lanes.shape().is_box() {
            // Spreading all of it would leave a chequered pressure without a force.
            jump = jump.plus(-1.0 / D as f64, second_difference(lanes, &jumps, slot)) * 0.5;
        }
        exchanged_jump[slot] = jump * fade;
    });
    let density = lanes.load(stencil.source.own(), DENSITY);
    let impedance = (density * pressure * constants.gamma).positive_part().sqrt();
    Coupling {
        exchanged_jump,
        fade,
        viscosity: lanes
            .constant(constants.constant_viscosity)
            .plus(-cell.shock_viscosity, density * expansion.min(zero)),
        wiggle_viscosity: impedance
            * lanes.geometry(geometry::CROSS_SECTION)
            * cell.wiggle_viscosity,
    }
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
