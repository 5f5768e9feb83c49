//! The output folder, which never loses earlier results unasked or holds half a file.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::error::{Error, Result};

pub const SUMMARY: &str = "summary.json";
pub const HISTORY: &str = "history.csv";
pub const FINAL: &str = "final.vtu";
pub const SERIES: &str = "fields.pvd";
pub const PICTURES: [&str; 3] = ["density.png", "pressure.png", "speed.png"];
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
        self.refuse(self.earlier_results().first())
    }

    /// Creates the folder. Unless it `replaces` them, it refuses one that has any of these files.
    pub fn claim(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        replaces: bool,
    ) -> Result<()> {
        let mut paths = names.into_iter().map(|name| self.path_of(name.as_ref()));
        self.refuse(paths.find(|path| !replaces && path.exists()).as_ref())?;
        self.create_folder(&self.path)
    }

    fn refuse(&self, earlier: Option<&PathBuf>) -> Result<()> {
        let Some(file) = earlier else { return Ok(()) };
        Err(Error::input(format!("{} holds earlier results", self.path.display()))
            .at(file.display())
            .cure("choose another --out, or replace them with --force"))
    }

    fn create_folder(&self, folder: &Path) -> Result<()> {
        fs::create_dir_all(folder).map_err(|error| {
            Error::input(format!("cannot make the output folder {}: {error}", self.path.display()))
                .cure("choose another --out")
        })
    }

    /// Creates the folder, and removes from it only the files that a run writes.
    pub fn start_afresh(&self) -> Result<()> {
        self.create_folder(&self.path.join(FRAMES))?;
        self.earlier_results().iter().try_for_each(|file| remove_if_there(file))
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        remove_if_there(&self.path_of(name))
    }

    fn earlier_results(&self) -> Vec<PathBuf> {
        let named = [SUMMARY, HISTORY, FINAL, SERIES, self.case_name]
            .into_iter()
            .chain(PICTURES)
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

    pub fn write_json(&self, name: &str, report: &impl Serialize) -> Result<()> {
        self.write(name, |file| writeln!(file, "{:#}", serde_json::to_value(report)?))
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

fn remove_if_there(file: &Path) -> Result<()> {
    match fs::remove_file(file) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(write_failure(file, &error)),
        _ => Ok(()),
    }
}

pub fn write_failure(path: &Path, error: &io::Error) -> Error {
    Error::failure(format!("cannot write {}: {error}", path.display()))
        .cure("check the folder's permissions and the free space")
}
