//! The CPU back end: the kernels over scalar f64 as the reference, or over SIMD vectors and threads.

mod buffer;
mod kernels;
mod number;
mod pack;
pub mod sweep;
#[cfg(test)]
mod tests;
mod vector;

use std::ops::Range;

use rayon::prelude::*;

use crate::discrete::boundary::BoundaryFace;
use crate::discrete::constants::Constants;
use crate::discrete::forcing::Forcing;
use crate::discrete::layout::Layout;
use crate::discrete::linear::{Op, Program, Scalar, Span};
use crate::discrete::{Discretization, dual};
use crate::error::Result;
use crate::solver::backend::{Backend, Clock, Kernel, STATE_COUNT, Stage};
use buffer::Storage;
use kernels::linear::Matrices;
use kernels::{Bindings, Report};
use number::Real;
use pack::Tables;
use sweep::{Job, Sweeps};

/// The items in one thread's task. It does not depend on the threads, so neither do sums.
const TASK_SIZE: usize = 2048;

pub struct Cpu<R> {
    sweeps: Box<dyn Sweeps<R>>,
    tables: Tables<R>,
    boundary: Vec<BoundaryFace>,
    forcing: Forcing,
    ops: Vec<Op>,
    matrices: Matrices<R>,
    /// The first of the work area's scalars, and the limit of a solve.
    scalars: [Span; 2],
    memory: Memory<R>,
}

struct Memory<R> {
    constants: Constants,
    layout: Layout,
    alpha: Vec<[f64; 2]>,
    states: [Storage<R>; STATE_COUNT],
    scratch: Storage<R>,
    prescribed: Storage<R>,
}

impl<R: Real> Memory<R> {
    fn bind(&mut self, stage: Stage, dt: f64) -> Bindings<'_, R> {
        // SAFETY: each kernel keeps to the rule at the top of `kernels`, `Packs` gives every
        // face one owner, and all indices come from the layout that sized the buffers.
        let (states, scratch, prescribed) = unsafe {
            (
                self.states.each_mut().map(|state| state.share()),
                self.scratch.share(),
                self.prescribed.share(),
            )
        };
        Bindings {
            constants: self.constants,
            layout: self.layout,
            alpha: &self.alpha,
            dt,
            start: states[stage.start],
            source: states[stage.source],
            target: states[stage.target],
            scratch,
            prescribed,
        }
    }
}

impl<R: Real> Cpu<R> {
    /// Every state starts as `initial`.
    pub fn new(
        discretization: &Discretization,
        program: Program,
        initial: &[f64],
        sweeps: Box<dyn Sweeps<R>>,
    ) -> Result<Self> {
        let Discretization { layout, constants, .. } = *discretization;
        let mut forcing = discretization.forcing.clone();
        let memory = Memory {
            constants,
            layout,
            alpha: dual::kernel_weights(discretization.mesh().shape),
            states: [
                Storage::from_f64(initial)?,
                Storage::from_f64(initial)?,
                Storage::from_f64(initial)?,
            ],
            scratch: Storage::ending_with(program.work_offset, &program.work)?,
            prescribed: Storage::from_f64(&std::mem::take(&mut forcing.initial))?,
        };
        Ok(Self {
            tables: Tables::new(discretization)?,
            boundary: discretization.boundary.clone(),
            scalars: [Scalar::Elapsed, Scalar::Limit].map(|scalar| program.scalar(scalar)),
            ops: program.ops,
            matrices: Matrices::new(program.matrices)?,
            sweeps,
            forcing,
            memory,
        })
    }

    fn launch(&mut self, kernel: Kernel, stage: Stage, clock: &mut Clock) -> Report {
        let Self { sweeps, tables, boundary, forcing, ops, matrices, scalars, memory } = self;
        let bindings = &memory.bind(stage, clock.dt);
        let cells = bindings.layout.first_ghost;
        let job = |cells| Job { tables, bindings, cells };
        let transport = |scalars, momentum| {
            let reports = tasks(cells).map(|range| sweeps.transport(job(range), scalars, momentum));
            reports.reduce(Report::default, Report::merge)
        };
        match kernel {
            Kernel::Clock => {
                kernels::clock::clock(clock, &bindings.constants, bindings.span(scalars[0]))
            }
            Kernel::Forcing => {
                let time = clock.origin + clock.elapsed;
                let values = forcing.unsteady.par_iter().with_min_len(TASK_SIZE);
                values.for_each(|value| kernels::forcing::forcing(bindings, forcing, value, time));
            }
            Kernel::Scalars => return transport(true, false),
            Kernel::Convection => return transport(false, true),
            Kernel::Transport => return transport(true, true),
            Kernel::Boundary => {
                let faces = boundary.par_iter().enumerate().with_min_len(TASK_SIZE);
                let reports =
                    faces.map(|(index, face)| kernels::boundary::boundary(bindings, index, face));
                return reports.reduce(Report::default, Report::merge);
            }
            Kernel::Survey => {
                return tasks(cells)
                    .map(|range| sweeps.survey(job(range)))
                    .reduce(Report::default, Report::merge);
            }
            // The solves keep their guesses for the step that is taken again.
            Kernel::Linear(_) if clock.fault.is_some() => {}
            Kernel::Linear(index) if clock.converged && ops[index as usize].iterates => {}
            Kernel::Linear(index) => {
                let (op, step) = (&ops[index as usize], clock.steps as usize);
                let sum = ordered_sum(0..op.length(), &|rows| {
                    sweeps.linear(job(rows), matrices, op, step)
                });
                if op.reduces() {
                    kernels::linear::finish_sum(bindings, op, sum, scalars[1], clock);
                }
            }
            Kernel::Momentum(finish) => {
                let reports = tasks(cells).map(|range| sweeps.momentum(job(range), finish));
                return reports.reduce(Report::default, Report::merge);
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

fn tasks(count: usize) -> impl IndexedParallelIterator<Item = Range<usize>> {
    let starts = (0..count).into_par_iter().step_by(TASK_SIZE);
    starts.map(move |start| start..count.min(start + TASK_SIZE))
}

impl<R: Real> Backend for Cpu<R> {
    fn execute(&mut self, launches: &[(Kernel, Stage)], mut clock: Clock) -> Result<Clock> {
        for &(kernel, stage) in launches {
            let report = self.launch(kernel, stage, &mut clock);
            let Clock { rate, fault, first_order_cells, .. } = clock;
            let Report { rate, fault, first_order_cells } =
                report.merge(Report { rate, fault, first_order_cells });
            clock = Clock { rate, fault, first_order_cells, ..clock };
            if clock.stopped {
                break;
            }
        }
        Ok(clock)
    }

    fn read_state(&mut self, state: usize) -> Result<Vec<f64>> {
        Ok(self.memory.states[state].as_slice().iter().map(|&value| value.into()).collect())
    }

    fn read_scratch(&mut self, span: Span) -> Result<Vec<f64>> {
        Ok(self.memory.scratch.as_slice()[span.offset..][..span.length]
            .iter()
            .map(|&value| value.into())
            .collect())
    }

    fn totals(&mut self, state: usize) -> Result<[f64; 3]> {
        let bindings = &self.memory.bind(Stage { start: state, source: state, target: state }, 0.0);
        let total = |cells| self.sweeps.totals(Job { tables: &self.tables, bindings, cells });
        let parts: Vec<[f64; 3]> = tasks(bindings.layout.first_ghost).map(total).collect();
        Ok(std::array::from_fn(|quantity| parts.iter().map(|part| part[quantity]).sum()))
    }

    fn bytes(&self) -> usize {
        let Memory { states, scratch, prescribed, .. } = &self.memory;
        let fields = states.iter().chain([scratch, prescribed]).map(Storage::bytes);
        fields.sum::<usize>()
            + self.tables.bytes()
            + self.matrices.bytes()
            + size_of_val(self.boundary.as_slice())
    }

    fn batch_work(&self) -> usize {
        1 << 22
    }
}
