//! The momentum fluxes across the dual faces inside a cell.

use super::Bindings;
use super::behind::Behind;
use super::coupling::coupling;
use super::evening::Evening;
use super::fallback::fall_back;
use super::fluxes::Fluxes;
use super::limiter::limit_both_ways;
use super::stencil::{BySlot, Stencil};
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::{Lanes, Pack};
use crate::cpu::vector::Vector;
use crate::discrete::cell_type::CellType;
use crate::discrete::layout::field::{DENSITY, OUTFLOW};
use crate::discrete::packs::{geometry, link};
use crate::mesh::shape::MAX_FACES;

/// What convection reads besides the [`Stencil`].
pub struct DualStencil<'a, R> {
    /// The velocity that is carried, on the cell's faces and behind them.
    carried: BySlot<'a, R>,
    behind: Behind<'a, R>,
    acceleration: Option<BySlot<'a, R>>,
}

impl<'a, R: Real> DualStencil<'a, R> {
    #[inline(always)]
    pub fn gather(
        pack: &mut Pack<'a, R>,
        bindings: &Bindings<'a, R>,
        known: &Stencil<'a, R>,
        far: &BySlot<'a, R>,
    ) -> Self {
        let Bindings { constants, layout, source, target, prescribed, .. } = bindings;
        let (state, carried) = match constants.implicit_convection {
            true => (*target, bindings.velocities(pack, *target)),
            false => (*source, known.velocity),
        };
        let mut stencil = Self {
            carried,
            behind: Behind::gather(pack, bindings, state, far),
            acceleration: None,
        };
        if constants.has_acceleration {
            let field = prescribed.from(layout.acceleration(0));
            stencil.acceleration = Some(by_slot!(pack, known.own, |slot| pack.gather(
                field,
                layout.dimension,
                layout.face_stride,
                pack.link(slot, link::FACE)
            )));
        }
        stencil
    }
}

/// The sums over a cell's dual faces.
pub struct DualFluxes<N, const D: usize> {
    /// H(K, σ).
    pub outflow: [Vector<N, D>; MAX_FACES],
    /// The rate at which the fluxes destroy kinetic energy.
    pub dissipation: N,
}

impl<N: Number, const D: usize> DualFluxes<N, D> {
    #[inline(always)]
    pub fn new<const BOX: bool>(lanes: Lanes<N, D, BOX>) -> Self {
        Self { outflow: [lanes.zero_vector(); MAX_FACES], dissipation: lanes.constant(0.0) }
    }

    /// `jump` is u_τ − u_σ, and `leaving` is F (u_ε − u_σ) + X.
    #[inline(always)]
    pub fn add(
        &mut self,
        [from, to]: [usize; 2],
        flux: N,
        jump: Vector<N, D>,
        leaving: Vector<N, D>,
    ) {
        self.outflow[from] += leaving;
        self.outflow[to] -= leaving - jump * flux;
        self.dissipation -= jump.dot(leaving - jump * (flux * 0.5));
    }
}

/// The potential of the dual fluxes: F(σ→τ) is its value at τ, less that at σ.
#[inline(always)]
pub fn dual_potential<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    cell: &CellType,
    outflow: &[N; MAX_FACES],
) -> [N; MAX_FACES] {
    let mut potential = *outflow;
    for (slot, [own, opposite]) in cell.alpha[..lanes.shape().slots()].iter().enumerate() {
        potential[slot] = outflow[slot] * *own - outflow[slot ^ 1] * *opposite;
    }
    potential
}

/// Stores H(K, σ) for each face. Returns the dissipation, and the lanes that fell back to first order.
#[inline(always)]
pub fn convection<N: Number, const D: usize, const BOX: bool>(
    lanes: Lanes<N, D, BOX>,
    bindings: &Bindings<N::Real>,
    stencil: &Stencil<N::Real>,
    dual_stencil: &DualStencil<N::Real>,
    fluxes: &Fluxes<N>,
) -> (N, u64) {
    let constants = &bindings.constants;
    let density = lanes.load(stencil.own, DENSITY);
    let coupling = coupling(lanes, bindings, stencil, density, fluxes.net_volume);
    let mut sums = DualFluxes::new(lanes);
    let potential = dual_potential(lanes, &bindings.cell, &fluxes.mass);
    let (behind, surroundings) =
        (&dual_stencil.behind, dual_stencil.behind.surroundings(lanes, constants));
    let strength = if constants.evens_convection { coupling.fade } else { lanes.constant(0.0) };
    let mut evening = Evening::new(lanes, &dual_stencil.carried, strength);

    each!(lanes.dual_faces, |index| {
        let [from, to] = lanes.shape().dual_faces[index];
        let flux = potential[to] - potential[from];
        let u_from = lanes.load_vector(dual_stencil.carried[from], 0);
        let u_to = lanes.load_vector(dual_stencil.carried[to], 0);
        let jump = u_to - u_from;
        let centred = jump * lanes.constant(0.5);
        // The value on the dual face as each side would give it, less u_σ.
        let (mut forwards, mut backwards) = (centred, centred);
        if !constants.centered {
            let behind_from =
                behind.velocity(lanes, bindings, &surroundings, [index, 0], [u_from, jump]);
            let behind_to =
                behind.velocity(lanes, bindings, &surroundings, [index, 1], [u_to, u_from - u_to]);
            let [along, against] =
                limit_both_ways(constants, [u_from - behind_from, jump, behind_to - u_to]);
            (forwards, backwards) = (along, jump - against);
        }
        let offset = Vector::select(flux.is_positive(), forwards, backwards);
        let mut extra = coupling.exchanged_force[to]
            - coupling.exchanged_force[from]
            - jump * coupling.viscosity
            - (backwards - forwards) * coupling.wiggle_viscosity;
        if const { !BOX } {
            evening.count([from, to], centred * flux);
        } else if const { D == 3 } {
            extra += evening.in_hexahedron(flux, u_from + centred);
        }

        sums.add([from, to], flux, jump, offset * flux + extra);
    });
    if const { !BOX } {
        evening.spread(lanes, &dual_stencil.carried, &mut sums);
    }
    let first_order = match constants.falls_back {
        true => fall_back(lanes, bindings, stencil, fluxes, coupling.viscosity, &mut sums),
        false => 0,
    };

    let DualFluxes { mut outflow, dissipation } = sums;
    let half_dual_mass = density * lanes.geometry(geometry::VOLUME) * lanes.dual_share();
    each!(lanes.faces, |slot| {
        if let Some(acceleration) = &dual_stencil.acceleration {
            outflow[slot] -= lanes.load_vector(acceleration[slot], 0) * half_dual_mass;
        }
        if constants.is_incompressible {
            // Backflow through an outflow must bring in no kinetic energy.
            let is_closed = (lanes.slot_geometry(slot, geometry::TWIN_VOLUME)
                + lanes.slot_geometry(slot, geometry::CONSTRAINT).abs())
            .is_positive();
            let backflow = N::select(
                is_closed,
                lanes.constant(0.0),
                fluxes.mass[slot].min(lanes.constant(0.0)),
            );
            outflow[slot] -= lanes.load_vector(dual_stencil.carried[slot], 0) * (backflow * 0.5);
        }
        lanes.store_vector(stencil.scratch, OUTFLOW + slot * D, outflow[slot]);
    });
    (dissipation, first_order)
}
