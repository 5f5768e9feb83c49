//! The CPU back end: the kernels over scalar f64 as the reference, or over SIMD vectors and threads.

/// Evaluates a body with the instructions of a number type. All that it calls must be inlined.
/// It gets its own copies, which no store to a buffer can change.
macro_rules! compiled_for {
    ($number:ty, $token:expr, $body:expr) => {
        <$number>::enable(
            $token,
            #[inline(always)]
            move || $body,
        )
    };
}

/// Repeats a body for each index below a constant count of at most 4. After a loop, the compiler
/// would leave the arrays that it indexes in memory.
macro_rules! unrolled {
    ($count:expr, |$index:ident| $body:expr) => {
        unrolled!(@each $count, $index, $body, 0 1 2 3)
    };
    (@each $count:expr, $index:ident, $body:expr, $($value:literal)*) => {$(
        if const { $value < $count } {
            let $index: usize = const { $value % $count };
            $body;
        }
    )*};
}

mod bandwidth;
mod buffer;
mod crew;
mod flux_cache;
mod kernels;
mod lanes;
mod links;
mod lookahead;
mod memory;
mod number;
mod pack;
mod pack_links;
mod schedule;
mod source;
mod spare;
pub mod sweep;
mod tables;
#[cfg(test)]
mod tests;
mod vector;

use std::ops::Range;
use std::time::Instant;

use rayon::prelude::*;

use crate::discrete::Discretization;
use crate::discrete::boundary::BoundaryFace;
use crate::discrete::forcing::Forcing;
use crate::discrete::linear::{Action, Home, Op, Program, Scalar, Span, When};
use crate::discrete::packs::PACK_WIDTH;
use crate::discrete::tuning::half_step;
use crate::error::Result;
use crate::expr::Expr;
use crate::solver::backend::{
    Backend, Clock, Finish, Kernel, Part, Stage, Worker, launches_in_chain,
};
use crate::solver::profile::Profile;
use crate::solver::traffic::Traffic;
use crew::share;
use flux_cache::CACHED_FLUXES;
use kernels::linear::Matrices;
use kernels::transport::Parts;
use kernels::{Bindings, Report};
use memory::Memory;
use number::Real;
use schedule::{Step, Task};
use sweep::{Job, Sweeps};
use tables::Tables;

/// The items in one thread's task. It does not depend on the threads, so neither do sums.
const TASK_SIZE: usize = 2048;
/// The boundary faces or the unsteady values in one, each of which costs far more.
const SHORT_TASK_SIZE: usize = 128;

pub struct Cpu<R> {
    sweeps: Box<dyn Sweeps<R>>,
    tables: Tables<R>,
    boundary: Vec<BoundaryFace>,
    forcing: Forcing,
    ops: Vec<Op>,
    expressions: Vec<Expr>,
    matrices: Matrices<R>,
    /// The first of the work area's scalars, and the limit of a solve.
    scalars: [Span; 2],
    memory: Memory<R>,
    clock: Clock,
    traffic: Traffic,
    profile: Option<Profile>,
}

impl<R: Real> Cpu<R> {
    /// Every state starts as `initial`.
    pub fn new(
        discretization: &Discretization,
        program: Program,
        initial: &[f64],
        sweeps: Box<dyn Sweeps<R>>,
    ) -> Result<Self> {
        let Forcing { expressions, unsteady, samples, .. } = &discretization.forcing;
        let forcing = Forcing {
            initial: Vec::new(),
            expressions: expressions.clone(),
            unsteady: unsteady.clone(),
            samples: samples.clone(),
        };
        let tables =
            Tables::new(discretization, program.scratch_length(), rayon::current_num_threads())?;
        let memory = Memory::new(discretization, &tables, &program, initial)?;
        Ok(Self {
            traffic: Traffic::new(
                discretization,
                size_of::<R>(),
                [tables.bytes(), size_of_val(discretization.boundary.as_slice())],
            ),
            profile: None,
            clock: Clock::default(),
            tables,
            boundary: discretization.boundary.clone(),
            scalars: [Scalar::Elapsed, Scalar::Limit].map(|scalar| program.scalar(scalar)),
            ops: program.ops,
            expressions: program.expressions,
            matrices: Matrices::new(program.matrices)?,
            sweeps,
            forcing,
            memory,
        })
    }

    fn is_idle(&self, kernel: Kernel) -> bool {
        let Clock { stopped, fault, converged, .. } = self.clock;
        match kernel {
            _ if stopped => true,
            // After a fault, the solves keep their guesses for the step that is taken again.
            Kernel::Linear(op) => {
                let op = &self.ops[op as usize];
                fault.is_some() && !op.only_copies() || converged && op.iterates
            }
            Kernel::Forcing | Kernel::HalfForcing => self.forcing.unsteady.is_empty(),
            _ => false,
        }
    }

    /// An operation takes the rest of a chain of `count` with it.
    fn launch(&mut self, kernel: Kernel, count: usize, stage: Stage, part: Part) -> Report {
        let Self {
            clock,
            sweeps,
            tables,
            boundary,
            forcing,
            ops,
            expressions,
            matrices,
            scalars,
            memory,
            ..
        } = self;
        let start_time = clock.origin + (clock.elapsed - clock.dt);
        let bindings = &Bindings { start_time, ..memory.bind(stage, clock.dt) };
        let job = Job { tables, bindings };
        // The two passes of a stage, or of the half step.
        let passes = |part, steps: for<'a> fn(&'a Task) -> Box<dyn Iterator<Item = Step> + 'a>| {
            each_task(job, part, |job, task| {
                let steps = &mut *steps(task);
                match kernel {
                    Kernel::Scalars => sweeps.steps(job, steps, Parts::Scalars, Finish::Predict),
                    Kernel::Convection => {
                        sweeps.steps(job, steps, Parts::Convection, Finish::Predict)
                    }
                    Kernel::Transport => sweeps.steps(job, steps, Parts::Both, Finish::Predict),
                    Kernel::Momentum(finish) | Kernel::Stage(finish) => {
                        sweeps.steps(job, steps, Parts::Both, finish)
                    }
                    _ => {
                        sweeps.half_steps(job, steps);
                        Report::default()
                    }
                }
            })
        };
        match kernel {
            Kernel::Clock => {
                kernels::clock::clock(clock, &bindings.constants, bindings.span(scalars[0]))
            }
            Kernel::Forcing | Kernel::HalfForcing => {
                let when = if kernel == Kernel::Forcing { When::End } else { When::Middle };
                let time = clock.origin + clock.elapsed - clock.dt * when.rest();
                each_item(&forcing.unsteady, |_, value| {
                    kernels::forcing::forcing(bindings, forcing, value, time);
                    Report::default()
                });
            }
            Kernel::Slopes => {
                each_task(job, Part::All, |job, task| {
                    sweeps.slopes(job, &task.packs);
                    Report::default()
                });
            }
            Kernel::Scalars | Kernel::Convection | Kernel::Transport | Kernel::HalfCells => {
                return passes(Part::All, |task| {
                    Box::new(task.packs.iter().copied().map(Step::Transport))
                });
            }
            Kernel::Momentum(_) | Kernel::HalfFaces => {
                return passes(part, |task| {
                    Box::new(task.packs.iter().copied().map(Step::Momentum))
                });
            }
            Kernel::Stage(_) | Kernel::HalfStep => {
                let seams = match part {
                    Part::Interior => Report::default(),
                    _ => passes(Part::All, |task| {
                        Box::new(task.packs[..task.seam].iter().copied().map(Step::Transport))
                    }),
                };
                return seams.merge(passes(part, |task| Box::new(task.steps.iter().copied())));
            }
            Kernel::HalfBoundary => {
                let bindings = &Bindings {
                    dt: half_step::OUTFLOW_TIME[bindings.layout.dimension - 1] * bindings.dt,
                    ..*bindings
                };
                each_item(boundary, |index, face| {
                    let report = kernels::boundary::boundary(bindings, index, face);
                    kernels::scalars::scalar_ghosts(bindings, index, face);
                    report
                });
            }
            Kernel::Boundary | Kernel::Tally | Kernel::ScalarGhosts => {
                let condition = match bindings.constants.has_terrain {
                    true => kernels::water::boundary::boundary,
                    false => kernels::boundary::boundary,
                };
                return each_item(boundary, |index, face| {
                    let report =
                        (kernel == Kernel::Boundary).then(|| condition(bindings, index, face));
                    if kernel != Kernel::ScalarGhosts {
                        kernels::tally::tally(bindings, index, face, clock.steps as usize);
                    }
                    if kernel != Kernel::Tally {
                        kernels::scalars::scalar_ghosts(bindings, index, face);
                    }
                    report.unwrap_or_default()
                });
            }
            Kernel::Water(pass) => {
                return each_task(job, part, |job, task| sweeps.water(job, &task.packs, pass));
            }
            Kernel::Survey => {
                return each_task(job, Part::All, |job, task| sweeps.survey(job, &task.packs));
            }
            Kernel::Linear(first) => {
                let (chain, step) = (&ops[first as usize..][..count], clock.steps as usize);
                let last = &chain[count - 1];
                let sum = ordered_sum(0..last.length(), &|rows| {
                    match last.action {
                        Action::Evaluate { expression, time } => {
                            let time = clock.origin + clock.elapsed - clock.dt * time.rest();
                            kernels::pointwise::pointwise(
                                bindings,
                                last,
                                &expressions[expression],
                                rows,
                                time,
                            );
                        }
                        Action::Relax { system, list, .. } => {
                            kernels::relax::relax(
                                bindings,
                                last,
                                system,
                                matrices.list(list),
                                rows,
                            );
                        }
                        _ => return sweeps.linear(bindings, matrices, chain, rows, step),
                    }
                    0.0
                });
                if last.reduces() {
                    kernels::linear::finish_sum(bindings, last, sum, scalars[1], clock);
                }
            }
        }
        Report::default()
    }
}

/// Halves the rows until they are few, so that the order of the sum does not depend on the threads.
fn ordered_sum(rows: Range<usize>, part: &(impl Fn(Range<usize>) -> f64 + Sync)) -> f64 {
    if rows.len() <= 4 * TASK_SIZE {
        return part(rows);
    }
    let middle = (rows.start + rows.len() / 2).next_multiple_of(TASK_SIZE);
    let (first, second) = rayon::join(
        || ordered_sum(rows.start..middle, part),
        || ordered_sum(middle..rows.end, part),
    );
    first + second
}

/// Hands the tasks out in their order, each with its own rings.
fn each_task<R: Real>(
    job: Job<R>,
    part: Part,
    work: impl Fn(Job<R>, &Task) -> Report + Sync,
) -> Report {
    share(job.tables.tasks.len(), |number| {
        let (task, flux_cache) =
            (&job.tables.tasks[number], job.bindings.flux_cache.from(number * CACHED_FLUXES));
        match part == Part::All || task.is_rim == (part == Part::Rim) {
            true => work(Job { bindings: &Bindings { flux_cache, ..*job.bindings }, ..job }, task),
            false => Report::default(),
        }
    })
}

fn each_item<T: Sync>(items: &[T], work: impl Fn(usize, &T) -> Report + Sync) -> Report {
    // Fewer are done before another thread could begin.
    let size =
        if items.len() < 4 * SHORT_TASK_SIZE { 4 * SHORT_TASK_SIZE } else { SHORT_TASK_SIZE };
    share(items.len().div_ceil(size), |number| {
        let some = items.iter().enumerate().skip(number * size).take(size);
        some.map(|(index, item)| work(index, item)).fold(Report::default(), Report::merge)
    })
}

impl<R: Real> Worker for Cpu<R> {
    fn set_clock(&mut self, clock: Clock) {
        self.clock = clock;
    }

    fn enqueue(&mut self, mut launches: &[(Kernel, Stage)], part: Part) -> Result<()> {
        while let Some(&(kernel, stage)) = launches.first() {
            let count = launches_in_chain(launches, &self.ops);
            launches = &launches[count..];
            if self.is_idle(kernel) {
                continue;
            }
            let started = self.profile.is_some().then(Instant::now);
            let report = self.launch(kernel, count, stage, part);
            if let Some((profile, started)) = self.profile.as_mut().zip(started) {
                let bytes = match kernel {
                    _ if part == Part::Rim => 0,
                    Kernel::Linear(op) => {
                        self.traffic.chain_bytes(&self.ops[op as usize..][..count])
                    }
                    _ => self.traffic.bytes(kernel, &self.ops),
                };
                profile.add(kernel.name(), bytes, Some(started.elapsed().as_secs_f64()));
            }
            let Clock { rate, fault, first_order_cells, .. } = self.clock;
            let Report { rate, fault, first_order_cells } =
                report.merge(Report { rate, fault, first_order_cells });
            self.clock = Clock { rate, fault, first_order_cells, ..self.clock };
        }
        Ok(())
    }

    fn clock(&mut self) -> Result<Clock> {
        Ok(self.clock)
    }
}

impl<R: Real> Backend for Cpu<R> {
    fn execute(&mut self, launches: &[(Kernel, Stage)], clock: Clock) -> Result<Clock> {
        self.clock = clock;
        self.enqueue(launches, Part::All).map(|()| self.clock)
    }

    fn read_state(&mut self, state: usize) -> Result<Vec<f64>> {
        Ok(self.memory.states[state].as_slice().iter().map(|&value| value.into()).collect())
    }

    fn lend_state(&self, state: usize) -> Option<&[f64]> {
        (size_of::<R>() == size_of::<f64>())
            .then(|| bytemuck::cast_slice(self.memory.states[state].as_slice()))
    }

    fn read_scratch(&mut self, span: Span) -> Result<Vec<f64>> {
        let Memory { prescribed, scratch, .. } = &self.memory;
        let array = if span.home == Home::Prescribed { prescribed } else { scratch };
        Ok(array.as_slice()[span.offset..][..span.length]
            .iter()
            .map(|&value| value.into())
            .collect())
    }

    fn write_state(&mut self, state: usize, values: &[f64]) -> Result<()> {
        self.memory.states[state].overwrite(0, values);
        Ok(())
    }

    fn write_scratch(&mut self, span: Span, values: &[f64]) -> Result<()> {
        self.memory.scratch.overwrite(span.offset, values);
        Ok(())
    }

    fn totals(&mut self, state: usize) -> Result<[f64; 3]> {
        let bindings = &self.memory.bind(Stage { start: state, source: state, target: state }, 0.0);
        let job = Job { tables: &self.tables, bindings };
        let tasks = &self.tables.tasks;
        let sums: Vec<_> =
            tasks.par_iter().map(|task| self.sweeps.totals(job, &task.packs)).collect();
        // In the order of the packs, the sums do not depend on the threads.
        let mut parts = vec![[0.0; 3]; self.tables.packs.len()];
        for (&pack, &sum) in tasks.iter().flat_map(|task| &task.packs).zip(sums.iter().flatten()) {
            parts[pack as usize] = sum;
        }
        Ok(std::array::from_fn(|quantity| parts.iter().map(|part| part[quantity]).sum()))
    }

    fn bytes(&self) -> usize {
        self.memory.bytes()
            + self.tables.bytes()
            + self.matrices.bytes()
            + size_of_val(self.boundary.as_slice())
    }

    fn batch_work(&self) -> usize {
        1 << 22
    }

    fn profile(&mut self) -> &mut Option<Profile> {
        &mut self.profile
    }

    fn copy_bandwidth(&self) -> Result<f64> {
        bandwidth::copy_bandwidth()
    }
}
