//! The state at time zero.

use glam::DVec3;
use rayon::prelude::*;

use super::fields::Place;
use super::{Discretization, check_value, cross_section, face_mean};
use crate::case::Formula;
use crate::case::boundary::Kind;
use crate::case::model::Model;
use crate::error::Result;

pub struct InitialState {
    /// In the layout of a state buffer. The boundary kernel fills the ghost cells.
    pub values: Vec<f64>,
    /// The largest CFL number per unit time.
    pub rate: f64,
}

impl InitialState {
    pub fn new(discretization: &Discretization) -> Result<Self> {
        let Discretization { layout, problem, .. } = discretization;
        let mut values = vec![0.0; layout.state_length()];
        discretization.fill_fields(&mut values)?;
        if let Model::Incompressible { density } = problem.model {
            // No boundary kernel runs, and the ghost cells carry the inflow's mass.
            values[layout.density()..][..layout.cell_stride].fill(density);
            if problem.initial.pressure.is_none() {
                values[layout.pressure()..][..layout.cells]
                    .copy_from_slice(&discretization.resting_pressure());
            }
        }
        discretization.constrain_velocity(&mut values);
        Ok(Self::complete(discretization, values))
    }

    /// Adds what follows from the written fields.
    pub(super) fn complete(discretization: &Discretization, mut values: Vec<f64>) -> Self {
        let Discretization { layout, constants, problem, .. } = discretization;
        if constants.has_terrain {
            discretization.still_dry_faces(&mut values);
        }
        let rate =
            discretization.fastest_cell(&values).0.max(discretization.start_up_rate(&values));
        let rate = discretization.ranks().max(rate);

        if constants.lags_energy() {
            // The first step has the pressure's work but no correction yet.
            let dt = constants.first_dt(rate).min(problem.schedule.end.unwrap_or(f64::INFINITY));
            for position in 0..layout.first_ghost {
                let cell = layout.cell_at(position);
                let divergence = discretization.volume_fluxes(&values, cell).sum::<f64>()
                    / problem.mesh.volumes[cell];
                values[layout.pending + position] = -(constants.gamma - 1.0)
                    * dt
                    * values[layout.pressure() + position]
                    * divergence;
            }
        }
        Self { values, rate }
    }
}

impl Discretization {
    /// The largest CFL number per unit time, as the momentum kernel finds it, and its cell. Only
    /// this rank's cells count.
    pub fn fastest_cell(&self, state: &[f64]) -> (f64, usize) {
        let Self { layout, constants, problem, .. } = self;
        let rate = |cell: usize| {
            let (density, pressure) =
                (state[layout.density() + cell], state[layout.pressure() + cell]);
            let convective = self.volume_fluxes(state, cell).map(f64::abs).fold(0.0, f64::max)
                * constants.tuning.convective_weight(problem.mesh.shape(cell));
            let acoustic =
                problem.model.sound_speed(density, pressure) * cross_section(&problem.mesh, cell);
            let sum = constants.wave_rate(convective, acoustic)
                + self.viscous_weight(cell) / density.max(f64::MIN_POSITIVE);
            (sum / self.capacities()[cell] + constants.least_rate, cell)
        };
        let rates =
            (0..layout.cells).into_par_iter().filter(|&cell| problem.mesh.owns(cell)).map(rate);
        rates.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }

    /// A body force may outrun a slow sound wave within one step. Incompressible flow may start
    /// from rest, and has no sound at all: a moving wall and the viscosity set its pace too.
    fn start_up_rate(&self, state: &[f64]) -> f64 {
        let (layout, mesh, given) = (&self.layout, self.mesh(), &self.forcing.initial);
        let acceleration = given[layout.acceleration(0)..]
            .iter()
            .fold(0.0, |most: f64, value| most.max(value.abs()));
        let pushed = (acceleration / self.constants.least_size).sqrt();
        if !self.constants.is_incompressible {
            let own = mesh
                .half_faces()
                .take_while(|_| self.constants.has_heads)
                .filter(|face| mesh.owns(face.0));
            return own
                .map(|(cell, slot)| given[layout.head(slot) + cell].abs().sqrt() / mesh.size(cell))
                .fold(pushed.max(self.flood_rate(state)).max(self.blast_rate(state)), f64::max);
        }
        let walls = (layout.first_boundary_face..)
            .zip(&self.boundary)
            .filter(|(_, face)| face.is_own)
            .map(|(number, face)| self.face_velocity(state, number).length() / face.depth);
        walls.fold(pushed.max(self.constants.diffusion_rate), f64::max)
    }

    fn volume_fluxes(&self, state: &[f64], cell: usize) -> impl Iterator<Item = f64> {
        self.mesh().slots(cell).map(move |slot| {
            let velocity = self.face_velocity(state, self.numbering.face(cell, slot));
            velocity.dot(self.mesh().face_normal(cell, slot))
        })
    }

    fn fill_fields(&self, values: &mut [f64]) -> Result<()> {
        let (Self { layout, numbering, problem, .. }, mesh) = (self, self.mesh());
        let centroid = |position: usize| problem.site(layout.cell_at(position));
        let centre =
            |face: usize| mesh.face_centre(numbering.owner(face).0, numbering.owner(face).1);
        for field in self.fields() {
            for (axis, formula) in field.initial.iter().enumerate() {
                let values = &mut values[field.offset + axis * layout.face_stride..];
                if field.place == Place::Faces {
                    let mean = |face| face_mean(formula, problem, numbering.owner(face), 0.0);
                    self.fill(&mut values[..layout.faces], formula, &mean, &centre)?;
                } else {
                    let value = |position| formula.expr.eval(centroid(position), 0.0);
                    self.fill(&mut values[..layout.first_ghost], formula, &value, &centroid)?;
                }
            }
        }
        problem.earlier.iter().try_for_each(|earlier| self.take_over(earlier, values))?;
        let (density, pressure) = values.split_at_mut(layout.pressure());
        for (density, pressure) in density[..layout.first_ghost].iter().zip(pressure) {
            *pressure = problem.model.pressure(*density, *pressure);
        }
        Ok(())
    }

    fn fill(
        &self,
        field: &mut [f64],
        formula: &Formula,
        value: &(dyn Fn(usize) -> f64 + Sync),
        point: &dyn Fn(usize) -> DVec3,
    ) -> Result<()> {
        field.par_iter_mut().enumerate().for_each(|(index, entry)| *entry = value(index));
        let check =
            |(index, &value)| check_value(&self.problem, formula, value, || point(index)).map(drop);
        field.iter().enumerate().try_for_each(check)
    }

    /// Makes the velocity obey the boundaries before it sets the first step and its pressure work.
    fn constrain_velocity(&self, values: &mut [f64]) {
        let layout = &self.layout;
        for (index, boundary) in self.boundary.iter().enumerate() {
            let face = layout.first_boundary_face + index;
            let mut given = DVec3::ZERO;
            (0..layout.dimension).for_each(|axis| {
                given[axis] = self.forcing.initial[layout.prescribed(index) + 2 + axis]
            });
            let velocity = match boundary.kind {
                Kind::Slip => {
                    self.face_velocity(values, face).reject_from_normalized(boundary.normal)
                }
                Kind::Wall => given.reject_from_normalized(boundary.normal),
                Kind::Inflow => given,
                Kind::Outflow
                | Kind::BackPressure
                | Kind::Pressure
                | Kind::Farfield
                | Kind::Reservoir
                | Kind::Level
                | Kind::Discharge => continue,
            };
            (0..layout.dimension)
                .for_each(|axis| values[layout.velocity(axis) + face] = velocity[axis]);
        }
    }
}
