//! A kernel as each platform's compiler receives it, with the options of wgpu's back ends.

use std::borrow::Cow;
use std::error::Error;

use naga::back::{hlsl, msl, pipeline_constants, spv};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{
    Capabilities, ModuleInfo, ShaderStages, SubgroupOperationSet, ValidationFlags, Validator,
};
use naga::{AddressSpace, Module, ResourceBinding, ShaderStage, StorageAccess};

pub type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// One entry point, and what it uses.
pub struct Kernel<'a> {
    entry_point: &'a str,
    module: Module,
    info: ModuleInfo,
    /// Every binding of the whole module, in order.
    bindings: Vec<(ResourceBinding, AddressSpace)>,
}

const RESTRICTED: BoundsCheckPolicies = BoundsCheckPolicies {
    index: BoundsCheckPolicy::Restrict,
    buffer: BoundsCheckPolicy::Restrict,
    image_load: BoundsCheckPolicy::Restrict,
    binding_array: BoundsCheckPolicy::Unchecked,
};

fn is_written(space: AddressSpace) -> bool {
    matches!(space, AddressSpace::Storage { access } if access.contains(StorageAccess::STORE))
}

impl<'a> Kernel<'a> {
    pub fn new(source: &str, entry_point: &'a str) -> Result<Self> {
        let whole =
            naga::front::wgsl::parse_str(source).map_err(|error| error.emit_to_string(source))?;
        let capabilities = Capabilities::FLOAT64
            | Capabilities::SUBGROUP
            | Capabilities::MEMORY_DECORATION_COHERENT;
        let info = Validator::new(ValidationFlags::all(), capabilities)
            .subgroup_stages(ShaderStages::COMPUTE)
            .subgroup_operations(SubgroupOperationSet::all())
            .validate(&whole)
            .map_err(|error| error.emit_to_string(source))?;
        let globals = whole.global_variables.iter();
        let mut bindings: Vec<_> =
            globals.filter_map(|(_, global)| Some((global.binding?, global.space))).collect();
        bindings.sort_by_key(|binding| binding.0);
        let entry = Some((ShaderStage::Compute, entry_point));
        let (module, info) =
            pipeline_constants::process_overrides(&whole, &info, entry, &Default::default())?;
        Ok(Self {
            entry_point,
            module: Cow::into_owned(module),
            info: Cow::into_owned(info),
            bindings,
        })
    }

    /// For Vulkan 1.3 with robust buffer access, as on any recent desktop.
    pub fn to_spirv(&self) -> Result<Vec<u32>> {
        let options = spv::Options {
            lang_version: (1, 6),
            flags: spv::WriterFlags::LABEL_VARYINGS | spv::WriterFlags::FORCE_POINT_SIZE,
            bounds_check_policies: BoundsCheckPolicies {
                buffer: BoundsCheckPolicy::Unchecked,
                ..RESTRICTED
            },
            zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
            force_loop_bounding: false,
            ..Default::default()
        };
        let pipeline = spv::PipelineOptions {
            entry_point: self.entry_point.to_owned(),
            shader_stage: ShaderStage::Compute,
        };
        Ok(spv::write_vec(&self.module, &self.info, &options, Some(&pipeline))?)
    }

    pub fn to_metal(&self) -> Result<String> {
        let target = |(slot, &(binding, space))| {
            (
                binding,
                msl::BindTarget {
                    buffer: Some(slot),
                    mutable: is_written(space),
                    ..Default::default()
                },
            )
        };
        let resources = msl::EntryPointResources {
            resources: (0..).zip(&self.bindings).map(target).collect(),
            sizes_buffer: Some(self.bindings.len().try_into()?),
            ..Default::default()
        };
        let options = msl::Options {
            lang_version: (3, 0),
            per_entry_point_map: [(self.entry_point.to_owned(), resources)].into(),
            fake_missing_bindings: false,
            bounds_check_policies: RESTRICTED,
            zero_initialize_workgroup_memory: false,
            force_loop_bounding: false,
            ..Default::default()
        };
        let pipeline = msl::PipelineOptions {
            entry_point: Some((ShaderStage::Compute, self.entry_point.to_owned())),
            vertex_pulling_transform: true,
            ..Default::default()
        };
        let (text, info) = msl::write_string(&self.module, &self.info, &options, &pipeline)?;
        info.entry_point_names.into_iter().try_for_each(|name| name.map(drop))?;
        Ok(text)
    }

    pub fn to_hlsl(&self, shader_model: hlsl::ShaderModel) -> Result<String> {
        // Constant buffers, read-only buffers and written ones each count their own registers.
        let mut registers = [0; 3];
        let mut next = |class: usize| {
            registers[class] += 1;
            hlsl::BindTarget { register: registers[class] - 1, ..Default::default() }
        };
        let target = |&(binding, space): &(ResourceBinding, AddressSpace)| match space {
            AddressSpace::Uniform => {
                (binding, hlsl::BindTarget { restrict_indexing: true, ..next(0) })
            }
            _ => (binding, next(1 + usize::from(is_written(space)))),
        };
        let options = hlsl::Options {
            shader_model,
            binding_map: self.bindings.iter().map(target).collect(),
            special_constants_binding: Some(next(0)),
            fake_missing_bindings: false,
            zero_initialize_workgroup_memory: false,
            force_loop_bounding: false,
            ..Default::default()
        };
        let pipeline = hlsl::PipelineOptions {
            entry_point: Some((ShaderStage::Compute, self.entry_point.to_owned())),
            ..Default::default()
        };
        let mut text = String::new();
        let info = hlsl::Writer::new(&mut text, &options, &pipeline).write(
            &self.module,
            &self.info,
            None,
        )?;
        info.entry_point_names.into_iter().try_for_each(|name| name.map(drop))?;
        Ok(text)
    }
}

/// WGSL as the standard has it. naga refuses these two lines, and acts as if they were there.
pub fn to_standard_wgsl(source: &str) -> String {
    format!("enable subgroups;\ndiagnostic(off, subgroup_uniformity);\n{source}")
}
