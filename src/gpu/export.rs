//! The kernels of a case as files, in each platform's language.

use naga::back::hlsl::ShaderModel;
use rayon::prelude::*;

use super::adapter::MAX_WORKGROUPS;
use super::blueprint::Blueprint;
use super::dialect::Dialect;
use super::translation::{self, to_standard_wgsl};
use crate::discrete::Discretization;
use crate::discrete::linear::Program;
use crate::error::{Error, Result};
use crate::solver::backend::Kernel;

/// The kind of run whose kernels are wanted.
#[derive(Clone, Copy)]
pub struct Variant {
    pub double: bool,
    pub is_shared: bool,
    /// Whether the largest array needs several bindings.
    pub is_split: bool,
}

#[derive(Clone, Copy)]
enum Language {
    Wgsl,
    Spirv,
    Metal,
    Hlsl,
    /// What FXC takes, which has no subgroups.
    OldHlsl,
}

/// Only Vulkan has f64.
const IN_F64: &[(Language, &str)] = &[(Language::Wgsl, "wgsl"), (Language::Spirv, "spv")];
const ONLY_IN_F32: &[(Language, &str)] =
    &[(Language::Metal, "metal"), (Language::Hlsl, "hlsl"), (Language::OldHlsl, "fxc.hlsl")];

/// The name and the contents of each file.
pub fn files(
    grid: &Discretization,
    program: &Program,
    kernels: &[Kernel],
    variant: Variant,
) -> Result<Vec<(String, Vec<u8>)>> {
    let Variant { double, is_shared, is_split } = variant;
    let binding_bytes = if is_split { 2 * program.scratch_length() as u64 } else { u64::MAX };
    let mut files = Vec::new();
    for &(language, extension) in IN_F64.iter().chain(if double { &[] } else { ONLY_IN_F32 }) {
        let has_fxc = matches!(language, Language::OldHlsl);
        let dialect = Dialect {
            double,
            subgroups: !has_fxc,
            marks_coherent: matches!(language, Language::Spirv),
            has_fxc,
            keeps_loops: has_fxc,
            is_shared,
            max_workgroups: MAX_WORKGROUPS,
        };
        let Blueprint { dispatcher, sources, .. } =
            Blueprint::new(grid, program, dialect, binding_bytes);
        let mut wanted = dispatcher.entry_points(kernels);
        wanted.extend(is_shared.then_some((0, "parcel")));
        let file = |&(block, entry_point): &(usize, &str)| {
            let name = match wanted.contains(&(1, entry_point)) {
                true => {
                    format!("{entry_point}-{}.{extension}", grid.mesh().blocks[block].shape.name)
                }
                false => format!("{entry_point}.{extension}"),
            };
            match translate(sources.of(block, entry_point), entry_point, language, double) {
                Ok(contents) => Ok((name, contents)),
                Err(error) => Err(Error::failure(format!("cannot translate {name}: {error}"))
                    .cure("report this as a bug, with the case")),
            }
        };
        files.extend(wanted.par_iter().map(file).collect::<Result<Vec<_>>>()?);
    }
    Ok(files)
}

fn translate(
    source: &str,
    entry_point: &str,
    language: Language,
    double: bool,
) -> translation::Result<Vec<u8>> {
    let kernel = || translation::Kernel::new(source, entry_point);
    Ok(match language {
        Language::Wgsl if double => source.into(),
        Language::Wgsl => to_standard_wgsl(source).into(),
        Language::Spirv => kernel()?.to_spirv()?.into_iter().flat_map(u32::to_le_bytes).collect(),
        Language::Metal => kernel()?.to_metal()?.into(),
        Language::Hlsl => kernel()?.to_hlsl(ShaderModel::V6_0)?.into(),
        Language::OldHlsl => kernel()?.to_hlsl(ShaderModel::V5_1)?.into(),
    })
}
