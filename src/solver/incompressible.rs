//! The projection scheme for incompressible flow: BDF2 or backward Euler, with explicit convection.
//!
//! Masses are divided by their mean and areas by theirs. Every residual is then a velocity,
//! whatever the size of the mesh, and its square does not underflow in f32.

use super::backend::Kernel;
use super::cg::SHARE_OF_CHANGE;
use super::coefficients::Coefficients;
use super::in_state::Moment;
use super::prediction::{overrelaxation, predict};
use super::projection::{Projected, Projection, dual_masses, remove_mean};
use super::scalars::Scalars;
use super::step_limit::{self, Buoyancy};
use super::writer::{Leg, Tasks, Writer};
use super::{coupling, local_incompressible};
use crate::discrete::Discretization;
use crate::discrete::fields::Place;
use crate::discrete::linear::Home::{Source, Start, Target};
use crate::discrete::linear::Scalar;

/// Returns the tasks that prepare the initial state, and those of a step.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
) -> (Tasks, Tasks) {
    let (masses, unit_mass) = dual_masses(grid);
    let projection = Projection::new(writer, grid, &masses, |_| 0.0);

    // The initial field need not be solenoidal; the impulse that makes it so is no pressure.
    projection.apply(writer, grid, "initial", None);
    let scalars = Scalars::new(writer, grid, coefficients);
    let buoyancy = grid.constants.has_buoyancy.then(|| Buoyancy::new(&mut writer.program, grid));
    let finish_scalars = |writer: &mut Writer| {
        let Some(scalars) = &scalars else { return };
        scalars.update_buoyancy(writer, grid);
        writer.launch(&[Kernel::ScalarGhosts]);
    };
    let survey = |writer: &mut Writer| {
        let rates =
            Vec::from_iter(buoyancy.as_ref().map(|buoyancy| buoyancy.frequency(writer, grid)));
        step_limit::write(writer, grid, coefficients, rates, Moment::TARGET);
        writer.launch(&[Kernel::Survey]);
    };
    let convect_scalars = |writer: &mut Writer| {
        writer.launch(if grid.layout.looks_behind() {
            &[Kernel::Slopes, Kernel::Scalars]
        } else {
            &[Kernel::Scalars]
        });
    };
    finish_scalars(writer);
    if grid.constants.has_heads && grid.problem.initial.pressure.is_none() {
        projection.bear(writer, grid, &masses, &grid.buoyant_force(), grid.buoyancy(Target));
    }
    survey(writer);
    let prepare = writer.take();

    writer.launch(&[Kernel::Clock, Kernel::Forcing]);
    if let Some(local) = &grid.local {
        let inertia = (&projection, &masses[..], unit_mass);
        writer.controls = Some(local_incompressible::write(
            writer,
            grid,
            local,
            coefficients,
            inertia,
            scalars.as_ref(),
        ));
        finish_scalars(writer);
        survey(writer);
        return (prepare, writer.take());
    }
    writer.leg = Leg::StartToMiddle;
    if let Some(scalars) = &scalars {
        convect_scalars(writer);
        scalars.predict(writer, grid);
        scalars.update_buoyancy(writer, grid);
    }
    // An eddy viscosity answers the flow so fast that an extrapolated one would swing.
    let home = if grid.eddies.is_some() { Start } else { Target };
    coefficients.update_diffusion(writer, grid, Moment { home, ..Moment::TARGET });
    coefficients.update_sources(writer, grid, Moment::TARGET);
    let viscosity_ratio = coefficients.viscosity_ratio();
    let prediction = predict(writer, grid, &masses, unit_mass, viscosity_ratio);
    let projected @ Projected { impulse, .. } = projection.apply(
        writer,
        grid,
        "pressure",
        writer.follows_change.then_some(SHARE_OF_CHANGE),
    );
    writer.carry("guess.pressure", Place::Cells, impulse);
    let (pressure, implicit_dt) =
        (grid.pressure(Target), writer.program.scalar(Scalar::ImplicitDt));
    let per_impulse = overrelaxation(grid) * unit_mass / projection.unit_area;
    let rise = impulse.term().scaled(per_impulse).over(implicit_dt);
    writer.assign(pressure, &[grid.pressure(Start).term(), rise]);
    coupling::write(writer, grid, &prediction, &projection, &projected);
    if grid.is_enclosed {
        remove_mean(writer, grid, pressure, &grid.mesh().volumes);
    }
    prediction.system.show_stress(writer, grid);
    if let Some(scalars) = &scalars {
        writer.leg = Leg::EndToMiddle;
        writer.assign(grid.velocity(Target), &[grid.velocity(Source).term()]);
        writer.launch(&[Kernel::ScalarGhosts]);
        writer.leg = Leg::MiddleToEnd;
        convect_scalars(writer);
        scalars.correct(writer, grid);
    }
    finish_scalars(writer);
    survey(writer);
    (prepare, writer.take())
}
