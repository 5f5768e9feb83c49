//! Viscosity and heat conduction in compressible flow. The kinetic energy that viscosity takes
//! from a cell's faces heats that cell, so the total energy stays exact.

use super::cg::{self, Diffusion};
use super::momentum_system::MomentumSystem;
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::given_order::Place;
use crate::discrete::linear::Home::{self, Scratch, Source, Target};
use crate::discrete::linear::{Matrix, Program, Scalar, Span, Term};
use crate::discrete::sparse::{Sparse, diagonal, diagonal_of, transposed};

pub struct Diffusive {
    viscous_outflow: Matrix,
    korn_penalty: Option<[Matrix; 2]>,
    energy: Option<Energy>,
}

struct Energy {
    to_half_faces: Matrix,
    /// Turns the energy of the half faces into their cell's pressure.
    to_pressure: Matrix,
    /// The fall of the pressure per unit time is the first times θ less the second times the walls' values.
    conduction: [Matrix; 2],
}

impl Diffusive {
    pub fn new(program: &mut Program, grid: &Discretization) -> Self {
        let per_volume = |matrix: &Sparse, factor: f64| {
            &diagonal(&grid.mesh().volumes.iter().map(|volume| factor / volume).collect::<Vec<_>>())
                * matrix
        };
        let energy = grid.constants.has_energy.then(|| Energy {
            to_half_faces: program.matrix(&grid.to_half_faces()),
            to_pressure: program.matrix(&per_volume(
                &transposed(&grid.cell_to_half_faces()),
                grid.constants.gamma - 1.0,
            )),
            conduction: grid.conduction().map(|matrix| program.matrix(&per_volume(&matrix, 1.0))),
        });
        Self {
            viscous_outflow: program.matrix(&grid.viscous_outflow()),
            korn_penalty: grid
                .korn_penalty()
                .map(|pair| pair.map(|matrix| program.matrix(&matrix))),
            energy,
        }
    }

    /// The momentum that viscosity takes out of each half dual cell.
    fn viscous(&self, writer: &mut Writer, velocity: Span) -> Span {
        let mut terms = vec![self.viscous_outflow.of(velocity)];
        if let Some([force, torque]) = self.korn_penalty {
            terms.push(force.of(writer.define(&[torque.of(velocity)])));
        }
        writer.define(&terms)
    }

    /// Explicit diffusion. As a part of H, the viscous force enters the energy correction too.
    pub fn add_to_fluxes(&self, writer: &mut Writer, grid: &Discretization) {
        let (velocity, dt) = (grid.velocity(Source), writer.program.scalar(Scalar::Dt));
        let viscous = self.viscous(writer, velocity);
        writer.assign(grid.outflow(), &[grid.outflow().term(), viscous.term()]);
        if let Some(energy) = &self.energy {
            let power = writer.define(&[energy.to_half_faces.of(velocity).weighted(viscous)]);
            let temperature = temperature(writer, grid, Source);
            let [cooling, warming] = energy.conducted(grid, temperature, dt);
            let heat =
                Span { home: Scratch, offset: grid.layout.heat(), length: grid.layout.cells };
            writer.assign(
                heat,
                &[heat.term(), energy.to_pressure.of(power).times(dt), cooling, warming],
            );
        }
    }

    /// Implicit diffusion: a backward Euler step of the target state, after the inviscid step.
    pub fn solve(&self, writer: &mut Writer, grid: &Discretization) {
        let (mesh, dt) = (grid.mesh(), writer.program.scalar(Scalar::Dt));
        let (velocity, density, pressure) =
            (grid.velocity(Target), grid.density(Target), grid.pressure(Target));
        // As in the projection, dividing by the mean volume keeps the residuals' squares in f32's range.
        let unit = grid.halos.cells.mean(&mesh.volumes);
        let MomentumSystem { free_part, viscous, constrained, diagonal } =
            MomentumSystem::new(&mut writer.program, grid, unit);
        let dual_mass = writer.program.matrix(&grid.dual_mass());
        let mass = writer.define(&[dual_mass.of(density).scaled(unit.recip())]);
        let force = writer.define(&[-viscous.of(velocity)]);
        let imbalance = writer.define(&[free_part.of(force).times(dt)]);
        let diffusion = Diffusion {
            name: "velocity",
            place: Place::Faces,
            mass,
            step: dt,
            stiffness: constrained,
            diagonal,
        };
        let change = cg::solve_diffusion(writer, &diffusion, imbalance, velocity);
        writer.assign(velocity, &[velocity.term(), change.term()]);
        let Some(energy) = &self.energy else { return };

        // The heat is δt u·A u + ½ m δu², in each half dual cell.
        let half_volumes: Vec<f64> =
            (0..mesh.cell_count()).map(|cell| mesh.half_dual_volume(cell)).collect();
        let half_mass = writer.program.matrix(
            &(&grid.cell_to_half_faces() * &crate::discrete::sparse::diagonal(&half_volumes)),
        );
        let half_mass = writer.define(&[half_mass.of(density)]);
        let viscous = self.viscous(writer, velocity);
        let squares = writer.define(&[change.by(change)]);
        let heat = writer.define(&[
            energy.to_half_faces.of(velocity).weighted(viscous).times(dt),
            energy.to_half_faces.of(squares).weighted(half_mass).scaled(0.5),
        ]);
        writer.assign(pressure, &[pressure.term(), energy.to_pressure.of(heat)]);

        let conduction = grid.two_point_conduction().map(|value| value / unit);
        let volumes = writer
            .program
            .constant(&mesh.volumes.iter().map(|volume| volume / unit).collect::<Vec<_>>());
        let temperature = temperature(writer, grid, Target);
        let imbalance = writer
            .define(&energy.conducted(grid, temperature, dt).map(|term| term.weighted(volumes)));
        let diffusion = Diffusion {
            name: "temperature",
            place: Place::Cells,
            mass: writer.define(&[density.by(volumes)]),
            step: dt,
            stiffness: writer.program.matrix(&conduction),
            diagonal: writer.program.constant(&diagonal_of(&conduction)),
        };
        let change = cg::solve_diffusion(writer, &diffusion, imbalance, temperature);
        // Going by the fluxes conserves the energy whatever residual is left.
        let per_volume = writer
            .program
            .constant(&mesh.volumes.iter().map(|volume| unit / volume).collect::<Vec<_>>());
        let implicit_part = -diffusion.stiffness.of(change).times(dt).weighted(per_volume);
        writer.assign(pressure, &[pressure.term(), imbalance.by(per_volume), implicit_part]);
    }
}

impl Energy {
    /// What conduction adds to the pressure in a step.
    fn conducted(&self, grid: &Discretization, temperature: Span, dt: Span) -> [Term; 2] {
        let [inside, walls] = self.conduction;
        [-inside.of(temperature).times(dt), walls.of(grid.boundary_values()).times(dt)]
    }
}

/// θ = p / ρ.
fn temperature(writer: &mut Writer, grid: &Discretization, state: Home) -> Span {
    let volume = writer.invert(&[grid.density(state).term()]);
    writer.define(&[grid.pressure(state).by(volume)])
}
