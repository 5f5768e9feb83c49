//! The fluxes across the dual faces inside one cell.

use std::ops::{Mul, Sub};

use glam::DVec3;

use super::limiter::{Row, Weights};
use super::{Scheme, State};
use crate::mesh::shape::Shape;

pub struct DualFace {
    pub from: usize,
    pub to: usize,
    /// F, u_ε, and X with the stabilization.
    pub mass: f64,
    pub velocity: DVec3,
    pub exchange: DVec3,
}

pub struct DualFluxes {
    pub faces: Vec<DualFace>,
    /// Of the cell's own faces.
    velocities: Vec<DVec3>,
    /// What gives each half dual cell an equal share of the centred convection. They add up to zero.
    pub shares: Vec<DVec3>,
}

/// φ_σ = a F_σ − b F_opposite(σ).
fn potential<T: Copy + Mul<f64, Output = T> + Sub<Output = T>>(
    shape: &Shape,
    fluxes: &[T],
    slot: usize,
) -> T {
    let (a, b) = match (shape.name, shape.faces[slot].len()) {
        ("segment", _) => (1.0 / 2.0, 0.0),
        ("triangle", _) => (1.0 / 3.0, 0.0),
        ("quadrilateral", _) => (3.0 / 8.0, 1.0 / 8.0),
        ("tetrahedron", _) => (1.0 / 4.0, 0.0),
        ("hexahedron", _) => (5.0 / 24.0, 1.0 / 24.0),
        (_, 3) => (4.0 / 15.0, 1.0 / 15.0),
        _ => (1.0 / 5.0, 0.0),
    };
    fluxes[slot] * a - fluxes[if b > 0.0 { slot ^ 1 } else { slot }] * b
}

impl DualFluxes {
    /// `primal` are the cell's mass fluxes. The half step has no limiter and no stabilization.
    pub fn new(
        scheme: &Scheme,
        old: &State,
        cell: usize,
        primal: &[f64],
        is_half_step: bool,
    ) -> Self {
        let (shape, slots) = (scheme.mesh.shape(cell), scheme.mesh.slots(cell));
        let velocities: Vec<_> =
            slots.clone().map(|slot| old.velocity[scheme.face(cell, slot)]).collect();
        let mean = velocities.iter().sum::<DVec3>() / slots.len() as f64;
        let (fade, pressure_potentials) = pressure_exchange(scheme, old, cell, is_half_step);
        let [shock_viscosity, jump_damping] =
            if is_half_step { [0.0; 2] } else { stabilization(scheme, old, cell) };
        let mut centred = vec![DVec3::ZERO; slots.len()];

        let dual_face = |&[from, to]: &[usize; 2]| {
            let mass = potential(shape, primal, to) - potential(shape, primal, from);
            let [before, after] =
                [(from, to), (to, from)].map(|(end, other)| behind(scheme, old, cell, end, other));
            let [u_from, u_to] = [velocities[from], velocities[to]];
            let [forwards, backwards] =
                [[before, u_from, u_to, after], [after, u_to, u_from, before]].map(|row| {
                    if is_half_step {
                        row[1].lerp(row[2], 0.3)
                    } else {
                        limited(row, scheme.weights)
                    }
                });
            let mut exchange = fade * (pressure_potentials[to] - pressure_potentials[from])
                + shock_viscosity * (u_from - u_to)
                + jump_damping * (forwards - backwards);
            if shape.name == "hexahedron" && !scheme.is_rough() {
                exchange += fade * mass * (0.5 * (u_from + u_to) - mean) / 3.0;
            }
            [from, to].into_iter().for_each(|end| centred[end] += 0.5 * mass * (u_to - u_from));
            DualFace {
                from,
                to,
                mass,
                velocity: if mass > 0.0 { forwards } else { backwards },
                exchange,
            }
        };
        let faces = shape.dual_faces.iter().map(dual_face).collect();
        let equal_share = centred.iter().sum::<DVec3>() / slots.len() as f64;
        let shares = centred
            .into_iter()
            .map(|own| if scheme.is_rough() { fade * (equal_share - own) } else { DVec3::ZERO })
            .collect();
        Self { faces, velocities, shares }
    }

    /// H(K, σ) for each face.
    pub fn outflows(&self) -> Vec<DVec3> {
        let mut outflows = self.shares.clone();
        for &DualFace { from, to, mass, velocity, exchange } in &self.faces {
            outflows[from] += mass * (velocity - self.velocities[from]) + exchange;
            outflows[to] -= mass * (velocity - self.velocities[to]) + exchange;
        }
        outflows
    }

    /// The second sum of S.
    pub fn dissipation(&self) -> f64 {
        let of_face = |face: &DualFace| {
            let [u_from, u_to] = [self.velocities[face.from], self.velocities[face.to]];
            (u_from - u_to).dot(face.mass * (face.velocity - 0.5 * (u_from + u_to)) + face.exchange)
        };
        let of_shares =
            self.shares.iter().zip(&self.velocities).map(|(share, velocity)| share.dot(*velocity));
        self.faces.iter().map(of_face).chain(of_shares).sum()
    }
}

/// The value between the second and the third of a row, from the second's side.
fn limited([behind, upwind, downwind, beyond]: [DVec3; 4], weights: Weights) -> DVec3 {
    let increment = |axis: usize| {
        Row {
            b: (upwind - behind)[axis],
            a: (downwind - upwind)[axis],
            c: (beyond - downwind)[axis],
        }
        .velocity(weights)
    };
    upwind + DVec3::from_array([0, 1, 2].map(increment))
}

/// u″ behind the face `end`, as seen from `other`. It goes by the places of the corners.
fn behind(scheme: &Scheme, old: &State, cell: usize, end: usize, other: usize) -> DVec3 {
    let (mesh, (next, shared)) = (scheme.mesh, scheme.across(cell, end));
    if scheme.is_rough() {
        let known = [end, other].into_iter().find(|&slot| !scheme.is_wall(cell, slot));
        let gradient =
            known.map(|slot| scheme.velocity_gradient(&old.velocity, scheme.across(cell, slot).0));
        let rise =
            gradient.map(|gradient| gradient * (scheme.arm(cell, other) - scheme.arm(cell, end)));
        return old.velocity[scheme.face(cell, end)] - rise.unwrap_or_default();
    }
    let period = mesh.face_centre(next, shared) - mesh.face_centre(cell, end);
    let edge: Vec<_> = mesh
        .face_corners(cell, end)
        .filter(|&node| mesh.face_corners(cell, other).any(|its| its == node))
        .collect();
    let corners_on_edge = |slot: usize| {
        let is_on_edge = |&node: &u32| {
            edge.iter().any(|&its| {
                (mesh.nodes[its as usize] + period).distance(mesh.nodes[node as usize]) < 1e-9
            })
        };
        mesh.face_corners(next, slot).filter(is_on_edge).count()
    };
    let touches = |&slot: &usize| {
        mesh.shape(next)
            .dual_faces
            .iter()
            .any(|pair| *pair == [slot, shared] || *pair == [shared, slot])
    };
    let beside = || mesh.slots(next).filter(touches);
    let velocity = |slot: usize| old.velocity[scheme.face(next, slot)];
    let value = match mesh.face_corners(cell, end).count() {
        1 if scheme.is_wall(cell, end) => velocity(shared),
        _ => velocity(beside().find(|&slot| corners_on_edge(slot) == 0).unwrap()),
    };
    if scheme.is_wall(cell, end) {
        value.reflect(mesh.face_normal(cell, end).normalize())
    } else {
        value
    }
}

/// How much of it acts, and its φ at each face.
fn pressure_exchange(
    scheme: &Scheme,
    old: &State,
    cell: usize,
    is_half_step: bool,
) -> (f64, Vec<DVec3>) {
    let (mesh, shape, jumps) =
        (scheme.mesh, scheme.mesh.shape(cell), scheme.jumps(&old.pressure, cell));
    let force = |slot: usize| {
        if !scheme.is_rough() {
            return mesh.face_normal(cell, slot) * jumps[slot];
        }
        let around = mesh
            .slots(cell)
            .map(|slot| scheme.gradient(&old.pressure, scheme.across(cell, slot).0));
        let gradient = match is_half_step {
            true => scheme.gauss_gradient(&old.pressure, cell),
            false => scheme
                .gradient(&old.pressure, cell)
                .lerp(around.sum::<DVec3>() / shape.slots() as f64, 0.75),
        };
        let excess = jumps[slot] - gradient.dot(scheme.step_to(cell, slot));
        mesh.face_normal(cell, slot)
            * (gradient.dot(scheme.arm(cell, slot))
                + 0.5 * (1.0 - 1.0 / shape.dimension as f64) * excess)
    };
    let forces: Vec<DVec3> = mesh.slots(cell).map(force).collect();
    let (s, r) =
        [(0.0, 1.0 / 24.0), (1.0 / 8.0, 1.0 / 24.0), (1.0 / 12.0, 1.0 / 48.0)][shape.dimension - 1];
    let r = if scheme.is_midpoint { 0.5 * r } else { r };
    let at = |slot: usize| {
        if scheme.is_rough() {
            potential(shape, &forces, slot)
        } else {
            s * forces[slot] - r * (forces[slot] - forces[slot ^ 1])
        }
    };
    (
        (3.0 - 4.0 * scheme.sensor(&old.pressure, cell)).clamp(0.0, 1.0),
        mesh.slots(cell).map(at).collect(),
    )
}

/// ν for shocks, and the weight of the jump between the limited values.
fn stabilization(scheme: &Scheme, old: &State, cell: usize) -> [f64; 2] {
    let (mesh, shape, density) = (scheme.mesh, scheme.mesh.shape(cell), old.density[cell]);
    let (dimension, slots) = (shape.dimension as f64, mesh.slots(cell));
    let square = |slot: usize| mesh.face_normal(cell, slot).length_squared();
    let own_share = |slot: usize| {
        mesh.half_dual_volume(cell)
            / (mesh.half_dual_volume(cell) + mesh.half_dual_volume(scheme.across(cell, slot).0))
    };
    let area_squared = match shape.is_box() {
        true => dimension * slots.clone().map(square).fold(0.0, f64::max),
        false => {
            slots.len() as f64 / (2.0 * dimension)
                * slots.clone().map(|slot| square(slot) * own_share(slot)).sum::<f64>()
        }
    };
    let expansion: f64 = slots.map(|slot| scheme.volume_flux(&old.velocity, cell, slot)).sum();
    let sound_speed = (scheme.gamma * old.pressure[cell] / density).sqrt();
    let scale =
        (6.0 / shape.dual_faces.len() as f64).min(1.0) * if shape.is_box() { 1.0 } else { 1.5 };
    [0.3 * (-expansion).max(0.0), 0.1 * sound_speed * (area_squared / dimension).sqrt()]
        .map(|part| scale * density * part)
}
