//! A local step of incompressible flow.

use super::backend::Kernel;
use super::coefficients::Coefficients;
use super::convergence::Controls;
use super::in_state::Moment;
use super::local_scalars;
use super::momentum_balance::Forces;
use super::momentum_system::MomentumSystem;
use super::projection::{Projection, remove_mean};
use super::scalars::Scalars;
use super::simplec::Simplec;
use super::viscous_stress::ViscousStress;
use super::writer::{Leg, Writer};
use crate::discrete::linear::Home::{Source, Start, Target};
use crate::discrete::linear::Scalar;
use crate::discrete::{Discretization, LocalSteps};

/// The `masses` are those of the dual cells' capacities, over the `unit_mass`.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    local: &LocalSteps,
    coefficients: &Coefficients,
    (projection, masses, unit_mass): (&Projection, &[f64], f64),
    scalars: Option<&Scalars>,
) -> Controls {
    let simplec @ Simplec { controls, unit_flux, .. } =
        Simplec::new(&mut writer.program, grid, unit_mass, coefficients);
    writer.leg = Leg::StartToMiddle;
    writer.assign(grid.state(Target), &[grid.state(Start).term()]);
    coefficients.update_diffusion(writer, grid, Moment::TARGET);
    coefficients.update_sources(writer, grid, Moment::TARGET);
    let ratio = coefficients.viscosity_ratio();
    let varying = ratio.map(|ratio| (ViscousStress::new(&mut writer.program, grid), ratio));
    let viscous = grid.viscous();
    let system = MomentumSystem::with_matrix(writer, grid, viscous.clone(), unit_flux, varying);
    let forces = Forces::new(&mut writer.program, grid, unit_flux);
    let given_velocity = forces.given_velocity.of(grid.boundary_values());
    writer.assign(
        grid.velocity(Target),
        &[system.free_part.of(grid.velocity(Start)), given_velocity],
    );
    forces.set_pressure(writer, grid, &[grid.pressure(Start).term()]);

    writer.leg = Leg::MiddleToEnd;
    let old = grid.velocity(Source);
    let force = forces.sum(writer, grid, &system, [old, old], grid.pressure(Start));
    let imbalance = writer.define(&[system.free_part.of(force)]);
    simplec.advance_velocity(writer, (&viscous, system.free_part), masses, imbalance);
    let (rise, pressure) = (simplec.project(writer, projection), grid.pressure(Target));
    writer.assign(pressure, &[grid.pressure(Start).term(), rise.term()]);
    if grid.is_enclosed {
        remove_mean(writer, grid, pressure, &grid.mesh().volumes);
    }
    system.show_stress(writer, grid);
    if let Some(scalars) = scalars {
        advance_scalars(writer, grid, local, coefficients, scalars, controls);
    }
    controls
}

/// With the new velocity, which keeps internal waves from growing.
fn advance_scalars(
    writer: &mut Writer,
    grid: &Discretization,
    local: &LocalSteps,
    coefficients: &Coefficients,
    scalars: &Scalars,
    controls: Controls,
) {
    let dt = writer.program.scalar(Scalar::Dt);
    writer.leg = Leg::EndToMiddle;
    writer.assign(grid.velocity(Target), &[grid.velocity(Source).term()]);
    writer.leg = Leg::MiddleToEnd;
    writer.launch(&[Kernel::Scalars]);
    local_scalars::convect_nu_tilde(writer, grid);
    let capacities: Vec<f64> =
        grid.capacities().iter().map(|capacity| capacity / local.unit_dt).collect();
    let per_capacity = writer
        .program
        .constant(&capacities.iter().map(|capacity| capacity.recip()).collect::<Vec<_>>());
    let mut rates = Vec::new();
    for index in 0..grid.layout.scalar_count {
        let [old, new] = [Source, Target].map(|home| grid.scalar(home, index));
        let (convected, gains) =
            (writer.define(&[new.term(), -old.term()]), scalars.gains(writer, grid, index));
        let mut terms = Vec::from_iter(gains.map(|gains| gains.by(per_capacity)));
        terms.push(convected.term().scaled(local.unit_dt).over(dt));
        let rate = writer.define(&terms);
        writer.assign(new, &[old.term()]);
        local_scalars::measure(writer, grid, coefficients, controls, (index, rate));
        rates.push(rate);
    }
    let flow = local_scalars::cell_velocities(writer, grid);
    let capacities = writer.program.constant(&capacities);
    local_scalars::correct(writer, grid, coefficients, (&flow, capacities, controls), rates);
}
