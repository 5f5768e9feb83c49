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
    /// For each solve: whether only linear algebra lies between it and the next.
    pub leads_to_solve: Vec<bool>,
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
    unseen: Option<Unseen>,
}

/// A solve whose end the host has not waited for. If it needs more iterations, the back end skips what follows it.
struct Unseen {
    solve: usize,
    stage: Stage,
    iterations: u32,
    /// Where what follows it starts in the queue.
    sequel: usize,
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
        let mut pass = Pass { runner: self, queued: Vec::new(), clock, unseen: None };
        let may_skip_look = pass.runner.backend.stalls_after_solves();
        let taken = tasks.try_for_each(|(task, leg, start)| match task {
            Task::Iterate(solve) if may_skip_look && pass.is_first_of_two(solve) => {
                pass.iterate_unseen(solve, leg.stage(start))
            }
            _ => pass.take(task, leg, start),
        });
        match taken {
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
            Task::Iterate(solve) => self.iterate(solve, leg.stage(start), 0)?,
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

    fn is_first_of_two(&self, solve: usize) -> bool {
        self.unseen.is_none() && self.runner.leads_to_solve[solve]
    }

    /// Runs what is queued, and reads the clock.
    fn look(&mut self) -> Progress {
        let mut queued = std::mem::take(&mut self.queued);
        match self.runner.backend.execute(&queued, self.clock) {
            Ok(clock) => {
                self.clock = Clock { stopped: clock.stopped || clock.fault.is_some(), ..clock }
            }
            Err(error) => return Break(Err(error)),
        }
        if self.clock.stopped {
            return Break(Ok(None));
        }
        let Some(Unseen { solve, stage, iterations, sequel }) = self.unseen.take() else {
            return Continue(());
        };
        if let Some(iterations) = self.clock.earlier_iterations {
            self.runner.iterations[solve].count(iterations);
            return Continue(());
        }
        self.iterate(solve, stage, iterations)?;
        self.queued = queued.split_off(sequel);
        self.look()
    }

    /// Queues some more after those that are `done`, and returns their number then.
    fn queue_iterations(&mut self, solve: usize, stage: Stage, done: u32) -> u32 {
        let Runner { solves, iterations, max_iterations, .. } = &*self.runner;
        let more = if done == 0 { iterations[solve].last + 1 } else { MORE_ITERATIONS };
        let wanted = (done + more).min(*max_iterations);
        let kernels = (done..wanted).flat_map(|count| solves[solve].iteration(count));
        self.queued.extend(kernels.map(|&kernel| (kernel, stage)));
        wanted
    }

    fn iterate_unseen(&mut self, solve: usize, stage: Stage) -> Progress {
        let iterations = self.queue_iterations(solve, stage, 0);
        self.unseen = Some(Unseen { solve, stage, iterations, sequel: self.queued.len() });
        Continue(())
    }

    fn iterate(&mut self, solve: usize, stage: Stage, mut done: u32) -> Progress {
        while done == 0 || !self.clock.converged && done < self.runner.max_iterations {
            done = self.queue_iterations(solve, stage, done);
            self.look()?;
        }
        self.finish(solve)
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
        self.runner.iterations[solve].count(iterations);
        Continue(())
    }
}

/// See [`Runner::leads_to_solve`].
pub fn solves_in_pairs(step: &Tasks, solves: usize) -> Vec<bool> {
    let mut leads = vec![false; solves];
    let breaks = step.iter().filter(|(task, _)| !matches!(task, Task::Launch(Kernel::Linear(_))));
    for pair in breaks.collect::<Vec<_>>().windows(2) {
        if let [(Task::Iterate(first), _), (Task::Iterate(_), _)] = pair {
            leads[*first] = true;
        }
    }
    leads
}
