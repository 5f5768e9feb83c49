//! Says where and why a run blew up.

use super::Solver;
use super::backend::{Clock, Fault};
use crate::discrete::Discretization;
use crate::error::Error;

/// `bad` is the state that has the fault, and `good` the state before that step.
pub fn unsound_cell(
    discretization: &Discretization,
    solver: &Solver,
    fault: Fault,
    bad: &[f64],
    good: &[f64],
) -> Error {
    let Discretization { layout, numbering, constants, .. } = discretization;
    let (mesh, position) = (discretization.mesh(), fault.position());
    let opening = format!(
        "the run blew up in step {}, at t = {:.6e}",
        solver.steps + 1,
        solver.time + solver.dt
    );
    let values = format!(
        "density {:.3e} and pressure {:.3e}",
        bad[layout.density() + position],
        bad[layout.pressure() + position]
    );
    let mut outer = numbering.boundary_faces(mesh);
    if let Some(((cell, _), boundary)) =
        position.checked_sub(layout.first_ghost).and_then(|index| outer.nth(index))
    {
        let (name, cell) = (&mesh.boundaries[boundary].name, mesh.describe_cell(cell));
        return Error::failure(format!(
            "{opening}: boundary `{name}` gives {values} beside {cell}"
        ))
        .cure("keep its values finite, and its density and pressure positive, at all times");
    }
    let cfl = discretization.fastest_cell(good).0 * solver.dt;
    let key = if constants.fixed_dt > 0.0 { "time.dt" } else { "time.cfl" };
    let cell = mesh.describe_cell(layout.cell_at(position));
    if discretization.problem.scheme.recovers && constants.fixed_dt == 0.0 {
        return Error::failure(format!("{opening}: {cell} has {values}, even with a thousandth of the step"))
            .cure("look there for a vacuum or a force that drains the cell, or set `scheme.convection = \"upwind\"`");
    }
    let other_cure = if constants.shock_viscosity == 0.0 && !constants.is_incompressible {
        ", or set `scheme.stabilization = \"auto\"`"
    } else {
        ""
    };
    Error::failure(format!("{opening}: {cell} has {values}"))
        .cure(format!("the CFL number was {cfl:.2e}; lower `{key}`{other_cure}"))
}

pub fn collapsed_step(discretization: &Discretization, solver: &Solver, state: &[f64]) -> Error {
    let cell = discretization.mesh().describe_cell(discretization.fastest_cell(state).1);
    Error::failure(format!(
        "the run blew up in step {}, at t = {:.6e}: {cell} has cut the time step to {:.3e}",
        solver.steps, solver.time, solver.dt
    ))
    .cure("look there for a vacuum, a runaway boundary value or backflow, or lower `time.cfl`")
}

/// `good` is the state before the step whose solve failed.
pub fn unsolved(
    discretization: &Discretization,
    solver: &Solver,
    name: &str,
    clock: &Clock,
    good: &[f64],
) -> Error {
    let when = format!("in step {}, at t = {:.6e}", solver.steps + 1, solver.time + solver.dt);
    if clock.excess.is_finite() {
        let residual = solver.tolerance * f64::from(clock.excess).sqrt();
        return Error::failure(format!(
            "the {name} solve did not converge {when}: after {} iterations its residual is {residual:.2e}, and the tolerance {:.2e}",
            clock.iterations, solver.tolerance
        ))
        .cure("raise `solver.max_iterations` or `solver.tolerance`, or take shorter steps");
    }
    let (rate, cell) = discretization.fastest_cell(good);
    Error::failure(format!(
        "the run blew up {when}: the {name} is not finite, and was fastest in {}",
        discretization.mesh().describe_cell(cell)
    ))
    .cure(format!("the CFL number was {:.2e}; lower `time.dt` or `time.cfl`, and check that the boundary values stay finite", rate * solver.dt))
}
