//! The momentum fluxes across the dual faces inside a cell.

use super::Bindings;
use super::fluxes::Fluxes;
use super::limiter::limit_vector;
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

/// What the pressure round a cell adds to its dual fluxes.
struct Coupling<N, const D: usize> {
    /// g_σ = |σ| (p_L − p_K) n, times the faded share `s`.
    exchanged_force: [Vector<N, D>; MAX_FACES],
    viscosity: N,
    wiggle_viscosity: N,
}

/// F(σ→τ), the mass flux across a dual face.
#[inline(always)]
pub fn dual_flux<N: Number>([a, b]: [f64; 2], mass: &[N; MAX_FACES], from: usize, to: usize) -> N {
    (mass[to] - mass[from]) * a + (mass[from ^ 1] - mass[to ^ 1]) * b
}

/// Stores H(K, σ) for each face, and returns the rate at which the fluxes destroy kinetic energy.
#[inline(always)]
pub fn convection<N: Number, const D: usize>(
    lanes: Lanes<N, D>,
    bindings: &Bindings<N::Real>,
    stencil: &Stencil<N::Real>,
    dual_stencil: &DualStencil<N::Real>,
    fluxes: &Fluxes<N>,
) -> N {
    let constants = &bindings.constants;
    let density = lanes.load(stencil.own, DENSITY);
    let coupling = coupling(lanes, constants, stencil, density, fluxes.net_volume);
    let mut outflow = [lanes.zero_vector(); MAX_FACES];
    let mut dissipation = lanes.constant(0.0);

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
            let behind_from = lanes.load_vector(dual_stencil.behind[index][0], 0);
            let behind_to = lanes.load_vector(dual_stencil.behind[index][1], 0);
            forwards = limit_vector(constants.velocity_limiter, jump, u_from - behind_from);
            backwards = jump - limit_vector(constants.velocity_limiter, jump, behind_to - u_to);
        }
        if constants.centres_boundary {
            let from_inside = lanes.slot_geometry(from, geometry::TWIN_VOLUME).is_positive();
            let to_inside = lanes.slot_geometry(to, geometry::TWIN_VOLUME).is_positive();
            forwards = Vector::select(from_inside, forwards, centred);
            backwards = Vector::select(to_inside, backwards, centred);
        }
        let offset = Vector::select(flux.is_positive(), forwards, backwards);
        let extra = coupling.exchanged_force[to]
            - coupling.exchanged_force[from]
            - jump * coupling.viscosity
            - (backwards - forwards) * coupling.wiggle_viscosity;

        let leaving = offset * flux + extra;
        outflow[from] += leaving;
        outflow[to] -= leaving - jump * flux;
        dissipation -= jump.dot(leaving - centred * flux);
    });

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
    dissipation
}

#[inline(always)]
fn coupling<N: Number, const D: usize>(
    lanes: Lanes<N, D>,
    constants: &Constants,
    stencil: &Stencil<N::Real>,
    density: N,
    expansion: N,
) -> Coupling<N, D> {
    let zero = lanes.constant(0.0);
    let mut exchanged_force = [lanes.zero_vector(); MAX_FACES];
    // The largest relative pressure jump j, and the square of the largest j |σ|.
    let (mut sensor, mut sensed_area, mut pressure) = (zero, zero, zero);
    unrolled!(2 * D, |slot| {
        let [own, near] = stencil.driving_pressures(lanes, constants, slot);
        let normal = lanes.normal(slot);
        let relative_jump =
            if constants.is_incompressible { zero } else { (near - own).abs() / (near + own) };
        let weighted = normal * relative_jump;
        exchanged_force[slot] = normal * (near - own);
        sensor = sensor.max(relative_jump);
        sensed_area = sensed_area.max(weighted.dot(weighted));
        pressure = own;
    });
    let fade = (lanes.constant(2.0) - sensor * 4.0).min(lanes.constant(1.0)).max(zero);
    for force in &mut exchanged_force[..2 * D] {
        *force = *force * (fade * lanes.geometry(geometry::EXCHANGE));
    }
    let impedance = (density * pressure * constants.gamma).max(zero).sqrt();
    let shock = impedance * sensed_area.sqrt() + density * (-expansion).max(zero);
    Coupling {
        exchanged_force,
        viscosity: lanes.constant(constants.constant_viscosity) + shock * constants.shock_viscosity,
        wiggle_viscosity: impedance
            * lanes.geometry(geometry::CROSS_SECTION)
            * constants.wiggle_viscosity,
    }
}
