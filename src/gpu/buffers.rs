//! The device's buffers: their sizes, their bindings, and the way back to the host.

use super::TOO_LARGE_CURE;
use super::adapter::{AdapterReport, Device, device_failure};
use super::encoding::Encoding;
use super::program::{HOME_SHIFT, RECORD_BYTES};
use super::tables::Tables;
use crate::discrete::Discretization;
use crate::discrete::linear::Program;
use crate::error::{Error, Result};
use crate::solver::backend::{Clock, STATE_COUNT, Stage};

/// The read-back buffer's size; a larger state comes back in pieces.
const STAGING_BYTES: u64 = 16 << 20;
/// Which of the storage bindings of `bindings.wgsl` are read-only.
const READ_ONLY: [bool; 8] = [false, true, true, false, false, true, true, false];

/// The bytes of each buffer.
pub struct Sizes {
    indices: usize,
    geometry: usize,
    prescribed: usize,
    scratch: usize,
    state: usize,
    records: usize,
    /// The most bytes that the addresses of `linear.wgsl` can reach.
    addressable: u64,
}

impl Sizes {
    pub fn new(
        discretization: &Discretization,
        program: &Program,
        tables: &Tables,
        encoding: Encoding,
    ) -> Self {
        let real = encoding.real_bytes();
        Self {
            indices: size_of_val(tables.indices.as_slice()),
            geometry: tables.geometry.len() * real,
            prescribed: discretization.forcing.initial.len().max(1) * real,
            scratch: program.scratch_length() * real,
            records: size_of_val(tables.records.as_slice()),
            addressable: (real as u64) << HOME_SHIFT,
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
        let limit = adapter.max_buffer_bytes.min(self.addressable);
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
    records: wgpu::Buffer,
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
        let record = wgpu::BindGroupLayoutEntry {
            binding: READ_ONLY.len() as u32,
            ty: wgpu::BindingType::Buffer {
                ty: wgpu::BufferBindingType::Uniform,
                has_dynamic_offset: true,
                min_binding_size: None,
            },
            ..entry(0)
        };
        let entries: Vec<_> = (0..READ_ONLY.len()).map(entry).chain([record]).collect();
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
            records: create(sizes.records as u64, Usage::UNIFORM),
            staging: create(STAGING_BYTES.min(sizes.state as u64), Usage::MAP_READ),
        };
        gpu.check().map(|()| buffers)
    }

    pub fn upload(
        &self,
        gpu: &Device,
        encoding: Encoding,
        tables: &Tables,
        program: &Program,
        prescribed: &[f64],
        initial: &[f64],
    ) {
        gpu.queue.write_buffer(&self.indices, 0, bytemuck::cast_slice(&tables.indices));
        gpu.queue.write_buffer(&self.records, 0, bytemuck::cast_slice(&tables.records));
        let write = |buffer, first, values| write_reals(gpu, encoding, buffer, first, values);
        write(&self.geometry, 0, &tables.geometry);
        write(&self.prescribed, 0, prescribed);
        write(&self.scratch, program.work_offset, &program.work);
        self.states.iter().for_each(|state| write(state, 0, initial));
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
        let record = wgpu::BufferBinding {
            buffer: &self.records,
            offset: 0,
            size: wgpu::BufferSize::new(RECORD_BYTES as u64),
        };
        let resources = buffers
            .map(wgpu::Buffer::as_entire_binding)
            .into_iter()
            .chain([wgpu::BindingResource::Buffer(record)]);
        let entries: Vec<_> = (0..)
            .zip(resources)
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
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

/// `first` counts values, not bytes.
pub fn write_reals(
    gpu: &Device,
    encoding: Encoding,
    buffer: &wgpu::Buffer,
    first: usize,
    values: &[f64],
) {
    gpu.queue.write_buffer(
        buffer,
        (first * encoding.real_bytes()) as u64,
        &encoding.encode(values),
    );
}
