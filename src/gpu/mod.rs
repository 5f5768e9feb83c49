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
    pipelines: Pipelines,
    bind_groups: HashMap<Stage, wgpu::BindGroup>,
    bytes: usize,
    software: bool,
}

struct Dispatch {
    entry_point: &'static str,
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
        let mut backend = Self {
            pipelines: Pipelines::new(
                &gpu.device,
                &buffers.layout,
                shader::source(discretization, &tables.offsets, double),
            ),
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
            for (entry_point, _) in
                backend.entry_points(kernel).into_iter().filter(|entry| entry.1 > 0)
            {
                backend.pipelines.get(&backend.gpu.device, entry_point);
            }
        }
        backend.gpu.check().map(|()| backend)
    }

    /// The entry points that make up a kernel, with their invocations.
    fn entry_points(&self, kernel: Kernel) -> Vec<(&'static str, usize)> {
        let cells = self.layout.cells;
        vec![match kernel {
            Kernel::Clock => ("tick", 1),
            Kernel::Forcing => ("forcing", self.unsteady_values),
            Kernel::Boundary => ("boundary", self.layout.boundary_faces()),
            Kernel::Scalars => ("scalars", cells),
            Kernel::Convection => ("convection", cells),
            Kernel::Transport => ("transport", cells),
            Kernel::Momentum(Finish::Predict) => ("momentum_predict", cells),
            Kernel::Momentum(Finish::Replace) => ("momentum_replace", cells),
            Kernel::Momentum(Finish::Average) => ("momentum_average", cells),
            Kernel::Survey => ("survey", cells),
            Kernel::Linear(op) => return program::dispatches(&self.ops[op as usize]),
        }]
    }

    /// Records them into one pass: a pass for each would cost the host far more.
    fn record(&mut self, dispatches: Vec<Dispatch>) -> wgpu::CommandEncoder {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for Dispatch { entry_point, invocations, stage, op } in
            dispatches.into_iter().filter(|dispatch| dispatch.invocations > 0)
        {
            let groups = invocations.div_ceil(WORKGROUP_SIZE);
            let rows = groups.div_ceil(MAX_WORKGROUPS);
            let bind_group = self
                .bind_groups
                .entry(stage)
                .or_insert_with(|| self.buffers.bind(&self.gpu, stage));
            pass.set_pipeline(self.pipelines.get(&self.gpu.device, entry_point));
            pass.set_bind_group(0, &*bind_group, &[op * program::RECORD_BYTES as u32]);
            pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, 1);
        }
        drop(pass);
        encoder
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
            launches.iter().flat_map(|&(kernel, stage)| {
                let op = if let Kernel::Linear(op) = kernel { op } else { 0 };
                self.entry_points(kernel).into_iter().map(move |(entry_point, invocations)| {
                    Dispatch { entry_point, invocations, stage, op }
                })
            });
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

    fn totals(&mut self, state: usize) -> Result<[f64; 3]> {
        // The target is not written, but may not be the buffer that is read.
        let stage = Stage { start: state, source: state, target: (state + 1) % STATE_COUNT };
        let work = self.record(vec![Dispatch {
            entry_point: "totals",
            invocations: self.layout.cells,
            stage,
            op: 0,
        }]);
        let sums = Span {
            home: Home::Scratch,
            offset: self.layout.heat(),
            length: 3 * self.layout.cells.div_ceil(WORKGROUP_SIZE),
        };
        let parts = self.read_scratch_after(Some(work), sums)?;
        Ok(std::array::from_fn(|quantity| parts[quantity..].iter().step_by(3).sum()))
    }

    fn bytes(&self) -> usize {
        self.bytes
    }

    fn batch_work(&self) -> usize {
        if self.software { 1 << 20 } else { 1 << 24 }
    }
}
