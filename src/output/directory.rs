//! An output folder, which never loses earlier results unasked or holds half a file.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::error::{Error, Result};

/// Ends the name of a file while it is being written.
pub const PARTIAL: &str = ".partial";

#[derive(Clone)]
pub struct Directory {
    pub path: PathBuf,
    /// To all ranks but the root, the folder looks empty and takes nothing.
    pub is_inert: bool,
}

impl Directory {
    /// Touches nothing.
    pub fn new(path: &Path) -> Self {
        Self { path: path.to_owned(), is_inert: false }
    }

    /// Creates the folder. Unless it `replaces` them, it refuses one that has any of these files.
    pub fn claim(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        replaces: bool,
    ) -> Result<()> {
        match names.into_iter().find(|name| !replaces && self.has(name.as_ref())) {
            Some(name) => Err(self.in_use(name.as_ref())),
            None => self.create(""),
        }
    }

    /// The refusal to replace that file.
    pub fn in_use(&self, name: &str) -> Error {
        Error::input(format!("{} holds earlier results", self.path.display()))
            .at(self.path_of(name).display())
            .cure("choose another --out, or replace them with --force")
    }

    /// Creates the folder, and that one in it.
    pub fn create(&self, inner: &str) -> Result<()> {
        if self.is_inert {
            return Ok(());
        }
        fs::create_dir_all(self.path_of(inner)).map_err(|error| {
            Error::input(format!("cannot make the output folder {}: {error}", self.path.display()))
                .cure("choose another --out")
        })
    }

    pub fn path_of(&self, name: &str) -> PathBuf {
        self.path.join(name)
    }

    pub fn has(&self, name: &str) -> bool {
        !self.is_inert && self.path_of(name).exists()
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        self.unless_absent(name, || fs::remove_file(self.path_of(name)))
    }

    /// Does nothing if there is no such file.
    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        self.unless_absent(to, || fs::rename(self.path_of(from), self.path_of(to)))
    }

    /// Waits until a file, if there is one, would outlast a power cut.
    pub fn sync(&self, name: &str) -> Result<()> {
        self.unless_absent(name, || {
            File::options().write(true).open(self.path_of(name))?.sync_all()
        })
    }

    fn unless_absent(&self, name: &str, action: impl FnOnce() -> io::Result<()>) -> Result<()> {
        match if self.is_inert { Ok(()) } else { action() } {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                Err(write_failure(&self.path_of(name), &error))
            }
            _ => Ok(()),
        }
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
        self.write_then(name, contents, |_| Ok(()))
    }

    /// `before_renaming` sees the whole file under its other name.
    pub fn write_then(
        &self,
        name: &str,
        contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        before_renaming: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<()> {
        if self.is_inert {
            return Ok(());
        }
        let (path, partial) = (self.path_of(name), self.path_of(&format!("{name}{PARTIAL}")));
        let written = File::create(&partial).and_then(|file| {
            let mut writer = BufWriter::new(file);
            contents(&mut writer)?;
            before_renaming(&writer.into_inner()?)?;
            fs::rename(&partial, &path)
        });
        written.map_err(|error| {
            let _ = fs::remove_file(&partial);
            write_failure(&path, &error)
        })
    }
}

pub fn write_failure(path: &Path, error: &io::Error) -> Error {
    let cure = match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            "the disk is full: free some space, or write less often"
        }
        ErrorKind::FileTooLarge => {
            "raise the limit on a file's size (`ulimit -f`), or use another disk"
        }
        ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
            "make the folder writable, or choose another --out"
        }
        _ => "check that the folder is still there and writable, and the free space",
    };
    Error::failure(format!("cannot write {}: {error}", path.display())).cure(cure)
}
