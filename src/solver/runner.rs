//! Hands a plan's tasks to the back end, in as few submissions as its solves allow.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::backend::{Backend, Clock, Kernel, Stage};
use super::cg::Iterations;
use super::writer::{Coupling, Leg, Solve, Task, Tasks, next_state};
use crate::error::Result;

/// The iterations between two looks, once a solve has taken more than it did the last time.
const MORE_ITERATIONS: u32 = 4;

pub struct Runner {
    pub backend: Box<dyn Backend>,
    pub solves: Vec<Solve>,
    pub coupling: Option<Arc<Coupling>>,
    pub iterations: Vec<Iterations>,
    pub max_iterations: u32,
}

/// How a list of tasks ended.
pub struct Outcome {
    pub clock: Clock,
    /// The solve that did not converge.
    pub unsolved: Option<usize>,
}

/// A list of tasks under way.
struct Pass<'a> {
    runner: &'a mut Runner,
    queued: Vec<(Kernel, Stage)>,
    clock: Clock,
}

/// It breaks off when the batch has stopped, or with the solve that has failed.
type Progress = ControlFlow<Result<Option<usize>>>;

impl Runner {
    /// Runs tasks between batches, as if a step had just ended in that state.
    pub fn run_on(&mut self, state: usize, tasks: &Tasks, clock: Clock) -> Result<Outcome> {
        self.run(tasks.iter().map(|&(task, leg)| (task, leg, next_state(state))), clock)
    }

    /// Each task comes with the state at the start of its step.
    pub fn run(
        &mut self,
        mut tasks: impl Iterator<Item = (Task, Leg, usize)>,
        clock: Clock,
    ) -> Result<Outcome> {
        let mut pass = Pass { runner: self, queued: Vec::new(), clock };
        match tasks.try_for_each(|(task, leg, start)| pass.take(task, leg, start)) {
            Break(unsolved) => Ok(Outcome { clock: pass.clock, unsolved: unsolved? }),
            Continue(()) => Ok(Outcome {
                clock: pass.runner.backend.execute(&pass.queued, pass.clock)?,
                unsolved: None,
            }),
        }
    }
}

impl Pass<'_> {
    fn take(&mut self, task: Task, leg: Leg, start: usize) -> Progress {
        match task {
            Task::Launch(kernel) => self.queued.push((kernel, leg.stage(start))),
            Task::Iterate(solve) => self.iterate(solve, leg.stage(start))?,
            Task::Couple => self
                .runner
                .coupling
                .clone()
                .iter()
                .try_for_each(|coupling| self.couple(coupling, start))?,
        }
        Continue(())
    }

    fn take_all(&mut self, tasks: &Tasks, start: usize) -> Progress {
        tasks.iter().try_for_each(|&(task, leg)| self.take(task, leg, start))
    }

    /// Runs what is queued, and reads the clock.
    fn look(&mut self) -> Progress {
        match self.runner.backend.execute(&std::mem::take(&mut self.queued), self.clock) {
            Ok(clock) => {
                self.clock = Clock { stopped: clock.stopped || clock.fault.is_some(), ..clock }
            }
            Err(error) => return Break(Err(error)),
        }
        if self.clock.stopped { Break(Ok(None)) } else { Continue(()) }
    }

    fn iterate(&mut self, solve: usize, stage: Stage) -> Progress {
        let (mut done, mut wanted) = (0, self.runner.iterations[solve].last + 1);
        loop {
            wanted = wanted.min(self.runner.max_iterations);
            let kernels = (done..wanted)
                .flat_map(|count| &self.runner.solves[solve].iterations[count as usize % 2]);
            self.queued.extend(kernels.map(|&kernel| (kernel, stage)));
            self.look()?;
            if self.clock.converged || wanted == self.runner.max_iterations {
                return self.finish(solve);
            }
            (done, wanted) = (wanted, wanted + MORE_ITERATIONS);
        }
    }

    /// A solve has just ended, so the clock has this step's length.
    fn couple(&mut self, coupling: &Coupling, start: usize) -> Progress {
        if self.clock.dt < coupling.from_dt {
            return Continue(());
        }
        self.take_all(&coupling.first_test, start)?;
        self.look()?;
        if self.clock.converged {
            return Continue(());
        }
        self.take_all(&coupling.beginning, start)?;
        let mut count = 0;
        while !self.clock.converged && count < self.runner.max_iterations {
            self.take_all(&coupling.iteration, start)?;
            self.look()?;
            count += 1;
        }
        self.clock.iterations = count;
        self.finish(coupling.solve)?;
        self.take_all(&coupling.ending, start)
    }

    fn finish(&mut self, solve: usize) -> Progress {
        let Clock { converged, excess, iterations, .. } = self.clock;
        if !converged || !excess.is_finite() {
            return Break(Ok(Some(solve)));
        }
        let count = &mut self.runner.iterations[solve];
        count.solves += 1;
        count.total += u64::from(iterations);
        (count.max, count.last) = (count.max.max(iterations), iterations);
        Continue(())
    }
}
