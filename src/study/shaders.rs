//! Writes the kernels of a case for other compilers to read.

use std::path::Path;

use serde::Serialize;

use super::engine::{Engine, Tolerances};
use super::options::Precision;
use crate::case::{Case, Problem};
use crate::discrete::Discretization;
use crate::error::Result;
use crate::gpu::export::{self, Variant};
use crate::output::directory::Directory;
use crate::ranks::Ranks;

#[derive(Debug, Serialize)]
pub struct Shaders {
    pub case: String,
    pub precision: Precision,
    pub files: Vec<String>,
}

/// It needs no adapter.
pub fn write(case: &Case, variant: Variant, out: &Path, replaces: bool) -> Result<Shaders> {
    let grid = Discretization::new(Problem::shared(case, Ranks::ALONE)?)?;
    let precision = if variant.double { Precision::F64 } else { Precision::F32 };
    // The plan depends on the precision alone.
    let (plan, program) = Engine::Cpu(precision).plan(&grid, Tolerances::USUAL)?;
    let (files, directory) =
        (export::files(&grid, &program, &plan.kernels(), variant)?, Directory::new(out));
    directory.claim(files.iter().map(|(name, _)| name), replaces)?;
    for (name, contents) in &files {
        directory.write(name, |file| file.write_all(contents))?;
    }
    Ok(Shaders {
        case: case.name().to_owned(),
        precision,
        files: files.into_iter().map(|(name, _)| name).collect(),
    })
}
