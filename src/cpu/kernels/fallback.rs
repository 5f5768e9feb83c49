//! First order in a cell whose dual fluxes would use up its internal energy.
//!
//! Every dual face lies inside one cell, so the cell can change their fluxes on its own, and
//! momentum and energy stay conserved.

use super::Derived;
use super::convection::{Heating, Inertia};
use super::coupling::dual_potential;
use super::fluxes::Fluxes;
use super::stencil::State;
use crate::cpu::lanes::{Columns, Lanes};
use crate::cpu::number::Number;
use crate::cpu::vector::Vector;
use crate::discrete::cell_type::CellType;
use crate::discrete::constants::SPENDABLE_ENERGY;
use crate::discrete::packs::geometry;
use crate::mesh::shape::MAX_FACES;

#[derive(Clone, Copy)]
pub struct Budget<N> {
    /// What the energy correction may take, per unit time.
    power: N,
    /// Twice the mass of a half dual cell, over δt.
    inertia: N,
}

impl<N: Number> Budget<N> {
    /// The density and the pressure are those that the fluxes leave in the cell.
    #[inline(always)]
    pub fn new<const D: usize, const PLAIN: bool>(
        lanes: Lanes<N, D, PLAIN>,
        derived: &Derived,
        [density, pressure]: [N; 2],
    ) -> Self {
        let volume = lanes.geometry(geometry::CAPACITY);
        Self {
            power: pressure
                * volume
                * (SPENDABLE_ENERGY * derived.energy_per_pressure * derived.inverse_dt),
            inertia: density * volume * (2.0 * lanes.dual_share() * derived.inverse_dt),
        }
    }

    /// What is left after the least energy correction S that any change of the velocities can give.
    #[inline(always)]
    fn margin(self, heating: Heating<N>) -> N {
        self.power + heating.dissipation - heating.squares / self.inertia
    }

    /// Whether that is negative in any lane, found without a division.
    #[inline(always)]
    pub fn is_overdrawn(self, heating: Heating<N>) -> bool {
        N::bits(heating.squares.exceeds((self.power + heating.dissipation) * self.inertia)) != 0
    }
}

/// Moves the stored H towards that of upwind fluxes as far as it must. Returns the new
/// dissipation, and the lanes that moved.
#[cold]
#[inline(never)]
pub fn fall_back<N: Number, const D: usize>(
    lanes: Lanes<N, D, false>,
    cell: &CellType,
    (flux_cache, source): (Columns<N::Real>, State<N::Real>),
    inertia: Option<Inertia<N>>,
    (budget, high, viscosity): (Budget<N>, Heating<N>, N),
    outlet: Columns<N::Real>,
) -> (N, u64) {
    compiled_for!(N, viscosity.token(), {
        let (zero, shape, mass) =
            (lanes.constant(0.0), cell.shape, Fluxes::load(lanes, flux_cache, source.links).mass);
        let (mut outflow, mut low) =
            ([lanes.zeros::<D>(); MAX_FACES], Heating { dissipation: zero, squares: zero });
        for &[from, to] in shape.dual_faces {
            let flux = dual_potential(cell.alpha[to], mass[to], mass[shape.opposite(to)])
                - dual_potential(cell.alpha[from], mass[from], mass[shape.opposite(from)]);
            let jump =
                lanes.load_vector(source.velocity(to)) - lanes.load_vector(source.velocity(from));
            outflow[from] += jump * (flux.min(zero) - viscosity);
            outflow[to] += jump * (flux.max(zero) + viscosity);
            low.dissipation += jump.dot(jump) * viscosity.plus(0.5, flux.abs());
        }
        let mut undone = zero;
        for (slot, outflow) in outflow[..shape.slots()].iter_mut().enumerate() {
            if let Some(inertia) = inertia {
                *outflow = inertia.add(lanes, source, slot, *outflow, &mut undone);
            }
            low.squares = outflow.dot_add(*outflow, low.squares);
        }
        low.dissipation = low.dissipation.plus(0.5, undone);

        // The bound is concave in the share of `low`, so the secant's share is enough.
        let margin = budget.margin(high);
        let gain = budget.margin(low) - margin;
        let (helps, share) =
            (gain.min(-margin).is_positive(), (-margin / gain).min(lanes.constant(1.0)));
        for (slot, &low) in outflow[..shape.slots()].iter().enumerate() {
            let high = lanes.load_vector(outlet.from(slot * D));
            lanes.store_vector(
                outlet.from(slot * D),
                Vector::select(helps, (low - high).mul_add(share, high), high),
            );
        }
        let mixed = (low.dissipation - high.dissipation).mul_add(share, high.dissipation);
        (N::select(helps, mixed, high.dissipation), N::bits(helps))
    })
}
