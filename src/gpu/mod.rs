//! The GPU back end. No other module knows wgpu.

pub mod adapter;
mod blueprint;
mod buffers;
mod dialect;
mod dispatch;
mod encoding;
pub mod export;
mod expressions;
#[cfg(test)]
pub mod flaw;
mod pace;
mod pieces;
mod pipelines;
mod program;
mod shader;
mod sizes;
mod tables;
#[cfg(test)]
mod tests;
mod timing;
mod translation;

use std::collections::HashMap;

use crate::discrete::Discretization;
use crate::discrete::layout::Layout;
use crate::discrete::linear::{Home, Program, Span};
use crate::error::Result;
use crate::solver::backend::{Backend, Clock, Kernel, Part, STATE_COUNT, Stage, Worker};
use crate::solver::profile::Profile;
use adapter::{Adapter, AdapterReport, Device};
use blueprint::Blueprint;
use buffers::Buffers;
use dialect::WORKGROUP_SIZE;
use dispatch::{Dispatch, Dispatcher, TOTALS};
use encoding::Encoding;
use pace::Pace;
use pipelines::Pipelines;
use timing::{Stopwatch, TIMED_DISPATCHES};

const TOO_LARGE_CURE: &str = "use fewer cells, --precision f32, another --device, or --backend cpu";

pub struct Gpu {
    gpu: Device,
    adapter: AdapterReport,
    encoding: Encoding,
    layout: Layout,
    dispatcher: Dispatcher,
    buffers: Buffers,
    pipelines: Pipelines,
    bind_groups: HashMap<Stage, wgpu::BindGroup>,
    bytes: usize,
    pace: Pace,
    profile: Option<Profile>,
}

impl Gpu {
    /// Every state starts as `initial`. Only `kernels` and the program's can be launched.
    pub fn new(
        adapter: &Adapter,
        double: bool,
        discretization: &Discretization,
        program: Program,
        kernels: &[Kernel],
        initial: &[f64],
    ) -> Result<Self> {
        let (encoding, report) = (Encoding { double }, &adapter.report);
        let dialect = adapter.dialect(double, !discretization.ranks().is_alone());
        let blueprint = Blueprint::new(discretization, &program, dialect, report.max_buffer_bytes);
        #[cfg(test)]
        let blueprint = blueprint.miscompiled(adapter.flaw.miscompiles);
        let Blueprint { tables, sizes, dispatcher, sources } = blueprint;
        let longest = program.scratch_length().max(tables.indices.len()).max(tables.geometry.len());
        discretization.layout.check_indices(longest, u32::MAX as usize)?;
        sizes.check(report, discretization.layout.cells)?;
        let gpu = adapter.open(double)?;
        #[cfg(test)]
        if adapter.flaw.memory_bytes.is_some_and(|most| sizes.total() > most) {
            gpu.errors.take(wgpu::Error::OutOfMemory { source: "no room".into() });
        }
        let buffers = Buffers::new(&gpu, &sizes, &tables, encoding)?;
        buffers.upload(&gpu, &tables, &program, &discretization.forcing.initial, initial)?;
        // A driver may find only now that it lacks the memory.
        gpu.finish(gpu.encoder())?;
        let kernels = dispatcher.entry_points(kernels);
        Ok(Self {
            pipelines: pipelines::compile(&gpu, &buffers.layout, &sources, kernels)?,
            gpu,
            adapter: report.clone(),
            encoding,
            layout: discretization.layout,
            dispatcher,
            buffers,
            bind_groups: HashMap::new(),
            bytes: sizes.total(),
            pace: Pace::new(),
            profile: None,
        })
    }

    fn submit(&mut self, mut dispatches: &[Dispatch]) {
        while let Some(some) = self.pace.take(&mut dispatches) {
            let mut work = self.gpu.encoder();
            self.record(&mut work, &Default::default(), some);
            self.gpu.queue.submit([work.finish()]);
        }
    }

    /// Records them into one pass: a pass for each would cost the host far more.
    fn record(
        &mut self,
        work: &mut wgpu::CommandEncoder,
        pass: &wgpu::ComputePassDescriptor,
        dispatches: &[Dispatch],
    ) {
        let mut pass = work.begin_compute_pass(pass);
        for &Dispatch { entry_point, block, groups, stage, op, .. } in dispatches {
            let bind_group = self
                .bind_groups
                .entry(stage)
                .or_insert_with(|| self.buffers.bind(&self.gpu, stage));
            pass.set_pipeline(&self.pipelines[&(block, entry_point)]);
            pass.set_bind_group(0, &*bind_group, &[op * program::RECORD_BYTES as u32]);
            pass.dispatch_workgroups(groups[0], groups[1], 1);
        }
    }

    /// Runs them, and adds each to the profile.
    fn time(&mut self, dispatches: &[Dispatch]) -> Result<()> {
        let mut work = self.gpu.encoder();
        let seconds = if let Some(stopwatch) = Stopwatch::new(&self.gpu) {
            for (number, &dispatch) in dispatches.iter().enumerate() {
                self.record(&mut work, &stopwatch.pass(number), &[dispatch]);
            }
            stopwatch.run(&self.gpu, work, dispatches.len())?
        } else {
            self.record(&mut work, &Default::default(), dispatches);
            self.gpu.finish(work).map(|()| vec![None; dispatches.len()])?
        };
        for (dispatch, seconds) in dispatches.iter().zip(seconds) {
            self.profile.get_or_insert_default().add(dispatch.entry_point, dispatch.bytes, seconds);
        }
        Ok(())
    }
}

impl Worker for Gpu {
    fn set_clock(&mut self, clock: Clock) {
        self.gpu.queue.write_buffer(&self.buffers.clock, 0, &self.encoding.encode_clock(&clock));
    }

    fn enqueue(&mut self, launches: &[(Kernel, Stage)], part: Part) -> Result<()> {
        let (dispatches, clock) = (self.dispatcher.dispatches(launches, part), &self.buffers.clock);
        if dispatches.is_empty() {
            return Ok(());
        }
        // The part is the clock's last word.
        self.gpu.queue.write_buffer(clock, clock.size() - 4, &(part as u32).to_ne_bytes());
        if self.profile.is_some() {
            let mut waiting = &dispatches[..];
            while let Some(some) = self.pace.take(&mut waiting) {
                some.chunks(TIMED_DISPATCHES).try_for_each(|some| self.time(some))?;
            }
        } else {
            self.submit(&dispatches);
        }
        Ok(())
    }

    fn clock(&mut self) -> Result<Clock> {
        let Buffers { clock, staging, .. } = &self.buffers;
        let bytes = self.gpu.read_after(self.gpu.encoder(), clock, 0..clock.size(), staging)?;
        let clock = self.encoding.decode_clock(&bytes);
        self.pace.finish(clock.stopped);
        Ok(clock)
    }
}

impl Backend for Gpu {
    fn execute(&mut self, launches: &[(Kernel, Stage)], clock: Clock) -> Result<Clock> {
        self.set_clock(clock);
        self.enqueue(launches, Part::All)?;
        self.clock()
    }

    fn read_state(&mut self, state: usize) -> Result<Vec<f64>> {
        self.buffers.read(&self.gpu, &self.buffers.states[state], 0..self.layout.state_length())
    }

    fn read_scratch(&mut self, span: Span) -> Result<Vec<f64>> {
        let Buffers { prescribed, scratch, .. } = &self.buffers;
        let array = if span.home == Home::Prescribed { prescribed } else { scratch };
        self.buffers.read(&self.gpu, array, span.offset..span.offset + span.length)
    }

    fn write_state(&mut self, state: usize, values: &[f64]) -> Result<()> {
        self.buffers.write(&self.gpu, &self.buffers.states[state], 0, values)
    }

    fn write_scratch(&mut self, span: Span, values: &[f64]) -> Result<()> {
        self.buffers.write(&self.gpu, &self.buffers.scratch, span.offset, values)
    }

    fn totals(&mut self, state: usize) -> Result<[f64; 3]> {
        // The target is not written, but may not be the buffer that is read.
        let stage = Stage { start: state, source: state, target: (state + 1) % STATE_COUNT };
        let (dispatches, mut work): (Vec<_>, _) =
            (self.dispatcher.over_cells(TOTALS, stage, 0).collect(), self.gpu.encoder());
        self.record(&mut work, &Default::default(), &dispatches);
        self.gpu.queue.submit([work.finish()]);
        let groups: usize =
            self.dispatcher.block_cells.iter().map(|cells| cells.div_ceil(WORKGROUP_SIZE)).sum();
        let parts = self.read_scratch(Span {
            home: Home::Scratch,
            offset: self.layout.heat(),
            length: 3 * groups,
        })?;
        Ok(std::array::from_fn(|quantity| parts[quantity..].iter().step_by(3).sum()))
    }

    fn bytes(&self) -> usize {
        self.bytes
    }

    fn batch_work(&self) -> usize {
        if self.adapter.software { 1 << 20 } else { 1 << 24 }
    }

    fn stalls_after_solves(&self) -> bool {
        !self.dispatcher.dialect.is_shared
    }

    fn profile(&mut self) -> &mut Option<Profile> {
        &mut self.profile
    }

    fn copy_bandwidth(&self) -> Result<f64> {
        // The two buffers must not fit in a GPU's cache.
        let bytes = if self.adapter.software { 16 << 20 } else { 128 << 20 };
        timing::copy_bandwidth(&self.gpu, self.adapter.max_buffer_bytes.min(bytes))
    }

    #[cfg(test)]
    fn destroy_device(&self) {
        self.gpu.device.destroy();
    }
}
