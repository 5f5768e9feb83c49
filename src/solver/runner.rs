//! Hands a plan's tasks to the back end, in as few submissions as its solves allow.

use super::backend::{Backend, Clock, Kernel, Stage};
use super::cg::{Iterations, Solve};
use super::plan::{Leg, Task, Tasks, next_state};
use crate::error::Result;

/// The iterations between two looks, once a solve has taken more than it did the last time.
const MORE_ITERATIONS: u32 = 4;

pub struct Runner {
    pub backend: Box<dyn Backend>,
    pub solves: Vec<Solve>,
    pub iterations: Vec<Iterations>,
    pub max_iterations: u32,
}

/// How a list of tasks ended.
pub struct Outcome {
    pub clock: Clock,
    /// The solve that did not converge.
    pub unsolved: Option<usize>,
}

impl Runner {
    /// Runs tasks between batches, as if a step had just ended in that state.
    pub fn run_on(&mut self, state: usize, tasks: &Tasks, clock: Clock) -> Result<Outcome> {
        self.run(tasks.iter().map(|&(task, leg)| (task, leg, next_state(state))), clock)
    }

    /// Each task comes with the state at the start of its step.
    pub fn run(
        &mut self,
        tasks: impl Iterator<Item = (Task, Leg, usize)>,
        mut clock: Clock,
    ) -> Result<Outcome> {
        let mut queued: Vec<(Kernel, Stage)> = Vec::new();
        for (task, leg, start) in tasks {
            let index = match task {
                Task::Launch(kernel) => {
                    queued.push((kernel, leg.stage(start)));
                    continue;
                }
                Task::Iterate(index) => index,
            };
            let (mut done, mut wanted) = (0, self.iterations[index].last + 1);
            loop {
                wanted = wanted.min(self.max_iterations);
                let kernels = (done..wanted)
                    .flat_map(|count| &self.solves[index].iterations[count as usize % 2]);
                queued.extend(kernels.map(|&kernel| (kernel, leg.stage(start))));
                clock = self.backend.execute(&std::mem::take(&mut queued), clock)?;
                clock.stopped |= clock.fault.is_some();
                if clock.stopped || clock.converged || wanted == self.max_iterations {
                    break;
                }
                (done, wanted) = (wanted, wanted + MORE_ITERATIONS);
            }
            if clock.stopped || !clock.converged || !clock.excess.is_finite() {
                return Ok(Outcome { clock, unsolved: (!clock.stopped).then_some(index) });
            }
            let count = &mut self.iterations[index];
            count.solves += 1;
            count.total += u64::from(clock.iterations);
            (count.max, count.last) = (count.max.max(clock.iterations), clock.iterations);
        }
        Ok(Outcome { clock: self.backend.execute(&queued, clock)?, unsolved: None })
    }
}
