//! The GPU back end. No other module knows wgpu.

pub mod adapter;
mod buffers;
mod encoding;
mod shader;
mod tables;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use crate::discrete::Discretization;
use crate::discrete::layout::Layout;
use crate::error::Result;
use crate::solver::backend::{Backend, Clock, Kernel, STATE_COUNT, Stage};
use crate::solver::step;
use adapter::{Adapter, Device};
use buffers::{Buffers, Sizes};
use encoding::Encoding;
use shader::WORKGROUP_SIZE;
use tables::Tables;

const TOO_LARGE_CURE: &str = "use fewer cells, --precision f32, another --device, or --backend cpu";
/// What every adapter allows along one dimension of a dispatch.
const MAX_WORKGROUPS: usize = 65_535;
const TOTALS: &str = "totals";

pub struct Gpu {
    gpu: Device,
    encoding: Encoding,
    layout: Layout,
    unsteady_values: usize,
    buffers: Buffers,
    pipelines: HashMap<&'static str, wgpu::ComputePipeline>,
    bind_groups: HashMap<Stage, wgpu::BindGroup>,
    bytes: usize,
    software: bool,
}

impl Gpu {
    /// `initial` becomes state 0.
    pub fn new(
        adapter: &Adapter,
        double: bool,
        discretization: &Discretization,
        initial: &[f64],
    ) -> Result<Self> {
        let encoding = Encoding { double };
        let tables = Tables::new(discretization);
        let sizes = Sizes::new(discretization, &tables, encoding);
        sizes.check(&adapter.report, discretization.layout.cells)?;
        let gpu = adapter.open(double)?;
        let buffers = Buffers::new(&gpu, &sizes, encoding)?;
        buffers.upload(&gpu, encoding, &tables, &discretization.forcing.initial, initial);

        let kernels = step::step(discretization.problem.scheme.stepping, 0).into_iter();
        let entry_points = kernels.map(|(kernel, _)| shader::entry_point(kernel)).chain([TOTALS]);
        let source = shader::source(discretization, &tables.offsets, double);
        let pipelines = compile(&gpu.device, &buffers.layout, source, entry_points);
        gpu.check()?;
        Ok(Self {
            gpu,
            encoding,
            layout: discretization.layout,
            unsteady_values: discretization.forcing.unsteady.len(),
            buffers,
            pipelines,
            bind_groups: HashMap::new(),
            bytes: sizes.total(),
            software: adapter.report.software,
        })
    }

    /// Records dispatches, each an entry point with its states and its number of invocations,
    /// into one pass: a pass for each would cost the host far more.
    fn record(
        &mut self,
        dispatches: impl IntoIterator<Item = (&'static str, Stage, usize)>,
    ) -> wgpu::CommandEncoder {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        for (entry_point, stage, count) in dispatches.into_iter().filter(|dispatch| dispatch.2 > 0)
        {
            let groups = count.div_ceil(WORKGROUP_SIZE);
            let rows = groups.div_ceil(MAX_WORKGROUPS);
            let bind_group = self
                .bind_groups
                .entry(stage)
                .or_insert_with(|| self.buffers.bind(&self.gpu, stage));
            pass.set_pipeline(&self.pipelines[entry_point]);
            pass.set_bind_group(0, &*bind_group, &[]);
            pass.dispatch_workgroups(groups.div_ceil(rows) as u32, rows as u32, 1);
        }
        drop(pass);
        encoder
    }
}

fn compile(
    device: &wgpu::Device,
    bindings: &wgpu::BindGroupLayout,
    source: String,
    entry_points: impl Iterator<Item = &'static str>,
) -> HashMap<&'static str, wgpu::ComputePipeline> {
    let descriptor = wgpu::ShaderModuleDescriptor {
        label: Some("dualflux"),
        source: wgpu::ShaderSource::Wgsl(source.into()),
    };
    // A guard counter in each loop would keep the driver from unrolling it.
    let checks = wgpu::ShaderRuntimeChecks {
        force_loop_bounding: false,
        ..wgpu::ShaderRuntimeChecks::checked()
    };
    // SAFETY: every loop in `shaders` counts to a bound, and expressions have no loops.
    let module = unsafe { device.create_shader_module_trusted(descriptor, checks) };
    let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &[Some(bindings)],
        immediate_size: 0,
    });
    let mut pipelines = HashMap::new();
    for entry_point in entry_points {
        pipelines.entry(entry_point).or_insert_with(|| {
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&layout),
                module: &module,
                entry_point: Some(entry_point),
                compilation_options: Default::default(),
                cache: None,
            })
        });
    }
    pipelines
}

impl Backend for Gpu {
    fn execute(&mut self, launches: &[(Kernel, Stage)], clock: Clock) -> Result<Clock> {
        let (layout, unsteady_values) = (self.layout, self.unsteady_values);
        let invocations = |kernel| match kernel {
            Kernel::Clock => 1,
            Kernel::Forcing => unsteady_values,
            Kernel::Boundary => layout.boundary_faces(),
            _ => layout.cells,
        };
        let work = self.record(
            launches
                .iter()
                .map(|&(kernel, stage)| (shader::entry_point(kernel), stage, invocations(kernel))),
        );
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

    fn totals(&mut self, state: usize) -> Result<[f64; 3]> {
        // The target is not written, but may not be the buffer that is read.
        let stage = Stage { start: state, source: state, target: (state + 1) % STATE_COUNT };
        let work = self.record([(TOTALS, stage, self.layout.cells)]);
        let [first, count] = [self.layout.heat(), 3 * self.layout.cells.div_ceil(WORKGROUP_SIZE)]
            .map(|reals| (reals * self.encoding.real_bytes()) as u64);
        let bytes = self.buffers.read_after(
            &self.gpu,
            Some(work),
            &self.buffers.scratch,
            first..first + count,
        )?;
        let parts = self.encoding.decode(&bytes);
        Ok(std::array::from_fn(|quantity| parts[quantity..].iter().step_by(3).sum()))
    }

    fn bytes(&self) -> usize {
        self.bytes
    }

    fn batch_work(&self) -> usize {
        if self.software { 1 << 20 } else { 1 << 24 }
    }
}
