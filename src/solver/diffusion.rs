//! Viscosity and heat conduction in compressible flow. The kinetic energy that viscosity takes
//! from a cell's faces heats that cell, so the total energy stays exact.

use super::cg::{self, Diffusion};
use super::coefficients::Coefficients;
use super::conductor::{Conductor, given_inflow, row_volumes};
use super::momentum_system::MomentumSystem;
use super::viscous_stress::ViscousStress;
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::conduction::Conduction;
use crate::discrete::fields::Place;
use crate::discrete::linear::Home::{self, Source, Target};
use crate::discrete::linear::{Matrix, Program, Scalar, Span, Term};
use crate::discrete::sparse::{diagonal, transposed};
use crate::expr::Expr;

pub struct Diffusive {
    stress: ViscousStress,
    /// Of a viscosity that varies, to its reference.
    ratio: Option<Span>,
    energy: Option<Energy>,
}

struct Energy {
    to_half_faces: Matrix,
    /// Turns the energy of the half faces into their cell's pressure.
    to_pressure: Matrix,
    conductor: Conductor,
    /// Of a conductivity that varies, to its reference.
    ratio: Option<Span>,
    heating: Option<Term>,
}

impl Diffusive {
    pub fn new(program: &mut Program, grid: &Discretization, coefficients: &Coefficients) -> Self {
        let ratio = coefficients.viscosity_ratio();
        let energy = grid.constants.has_energy.then(|| {
            let per_volume: Vec<_> = grid
                .capacities()
                .iter()
                .map(|volume| (grid.constants.gamma - 1.0) / volume)
                .collect();
            Energy {
                to_half_faces: program.matrix(&grid.to_half_faces()),
                to_pressure: program
                    .matrix(&(&diagonal(&per_volume) * &transposed(&grid.cell_to_half_faces()))),
                conductor: Conductor::new(
                    program,
                    grid,
                    Conduction::of_heat(grid),
                    ratio.is_some(),
                ),
                ratio: coefficients.conduction_ratio(),
                heating: given_inflow(program, grid, Conduction::of_heat(grid)),
            }
        });
        Self { stress: ViscousStress::new(program, grid), ratio, energy }
    }

    /// What a varying viscosity adds to the CFL number per unit time of explicit steps.
    pub fn rates(&self, writer: &mut Writer, grid: &Discretization, home: Home) -> Vec<Expr> {
        let Some(ratio) = self.ratio else { return Vec::new() };
        let weight = |(cell, volume): (usize, &f64)| grid.explicit_viscosity_weight(cell) / volume;
        let weights = writer
            .program
            .constant(&grid.capacities().iter().enumerate().map(weight).collect::<Vec<_>>());
        let of_heat = self.energy.as_ref().and_then(|energy| energy.ratio).unwrap_or(ratio);
        let [ratio, of_heat, weight, density] = [ratio, of_heat, weights, grid.density(home)]
            .map(|vector| writer.program.value_of(vector));
        vec![Expr::compose(
            "max(ratio, of_heat) * weight / rho",
            &[("ratio", &ratio), ("of_heat", &of_heat), ("weight", &weight), ("rho", &density)],
        )]
    }

    /// Explicit diffusion. As a part of H, the viscous force enters the energy correction too.
    /// `pressure` gains the heat of that share of the step.
    pub fn add_to_fluxes(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        pressure: Span,
        share: f64,
    ) {
        let (velocity, dt) = (grid.velocity(Source), writer.program.scalar(Scalar::Dt));
        self.ratio.into_iter().for_each(|ratio| self.stress.update(writer, ratio));
        let viscous = self.stress.add_to_fluxes(writer, grid, velocity);
        if let Some(energy) = &self.energy {
            let power = writer.define(&[energy.to_half_faces.of(velocity).weighted(viscous)]);
            let temperature = temperature(writer, grid, Source);
            let conducted = energy.conducted(writer, grid, temperature);
            let gains = [energy.to_pressure.of(power).times(dt)].into_iter().chain(conducted);
            let terms = [pressure.term()].into_iter().chain(gains.map(|gain| gain.scaled(share)));
            writer.assign(pressure, &terms.collect::<Vec<_>>());
        }
    }

    /// Implicit diffusion: a backward Euler step of the target state, after the inviscid step.
    pub fn solve(&self, writer: &mut Writer, grid: &Discretization) {
        let (mesh, dt) = (grid.mesh(), writer.program.scalar(Scalar::Dt));
        let (velocity, density, pressure) =
            (grid.velocity(Target), grid.density(Target), grid.pressure(Target));
        let unit = row_volumes(grid)[0];
        let system =
            MomentumSystem::new(writer, grid, unit, self.ratio.map(|ratio| (self.stress, ratio)));
        let dual_mass = writer.program.matrix(&grid.dual_mass());
        let mass = writer.define(&[dual_mass.of(density).scaled(unit.recip())]);
        let viscous = system.force(writer, velocity, velocity);
        let force = writer.define(&viscous);
        let imbalance = writer.define(&[system.free_part.of(force).times(dt)]);
        let diffusion = Diffusion {
            name: "velocity",
            place: Place::Faces,
            mass,
            step: dt,
            stiffness: &|writer, change| system.constrained(writer, change),
            diagonal: system.diagonal,
        };
        let change = cg::solve_diffusion(writer, &diffusion, imbalance, velocity);
        writer.assign(velocity, &[velocity.term(), change.term()]);
        system.show_stress(writer, grid);
        let Some(energy) = &self.energy else { return };

        // The heat is δt u·A u + ½ m δu², in each half dual cell.
        let half_volumes: Vec<f64> =
            (0..mesh.cell_count()).map(|cell| mesh.half_dual_volume(cell)).collect();
        let half_mass =
            writer.program.matrix(&(&grid.cell_to_half_faces() * &diagonal(&half_volumes)));
        let half_mass = writer.define(&[half_mass.of(density)]);
        let viscous = self.stress.outflow(writer, velocity);
        let squares = writer.define(&[change.by(change)]);
        let heat = writer.define(&[
            energy.to_half_faces.of(velocity).weighted(viscous).times(dt),
            energy.to_half_faces.of(squares).weighted(half_mass).scaled(0.5),
        ]);
        writer.assign(pressure, &[pressure.term(), energy.to_pressure.of(heat)]);

        let volumes = writer
            .program
            .constant(&mesh.volumes.iter().map(|volume| volume / unit).collect::<Vec<_>>());
        let per_volume = writer
            .program
            .constant(&mesh.volumes.iter().map(|volume| unit / volume).collect::<Vec<_>>());
        let temperature = temperature(writer, grid, Target);
        let conducted = energy.conducted(writer, grid, temperature);
        let (gain, mass) = (writer.define(&conducted), writer.define(&[density.by(volumes)]));
        let gains = energy.conductor.solve(writer, "temperature", [mass, dt], gain, temperature);
        writer.assign(
            pressure,
            &[pressure.term(), gains[0].weighted(per_volume), gains[1].weighted(per_volume)],
        );
    }
}

impl Energy {
    /// What conduction brings in a step.
    fn conducted(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        temperature: Span,
    ) -> Vec<Term> {
        let dt = writer.program.scalar(Scalar::Dt);
        self.ratio.into_iter().for_each(|ratio| {
            self.conductor.update(writer, ratio, grid.problem.scheme.implicit_diffusion)
        });
        let inflow = self.conductor.inflow(writer, grid, temperature);
        inflow.into_iter().chain(self.heating).map(|term| term.times(dt)).collect()
    }
}

/// θ = p / ρ.
fn temperature(writer: &mut Writer, grid: &Discretization, state: Home) -> Span {
    let volume = writer.invert(&[grid.density(state).term()]);
    writer.define(&[grid.pressure(state).by(volume)])
}
