//! The bytes of a mesh file, or of a further file that belongs to it.

use std::borrow::Cow;
use std::io;
use std::path::{Path, PathBuf};

use memmap2::Mmap;

use super::compression::{is_compressed, unpack};
use super::scanner::Scanner;
use crate::error::{Error, Result};
use crate::text;

/// Only what is read gets loaded, so a huge file can be refused by its header.
pub fn map(path: &Path) -> io::Result<Mmap> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    // SAFETY: sound unless another program changes the file during the seconds that reading takes.
    unsafe { Mmap::map(&std::fs::File::open(path)?) }
}

/// A further file, unpacked and in a narrow encoding.
pub struct File {
    pub name: String,
    mapped: Mmap,
    /// Unless the mapped bytes will do.
    decoded: Option<Vec<u8>>,
}

impl File {
    /// Takes `NAME.gz` or `NAME.xz` if there is no `NAME`.
    pub fn find(path: &Path) -> Option<PathBuf> {
        let with = |ending| {
            let mut name = path.as_os_str().to_owned();
            name.push(ending);
            PathBuf::from(name)
        };
        ["", ".gz", ".xz"].into_iter().map(with).find(|path| path.exists())
    }

    pub fn load(path: &Path) -> Result<Self> {
        let path = Self::find(path).unwrap_or_else(|| path.to_owned());
        let name = path.display().to_string();
        let mapped = map(&path).map_err(|error| {
            Error::input(format!("cannot read {name:.300}, which is a part of the mesh: {error}"))
                .cure("copy all the files of the mesh together")
        })?;
        let unpacked = is_compressed(&mapped).then(|| unpack(&mapped, usize::MAX));
        let unpacked = unpacked.transpose().map_err(|error| error.at(&name))?;
        let bytes = unpacked.as_deref().unwrap_or(&mapped);
        let decoded = match text::narrow(bytes) {
            Cow::Borrowed(same) if same.len() == bytes.len() => unpacked,
            narrow => Some(narrow.into_owned()),
        };
        Ok(Self { name, mapped, decoded })
    }

    pub fn scanner(&self) -> Scanner<'_> {
        Scanner::new(&self.name, self.decoded.as_deref().unwrap_or(&self.mapped))
    }
}
