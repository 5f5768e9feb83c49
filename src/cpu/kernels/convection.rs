//! The momentum fluxes across the dual faces inside a cell.

use super::Bindings;
use super::coupling::coupling;
use super::fallback::fall_back;
use super::fluxes::Fluxes;
use super::limiter::limit_both_ways;
use super::stencil::{BySlot, Stencil};
use crate::cpu::number::{Number, Real};
use crate::cpu::pack::{Columns, Lanes, Pack};
use crate::cpu::vector::Vector;
use crate::discrete::constants::Constants;
use crate::discrete::layout::field::{DENSITY, OUTFLOW};
use crate::discrete::packs::{geometry, link};
use crate::mesh::shape::{HEXAHEDRON, MAX_FACES, Shape};

/// What convection reads besides the [`Stencil`].
pub struct DualStencil<'a, R> {
    /// The velocity that is carried, on the cell's faces.
    carried: BySlot<'a, R>,
    /// The same on σ″, behind each end of each dual face.
    behind: [[Columns<'a, R>; 2]; HEXAHEDRON.dual_faces.len()],
    acceleration: Option<BySlot<'a, R>>,
}

impl<'a, R: Real> DualStencil<'a, R> {
    #[inline(always)]
    pub fn gather<const D: usize>(
        pack: &mut Pack<'a, R>,
        bindings: &Bindings<'a, R>,
        known: &Stencil<'a, R>,
    ) -> Self {
        let Bindings { constants, layout, source, target, prescribed, .. } = bindings;
        let (state, carried) = match constants.implicit_convection {
            true => (*target, bindings.velocities::<D>(pack, *target)),
            false => (*source, known.velocity),
        };
        let unused = bindings.own(pack, *source);
        let mut stencil = Self { carried, behind: [[unused; 2]; _], acceleration: None };
        for (index, ends) in
            stencil.behind[..Shape::of_dimension(D).dual_faces.len()].iter_mut().enumerate()
        {
            for (end, velocity) in ends.iter_mut().enumerate() {
                *velocity = bindings.velocity(pack, state, pack.behind(index, end));
            }
        }
        if constants.has_acceleration {
            let field = prescribed.from(layout.acceleration(0));
            stencil.acceleration = Some(by_slot!(unused, |slot| pack.gather(
                field,
                D,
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
    pub fn new(lanes: Lanes<N, D>) -> Self {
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

/// F(σ→τ), the mass flux across a dual face.
#[inline(always)]
pub fn dual_flux<N: Number>([a, b]: [f64; 2], mass: &[N; MAX_FACES], from: usize, to: usize) -> N {
    (mass[to] - mass[from]) * a + (mass[from ^ 1] - mass[to ^ 1]) * b
}

/// Stores H(K, σ) for each face. Returns the dissipation, and the lanes that fell back to first order.
#[inline(always)]
pub fn convection<N: Number, const D: usize>(
    lanes: Lanes<N, D>,
    bindings: &Bindings<N::Real>,
    stencil: &Stencil<N::Real>,
    dual_stencil: &DualStencil<N::Real>,
    fluxes: &Fluxes<N>,
) -> (N, u64) {
    let constants = &bindings.constants;
    let density = lanes.load(stencil.own, DENSITY);
    let coupling = coupling(lanes, constants, stencil, density, fluxes.net_volume);
    let mut sums = DualFluxes::new(lanes);
    let mut constraints = lanes.constant(0.0);
    for slot in 0..2 * D {
        constraints += lanes.slot_geometry(slot, geometry::CONSTRAINT).abs();
    }
    let has_walls = constants.mirrors_boundary && N::bits(constraints.is_positive()) != 0;

    unrolled!(const { Shape::of_dimension(D).dual_faces.len() }, |index| {
        let [from, to] = const { Shape::of_dimension(D).dual_faces }[index];
        let flux = dual_flux(bindings.alpha[index], &fluxes.mass, from, to);
        let u_from = lanes.load_vector(dual_stencil.carried[from], 0);
        let u_to = lanes.load_vector(dual_stencil.carried[to], 0);
        let jump = u_to - u_from;
        let centred = jump * lanes.constant(0.5);
        // The value on the dual face as each side would give it, less u_σ.
        let (mut forwards, mut backwards) = (centred, centred);
        if !constants.centered {
            let mut behind_from = lanes.load_vector(dual_stencil.behind[index][0], 0);
            let mut behind_to = lanes.load_vector(dual_stencil.behind[index][1], 0);
            if has_walls {
                behind_from = beyond_wall(lanes, constants, from, behind_from, u_from - jump);
                behind_to = beyond_wall(lanes, constants, to, behind_to, u_to + jump);
            }
            let [along, against] =
                limit_both_ways(constants, [u_from - behind_from, jump, behind_to - u_to]);
            (forwards, backwards) = (along, jump - against);
        }
        let offset = Vector::select(flux.is_positive(), forwards, backwards);
        let extra = coupling.exchanged_force[to]
            - coupling.exchanged_force[from]
            - jump * coupling.viscosity
            - (backwards - forwards) * coupling.wiggle_viscosity;

        sums.add([from, to], flux, jump, offset * flux + extra);
    });
    let first_order = match constants.falls_back {
        true => fall_back(lanes, bindings, stencil, fluxes, coupling.viscosity, &mut sums),
        false => 0,
    };

    let DualFluxes { mut outflow, dissipation } = sums;
    let half_dual_mass = density * lanes.geometry(geometry::VOLUME) * (0.5 / D as f64);
    unrolled!(2 * D, |slot| {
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

/// The velocity of a σ″ that lies outside. `linked` is that of its mirror image, which a slip wall
/// reflects. A face with a given velocity continues the line from inside, if the fluid is viscous.
#[inline(always)]
fn beyond_wall<N: Number, const D: usize>(
    lanes: Lanes<N, D>,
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
