//! Preconditioned conjugate gradients, with every scalar and the test on the back end.

use serde::{Deserialize, Serialize};

use super::backend::Kernel;
use super::writer::{Solve, Task, Tasks, Writer};
use crate::discrete::fields::Place;
use crate::discrete::linear::{Action, Scalar, Span, Term};

/// What a solve may leave of a step's change. At 0.5, stiff viscous solves make a force swing.
pub const SHARE_OF_CHANGE: f64 = 0.03;

/// The CG iterations that one system has taken.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Iterations {
    /// How often it was solved.
    pub solves: u64,
    /// The iterations of all those solves.
    pub total: u64,
    /// The most in one solve.
    pub max: u32,
    /// Those of the latest solve.
    pub last: u32,
}

impl Iterations {
    /// Counts a solve that has taken that many.
    pub(super) fn count(&mut self, iterations: u32) {
        self.solves += 1;
        self.total += u64::from(iterations);
        (self.max, self.last) = (self.max.max(iterations), iterations);
    }

    pub(crate) fn describe(&self) -> String {
        let mean = self.total as f64 / self.solves.max(1) as f64;
        format!("{mean:.1} iterations a step, at most {}", self.max)
    }
}

pub struct System<'a> {
    pub name: &'a str,
    /// The terms of the matrix times a vector.
    pub operator: &'a dyn Fn(&mut Writer, Span) -> Vec<Term>,
    /// Writes the approximate solution for a residual (first) into a vector (second).
    pub precondition: &'a dyn Fn(&mut Writer, Span, Span),
    /// Terms that add up to the square of what the tolerance is relative to, besides the right side.
    pub scale: Term,
    /// Terms that add up to the square of a residual that is small beside the step's change, and so is allowed too.
    pub allowance: Option<Term>,
    /// If the constants are its kernel, its rows on all ranks.
    pub singular_rows: Option<usize>,
}

/// Solves for `solution`, whose value from the step before is the first guess. The callers solve
/// for changes, so that guess extrapolates. At least one iteration runs: errors below the
/// tolerance would otherwise never fade, and no flow would come to rest.
pub fn solve(writer: &mut Writer, system: &System, right_side: Span, solution: Span) {
    let System { name, operator, precondition, scale, allowance, singular_rows } = *system;
    // Rounding leaves a mean in the residual that no iteration could take out.
    let ones = singular_rows
        .filter(|_| writer.tolerance < 1e4 * writer.rounding)
        .map(|rows| (writer.program.constant(&vec![1.0; solution.length]), rows));
    let (limit, squared) = (writer.program.scalar(Scalar::Limit), writer.tolerance.powi(2));
    let sizes = [scale, right_side.by(right_side)].map(|size| size.scaled(squared));
    writer.op(Action::SetLimit, limit, &Vec::from_iter(sizes.into_iter().chain(allowance)));
    let applied = operator(writer, solution).into_iter().map(|term| -term);
    let residual = writer.define(&applied.chain([right_side.term()]).collect::<Vec<_>>());
    let [preconditioned, direction, image] =
        [(); 3].map(|()| writer.program.vector(residual.length));
    let [curvature, size, even, odd] = [(); 4].map(|()| writer.program.vector(1));

    let iteration = |writer: &mut Writer, old: Option<Span>, new: Span| {
        precondition(writer, residual, old.map_or(direction, |_| preconditioned));
        writer.op(Action::Sum, new, &[residual.by(old.map_or(direction, |_| preconditioned))]);
        if let Some(old) = old {
            writer
                .assign(direction, &[preconditioned.term(), direction.term().times(new).over(old)]);
        }
        let applied = operator(writer, direction);
        writer.assign(image, &applied);
        writer.op(Action::Sum, curvature, &[direction.by(image)]);
        writer.assign(solution, &[solution.term(), direction.term().times(new).over(curvature)]);
        writer.assign(residual, &[residual.term(), -image.term().times(new).over(curvature)]);
        if let Some((ones, rows)) = ones {
            let mean = writer.sum(&[residual.term().scaled(1.0 / rows as f64)]);
            writer.assign(residual, &[residual.term(), -ones.term().times(mean)]);
        }
        writer.op(Action::Test, size, &[residual.by(residual)]);
        writer.take()
    };
    let iterations = write_loop(writer, |writer| {
        [(None, even), (Some(even), odd), (Some(odd), even)]
            .map(|(old, new)| iteration(writer, old, new))
    });
    writer.solves.push(Solve { name: name.to_owned(), iterations });
}

/// Solves (`mass` + `step` · stiffness) x = `right_side` with Jacobi's preconditioner, and returns x.
/// `size` is a field whose norm, times the mass, the tolerance is relative to.
pub fn solve_diffusion(
    writer: &mut Writer,
    diffusion: &Diffusion,
    right_side: Span,
    size: Span,
) -> Span {
    let Diffusion { name, place, mass, step, stiffness, diagonal } = *diffusion;
    let inverse = writer.invert(&[mass.term(), diagonal.term().times(step)]);
    let amount = writer.define(&[size.by(mass)]);
    let solution = writer.program.vector(right_side.length);
    // The right side would not do: where diffusion is stiff, it is far larger than what it moves.
    let allowance = writer.follows_change.then(|| {
        let moved = writer.define(&[solution.by(mass)]);
        moved.by(moved).scaled(SHARE_OF_CHANGE.powi(2))
    });
    let system = System {
        name,
        operator: &|writer, x| vec![x.by(mass), stiffness(writer, x).times(step)],
        precondition: &|writer, residual, out| writer.assign(out, &[residual.by(inverse)]),
        scale: amount.by(amount),
        allowance,
        singular_rows: None,
    };
    writer.carry(&format!("guess.{name}"), place, solution);
    solve(writer, &system, right_side, solution);
    solution
}

#[derive(Clone, Copy)]
pub struct Diffusion<'a> {
    pub name: &'a str,
    pub place: Place,
    pub mass: Span,
    pub step: Span,
    pub stiffness: &'a dyn Fn(&mut Writer, Span) -> Term,
    pub diagonal: Span,
}

/// Writes an iteration that is not CG, but is run and tested in the same way. `sweep` returns
/// the residual that it has just corrected.
pub fn iterate(
    writer: &mut Writer,
    name: &'static str,
    scale: Term,
    sweep: impl FnOnce(&mut Writer) -> Span,
) {
    // Unlike CG's, this residual is computed afresh, and cannot fall below its rounding.
    let tolerance = writer.tolerance.max(10.0 * writer.rounding);
    writer.op(
        Action::SetLimit,
        writer.program.scalar(Scalar::Limit),
        &[scale.scaled(tolerance.powi(2))],
    );
    let [iteration] = write_loop(writer, |writer| {
        let (residual, size) = (sweep(writer), writer.program.vector(1));
        writer.op(Action::Test, size, &[residual.by(residual)]);
        [writer.take()]
    });
    writer.solves.push(Solve {
        name: name.to_owned(),
        iterations: std::array::from_fn(|_| iteration.clone()),
    });
}

/// Marks the place of the next solve's iterations, and returns the kernels that `bodies` writes.
fn write_loop<const N: usize>(
    writer: &mut Writer,
    bodies: impl FnOnce(&mut Writer) -> [Tasks; N],
) -> [Vec<Kernel>; N] {
    let (before, first_op) = (writer.take(), writer.program.ops.len());
    let bodies = bodies(writer);
    writer.program.ops[first_op..].iter_mut().for_each(|op| op.iterates = true);
    writer.tasks = before;
    writer.tasks.push((Task::Iterate(writer.solves.len()), writer.leg));
    bodies.map(|tasks| tasks.into_iter().filter_map(|(task, _)| task.kernel()).collect())
}
