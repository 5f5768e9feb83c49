//! The shader module of a case, whose entry points are compiled when they are first used.

use std::collections::HashMap;

pub struct Pipelines {
    module: wgpu::ShaderModule,
    layout: wgpu::PipelineLayout,
    compiled: HashMap<&'static str, wgpu::ComputePipeline>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device, bindings: &wgpu::BindGroupLayout, source: String) -> Self {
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
        Self { module, layout, compiled: HashMap::new() }
    }

    pub fn get(
        &mut self,
        device: &wgpu::Device,
        entry_point: &'static str,
    ) -> &wgpu::ComputePipeline {
        self.compiled.entry(entry_point).or_insert_with(|| {
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&self.layout),
                module: &self.module,
                entry_point: Some(entry_point),
                compilation_options: Default::default(),
                cache: None,
            })
        })
    }
}
