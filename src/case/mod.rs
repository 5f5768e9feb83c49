//! The case file: parse it, validate it, fill in its defaults.

pub mod boundary;
pub mod builtin;
pub mod closure;
mod coefficients;
mod condition;
mod discharge;
pub mod exact;
mod excerpt;
pub mod flood_template;
pub mod fluid;
pub mod guess;
pub mod initial;
mod inlets;
mod keys;
mod memory;
mod mesh;
pub mod model;
pub mod monitors;
pub mod output;
mod problem;
pub mod quantity;
pub mod reference;
mod roles;
pub mod scalars;
pub mod schema;
pub mod scheme;
mod section;
mod source;
mod specimen;
mod steady_state;
mod syntax;
pub mod table;
pub mod template;
pub mod terrain;
pub mod time;
pub mod turbulence;
pub mod variables;
pub mod vocabulary;
pub mod warnings;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result, suggest};
use crate::mesh::read::is_mesh;
use crate::text;
pub use keys::is_plain;
pub use problem::Problem;
pub use section::{Formula, vector_at};
use source::{MAX_CASE_BYTES, Source, check_size};

/// The description of a flow, in the TOML format of `docs/case-file.md`.
///
/// Only the syntax is checked on loading. Keys and values are checked when the case is used.
#[derive(Clone, Debug)]
pub struct Case {
    name: String,
    path: Option<PathBuf>,
    source: Source,
}

impl Case {
    /// Reads a case file or, if there is no such file, takes the built-in case of that name.
    pub fn load(path_or_name: impl AsRef<Path>) -> Result<Self> {
        let path = path_or_name.as_ref();
        let shown = path.display().to_string();
        if !path.is_file() && builtin::find(&shown).is_ok() {
            return Self::load_built_in(&shown);
        }
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_CASE_BYTES as u64 + 1).read_to_end(&mut bytes))
            .map_err(|error| {
                let built_in = suggest(&shown, &builtin::names());
                Error::input(format!("cannot read the case {shown}: {error}"))
                    .cure(format!("give the path of a TOML file, or a built-in case; {built_in}"))
            })?;
        if is_mesh(&bytes) {
            return Err(Error::input(format!("{shown} is a mesh, not a case"))
                .cure("name it as `file` under [mesh] in a case; `dualflux init MESH` prints one to start from"));
        }
        check_size(&shown, bytes.len())?;
        let folder = path.parent().map(Path::to_path_buf).unwrap_or_default();
        Ok(Self {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
            path: Some(path.to_owned()),
            source: Source::parse(shown, folder, &text::decode_narrow(&text::narrow(&bytes)))?,
        })
    }

    /// Takes a case from its text. A mesh file is then relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        let source = Source::parse("case".to_owned(), PathBuf::new(), text)?;
        Ok(Self { name: "case".to_owned(), path: None, source })
    }

    /// Overrides one key, as `--set` does: `"time.end=0.1"`, `"scheme.preset=paper"`.
    pub fn set(mut self, assignment: &str) -> Result<Self> {
        self.source.set(assignment)?;
        Ok(self)
    }

    pub(crate) fn load_built_in(name: &str) -> Result<Self> {
        let source =
            Source::parse(format!("built-in case {name}"), PathBuf::new(), builtin::find(name)?)?;
        Ok(Self { name: name.to_owned(), path: None, source })
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }
}
