//! Says where and why a run blew up.

use glam::DVec3;

use super::Solver;
use super::backend::{Clock, Fault};
use super::runner::Outcome;
use super::writer::{MIDDLE, next_state};
use crate::discrete::Discretization;
use crate::error::{Error, Result};
use crate::mesh::bounds;

/// An adaptive step that has shrunk by this factor will never reach the end.
const COLLAPSE: f64 = 1e-9;
/// On terrain a step with a higher CFL number makes noise, and no fault, since no depth can turn negative.
const NOISY_CFL: f64 = 1.2;
/// From about this aspect ratio, f32 rounds off what a cell's short faces add to the pressure's matrix.
const THINNEST_IN_F32: f64 = 1e6;

#[derive(Clone)]
pub struct Failure {
    pub error: Error,
    pub site: Option<Site>,
}

/// The cell that a failure's message names.
#[derive(Clone, Copy)]
pub struct Site {
    pub centroid: DVec3,
    pub diameter: f64,
}

impl Solver {
    pub fn failure_site(&self) -> Option<Site> {
        self.failure.as_ref()?.site
    }

    /// `limit` is what the data have allowed a step to be.
    pub(super) fn diagnose(
        &mut self,
        discretization: &Discretization,
        outcome: &Outcome,
        limit: f64,
    ) -> Result<Option<Failure>> {
        if let Some(fault) = outcome.clock.fault {
            let finder = outcome.clock.fault_finder;
            if let Some(message) = discretization
                .ranks()
                .tell(finder, || self.unsound_coefficient(discretization, fault.position()))
            {
                return Ok(Some(told_by(discretization, finder, fault.position(), || {
                    Error::failure(message)
                })));
            }
            let is_last_stage = fault.is_at_end_of_step() || discretization.problem.stages() == 1;
            let bad = self.runner.backend.read_state(if is_last_stage {
                next_state(self.state)
            } else {
                MIDDLE
            })?;
            let good = self.read_state()?;
            return Ok(Some(unsound_cell(discretization, self, (fault, finder), &bad, &good)));
        }
        if let Some(solve) = outcome.unsolved {
            let (name, good) = (self.runner.solves[solve].name.clone(), self.read_state()?);
            return Ok(Some(unsolved(discretization, self, &name, &outcome.clock, &good)));
        }
        let dt = self.next_dt(&discretization.constants);
        if discretization.constants.has_terrain && dt * self.rate() > NOISY_CFL {
            let state = self.read_state()?;
            return Ok(Some(too_long_a_step(discretization, self, &state)));
        }
        self.longest_dt = self.longest_dt.max(dt.min(self.dt));
        if dt.min(limit) < COLLAPSE * self.longest_dt {
            let state = self.read_state()?;
            return Ok(Some(collapsed_step(discretization, self, &state)));
        }
        Ok(None)
    }

    /// The message, if a viscosity, a diffusivity or a source is at fault there.
    fn unsound_coefficient(&mut self, grid: &Discretization, cell: usize) -> Option<String> {
        let backend = &mut self.runner.backend;
        let coefficient =
            self.coefficients.changing().filter(|_| cell < grid.layout.cells).find(|each| {
                let is_unsound = |value: f64| {
                    if each.reference.is_some() {
                        value < 0.0
                    } else {
                        value.is_nan() || value.abs() >= 1e38
                    }
                };
                backend
                    .read_scratch(each.values.part(cell, 1))
                    .is_ok_and(|values| is_unsound(values[0]))
            })?;
        let (fault, wanted) = match coefficient.reference {
            Some(_) => ("negative or undefined", "zero or more"),
            None => ("not finite", "finite"),
        };
        let (name, place) =
            (grid.problem.describe(&coefficient.formula), grid.mesh().describe_cell(cell));
        let message = format!(
            "the run stopped in step {}, at t = {:.6e}: {name} is {fault} in {place}",
            self.steps + 1,
            self.time
        );
        let error = grid.problem.error(&coefficient.formula.key, message);
        Some(
            error
                .cure(format!(
                    "make it {wanted} for all values that the flow may take, as with `max(..., 0)`"
                ))
                .to_string(),
        )
    }
}

/// The largest CFL number per unit time, the rank that has it, and on that rank its cell.
fn fastest_anywhere(grid: &Discretization, state: &[f64]) -> (f64, usize, usize) {
    let (rate, cell) = grid.fastest_cell(state);
    let (rate, finder) = grid.ranks().greatest(rate);
    (rate, finder, cell)
}

/// The failure that one rank words. `position` is that of its cell, or of a ghost beside it.
fn told_by(
    grid: &Discretization,
    finder: usize,
    position: usize,
    error: impl FnOnce() -> Error,
) -> Failure {
    let (message, centroid, diameter) = grid.ranks().tell(finder, || {
        let (layout, mesh) = (&grid.layout, grid.mesh());
        let cell = match position.checked_sub(layout.first_ghost) {
            Some(index) => grid.numbering.owner(layout.first_boundary_face + index).0,
            None => layout.cell_at(position),
        };
        let [min, max] =
            bounds(mesh.cell_corners(cell).iter().map(|&node| mesh.nodes[node as usize]));
        (error().to_string(), mesh.centroids[cell].to_array(), min.distance(max))
    });
    Failure {
        error: Error::failure(message),
        site: Some(Site { centroid: centroid.into(), diameter }),
    }
}

/// The fault comes with the rank that found it. `bad` is the state that has it, and `good` the
/// state before that step.
fn unsound_cell(
    grid: &Discretization,
    solver: &Solver,
    (fault, finder): (Fault, usize),
    bad: &[f64],
    good: &[f64],
) -> Failure {
    let (rate, fastest_rank, fastest) = fastest_anywhere(grid, good);
    // The projection spreads an overflow to every cell, so the first of them says nothing.
    let (finder, position) = if grid.constants.is_incompressible {
        (fastest_rank, fastest)
    } else {
        (finder, fault.position())
    };
    told_by(grid, finder, position, || unsound_position(grid, solver, position, rate, bad))
}

fn unsound_position(
    discretization: &Discretization,
    solver: &Solver,
    position: usize,
    rate: f64,
    bad: &[f64],
) -> Error {
    let Discretization { layout, numbering, constants, .. } = discretization;
    let mesh = discretization.mesh();
    let opening = format!(
        "the run blew up in step {}, at t = {:.6e}",
        solver.steps + 1,
        solver.time + solver.dt
    );
    let (field, value) = unsound_field(discretization, bad, position);
    let mut outer = numbering.boundary_faces(mesh);
    if let Some(((cell, _), boundary)) =
        position.checked_sub(layout.first_ghost).and_then(|index| outer.nth(index))
    {
        let (name, cell) = (&mesh.boundaries[boundary].name, mesh.describe_cell(cell));
        return Error::failure(format!(
            "{opening}: boundary `{name}` gives the {field} {value:.3e} beside {cell}"
        ))
        .cure("keep its values finite, and its density and pressure positive, at all times");
    }
    let cfl = rate * solver.dt;
    let cell = mesh.describe_cell(layout.cell_at(position));
    let message =
        format!("{opening}: the {field} is {value:.3e} in {cell}; the CFL number was {cfl:.2e}");
    if discretization.problem.scheme.recovers && constants.fixed_dt == 0.0 {
        return Error::failure(format!("{message}, after halving the step again and again"))
            .cure("look there for a vacuum or a force that drains the cell, or set `scheme.convection = \"upwind\"`");
    }
    let key = if constants.fixed_dt > 0.0 { "time.dt" } else { "time.cfl" };
    let other_cure = if constants.shock_viscosity == 0.0 && !constants.is_incompressible {
        ", or set `scheme.stabilization = \"auto\"`"
    } else {
        ""
    };
    Error::failure(message).cure(format!("lower `{key}`{other_cure}"))
}

/// The field that is at fault in a cell or a ghost cell, and its value.
fn unsound_field(grid: &Discretization, state: &[f64], position: usize) -> (&'static str, f64) {
    let (layout, constants) = (&grid.layout, &grid.constants);
    let scalars = [("density", layout.density()), ("pressure", layout.pressure())]
        .map(|(name, field)| (name, state[field + position]));
    let is_wrong = |&(_, value): &(_, f64)| !(value > 0.0 && value.is_finite());
    if constants.has_terrain {
        return match position.checked_sub(layout.first_ghost) {
            Some(index) if scalars[0].1 >= 0.0 && scalars[0].1.is_finite() => {
                ("velocity", grid.face_velocity(state, layout.first_boundary_face + index).length())
            }
            Some(_) => ("depth", scalars[0].1),
            None => ("depth, the velocity or the rain", f64::NAN),
        };
    }
    if let Some(scalar) =
        scalars.into_iter().find(is_wrong).filter(|_| !constants.is_incompressible)
    {
        return scalar;
    }
    let speed = match position.checked_sub(layout.first_ghost) {
        Some(index) => grid.face_velocity(state, layout.first_boundary_face + index).length(),
        None => grid.cell_velocity(state, layout.cell_at(position)).length(),
    };
    if constants.lags_energy() && position < layout.first_ghost && speed.is_finite() {
        return (
            "pressure with its pending correction",
            scalars[1].1 + state[layout.pending + position],
        );
    }
    ("velocity", speed)
}

fn too_long_a_step(grid: &Discretization, solver: &Solver, state: &[f64]) -> Failure {
    let (_, finder, cell) = fastest_anywhere(grid, state);
    let key = if grid.constants.fixed_dt > 0.0 { "time.dt" } else { "time.cfl" };
    told_by(grid, finder, cell, || {
        Error::failure(format!(
            "the run stopped after step {}, at t = {:.6e}: the CFL number is {:.2} in {}, so the waves would turn to noise",
            solver.steps,
            solver.time,
            solver.cfl(&grid.constants),
            grid.mesh().describe_cell(cell)
        ))
        .cure(format!("lower `{key}`, or leave it out"))
    })
}

fn collapsed_step(discretization: &Discretization, solver: &Solver, state: &[f64]) -> Failure {
    let (rate, finder, cell) = fastest_anywhere(discretization, state);
    let Discretization { layout, problem, .. } = discretization;
    let sound =
        problem.model.sound_speed(state[layout.density() + cell], state[layout.pressure() + cell]);
    told_by(discretization, finder, cell, || {
        Error::failure(format!(
        "the run blew up in step {}, at t = {:.6e}: {} has cut the time step to {:.3e}, with a velocity of {:.3e} and a sound speed of {sound:.3e}; the CFL number was {:.2e}",
        solver.steps, solver.time, problem.mesh.describe_cell(cell), solver.dt,
        discretization.cell_velocity(state, cell).length(), rate * solver.dt
    ))
    .cure("look there for a vacuum, a runaway boundary value or backflow, or lower `time.cfl`")
    })
}

/// `good` is the state before the step whose solve failed.
fn unsolved(
    discretization: &Discretization,
    solver: &Solver,
    name: &str,
    clock: &Clock,
    good: &[f64],
) -> Failure {
    let when = format!("in step {}, at t = {:.6e}", solver.steps + 1, solver.time + solver.dt);
    let lacks_digits = solver.rounding >= f32::EPSILON.into()
        && discretization.mesh().has_cells_thinner_than(THINNEST_IN_F32);
    let cure = |usual| match lacks_digits {
        true => format!(
            "use --precision f64, since f32 cannot hold cells with aspect ratios above {THINNEST_IN_F32:e}"
        ),
        false => String::from(usual),
    };
    if clock.excess.is_finite() {
        let residual = solver.tolerance * f64::from(clock.excess).sqrt();
        let error = Error::failure(format!(
            "the {name} solve did not converge {when}: after {} iterations its residual is {residual:.2e}, and the tolerance {:.2e}",
            clock.iterations, solver.tolerance
        ))
        .cure(cure("raise `solver.max_iterations` or `solver.tolerance`, or take shorter steps"));
        return Failure { error, site: None };
    }
    let (rate, finder, cell) = fastest_anywhere(discretization, good);
    told_by(discretization, finder, cell, || {
        let place = discretization.mesh().describe_cell(cell);
        Error::failure(format!(
        "the run blew up {when}: the {name} is not finite, and the flow was fastest in {place}; the CFL number was {:.2e}",
        rate * solver.dt
    ))
    .cure(cure("lower `time.dt` or `time.cfl`, and check that the boundary values stay finite"))
    })
}
