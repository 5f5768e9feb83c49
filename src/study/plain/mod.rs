//! The default scheme in plain f64, as `docs/method.md` gives it, for inviscid flow between slip walls.
//!
//! It shares no table, constant or formula with the kernels, and only tests use it.

mod dual;
mod gradients;
mod half_step;
mod limiter;
mod tests;

use glam::DVec3;

use crate::case::scheme::Stepping;
use crate::discrete::Discretization;
use crate::mesh::{Across, Mesh};
use dual::DualFluxes;
use limiter::{Row, Weights};

#[derive(Clone)]
struct State {
    density: Vec<f64>,
    pressure: Vec<f64>,
    /// On the faces.
    velocity: Vec<DVec3>,
    scalars: Vec<Vec<f64>>,
}

/// For each face of each cell.
type ByHalf<T> = Vec<Vec<T>>;

struct Scheme<'a> {
    grid: &'a Discretization,
    mesh: &'a Mesh,
    gamma: f64,
    dt: f64,
    is_midpoint: bool,
    weights: Weights,
}

impl State {
    fn of(grid: &Discretization, state: &[f64]) -> Self {
        let (layout, cells) =
            (&grid.layout, |first: usize| state[first..][..grid.layout.cells].to_vec());
        Self {
            density: cells(layout.density()),
            pressure: cells(layout.pressure()),
            velocity: (0..layout.faces).map(|face| grid.face_velocity(state, face)).collect(),
            scalars: (0..layout.scalar_count).map(|index| cells(layout.scalar(index))).collect(),
        }
    }
}

impl<'a> Scheme<'a> {
    fn new(grid: &'a Discretization, dt: f64) -> Self {
        let is_midpoint = grid.problem.scheme.stepping == Stepping::Midpoint;
        let third_order =
            if is_midpoint && !grid.problem.scheme.uses_gradients { 0.185 } else { 0.14 };
        let sound = match grid.problem.model.has_energy() {
            _ if !is_midpoint => 0.0,
            _ if grid.problem.scheme.uses_gradients => 0.08,
            true => 0.025,
            false => 0.04,
        };
        let weights = Weights { third_order, sound };
        Self {
            grid,
            mesh: grid.mesh(),
            gamma: grid.problem.model.gamma(),
            dt,
            is_midpoint,
            weights,
        }
    }

    fn cells(&self) -> std::ops::Range<usize> {
        0..self.mesh.cell_count()
    }

    fn by_half<T>(&self, value: impl Fn(usize, usize) -> T) -> ByHalf<T> {
        self.cells()
            .map(|cell| self.mesh.slots(cell).map(|slot| value(cell, slot)).collect())
            .collect()
    }

    fn face(&self, cell: usize, slot: usize) -> usize {
        self.grid.numbering.face(cell, slot)
    }

    /// The other cell of a face, and its slot there. A slip wall mirrors the cell itself.
    fn across(&self, cell: usize, slot: usize) -> (usize, usize) {
        match self.mesh.across(cell, slot) {
            Across::Cell { cell, slot, .. } => (cell as usize, slot as usize),
            Across::Boundary(_) => (cell, slot),
        }
    }

    fn is_wall(&self, cell: usize, slot: usize) -> bool {
        matches!(self.mesh.across(cell, slot), Across::Boundary(_))
    }

    fn half_mass(&self, density: &[f64], cell: usize) -> f64 {
        density[cell] * self.mesh.volumes[cell] / self.mesh.slots(cell).len() as f64
    }

    fn dual_masses(&self, density: &[f64]) -> Vec<f64> {
        let mut masses = vec![0.0; self.mesh.face_count()];
        self.mesh.half_faces().for_each(|(cell, slot)| {
            masses[self.face(cell, slot)] += self.half_mass(density, cell)
        });
        masses
    }

    fn volume_flux(&self, velocity: &[DVec3], cell: usize, slot: usize) -> f64 {
        velocity[self.face(cell, slot)].dot(self.mesh.face_normal(cell, slot))
    }

    /// The differences along the row of cells from a cell across one of its faces, and the rise along the face's skew.
    fn row(&self, field: &[f64], cell: usize, slot: usize) -> (Row, f64) {
        if self.is_rough() {
            return self.rough_row(field, cell, slot);
        }
        let rise =
            |(cell, slot): (usize, usize)| field[cell] - field[self.across(cell, slot ^ 1).0];
        let other = self.across(cell, slot);
        (Row { b: rise((cell, slot)), a: field[other.0] - field[cell], c: -rise(other) }, 0.0)
    }

    /// The same for the density or the pressure, with the value to which the increment is added.
    fn positive_row(&self, old: &State, field: &[f64], cell: usize, slot: usize) -> (Row, f64) {
        let ((Row { b, a, c }, skew), other) =
            (self.row(field, cell, slot), self.across(cell, slot).0);
        let within = |rise: f64, cell: usize| {
            let [lowest, highest] = self.extreme_jumps(field, cell);
            let most = (1.5 * highest.min(-lowest)).min(0.9999 * field[cell]);
            if self.is_rough() { rise.min(most).max(-most) } else { rise }
        };
        let sensors = [cell, other]
            .map(|cell| self.sensor(&old.density, cell).max(self.sensor(&old.pressure, cell)));
        let calm = (2.0 - 10.0 * sensors[0].max(sensors[1])).clamp(0.0, 1.0);
        (
            Row { b: within(b, cell), a, c: within(c, other) },
            field[cell] + within(calm * skew, cell),
        )
    }

    /// `flux` gives that out of an upwind cell by one of its faces.
    fn upwind_fluxes(&self, old: &State, flux: impl Fn(usize, usize) -> f64) -> ByHalf<f64> {
        self.by_half(|cell, slot| match self.across(cell, slot) {
            _ if self.is_wall(cell, slot) => 0.0,
            _ if self.volume_flux(&old.velocity, cell, slot) > 0.0 => flux(cell, slot),
            (other, other_slot) => -flux(other, other_slot),
        })
    }

    /// Of the mass, and of (γ − 1) ρe.
    fn primal_fluxes(&self, old: &State) -> [ByHalf<f64>; 2] {
        let mass = self.upwind_fluxes(old, |cell, slot| {
            let [(density, base), (pressure, _)] = [&old.density, &old.pressure]
                .map(|field| self.positive_row(old, field, cell, slot));
            let increment = match self.grid.problem.model.has_energy() {
                true => limiter::gas_density(
                    (self.gamma, !self.is_rough() || self.mesh.dimension() < 3, self.weights),
                    [old.density[cell], old.pressure[cell]],
                    density,
                    pressure,
                ),
                false => density.sound(self.weights),
            };
            self.volume_flux(&old.velocity, cell, slot) * (base + increment)
        });
        let energy = self.upwind_fluxes(old, |cell, slot| {
            let (row, base) = self.positive_row(old, &old.pressure, cell, slot);
            self.volume_flux(&old.velocity, cell, slot) * (base + row.sound(self.weights))
        });
        [mass, energy]
    }

    fn advanced(&self, amounts: impl Fn(usize) -> f64, fluxes: &ByHalf<f64>) -> Vec<f64> {
        self.cells()
            .map(|cell| {
                amounts(cell) - self.dt * fluxes[cell].iter().sum::<f64>() / self.mesh.volumes[cell]
            })
            .collect()
    }

    /// The limiter acts on the `base`. `middle` is the same but in the midpoint rule.
    fn scalar(
        &self,
        [base, old]: [&State; 2],
        index: usize,
        mass: &ByHalf<f64>,
        density: &[f64],
    ) -> Vec<f64> {
        let [field, middle] = [base, old].map(|state| &state.scalars[index]);
        let fluxes = self.upwind_fluxes(old, |cell, slot| {
            let (row, skew) = self.row(field, cell, slot);
            let tentative = row.tentative(self.weights.third_order);
            let (increment, [least, most]) = if self.is_rough() {
                let [lowest, highest] = self.extreme_jumps(field, cell);
                let bounds = [lowest.max(-1.5 * highest), highest.min(-1.5 * lowest)];
                ((tentative + skew).clamp(bounds[0], bounds[1]), bounds)
            } else {
                let bound = row.project(row.a, 0.0).abs();
                (row.project(tentative, 0.0), [-bound, bound])
            };
            let gain = middle[cell] - field[cell];
            let sum =
                (increment + gain).clamp(least.min(-2.0 * gain.abs()), most.max(2.0 * gain.abs()));
            mass[cell][slot] * (field[cell] + sum)
        });
        let amounts = self.advanced(|cell| base.density[cell] * field[cell], &fluxes);
        self.cells().map(|cell| amounts[cell] / density[cell]).collect()
    }

    /// Advances the `base` by the fluxes of the `old` state, without the Verlet flux.
    fn stage(&self, base: &State, old: &State) -> (State, Vec<DualFluxes>) {
        let [mass, energy] = self.primal_fluxes(old);
        let density = self.advanced(|cell| base.density[cell], &mass);
        let duals: Vec<_> =
            self.cells().map(|cell| DualFluxes::new(self, old, cell, &mass[cell], false)).collect();
        let half_step =
            |cell, slot| old.velocity[self.face(cell, slot)] - base.velocity[self.face(cell, slot)];
        let convected: ByHalf<DVec3> = duals.iter().map(DualFluxes::outflows).collect();
        let outflows = self.by_half(|cell, slot| {
            convected[cell][slot]
                + self.half_mass(&base.density, cell) * half_step(cell, slot) / self.dt
        });
        let velocity = self.pushed(old, &outflows, &density, self.dt);

        let mut pressure = self.advanced(|cell| base.pressure[cell], &energy);
        for cell in self.cells() {
            let mut power = duals[cell].dissipation();
            for slot in self.mesh.slots(cell) {
                let (face, normal) = (self.face(cell, slot), self.mesh.face_normal(cell, slot));
                let change = velocity[face] - old.velocity[face];
                power += self.half_mass(&density, cell) * change.length_squared() / (2.0 * self.dt)
                    + change.dot(outflows[cell][slot]);
                power += self.half_mass(&base.density, cell)
                    * half_step(cell, slot).length_squared()
                    / (2.0 * self.dt);
                power += self.lower_pressure(old, cell, slot) * change.dot(normal)
                    - old.pressure[cell] * velocity[face].dot(normal);
            }
            pressure[cell] += (self.gamma - 1.0) * self.dt * power / self.mesh.volumes[cell];
            pressure[cell] = self.grid.problem.model.pressure(density[cell], pressure[cell]);
        }
        let scalars = (0..old.scalars.len())
            .map(|index| self.scalar([base, old], index, &mass, &density))
            .collect();
        (State { density, pressure, velocity, scalars }, duals)
    }

    /// The velocity after those outflows and the pressure have acted for a time, on that density.
    fn pushed(
        &self,
        old: &State,
        outflows: &ByHalf<DVec3>,
        density: &[f64],
        time: f64,
    ) -> Vec<DVec3> {
        let (masses, mut velocity) = (self.dual_masses(density), old.velocity.clone());
        for (cell, slot) in self.mesh.half_faces() {
            let (face, normal) = (self.face(cell, slot), self.mesh.face_normal(cell, slot));
            let jump = old.pressure[self.across(cell, slot).0] - old.pressure[cell];
            velocity[face] -= (outflows[cell][slot] + 0.5 * jump * normal) * time / masses[face];
            if self.is_wall(cell, slot) {
                velocity[face] = velocity[face].reject_from(normal);
            }
        }
        velocity
    }

    fn lower_pressure(&self, state: &State, cell: usize, slot: usize) -> f64 {
        state.pressure[cell].min(state.pressure[self.across(cell, slot).0])
    }

    /// Lets a pressure feel half of the change from one velocity to another, at the pressure of `old`.
    fn add_verlet_flux(&self, pressure: &mut [f64], old: &State, [from, to]: [&[DVec3]; 2]) {
        for (cell, slot) in self.mesh.half_faces() {
            let change = self.volume_flux(to, cell, slot) - self.volume_flux(from, cell, slot);
            pressure[cell] -=
                0.5 * self.gamma * self.lower_pressure(old, cell, slot) * change * self.dt
                    / self.mesh.volumes[cell];
        }
    }

    /// The midpoint rule's, or Heun's.
    fn step(&self, start: &State) -> State {
        if self.is_midpoint {
            return self.stage(start, &self.half_step(start)).0;
        }
        let mut middle = self.stage(start, start).0;
        self.add_verlet_flux(&mut middle.pressure, start, [&start.velocity, &middle.velocity]);
        let mut end = self.stage(&middle, &middle).0;
        self.add_verlet_flux(&mut end.pressure, &middle, [&middle.velocity, &start.velocity]);
        self.mean([start, &end])
    }

    /// Of the mass, the momentum and the energy. The kinetic energy that this loses heats the gas.
    fn mean(&self, [a, b]: [&State; 2]) -> State {
        let masses = [a, b].map(|state| self.dual_masses(&state.density));
        let momentum =
            |face: usize| masses[0][face] * a.velocity[face] + masses[1][face] * b.velocity[face];
        let velocity: Vec<_> = (0..a.velocity.len())
            .map(|face| momentum(face) / (masses[0][face] + masses[1][face]))
            .collect();
        let density: Vec<_> =
            self.cells().map(|cell| 0.5 * (a.density[cell] + b.density[cell])).collect();
        let pressure = |cell: usize| {
            let lost = |state: &State| {
                let squares = self
                    .mesh
                    .slots(cell)
                    .map(|slot| self.face(cell, slot))
                    .map(|face| state.velocity[face].distance_squared(velocity[face]));
                0.5 * self.half_mass(&state.density, cell) * squares.sum::<f64>()
                    / self.mesh.volumes[cell]
            };
            let sum =
                a.pressure[cell] + b.pressure[cell] + (self.gamma - 1.0) * (lost(a) + lost(b));
            self.grid.problem.model.pressure(density[cell], 0.5 * sum)
        };
        let scalar = |(first, second): (&Vec<f64>, &Vec<f64>)| {
            self.cells()
                .map(|cell| {
                    0.5 * (a.density[cell] * first[cell] + b.density[cell] * second[cell])
                        / density[cell]
                })
                .collect()
        };
        let (pressure, scalars) = (
            self.cells().map(pressure).collect(),
            a.scalars.iter().zip(&b.scalars).map(scalar).collect(),
        );
        State { density, pressure, velocity, scalars }
    }
}
