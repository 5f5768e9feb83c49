//! The device's buffers: their sizes, their bindings, and the way back to the host.

use super::TOO_LARGE_CURE;
use super::adapter::{AdapterReport, Device, device_failure};
use super::encoding::Encoding;
use super::tables::Tables;
use crate::discrete::Discretization;
use crate::error::{Error, Result};
use crate::solver::backend::{Clock, STATE_COUNT, Stage};

/// The read-back buffer's size; a larger state comes back in pieces.
const STAGING_BYTES: u64 = 16 << 20;
/// Which of the bindings of `bindings.wgsl` are read-only.
const READ_ONLY: [bool; 8] = [false, true, true, false, false, true, true, false];

/// The bytes of each buffer.
pub struct Sizes {
    indices: usize,
    geometry: usize,
    prescribed: usize,
    scratch: usize,
    state: usize,
}

impl Sizes {
    pub fn new(discretization: &Discretization, tables: &Tables, encoding: Encoding) -> Self {
        let real = encoding.real_bytes();
        Self {
            indices: size_of_val(tables.indices.as_slice()),
            geometry: tables.geometry.len() * real,
            prescribed: discretization.forcing.initial.len().max(1) * real,
            scratch: discretization.layout.scratch_length() * real,
            state: discretization.layout.state_length() * real,
        }
    }

    pub fn total(&self) -> usize {
        self.indices + self.geometry + self.prescribed + self.scratch + STATE_COUNT * self.state
    }

    pub fn check(&self, adapter: &AdapterReport, cells: usize) -> Result<()> {
        let largest = [self.indices, self.geometry, self.prescribed, self.scratch, self.state]
            .into_iter()
            .fold(0, usize::max) as u64;
        let limit = adapter.max_buffer_bytes;
        if largest <= limit {
            return Ok(());
        }
        let fitting = (cells as f64 * limit as f64 / largest as f64) as u64;
        Err(Error::input(format!(
            "the case does not fit on {}: it needs a buffer of {} MiB, and the limit is {} MiB (about {fitting} cells)",
            adapter.name,
            largest.div_ceil(1 << 20),
            limit >> 20
        ))
        .cure(TOO_LARGE_CURE))
    }
}

pub struct Buffers {
    pub clock: wgpu::Buffer,
    pub scratch: wgpu::Buffer,
    pub states: [wgpu::Buffer; STATE_COUNT],
    pub layout: wgpu::BindGroupLayout,
    indices: wgpu::Buffer,
    geometry: wgpu::Buffer,
    pub prescribed: wgpu::Buffer,
    staging: wgpu::Buffer,
}

impl Buffers {
    /// Allocates the buffers, zeroed.
    pub fn new(gpu: &Device, sizes: &Sizes, encoding: Encoding) -> Result<Self> {
        use wgpu::BufferUsages as Usage;
        let create = |size: u64, usage| {
            gpu.device.create_buffer(&wgpu::BufferDescriptor {
                label: None,
                size,
                usage: usage | Usage::COPY_DST,
                mapped_at_creation: false,
            })
        };
        let storage = |size: usize| create(size as u64, Usage::STORAGE | Usage::COPY_SRC);
        let entry = |binding: usize| wgpu::BindGroupLayoutEntry {
            binding: binding as u32,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Storage { read_only: READ_ONLY[binding] },
                has_dynamic_offset: false,
                min_binding_size: None,
            },
            count: None,
        };
        let entries: [_; READ_ONLY.len()] = std::array::from_fn(entry);
        let buffers = Self {
            clock: storage(encoding.encode_clock(&Clock::default()).len()),
            scratch: storage(sizes.scratch),
            states: std::array::from_fn(|_| storage(sizes.state)),
            layout: gpu.device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries: &entries,
            }),
            indices: storage(sizes.indices),
            geometry: storage(sizes.geometry),
            prescribed: storage(sizes.prescribed),
            staging: create(STAGING_BYTES.min(sizes.state as u64), Usage::MAP_READ),
        };
        gpu.check().map(|()| buffers)
    }

    pub fn upload(
        &self,
        gpu: &Device,
        encoding: Encoding,
        tables: &Tables,
        prescribed: &[f64],
        initial: &[f64],
    ) {
        gpu.queue.write_buffer(&self.indices, 0, bytemuck::cast_slice(&tables.indices));
        for (buffer, values) in [
            (&self.geometry, &tables.geometry[..]),
            (&self.prescribed, prescribed),
            (&self.states[0], initial),
        ] {
            gpu.queue.write_buffer(buffer, 0, &encoding.encode(values));
        }
    }

    pub fn bind(&self, gpu: &Device, stage: Stage) -> wgpu::BindGroup {
        let [start, source, target] =
            [stage.start, stage.source, stage.target].map(|state| &self.states[state]);
        let buffers = [
            &self.clock,
            &self.indices,
            &self.geometry,
            &self.prescribed,
            &self.scratch,
            start,
            source,
            target,
        ];
        let entries: Vec<_> = (0..)
            .zip(buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            })
            .collect();
        gpu.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        })
    }

    /// Submits `work`, waits for it, and returns those bytes of a buffer.
    pub fn read_after(
        &self,
        gpu: &Device,
        work: Option<wgpu::CommandEncoder>,
        buffer: &wgpu::Buffer,
        bytes: std::ops::Range<u64>,
    ) -> Result<Vec<u8>> {
        let mut work = work;
        let mut result = Vec::with_capacity((bytes.end - bytes.start) as usize);
        for offset in bytes.clone().step_by(self.staging.size() as usize) {
            let size = self.staging.size().min(bytes.end - offset);
            let mut encoder = work
                .take()
                .unwrap_or_else(|| gpu.device.create_command_encoder(&Default::default()));
            encoder.copy_buffer_to_buffer(buffer, offset, &self.staging, 0, size);
            gpu.queue.submit([encoder.finish()]);
            // A mapping that fails shows in `get_mapped_range`.
            self.staging.map_async(wgpu::MapMode::Read, ..size, |_| {});
            let waited = gpu.device.poll(wgpu::PollType::wait_indefinitely());
            gpu.check()?;
            waited
                .map_err(|error| device_failure(format!("the device did not finish: {error}")))?;
            let view = self.staging.get_mapped_range(..size);
            result.extend_from_slice(&view.map_err(|error| {
                device_failure(format!("cannot read from the device: {error}"))
            })?);
            self.staging.unmap();
        }
        Ok(result)
    }
}
