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

use crate::discrete::Discretization;
use crate::discrete::boundary::BoundaryFace;
use crate::discrete::cell_type::CellType;
use crate::discrete::constants::Constants;
use crate::discrete::forcing::Forcing;
use crate::discrete::layout::Layout;
use crate::discrete::linear::{Op, Program, Scalar, Span};
use crate::discrete::packs::PackBlock;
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
    /// Any will do for the kernels that are not over cells.
    cell: CellType,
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
            cell: self.cell,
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
            cell: CellType::new(discretization.mesh().shape(0), &constants),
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
        let sweep = |kernel: &(dyn Fn(Job<R>) -> Report + Sync)| {
            let blocks = tables.blocks.iter().map(|block| {
                jobs(tables, bindings, block).map(kernel).reduce(Report::default, Report::merge)
            });
            blocks.fold(Report::default(), Report::merge)
        };
        let transport = |scalars, momentum| sweep(&|job| sweeps.transport(job, scalars, momentum));
        match kernel {
            Kernel::Clock => {
                kernels::clock::clock(clock, &bindings.constants, bindings.span(scalars[0]))
            }
            Kernel::Forcing => {
                let time = clock.origin + clock.elapsed;
                let values = forcing.unsteady.par_iter().with_min_len(TASK_SIZE);
                values.for_each(|value| kernels::forcing::forcing(bindings, forcing, value, time));
            }
            Kernel::Slopes => tables
                .blocks
                .iter()
                .for_each(|block| jobs(tables, bindings, block).for_each(|job| sweeps.slopes(job))),
            Kernel::Scalars => return transport(true, false),
            Kernel::Convection => return transport(false, true),
            Kernel::Transport => return transport(true, true),
            Kernel::Boundary => {
                let faces = boundary.par_iter().enumerate().with_min_len(TASK_SIZE);
                let reports =
                    faces.map(|(index, face)| kernels::boundary::boundary(bindings, index, face));
                return reports.reduce(Report::default, Report::merge);
            }
            Kernel::Survey => return sweep(&|job| sweeps.survey(job)),
            // The solves keep their guesses for the step that is taken again.
            Kernel::Linear(_) if clock.fault.is_some() => {}
            Kernel::Linear(index) if clock.converged && ops[index as usize].iterates => {}
            Kernel::Linear(index) => {
                let (op, step) = (&ops[index as usize], clock.steps as usize);
                let sum = ordered_sum(0..op.length(), &|rows| {
                    sweeps.linear(
                        Job { tables, bindings, block: &tables.blocks[0], cells: rows },
                        matrices,
                        op,
                        step,
                    )
                });
                if op.reduces() {
                    kernels::linear::finish_sum(bindings, op, sum, scalars[1], clock);
                }
            }
            Kernel::Momentum(finish) => return sweep(&|job| sweeps.momentum(job, finish)),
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

fn jobs<'a, R: Real>(
    tables: &'a Tables<R>,
    bindings: &'a Bindings<'a, R>,
    block: &'a PackBlock,
) -> impl IndexedParallelIterator<Item = Job<'a, R>> {
    let starts = block.cells.clone().into_par_iter().step_by(TASK_SIZE);
    starts.map(move |start| Job {
        tables,
        bindings,
        block,
        cells: start..block.cells.end.min(start + TASK_SIZE),
    })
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
        let mut parts = Vec::new();
        for block in &self.tables.blocks {
            parts
                .par_extend(jobs(&self.tables, bindings, block).map(|job| self.sweeps.totals(job)));
        }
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
