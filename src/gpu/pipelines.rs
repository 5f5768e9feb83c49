//! The compiled kernels of a case.

use std::collections::{BTreeSet, HashMap};

use rayon::prelude::*;

use super::adapter::Device;
use super::blueprint::Sources;
use crate::error::Result;

/// By their block and their entry point.
pub type Pipelines = HashMap<(usize, &'static str), wgpu::ComputePipeline>;

/// Some compilers take seconds over a kernel, so the threads share them.
pub fn compile(
    gpu: &Device,
    bindings: &wgpu::BindGroupLayout,
    sources: &Sources,
    kernels: BTreeSet<(usize, &'static str)>,
) -> Result<Pipelines> {
    let layout = gpu.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
        label: None,
        bind_group_layouts: &[Some(bindings)],
        immediate_size: 0,
    });
    let compiled = kernels.into_par_iter().map(|(block, entry_point)| {
        let source = sources.of(block, entry_point);
        let pipeline = gpu.catching(|| compile_one(&gpu.device, &layout, source, entry_point));
        pipeline.map(|pipeline| ((block, entry_point), pipeline))
    });
    // The report names the first kernel of the list that fails, whichever thread is quicker.
    let compiled = compiled.collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
    gpu.check().map(|()| compiled)
}

/// `translation.rs` has the same options.
fn compile_one(
    device: &wgpu::Device,
    layout: &wgpu::PipelineLayout,
    source: &str,
    entry_point: &str,
) -> wgpu::ComputePipeline {
    let label = Some(entry_point);
    let descriptor =
        wgpu::ShaderModuleDescriptor { label, source: wgpu::ShaderSource::Wgsl(source.into()) };
    // A guard counter in each loop would keep the driver from unrolling it.
    let checks = wgpu::ShaderRuntimeChecks {
        force_loop_bounding: false,
        ..wgpu::ShaderRuntimeChecks::checked()
    };
    // SAFETY: every loop in `shaders` counts to a bound, and expressions have no loops.
    let module = unsafe { device.create_shader_module_trusted(descriptor, checks) };
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label,
        layout: Some(layout),
        module: &module,
        entry_point: Some(entry_point),
        // Every kernel writes its workgroup memory before it reads it.
        compilation_options: wgpu::PipelineCompilationOptions {
            zero_initialize_workgroup_memory: false,
            ..Default::default()
        },
        cache: None,
    })
}
