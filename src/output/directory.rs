//! The output folder, which never loses earlier results unasked or holds half a file.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

pub const SUMMARY: &str = "summary.json";
pub const HISTORY: &str = "history.csv";
pub const FINAL: &str = "final.vtu";
pub const SERIES: &str = "fields.pvd";
const CASE: &str = "case.toml";
const SPARE_CASE: &str = "case-as-run.toml";
const FRAMES: &str = "fields";

pub struct Directory {
    path: PathBuf,
    /// Where the case as run goes: not `case.toml`, if that is the input itself.
    pub case_name: &'static str,
    /// The files that the case names.
    pub also_writes: Vec<String>,
}

pub fn frame_name(index: usize) -> String {
    format!("{FRAMES}/{index:06}.vtu")
}

impl Directory {
    /// Touches nothing. `input` is the case file.
    pub fn new(path: &Path, input: Option<&Path>) -> Self {
        let own_case = path.join(CASE).canonicalize().ok();
        let holds_input =
            own_case.is_some() && own_case == input.and_then(|input| input.canonicalize().ok());
        Self {
            path: path.to_owned(),
            also_writes: Vec::new(),
            case_name: if holds_input { SPARE_CASE } else { CASE },
        }
    }

    pub fn check_unused(&self) -> Result<()> {
        match self.earlier_results().first() {
            None => Ok(()),
            Some(file) => {
                Err(Error::input(format!("{} holds earlier results", self.path.display()))
                    .at(file.display())
                    .cure("choose another --out, or replace them with --force"))
            }
        }
    }

    /// Creates the folder, and removes from it only the files that a run writes.
    pub fn start_afresh(&self) -> Result<()> {
        fs::create_dir_all(self.path.join(FRAMES)).map_err(|error| {
            Error::input(format!("cannot make the output folder {}: {error}", self.path.display()))
                .cure("choose another --out")
        })?;
        self.earlier_results()
            .iter()
            .try_for_each(|file| fs::remove_file(file).map_err(|error| write_failure(file, &error)))
    }

    fn earlier_results(&self) -> Vec<PathBuf> {
        let named = [SUMMARY, HISTORY, FINAL, SERIES, self.case_name]
            .into_iter()
            .chain(self.also_writes.iter().map(String::as_str));
        let is_frame = |path: &PathBuf| {
            let index = path.file_stem().and_then(|stem| stem.to_str()?.parse().ok());
            index.is_some_and(|index| path.ends_with(frame_name(index)))
        };
        let frames = fs::read_dir(self.path.join(FRAMES))
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path());
        named
            .map(|name| self.path.join(name))
            .filter(|path| path.exists())
            .chain(frames.filter(is_frame))
            .collect()
    }

    pub fn path_of(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    /// Writes under another name first, so that a reader never finds half a file.
    pub fn write(
        &self,
        name: &str,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let (path, partial) = (self.path_of(name), self.path_of(&format!("{name}.partial")));
        let written = File::create(&partial).and_then(|file| {
            let mut writer = BufWriter::new(file);
            contents(&mut writer)?;
            writer.flush()?;
            fs::rename(&partial, &path)
        });
        written.map_err(|error| {
            let _ = fs::remove_file(&partial);
            write_failure(&path, &error)
        })
    }
}

pub fn write_failure(path: &Path, error: &io::Error) -> Error {
    Error::failure(format!("cannot write {}: {error}", path.display()))
        .cure("check the folder's permissions and the free space")
}
