//! Makes the velocity and the pressure of an incompressible step fit each other at any diffusion number.
//!
//! A projection takes the fluid to answer a push by its inertia alone. Where viscosity rules, the
//! pressure then needs thousands of steps to rise. So if the viscous stress of the projection's
//! correction matters, CG solves for the rest of the pressure, with a viscous solve in each iteration.
//! Its preconditioner is the projection plus the rotational update, after Cahouet and Chabard.

use super::backend::Kernel;
use super::prediction::Prediction;
use super::projection::{Projected, Projection};
use super::writer::{Coupling, Solve, Task, Writer};
use crate::discrete::Discretization;
use crate::discrete::linear::Home::Target;
use crate::discrete::linear::{Action, Scalar, Span};

pub const NAME: &str = "coupling";
/// Below this diffusion number in the thinnest cell, the pressure keeps up even in a gap of four cells.
const LEAST_DIFFUSION: f64 = 2.0;
/// The correction that may be left, beside the velocity, in the norm of the viscous system.
const TOLERANCE: f64 = 1e-3;
/// If the true velocity is zero, the tolerance refers to this share of the predicted one.
const LEAST_SHARE: f64 = 1e-2;
/// That of the viscous solve in each iteration.
const INNER_TOLERANCE: f64 = 1e-5;

/// Follows a step that has projected the target's velocity and set its pressure.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    prediction: &Prediction,
    projection: &Projection,
    projected: &Projected,
) {
    let (constants, mesh) = (&grid.constants, grid.mesh());
    let (viscosity, density) =
        (grid.problem.fluid.viscosity, grid.problem.model.constant_density());
    let thinnest = grid
        .ranks()
        .min(mesh.own_cells().map(|cell| grid.thickness(cell)).fold(f64::INFINITY, f64::min));
    // A viscosity that changes may grow to anything.
    let may_grow = grid
        .problem
        .fluid
        .varying_viscosity
        .as_ref()
        .is_some_and(|formula| !formula.expr.is_fixed());
    let from_dt =
        if may_grow { 0.0 } else { LEAST_DIFFUSION * thinnest * thinnest * density / viscosity };
    if from_dt > constants.dt(constants.least_rate) {
        return;
    }
    let step = writer.take();
    let Prediction { system, mass, gradient, imbalance, correction, .. } = *prediction;
    let (velocity, pressure, implicit_dt) =
        (grid.velocity(Target), grid.pressure(Target), writer.program.scalar(Scalar::ImplicitDt));
    let Projected { impulse, shortfall, .. } = *projected;

    let [push, image] = [(); 2].map(|()| writer.program.vector(velocity.length));
    let [floor, size, curvature, old, new] = [(); 5].map(|()| writer.program.vector(1));
    let ones = writer.program.constant(&vec![1.0; velocity.length]);
    let energy = |writer: &mut Writer| {
        let viscous = system.viscous(writer, velocity);
        writer.assign(image, &[velocity.by(mass), viscous.times(implicit_dt)]);
        velocity.by(image)
    };
    let test = |writer: &mut Writer, floor: Option<Span>| {
        writer.assign(push, &[projection.response.of(impulse)]);
        let energy = energy(writer).scaled(TOLERANCE.powi(2));
        let rows = (grid.layout.dimension * mesh.whole.faces) as f64;
        let floor = floor
            .map(|floor| ones.term().times(floor).scaled((TOLERANCE * LEAST_SHARE).powi(2) / rows));
        writer.op(
            Action::SetLimit,
            writer.program.scalar(Scalar::Limit),
            &Vec::from_iter(floor.into_iter().chain([energy])),
        );
        let viscous = system.constrained(writer, push);
        writer.op(Action::Test, size, &[viscous.weighted(push).times(implicit_dt)]);
    };
    test(writer, None);
    let first_test = writer.take();

    let [direction, preconditioned] = [(); 2].map(|()| writer.program.vector(pressure.length));
    writer.assign(velocity, &[velocity.term(), -push.term()]);
    writer.assign(pressure, &[prediction.pressure.term()]);
    let predicted_energy = energy(writer);
    writer.op(Action::Sum, floor, &[predicted_energy]);
    writer.assign(old, &[old.term().scaled(0.0)]);
    let beginning = writer.take();

    let per_impulse = prediction.unit_mass / projection.unit_area;
    let rotational =
        shortfall.by(projection.rotational_weights(writer, grid, prediction.viscosity_ratio));
    // Without the walls' friction, CG would need an iteration for each width of a long duct.
    let inertial = impulse.term().scaled(per_impulse).over(implicit_dt);
    writer.assign(
        preconditioned,
        &[inertial, impulse.term().scaled(per_impulse * grid.friction_rate()), rotational],
    );
    writer.op(Action::Sum, new, &[shortfall.by(preconditioned)]);
    writer.assign(direction, &[preconditioned.term(), direction.term().times(new).over(old)]);
    writer.assign(old, &[new.term()]);
    writer.assign(image, &[gradient.of(direction)]);
    writer.assign(imbalance, &[system.free_part.of(image).times(implicit_dt)]);
    writer.assign(correction, &[correction.term().scaled(0.0)]);
    for &(task, leg) in &prediction.viscous_solve {
        match task {
            Task::Launch(Kernel::Linear(op))
                if writer.program.ops[op as usize].action == Action::SetLimit =>
            {
                let limit = writer.program.scalar(Scalar::Limit);
                writer.op(
                    Action::SetLimit,
                    limit,
                    &[imbalance.by(imbalance).scaled(INNER_TOLERANCE.powi(2))],
                );
            }
            _ => writer.tasks.push((task, leg)),
        }
    }
    writer.op(Action::Sum, curvature, &[projection.divergence.of(correction).weighted(direction)]);
    writer.assign(velocity, &[velocity.term(), correction.term().times(new).over(curvature)]);
    writer.assign(pressure, &[pressure.term(), direction.term().times(new).over(curvature)]);
    writer.tasks.extend(&projected.solve);
    test(writer, Some(floor));
    let iteration = writer.take();

    writer.assign(velocity, &[velocity.term(), push.term()]);
    writer.assign(pressure, &[pressure.term(), inertial]);
    // It would be the next step's guess.
    writer.assign(correction, &[correction.term().scaled(0.0)]);
    let ending = std::mem::replace(&mut writer.tasks, step);
    writer.tasks.push((Task::Couple, writer.leg));
    writer.coupling = Some(Coupling {
        from_dt,
        first_test,
        beginning,
        iteration,
        ending,
        solve: writer.solves.len(),
    });
    writer.solves.push(Solve { name: NAME.to_owned(), iterations: Default::default() });
}
