//! The GPU back end. No other module knows wgpu.

pub mod adapter;
mod buffers;
mod encoding;
mod pipelines;
mod program;
mod shader;
mod tables;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use crate::discrete::Discretization;
use crate::discrete::layout::Layout;
use crate::discrete::linear::{Home, Op, Program, Span};
use crate::discrete::packs::PackBlock;
use crate::error::Result;
use crate::solver::backend::{Backend, Clock, Finish, Kernel, STATE_COUNT, Stage};
use adapter::{Adapter, Device};
use buffers::{Buffers, Sizes};
use encoding::Encoding;
use pipelines::Pipelines;
use shader::WORKGROUP_SIZE;
use tables::Tables;

const TOO_LARGE_CURE: &str = "use fewer cells, --precision f32, another --device, or --backend cpu";
/// What every adapter allows along one dimension of a dispatch.
const MAX_WORKGROUPS: usize = 65_535;

pub struct Gpu {
    gpu: Device,
    encoding: Encoding,
    layout: Layout,
    unsteady_values: usize,
    ops: Vec<Op>,
    buffers: Buffers,
    /// For each shape of cell: how many there are, and their kernels. The first has the other kernels too.
    blocks: Vec<(usize, Pipelines)>,
    bind_groups: HashMap<Stage, wgpu::BindGroup>,
    bytes: usize,
    software: bool,
}

struct Dispatch {
    entry_point: &'static str,
    block: usize,
    invocations: usize,
    stage: Stage,
    /// The operation whose record is bound.
    op: u32,
}

impl Gpu {
    /// Every state starts as `initial`. `kernels` are compiled now, and not in the first step.
    pub fn new(
        adapter: &Adapter,
        double: bool,
        discretization: &Discretization,
        program: Program,
        kernels: &[Kernel],
        initial: &[f64],
    ) -> Result<Self> {
        let encoding = Encoding { double };
        let tables = Tables::new(discretization, &program);
        let sizes = Sizes::new(discretization, &program, &tables, encoding);
        sizes.check(&adapter.report, discretization.layout.cells)?;
        let gpu = adapter.open(double)?;
        let buffers = Buffers::new(&gpu, &sizes, encoding)?;
        buffers.upload(&gpu, encoding, &tables, &program, &discretization.forcing.initial, initial);
        let block = |block: &PackBlock| {
            let source = shader::source(discretization, block, &tables.offsets, double);
            (block.cells.len(), Pipelines::new(&gpu.device, &buffers.layout, source))
        };
        let mut backend = Self {
            blocks: tables.blocks.iter().map(block).collect(),
            gpu,
            encoding,
            layout: discretization.layout,
            unsteady_values: discretization.forcing.unsteady.len(),
            ops: program.ops,
            buffers,
            bind_groups: HashMap::new(),
            bytes: sizes.total(),
            software: adapter.report.software,
        };
        for &kernel in kernels {
            // Only the entry points matter here.
            for dispatch in backend.dispatches(kernel, Stage { start: 0, source: 0, target: 0 }) {
                backend.blocks[dispatch.block].1.get(&backend.gpu.device, dispatch.entry_point);
            }
        }
        backend.gpu.check().map(|()| backend)
    }

    fn dispatches(&self, kernel: Kernel, stage: Stage) -> Vec<Dispatch> {
        let op = if let Kernel::Linear(op) = kernel { op } else { 0 };
        let alone = |entry_points: &[(&'static str, usize)]| {
            let needed = entry_points.iter().filter(|entry| entry.1 > 0);
            needed
                .map(|&(entry_point, invocations)| Dispatch {
                    entry_point,
                    block: 0,
                    invocations,
                    stage,
                    op,
                })
                .collect()
        };
        let entry_point = match kernel {
            Kernel::Clock => return alone(&[("tick", 1)]),
            Kernel::Forcing => return alone(&[("forcing", self.unsteady_values)]),
            Kernel::Boundary => return alone(&[("boundary", self.layout.boundary_faces())]),
            Kernel::Linear(op) => return alone(&program::dispatches(&self.ops[op as usize])),
            Kernel::Stage(finish) => {
                let passes = [Kernel::Transport, Kernel::Momentum(finish)];
                return passes.into_iter().flat_map(|pass| self.dispatches(pass, stage)).collect();
            }
            Kernel::Slopes => "slopes",
            Kernel::Scalars => "scalars",
            Kernel::Convection => "convection",
            Kernel::Transport => "transport",
            Kernel::Momentum(Finish::Predict) => "momentum_predict",
            Kernel::Momentum(Finish::Replace) => "momentum_replace",
            Kernel::Momentum(Finish::Average) => "momentum_average",
            Kernel::Survey => "survey",
        };
        self.over_cells(entry_point, stage)
    }

    fn over_cells(&self, entry_point: &'static str, stage: Stage) -> Vec<Dispatch> {
        let blocks = self.blocks.iter().enumerate();
        blocks
            .map(|(block, &(invocations, _))| Dispatch {
                entry_point,
                block,
                invocations,
                stage,
                op: 0,
            })
            .collect()
    }

    /// Records them into one pass: a pass for each would cost the host far more.
    fn record(&mut self, dispatches: Vec<Dispatch>) -> wgpu::CommandEncoder {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for Dispatch { entry_point, block, invocations, stage, op } in dispatches {
            let groups = invocations.div_ceil(WORKGROUP_SIZE);
            let rows = groups.div_ceil(MAX_WORKGROUPS);
            let bind_group = self
                .bind_groups
                .entry(stage)
                .or_insert_with(|| self.buffers.bind(&self.gpu, stage));
            pass.set_pipeline(self.blocks[block].1.get(&self.gpu.device, entry_point));
            pass.set_bind_group(0, &*bind_group, &[op * program::RECORD_BYTES as u32]);
            pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, 1);
        }
        drop(pass);
        encoder
    }

    fn write(&self, buffer: &wgpu::Buffer, first: usize, values: &[f64]) -> Result<()> {
        buffers::write_reals(&self.gpu, self.encoding, buffer, first, values);
        self.gpu.check()
    }

    fn read_scratch_after(
        &self,
        work: Option<wgpu::CommandEncoder>,
        span: Span,
    ) -> Result<Vec<f64>> {
        let [first, end] = [span.offset, span.offset + span.length]
            .map(|reals| (reals * self.encoding.real_bytes()) as u64);
        Ok(self.encoding.decode(&self.buffers.read_after(
            &self.gpu,
            work,
            &self.buffers.scratch,
            first..end,
        )?))
    }
}

impl Backend for Gpu {
    fn execute(&mut self, launches: &[(Kernel, Stage)], clock: Clock) -> Result<Clock> {
        let dispatches =
            launches.iter().flat_map(|&(kernel, stage)| self.dispatches(kernel, stage));
        let work = self.record(dispatches.collect());
        let buffer = &self.buffers.clock;
        self.gpu.queue.write_buffer(buffer, 0, &self.encoding.encode_clock(&clock));
        let bytes = self.buffers.read_after(&self.gpu, Some(work), buffer, 0..buffer.size())?;
        Ok(self.encoding.decode_clock(&bytes))
    }

    fn read_state(&mut self, state: usize) -> Result<Vec<f64>> {
        let buffer = &self.buffers.states[state];
        Ok(self.encoding.decode(&self.buffers.read_after(
            &self.gpu,
            None,
            buffer,
            0..buffer.size(),
        )?))
    }

    fn read_scratch(&mut self, span: Span) -> Result<Vec<f64>> {
        self.read_scratch_after(None, span)
    }

    fn write_state(&mut self, state: usize, values: &[f64]) -> Result<()> {
        self.write(&self.buffers.states[state], 0, values)
    }

    fn write_scratch(&mut self, span: Span, values: &[f64]) -> Result<()> {
        self.write(&self.buffers.scratch, span.offset, values)
    }

    fn totals(&mut self, state: usize) -> Result<[f64; 3]> {
        // The target is not written, but may not be the buffer that is read.
        let stage = Stage { start: state, source: state, target: (state + 1) % STATE_COUNT };
        let work = self.record(self.over_cells("totals", stage));
        let groups: usize = self.blocks.iter().map(|block| block.0.div_ceil(WORKGROUP_SIZE)).sum();
        let sums = Span { home: Home::Scratch, offset: self.layout.heat(), length: 3 * groups };
        let parts = self.read_scratch_after(Some(work), sums)?;
        Ok(std::array::from_fn(|quantity| parts[quantity..].iter().step_by(3).sum()))
    }

    fn bytes(&self) -> usize {
        self.bytes
    }

    fn batch_work(&self) -> usize {
        if self.software { 1 << 20 } else { 1 << 24 }
    }

    #[cfg(test)]
    fn destroy_device(&self) {
        self.gpu.device.destroy();
    }
}
