//! Everything that a run will launch, written down before its first step.

use super::averages::Averages;
use super::backend::{Kernel, Stage};
use super::cg::Solve;
use super::coupling::Coupling;
use super::monitors::Monitors;
use super::snapshot::{Carried, state_parts};
use super::{compressible, projection};
use crate::discrete::Discretization;
use crate::discrete::given_order::Place;
use crate::discrete::linear::{Action, Program, Span, Term};
use crate::error::Result;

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
}

impl Leg {
    pub fn stage(self, start: usize) -> Stage {
        let (source, target) = match self {
            Self::StartToMiddle => (start, MIDDLE),
            Self::MiddleToEnd => (MIDDLE, next_state(start)),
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

pub struct Plan {
    /// Ends in state 0, which holds the initial values, as if a step had led there from state 2.
    pub prepare: Tasks,
    pub step: Tasks,
    pub solves: Vec<Solve>,
    pub coupling: Option<Coupling>,
    pub monitors: Monitors,
    pub averages: Option<Averages>,
    pub carried: Vec<Carried>,
    pub tolerance: f64,
    pub rounding: f64,
}

impl Plan {
    /// `tolerance` is that of the solves, and `rounding` the precision's epsilon.
    pub fn new(
        discretization: &Discretization,
        tolerance: f64,
        rounding: f64,
    ) -> Result<(Self, Program)> {
        let program = Program::new(&discretization.layout);
        let mut writer = Writer {
            program,
            tasks: Vec::new(),
            solves: Vec::new(),
            coupling: None,
            carried: state_parts(discretization),
            leg: Leg::StartToEnd,
            tolerance,
            rounding,
        };
        let write = if discretization.constants.is_incompressible {
            projection::write
        } else {
            compressible::write
        };
        let (mut prepare, mut step) = write(&mut writer, discretization);
        writer.leg = Leg::StartToEnd;
        let monitors = Monitors::write(&mut writer, discretization)?;
        if discretization.constants.has_open_boundary && discretization.constants.is_incompressible
        {
            writer.launch(&[Kernel::Tally]);
        }
        let recording = writer.take();
        prepare.extend(&recording);
        step.extend(recording);
        let averages = (discretization.problem.output.average_from)
            .map(|from| Averages::write(&mut writer, discretization, from));
        let Writer { program, solves, coupling, carried, .. } = writer;
        Ok((
            Self {
                prepare,
                step,
                solves,
                coupling,
                monitors,
                averages,
                carried,
                tolerance,
                rounding,
            },
            program,
        ))
    }

    /// All that it launches, besides operations of its program.
    pub fn kernels(&self) -> Vec<Kernel> {
        self.prepare.iter().chain(&self.step).filter_map(|(task, _)| task.kernel()).collect()
    }
}

/// Lets an algorithm be written as a sequence of statements.
pub struct Writer {
    pub program: Program,
    pub solves: Vec<Solve>,
    pub coupling: Option<Coupling>,
    pub tasks: Tasks,
    pub carried: Vec<Carried>,
    /// The leg of whatever is written next.
    pub leg: Leg,
    pub tolerance: f64,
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
        self.carried.push(Carried { name: name.to_owned(), place, span });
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
