//! A sweep of Jacobi's method for one of the systems of `discrete/upwind.rs`. No matrix is stored.

use std::ops::Range;

use glam::{DMat3, DVec3};

use super::Bindings;
use crate::cpu::buffer::Buffer;
use crate::cpu::number::Real;
use crate::discrete::graph::MIRROR;
use crate::discrete::linear::Op;
use crate::discrete::packs::NONE;
use crate::discrete::upwind::{System, given, link};

/// The vectors of a level, field after field.
struct Level<'a, R, const D: usize> {
    nodes: usize,
    list: &'a [u32],
    guess: Buffer<'a, R>,
    residuals: Buffer<'a, R>,
    given: Buffer<'a, R>,
    numbers: Buffer<'a, R>,
    out: Buffer<'a, R>,
    weight: f64,
}

pub fn relax<R: Real>(
    bindings: &Bindings<R>,
    op: &Op,
    system: System,
    list: &[u32],
    rows: Range<usize>,
) {
    let run = [sweep::<R, 1>, sweep::<R, 2>, sweep::<R, 3>][bindings.layout.dimension - 1];
    run(bindings, op, system, list, rows);
}

fn sweep<R: Real, const D: usize>(
    bindings: &Bindings<R>,
    op: &Op,
    system: System,
    list: &[u32],
    rows: Range<usize>,
) {
    let (nodes, [guess, residuals, numbers]) =
        (op.length(), [0, 1, 2].map(|term| bindings.span(op.terms[term].vector)));
    let (given, out) = (residuals.from(op.out.length), bindings.span(op.out));
    let level = Level::<R, D> {
        nodes,
        list,
        guess,
        residuals,
        given,
        numbers,
        out,
        weight: op.terms[0].constant,
    };
    let constants = &bindings.constants;
    match system {
        System::Waves => {
            rows.for_each(|node| level.relax_waves(node, constants.gamma, constants.has_energy))
        }
        System::Convection(1) => rows.for_each(|node| level.relax_convection::<1>(node)),
        System::Convection(_) => rows.for_each(|node| level.relax_convection::<D>(node)),
    }
}

#[inline(always)]
fn vector<R: Real, const N: usize>(buffer: Buffer<R>, first: usize, stride: usize) -> DVec3 {
    DVec3::from_array(std::array::from_fn(|axis| {
        if axis < N { buffer.get(first + axis * stride) } else { 0.0 }
    }))
}

struct Gas {
    density: f64,
    velocity: DVec3,
    sound: f64,
}

/// The parts of the speeds of the three waves that go one way, times a link's area.
struct Speeds {
    entropy: f64,
    /// Of the sound waves along the normal and against it.
    along: f64,
    against: f64,
}

impl<R: Real, const D: usize> Level<'_, R, D> {
    /// The number of each, and its other end.
    #[inline(always)]
    fn links(&self, node: usize) -> impl Iterator<Item = (usize, u32)> {
        let numbers = self.list[node] as usize..self.list[node + 1] as usize;
        numbers.clone().zip(self.list[self.nodes + 1..][numbers].iter().copied())
    }

    #[inline(always)]
    fn given(&self, field: usize, node: usize) -> f64 {
        self.given.get(field * self.nodes + node)
    }

    #[inline(always)]
    fn flow(&self, node: usize) -> DVec3 {
        vector::<R, D>(self.given, given::FLOW * self.nodes + node, self.nodes)
    }

    #[inline(always)]
    fn relax_convection<const FIELDS: usize>(&self, node: usize) {
        let guess = |node: usize| vector::<R, FIELDS>(self.guess, node, self.nodes);
        let (own, flow, ratio) = (guess(node), self.flow(node), self.given(given::DENSITY, node));
        let mut diagonal = self.given(given::INERTIA, node);
        let mut rest = vector::<R, FIELDS>(self.residuals, node, self.nodes) - own * diagonal;
        let mut mirrors = DMat3::ZERO;
        for (number, to) in self.links(node) {
            let (numbers, other) = (
                self.numbers.from(number * (1 + D)),
                if to >= MIRROR { node } else { to as usize },
            );
            let normal = vector::<R, D>(numbers, 1, 1);
            let diffusion =
                numbers.get(link::CONDUCTANCE) * (ratio + self.given(given::DENSITY, other));
            if to == MIRROR {
                mirrors += outer(normal * (0.5 * diffusion), normal);
                continue;
            }
            let coefficient =
                0.5 * (larger(-(flow + self.flow(other)).dot(normal), 0.0) + diffusion);
            diagonal += coefficient.abs();
            rest += (if to == NONE { -own } else { guess(other) - own }) * coefficient;
        }
        let mut new =
            if diagonal > 0.0 { own + rest * (self.weight / diagonal) } else { DVec3::ZERO };
        let held = mirrors.x_axis.x + mirrors.y_axis.y + mirrors.z_axis.z;
        if held > 0.0 {
            new -= mirrors * new / held.max(diagonal - held);
        }
        (0..FIELDS).for_each(|field| self.out.set(field * self.nodes + node, new[field]));
    }

    #[inline(always)]
    fn gas(&self, node: usize) -> Gas {
        Gas {
            density: self.given(given::DENSITY, node),
            velocity: self.flow(node),
            sound: self.given(given::FLOW + D, node),
        }
    }

    /// It works with the changes δρ − δp/c², ρ δu and δp/c, in which the Euler equations are symmetric.
    #[inline(always)]
    fn relax_waves(&self, node: usize, gamma: f64, has_energy: bool) {
        let (nodes, own) = (self.nodes, self.gas(node));
        let mut mass = self.residuals.get(node);
        let mut momentum = vector::<R, D>(self.residuals, nodes + node, nodes);
        let mut energy = self.residuals.get((D + 1) * nodes + node);
        // The node's own block: of the entropy, of the pressure, between that and the velocity, and of the velocity.
        let [mut carried, mut stiffness] = [self.given(given::INERTIA, node); 2];
        let (mut compression, mut push, mut drag) = (DVec3::ZERO, DVec3::ZERO, DMat3::ZERO);
        if stiffness <= 0.0 {
            return (0..D + 2).for_each(|field| self.out.set(field * nodes + node, 0.0));
        }
        let (per_gamma, enthalpy_factor, lightness) = (
            gamma.recip(),
            if has_energy { (gamma - 1.0).recip() } else { 0.0 },
            own.density.recip(),
        );
        for (number, to) in self.links(node) {
            let numbers = self.numbers.from(number * (4 + D));
            let (normal, area, conductance) = (
                vector::<R, D>(numbers, 4, 1),
                numbers.get(link::AREA),
                numbers.get(link::CONDUCTANCE),
            );
            let speeds = |gas: &Gas, way: f64| {
                let (speed, least) =
                    (gas.velocity.dot(normal) * area, gas.sound * numbers.get(link::LEAST_AREA));
                let part = |speed: f64| 0.5 * (speed + way * larger(speed.abs(), least));
                Speeds {
                    entropy: part(speed),
                    along: part(speed + gas.sound * area),
                    against: part(speed - gas.sound * area),
                }
            };
            let (leaving, mut echo) = (speeds(&own, 1.0), 0.0);
            if to == NONE {
                // A reservoir's pressure falls as the gas enters faster.
                let (reflection, mach) = (
                    numbers.get(link::REFLECTION),
                    (own.velocity.dot(normal) / own.sound).clamp(-1.0, 0.0),
                );
                echo = speeds(&own, -1.0).against
                    * reflection
                    * if reflection < 0.0 { (1.0 + mach) / (1.0 - mach) } else { 1.0 };
            } else {
                let (other, gas) = (to as usize, self.gas(to as usize));
                let Speeds { entropy, along, against } = speeds(&gas, -1.0);
                let (mean, skew) = (0.5 * (along + against), 0.5 * (along - against));
                let diffusing = entropy * gas.density - conductance;
                let (squeeze, velocity) = (
                    self.guess.get((D + 1) * nodes + other) * per_gamma,
                    vector::<R, D>(self.guess, nodes + other, nodes),
                );
                let (pressure, across) =
                    (squeeze * gas.sound * gas.density, velocity.dot(normal) * gas.density);
                let of_pressure = mean * pressure + skew * across;
                let of_velocity =
                    velocity * diffusing + normal * ((mean - entropy) * across + skew * pressure);
                let of_mass =
                    (self.guess.get(other) - squeeze) * diffusing + of_pressure / gas.sound;
                mass -= of_mass;
                momentum -= gas.velocity * of_mass + of_velocity;
                energy -= gas.velocity.dot(gas.velocity * (0.5 * of_mass) + of_velocity)
                    + of_pressure * gas.sound * enthalpy_factor;
            }
            let (mean, skew) =
                (0.5 * (leaving.along + leaving.against), 0.5 * (leaving.along - leaving.against));
            carried += leaving.entropy + conductance * lightness;
            stiffness += mean + 0.5 * echo;
            compression += normal * (skew + 0.5 * echo);
            // The normals add up to zero but in a ring, where the hoop stress takes the rest.
            push += normal * (skew - 0.5 * echo - own.sound * area);
            drag += outer(normal * (mean - leaving.entropy - 0.5 * echo), normal);
        }

        let of_velocity = momentum - own.velocity * mass;
        let of_pressure = match has_energy {
            true => {
                (gamma - 1.0)
                    * (energy - own.velocity.dot(of_velocity + own.velocity * (0.5 * mass)))
                    / own.sound
            }
            false => mass * own.sound,
        };
        let lever = push / stiffness;
        let block = DMat3::IDENTITY + (drag - outer(lever, compression)) * carried.recip();
        let velocity = block.inverse() * (of_velocity - lever * of_pressure) / carried;
        let squeeze =
            (of_pressure - compression.dot(velocity)) / (stiffness * own.sound) * lightness;
        let entropy = (mass - of_pressure / own.sound) / carried * lightness;
        let store = |field: usize, value: f64| {
            let old = self.guess.get(field * nodes + node);
            self.out.set(field * nodes + node, old + (value - old) * self.weight);
        };
        store(0, entropy + squeeze);
        (0..D).for_each(|axis| store(1 + axis, velocity[axis] * lightness));
        store(D + 1, gamma * squeeze);
    }
}

/// Unlike `f64::max`, it is one instruction.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn outer(column: DVec3, row: DVec3) -> DMat3 {
    DMat3::from_cols(column * row.x, column * row.y, column * row.z)
}
