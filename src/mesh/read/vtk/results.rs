//! The fields in the cells of a `.vtu` or `.pvtu` file.

use std::collections::BTreeMap;
use std::path::Path;

use glam::DVec3;
use memchr::memmem;

use super::arrays::Packing;
use super::xml::{Outline, outline};
use crate::error::{Error, Result};
use crate::mesh::read::file::File;
use crate::mesh::read::scanner::Scanner;

/// The components and the values of a cell array, in a file of one piece with that many cells.
pub fn cell_array(bytes: &[u8], name: &str, cells: usize) -> Option<(usize, Vec<f64>)> {
    let (packing, outlines) = outline(&Scanner::new("", bytes)).ok()?;
    values_of(outlines.first()?, &packing, name, cells).ok()?
}

/// Those of the names that the file has, over all its pieces. A scalar is the first component.
pub fn cell_arrays(path: &Path, names: &[&str]) -> Result<BTreeMap<String, Vec<DVec3>>> {
    if !path.is_file() {
        return Err(Error::input(format!("there is no file {}", path.display()))
            .cure("name the final.vtu of a run, relative to the case file"));
    }
    let (file, mut arrays) = (File::load(path)?, BTreeMap::new());
    let text = file.scanner().rest();
    if memmem::find(&text[..text.len().min(1024)], b"UnstructuredGrid").is_none() {
        return Err(Error::input(format!("{} is no .vtu or .pvtu file", path.display()))
            .cure("name the final.vtu of a run, or one of its frames; --restart continues from a checkpoint"));
    }
    for source in add_pieces(&file, names, &mut arrays)? {
        add_pieces(&File::load(&file.scanner().beside(&source))?, names, &mut arrays)?;
    }
    Ok(arrays)
}

/// Returns the files that it names.
fn add_pieces(
    file: &File,
    names: &[&str],
    arrays: &mut BTreeMap<String, Vec<DVec3>>,
) -> Result<Vec<String>> {
    let (packing, outlines) = outline(&file.scanner())?;
    for (piece, name) in
        outlines.iter().flat_map(|piece| names.iter().map(move |name| (piece, name)))
    {
        let found = piece
            .count("NumberOfCells")
            .and_then(|cells| values_of(piece, &packing, name, cells as usize));
        let Some((components, values)) = found.map_err(|error| error.at(&file.name))? else {
            continue;
        };
        let padded = |own: &[f64]| {
            DVec3::from_array([0, 1, 2].map(|axis| own.get(axis).copied().unwrap_or(0.0)))
        };
        arrays.entry((*name).to_owned()).or_default().extend(values.chunks(components).map(padded));
    }
    Ok(outlines.iter().filter_map(|piece| piece.attributes.get("Source").cloned()).collect())
}

fn values_of(
    piece: &Outline,
    packing: &Packing,
    name: &str,
    cells: usize,
) -> Result<Option<(usize, Vec<f64>)>> {
    let found =
        piece.arrays.iter().find(|(parent, array)| parent == "CellData" && array.name() == name);
    let Some((_, array)) = found else { return Ok(None) };
    let given = array.attributes.get("NumberOfComponents").and_then(|count| count.parse().ok());
    let components = given.unwrap_or(1_usize).clamp(1, 3);
    Ok(array
        .read(packing, cells.saturating_mul(components))?
        .cast_into()
        .map(|values| (components, values)))
}
