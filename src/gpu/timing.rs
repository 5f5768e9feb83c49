//! What `bench` measures on a device: the time of each dispatch, and the speed of a plain copy.

use std::time::Instant;

use wgpu::BufferUsages as Usage;

use super::adapter::Device;
use super::pieces::create;
use crate::error::Result;

/// Each has two timestamps, of the 4,096 that a set may hold.
pub const TIMED_DISPATCHES: usize = 2048;
const COPIES: usize = 8;
const ROUNDS: usize = 3;

pub struct Stopwatch {
    queries: wgpu::QuerySet,
    resolved: wgpu::Buffer,
    staging: wgpu::Buffer,
}

impl Stopwatch {
    /// `None` if the device has no timestamps.
    pub fn new(gpu: &Device) -> Option<Self> {
        let (device, count) = (&gpu.device, 2 * TIMED_DISPATCHES as u32);
        let size = u64::from(count * wgpu::QUERY_SIZE);
        device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| Self {
            queries: device.create_query_set(&wgpu::QuerySetDescriptor {
                label: None,
                ty: wgpu::QueryType::Timestamp,
                count,
            }),
            resolved: create(device, size, Usage::QUERY_RESOLVE | Usage::COPY_SRC),
            staging: create(device, size, Usage::MAP_READ),
        })
    }

    /// Describes the pass of that number. Only some devices can time a part of a pass.
    pub fn pass(&self, number: usize) -> wgpu::ComputePassDescriptor<'_> {
        let writes = wgpu::ComputePassTimestampWrites {
            query_set: &self.queries,
            beginning_of_pass_write_index: Some(2 * number as u32),
            end_of_pass_write_index: Some(2 * number as u32 + 1),
        };
        wgpu::ComputePassDescriptor { label: None, timestamp_writes: Some(writes) }
    }

    /// Submits that many passes, and returns the seconds of each whose timestamps make sense.
    pub fn run(
        &self,
        gpu: &Device,
        mut work: wgpu::CommandEncoder,
        passes: usize,
    ) -> Result<Vec<Option<f64>>> {
        work.resolve_query_set(&self.queries, 0..2 * passes as u32, &self.resolved, 0);
        let bytes = gpu.read_after(
            work,
            &self.resolved,
            0..(passes * size_of::<[u64; 2]>()) as u64,
            &self.staging,
        )?;
        let seconds = |pair: &[u8]| {
            let [start, end]: [u64; 2] = bytemuck::pod_read_unaligned(pair);
            let ticks = end.checked_sub(start).filter(|_| end > 0)?;
            Some(ticks as f64 * f64::from(gpu.queue.get_timestamp_period()) * 1e-9)
        };
        Ok(bytes.chunks_exact(size_of::<[u64; 2]>()).map(seconds).collect())
    }
}

/// The bytes per second that a shader reads and writes when it copies a buffer of that size.
pub fn copy_bandwidth(gpu: &Device, bytes: u64) -> Result<f64> {
    let device = &gpu.device;
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::include_wgsl!("../../shaders/copy.wgsl")),
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    });
    let buffers = [(); 2].map(|()| create(device, bytes, Usage::STORAGE));
    gpu.check()?;
    let entries = [0, 1].map(|binding| wgpu::BindGroupEntry {
        binding,
        resource: buffers[binding as usize].as_entire_binding(),
    });
    let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &entries,
    });
    let mut least = f64::INFINITY;
    for _ in 0..ROUNDS {
        let mut work = gpu.encoder();
        let mut pass = work.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        // A workgroup copies 256 vectors of 16 bytes.
        (0..COPIES).for_each(|_| pass.dispatch_workgroups((bytes / 4096) as u32, 1, 1));
        drop(pass);
        let started = Instant::now();
        gpu.finish(work)?;
        least = least.min(started.elapsed().as_secs_f64());
    }
    Ok(2.0 * COPIES as f64 * bytes as f64 / least)
}
