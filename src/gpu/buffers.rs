//! The device's buffers: their bindings, and the ways to and from the host.

use std::ops::Range;

use wgpu::BufferUsages as Usage;

use super::adapter::Device;
use super::encoding::Encoding;
use super::pieces::{Pieces, create};
use super::program::WINDOW_BYTES;
use super::sizes::Sizes;
use super::tables::Tables;
use crate::discrete::linear::Program;
use crate::error::Result;
use crate::solver::backend::{Clock, STATE_COUNT, Stage};

/// The most that travels at once, so that the host never holds a second copy of an array.
const TRANSFER_BYTES: u64 = 16 << 20;

pub struct Buffers {
    pub clock: wgpu::Buffer,
    pub scratch: Pieces,
    pub states: [Pieces; STATE_COUNT],
    pub prescribed: Pieces,
    pub layout: wgpu::BindGroupLayout,
    pub staging: wgpu::Buffer,
    indices: Pieces,
    geometry: Pieces,
    records: wgpu::Buffer,
    encoding: Encoding,
}

impl Buffers {
    pub fn new(gpu: &Device, sizes: &Sizes, tables: &Tables, encoding: Encoding) -> Result<Self> {
        let (device, storage) =
            (&gpu.device, |read_only| wgpu::BufferBindingType::Storage { read_only });
        let arrays = sizes
            .arrays()
            .into_iter()
            .flat_map(|array| std::iter::repeat_n(storage(!array.is_written), array.cut.count()));
        let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer {
                ty,
                has_dynamic_offset: ty == wgpu::BufferBindingType::Uniform,
                min_binding_size: None,
            },
            count: None,
        };
        let types = [storage(false), wgpu::BufferBindingType::Uniform].into_iter().chain(arrays);
        let entries: Vec<_> = (0..).zip(types).map(entry).collect();
        let buffers = Self {
            clock: create(
                device,
                encoding.encode_clock(&Clock::default()).len() as u64,
                Usage::STORAGE | Usage::COPY_SRC,
            ),
            scratch: Pieces::new(device, sizes.scratch),
            states: std::array::from_fn(|_| Pieces::new(device, sizes.state)),
            layout: device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                label: None,
                entries: &entries,
            }),
            indices: Pieces::new(device, sizes.indices),
            geometry: Pieces::new(device, sizes.geometry),
            prescribed: Pieces::new(device, sizes.prescribed),
            records: create(device, size_of_val(tables.records.as_slice()) as u64, Usage::UNIFORM),
            staging: create(device, TRANSFER_BYTES.min(sizes.state.bytes), Usage::MAP_READ),
            encoding,
        };
        gpu.check().map(|()| buffers)
    }

    pub fn upload(
        &self,
        gpu: &Device,
        tables: &Tables,
        program: &Program,
        prescribed: &[f64],
        initial: &[f64],
    ) -> Result<()> {
        gpu.queue.write_buffer(&self.records, 0, bytemuck::cast_slice(&tables.records));
        write(gpu, &self.indices, 0, &tables.indices, size_of::<u32>(), |part| {
            bytemuck::cast_slice(part).to_vec()
        })?;
        self.write(gpu, &self.geometry, 0, &tables.geometry)?;
        self.write(gpu, &self.prescribed, 0, prescribed)?;
        for (offset, values) in &program.constants {
            self.write(gpu, &self.scratch, *offset, values)?;
        }
        self.states.iter().try_for_each(|state| self.write(gpu, state, 0, initial))
    }

    pub fn bind(&self, gpu: &Device, stage: Stage) -> wgpu::BindGroup {
        let [start, source, target] =
            [stage.start, stage.source, stage.target].map(|state| &self.states[state]);
        let arrays =
            [&self.indices, &self.geometry, &self.prescribed, &self.scratch, start, source, target];
        let window = wgpu::BufferBinding {
            buffer: &self.records,
            offset: 0,
            size: wgpu::BufferSize::new(WINDOW_BYTES as u64),
        };
        let resources = [self.clock.as_entire_binding(), wgpu::BindingResource::Buffer(window)]
            .into_iter()
            .chain(
                arrays
                    .into_iter()
                    .flat_map(|array| &array.buffers)
                    .map(wgpu::Buffer::as_entire_binding),
            );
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

    /// `first` counts values, not bytes.
    pub fn write(&self, gpu: &Device, array: &Pieces, first: usize, values: &[f64]) -> Result<()> {
        write(gpu, array, first, values, self.encoding.real_bytes(), |part| {
            self.encoding.encode(part)
        })
    }

    pub fn read(&self, gpu: &Device, array: &Pieces, values: Range<usize>) -> Result<Vec<f64>> {
        let [first, end] =
            [values.start, values.end].map(|value| (value * self.encoding.real_bytes()) as u64);
        let mut result = Vec::with_capacity(values.len());
        for (buffer, bytes) in array.parts(first..end, self.staging.size()) {
            result.extend(self.encoding.decode(&gpu.read_after(
                gpu.encoder(),
                buffer,
                bytes,
                &self.staging,
            )?));
        }
        Ok(result)
    }
}

/// Each value takes `size` bytes on the device.
fn write<T>(
    gpu: &Device,
    array: &Pieces,
    first: usize,
    mut values: &[T],
    size: usize,
    encode: impl Fn(&[T]) -> Vec<u8>,
) -> Result<()> {
    let [first, end] = [first, first + values.len()].map(|value| (value * size) as u64);
    for (buffer, bytes) in array.parts(first..end, TRANSFER_BYTES) {
        let (part, rest) = values.split_at((bytes.end - bytes.start) as usize / size);
        gpu.queue.write_buffer(buffer, bytes.start, &encode(part));
        // A small write goes with the next submission.
        if end - first > TRANSFER_BYTES {
            gpu.finish(gpu.encoder())?;
        }
        values = rest;
    }
    Ok(())
}
