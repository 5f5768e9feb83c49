//! Mesh files. Their contents tell their format, whatever their name.

mod abaqus;
mod compression;
mod contents;
mod faces;
mod file;
mod fluent;
mod foam;
mod foreign;
mod gmsh;
mod links;
mod scanner;
mod su2;
mod tags;
#[cfg(test)]
mod tests;
mod vtk;

use std::borrow::Cow;
use std::path::Path;

use memchr::memmem;

use super::RawMesh;
use super::budget::Budget;
use crate::error::{Error, Result};
use crate::text;
use compression::{is_compressed, unpack};
use contents::Contents;
use scanner::Scanner;
pub use vtk::{cell_array, cell_arrays};

/// A format shows itself within this many bytes.
const OPENING: usize = 1 << 16;

type Reader = fn(Scanner, &mut Contents) -> Result<()>;

pub fn read(path: &Path, budget: Budget) -> Result<RawMesh> {
    let name = path.display().to_string();
    if let Some(folder) = foam::folder_of(path)? {
        return collect(budget, |contents| foam::read(&folder, contents))
            .map_err(|error| error.at(folder.display()));
    }
    let bytes = file::map(path).map_err(|error| {
        let cure = match name.contains(char::is_control) {
            true => "a backslash in \"double quotes\" starts an escape: write the path with / or in 'single quotes'",
            false if error.kind() == std::io::ErrorKind::OutOfMemory => "raise `ulimit -v`",
            false => "check the path; `mesh.file` is relative to the case file, also with --set",
        };
        Error::input(format!("cannot read the mesh {name}: {error}")).cure(cure)
    })?;
    parse(&name, &bytes, budget)
}

pub fn parse(file: &str, bytes: &[u8], budget: Budget) -> Result<RawMesh> {
    let fill = |contents: &mut Contents| {
        let opening = opening(bytes)?;
        let read = reader_of(&opening).ok_or_else(|| foreign::refusal(file, &opening))?;
        let unpacked = is_compressed(bytes).then(|| unpack(bytes, usize::MAX)).transpose()?;
        read(Scanner::new(file, &text::narrow(unpacked.as_deref().unwrap_or(bytes))), contents)
    };
    collect(budget, fill).map_err(|error| error.at(file))
}

fn collect(budget: Budget, fill: impl FnOnce(&mut Contents) -> Result<()>) -> Result<RawMesh> {
    let mut contents = Contents::new(budget);
    fill(&mut contents)?;
    contents.into_mesh()
}

pub fn is_mesh(bytes: &[u8]) -> bool {
    opening(bytes).is_ok_and(|opening| reader_of(&opening).is_some())
}

fn opening(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    match is_compressed(bytes) {
        true => unpack(bytes, OPENING).map(Cow::from),
        false => Ok(bytes[..bytes.len().min(OPENING)].into()),
    }
}

fn reader_of(opening: &[u8]) -> Option<Reader> {
    // An archive shows the text of its first file.
    if foreign::is_archive(opening) {
        return None;
    }
    let opening = text::narrow(opening).to_ascii_uppercase();
    let start = opening.trim_ascii_start();
    let has = |mark: &str| memmem::find(start, mark.as_bytes()).is_some();
    Some(match start.first()? {
        b'$' if has("$MESHFORMAT") || start.starts_with(b"$NOD") || start.starts_with(b"$NOE") => {
            gmsh::read
        }
        b'#' if start.starts_with(b"# VTK DATAFILE") => vtk::read_legacy,
        b'<' if has("<VTKFILE") => vtk::read_xml,
        _ if su2::is_su2(start) => su2::read,
        b'(' if start[1..].trim_ascii_start().first()?.is_ascii_digit() => fluent::read,
        _ if abaqus::is_abaqus(start) => abaqus::read,
        _ => return None,
    })
}
