//! Mesh files. Their contents tell their format, whatever their name.

mod contents;
mod gmsh;
mod links;
mod scanner;
mod su2;
#[cfg(test)]
mod tests;
mod vtk;

use std::fs::File;
use std::io;
use std::path::Path;

use memchr::memmem;
use memmap2::Mmap;

use super::RawMesh;
use super::budget::Budget;
use crate::error::{Error, Result};
use crate::text;
use contents::Contents;
use scanner::Scanner;
pub use vtk::cell_array;

/// A format shows itself within this many bytes.
const OPENING: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq)]
enum Format {
    Gmsh,
    Su2,
    LegacyVtk,
    XmlVtk,
}

pub fn read(path: &Path, budget: Budget) -> Result<RawMesh> {
    let bytes = map(path).map_err(|error| {
        let name = path.display().to_string();
        let cure = match name.contains(char::is_control) {
            true => "a backslash in \"double quotes\" starts an escape: write the path with / or in 'single quotes'",
            false => "check the path; `mesh.file` is relative to the case file, also with --set",
        };
        Error::input(format!("cannot read the mesh {name}: {error}")).cure(cure)
    })?;
    parse(&path.display().to_string(), &bytes, budget)
}

/// Only what is read gets loaded, so a huge file can be refused by its header.
fn map(path: &Path) -> io::Result<Mmap> {
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    // SAFETY: sound unless another program changes the file during the seconds that reading takes.
    unsafe { Mmap::map(&File::open(path)?) }
}

pub fn parse(file: &str, bytes: &[u8], budget: Budget) -> Result<RawMesh> {
    let format = format_of(bytes).ok_or_else(|| foreign(bytes).at(file))?;
    let bytes = text::narrow(bytes);
    let (scanner, mut contents) = (Scanner::new(file, &bytes), Contents::new(budget));
    let read = match format {
        Format::Gmsh => gmsh::read,
        Format::Su2 => su2::read,
        Format::LegacyVtk => vtk::read_legacy,
        Format::XmlVtk => vtk::read_xml,
    };
    read(scanner, &mut contents).and_then(|()| contents.into_mesh()).map_err(|error| error.at(file))
}

pub fn is_mesh(bytes: &[u8]) -> bool {
    format_of(bytes).is_some()
}

fn format_of(bytes: &[u8]) -> Option<Format> {
    let opening = text::narrow(&bytes[..bytes.len().min(OPENING)]);
    let (start, has) = (opening.trim_ascii_start(), |mark: &str| {
        memmem::find(&opening, mark.as_bytes()).is_some()
    });
    let mut lines = start.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_start);
    let first_statement = lines.find(|line| !line.is_empty() && !line.starts_with(b"%"))?;
    match start.first()? {
        b'$' if has("$MeshFormat") => Some(Format::Gmsh),
        b'#' if start.starts_with(b"# vtk DataFile") => Some(Format::LegacyVtk),
        b'<' if has("<VTKFile") => Some(Format::XmlVtk),
        _ => ["NDIME", "NZONE", "IZONE"]
            .iter()
            .any(|key| first_statement.starts_with(key.as_bytes()))
            .then_some(Format::Su2),
    }
}

fn foreign(bytes: &[u8]) -> Error {
    let opening = &bytes[..bytes.len().min(OPENING)];
    let has = |mark: &str| memmem::find(opening, mark.as_bytes()).is_some();
    let convert = "convert it, for example with `meshio convert FILE NEW.vtu`";
    let (what, cure) = match opening.trim_ascii_start() {
        [] => ("it is empty", "save the mesh again"),
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => ("it is compressed", "unpack it first"),
        [b'$', b'N', b'O', b'D', ..] => {
            ("it has Gmsh's format 1", "save it again with `gmsh FILE -save -o NEW.msh`")
        }
        [b'(', ..] => ("it looks like a Fluent mesh", convert),
        _ if has("git-lfs") => {
            ("it is a Git LFS pointer", "fetch the mesh itself with `git lfs pull`")
        }
        _ if has("Point(") || has("Point (") || has("SetFactory") => {
            ("it looks like a Gmsh geometry", "mesh it with `gmsh -2` or `gmsh -3` first")
        }
        _ => ("it starts like none of them", convert),
    };
    Error::input(format!("this is not a Gmsh, SU2 or VTK mesh: {what}")).cure(cure)
}
