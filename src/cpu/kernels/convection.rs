//! The momentum fluxes across the dual faces inside a cell.

use super::Bindings;
use super::fluxes::Fluxes;
use super::limiter::limit_vector;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::cpu::vector::Vector;
use crate::discrete::packs::{geometry, link};
use crate::mesh::shape::{MAX_FACES, Shape};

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
    pack: &Pack<N, D>,
    bindings: &Bindings<N::Real>,
    fluxes: &Fluxes<N, D>,
) -> N {
    let Bindings { constants, layout, source, .. } = *bindings;
    let density = pack.load(source, layout.density(), pack.own());
    let coupling = coupling(pack, bindings, density, fluxes.net_volume);
    let mut outflow = [pack.zero_vector(); MAX_FACES];
    let mut dissipation = pack.constant(0.0);

    for (index, &[from, to]) in const { Shape::of_dimension(D).dual_faces }.iter().enumerate() {
        let flux = dual_flux(bindings.alpha[index], &fluxes.mass, from, to);
        let (u_from, u_to) = (fluxes.velocity[from], fluxes.velocity[to]);
        let jump = u_to - u_from;
        let centred = jump * pack.constant(0.5);
        // The value on the dual face as each side would give it, less u_σ.
        let (mut forwards, mut backwards) = (centred, centred);
        if !constants.centered {
            let behind_from = bindings.velocity(pack, source, pack.behind(index, 0));
            let behind_to = bindings.velocity(pack, source, pack.behind(index, 1));
            forwards = limit_vector(constants.velocity_limiter, jump, u_from - behind_from);
            backwards = jump - limit_vector(constants.velocity_limiter, jump, behind_to - u_to);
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
    }

    let half_dual_mass = density * pack.geometry(geometry::VOLUME) * (0.5 / D as f64);
    for slot in 0..2 * D {
        if constants.has_acceleration {
            let face = pack.link(slot, link::FACE);
            let acceleration = pack.load_fields(
                bindings.prescribed,
                layout.acceleration(0),
                layout.face_stride,
                face,
            );
            outflow[slot] -= Vector(acceleration) * half_dual_mass;
        }
        pack.store_vector(
            bindings.scratch,
            layout.outflow(slot),
            layout.cell_stride,
            pack.own(),
            outflow[slot],
        );
    }
    dissipation
}

#[inline(always)]
fn coupling<N: Number, const D: usize>(
    pack: &Pack<N, D>,
    bindings: &Bindings<N::Real>,
    density: N,
    expansion: N,
) -> Coupling<N, D> {
    let constants = &bindings.constants;
    let zero = pack.constant(0.0);
    let mut exchanged_force = [pack.zero_vector(); MAX_FACES];
    // The largest relative pressure jump j, and the square of the largest j |σ|.
    let (mut sensor, mut sensed_area, mut pressure) = (zero, zero, zero);
    for slot in 0..2 * D {
        let [own, near] = bindings.driving_pressures(pack, slot);
        let normal = pack.normal(slot);
        let relative_jump = (near - own).abs() / (near + own);
        let weighted = normal * relative_jump;
        exchanged_force[slot] = normal * (near - own);
        sensor = sensor.max(relative_jump);
        sensed_area = sensed_area.max(weighted.dot(weighted));
        pressure = own;
    }
    let fade = (pack.constant(2.0) - sensor * 4.0).min(pack.constant(1.0)).max(zero);
    for force in &mut exchanged_force[..2 * D] {
        *force = *force * (fade * constants.exchange);
    }
    let impedance = (density * pressure * constants.gamma).max(zero).sqrt();
    let shock = impedance * sensed_area.sqrt() + density * (-expansion).max(zero);
    Coupling {
        exchanged_force,
        viscosity: pack.constant(constants.constant_viscosity) + shock * constants.shock_viscosity,
        wiggle_viscosity: impedance
            * pack.geometry(geometry::CROSS_SECTION)
            * constants.wiggle_viscosity,
    }
}
