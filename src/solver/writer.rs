//! The tasks of a step, and the means to write them down.

use super::backend::{Kernel, Stage};
use super::convergence::Controls;
use crate::discrete::fields::{IfAbsent, Place};
use crate::discrete::linear::{Action, Home, Program, Span, Term, When};
use crate::expr::Expr;

/// Steps go back and forth between states 0 and 2; this one holds what lies between.
pub const MIDDLE: usize = 1;

pub fn next_state(state: usize) -> usize {
    2 - state
}

/// Which states a launch reads and writes.
#[derive(Clone, Copy)]
pub enum Leg {
    StartToMiddle,
    MiddleToEnd,
    StartToEnd,
    EndToMiddle,
}

impl Leg {
    pub fn stage(self, start: usize) -> Stage {
        let (source, target) = match self {
            Self::StartToMiddle => (start, MIDDLE),
            Self::MiddleToEnd => (MIDDLE, next_state(start)),
            Self::EndToMiddle => (next_state(start), MIDDLE),
            Self::StartToEnd => (start, next_state(start)),
        };
        Stage { start, source, target }
    }
}

#[derive(Clone, Copy)]
pub enum Task {
    Launch(Kernel),
    /// The iterations of one of the plan's solves, until it converges.
    Iterate(usize),
    /// Those of the plan's coupling, if the step needs them.
    Couple,
}

impl Task {
    pub fn kernel(self) -> Option<Kernel> {
        if let Self::Launch(kernel) = self { Some(kernel) } else { None }
    }
}

pub type Tasks = Vec<(Task, Leg)>;

pub struct Solve {
    pub name: String,
    /// The first iteration, and then two that alternate, since they swap the roles of two scalars.
    pub iterations: [Vec<Kernel>; 3],
}

impl Solve {
    pub fn iteration(&self, count: u32) -> &[Kernel] {
        &self.iterations[if count == 0 { 0 } else { 2 - count as usize % 2 }]
    }
}

/// The tasks of `coupling.rs`.
pub struct Coupling {
    /// Shorter steps do without even the test.
    pub from_dt: f64,
    pub first_test: Tasks,
    pub beginning: Tasks,
    /// It ends with the test.
    pub iteration: Tasks,
    pub ending: Tasks,
    /// The solve under which its iterations are counted.
    pub solve: usize,
}

/// An array that one step leaves for the next. In `Start` it is a part of the current state, and in
/// `Target` of the one before.
pub struct Carried {
    pub name: String,
    pub place: Place,
    pub span: Span,
    pub if_absent: IfAbsent,
}

/// How far the solves go.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub relative: f64,
    /// Whether a step's solve may also stop at a residual that is small beside the step's change.
    pub follows_change: bool,
}

impl Tolerance {
    pub fn strict(relative: f64) -> Self {
        Self { relative, follows_change: false }
    }
}

/// Lets an algorithm be written as a sequence of statements.
pub struct Writer {
    pub program: Program,
    pub solves: Vec<Solve>,
    pub coupling: Option<Coupling>,
    pub controls: Option<Controls>,
    pub tasks: Tasks,
    pub carried: Vec<Carried>,
    /// The leg of whatever is written next.
    pub leg: Leg,
    pub tolerance: f64,
    /// See [`Tolerance::follows_change`].
    pub follows_change: bool,
    pub has_default_tolerance: bool,
    pub rounding: f64,
}

impl Writer {
    pub fn launch(&mut self, kernels: &[Kernel]) {
        self.tasks.extend(kernels.iter().map(|&kernel| (Task::Launch(kernel), self.leg)));
    }

    pub fn op(&mut self, action: Action, out: Span, terms: &[Term]) {
        let op = self.program.push(action, out, terms);
        self.launch(&[Kernel::Linear(op)]);
    }

    pub fn assign(&mut self, out: Span, terms: &[Term]) {
        self.op(Action::Assign, out, terms);
    }

    /// The expression's variables are the time and those of `Program::value_of`.
    pub fn evaluate(&mut self, out: Span, expression: &Expr, time: When) {
        let op = self.program.push_pointwise(out, expression, time);
        self.launch(&[Kernel::Linear(op)]);
    }

    /// The same for a text of the program's own, with a vector for each of its names.
    pub fn compute(&mut self, out: Span, text: &str, vectors: &[(&str, Span)]) {
        let values: Vec<_> =
            vectors.iter().map(|&(_, vector)| self.program.value_of(vector)).collect();
        let parts: Vec<_> = vectors.iter().map(|named| named.0).zip(&values).collect();
        self.evaluate(out, &Expr::compose(text, &parts), When::End);
    }

    /// A new vector that holds that.
    pub fn computed(&mut self, text: &str, vectors: &[(&str, Span)]) -> Span {
        let out = self.program.vector(vectors[0].1.length);
        self.compute(out, text, vectors);
        out
    }

    /// A new vector that holds the sum of the terms.
    pub fn define(&mut self, terms: &[Term]) -> Span {
        let out = self.program.vector(terms[0].length());
        self.assign(out, terms);
        out
    }

    /// A new scalar that holds the sum of all their entries.
    pub fn sum(&mut self, terms: &[Term]) -> Span {
        let out = self.program.vector(1);
        self.op(Action::Sum, out, terms);
        out
    }

    /// A new vector that holds the reciprocal of their sum.
    pub fn invert(&mut self, terms: &[Term]) -> Span {
        let out = self.program.vector(terms[0].length());
        self.op(Action::Invert, out, terms);
        out
    }

    /// Marks an array that a step reads before it writes it, so that checkpoints hold it.
    pub fn carry(&mut self, name: &str, place: Place, span: Span) {
        let if_absent = if span.home == Home::Scratch { IfAbsent::Zero } else { IfAbsent::Refuse };
        self.carried.push(Carried { name: name.to_owned(), place, span, if_absent });
    }

    /// Also returns the tasks that `write` has written, so that they can be run again elsewhere.
    pub fn keeping<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> (T, Tasks) {
        let first = self.tasks.len();
        (write(self), self.tasks[first..].to_vec())
    }

    /// What has been written since the last call.
    pub fn take(&mut self) -> Tasks {
        std::mem::take(&mut self.tasks)
    }
}
