//! The files that stand for `NAME.vtu` if each rank writes its own piece: `NAME.pvtu`, which lists
//! the pieces, and `NAME.pieces/RANK.vtu`.

use std::fs;

use super::cell_data::CellData;
use super::directory::{Directory, PARTIAL};
use crate::error::Result;

/// Any other file keeps its name.
pub fn index_name(name: &str) -> String {
    name.strip_suffix(".vtu").map_or(name.to_owned(), |stem| format!("{stem}.pvtu"))
}

pub fn folder_name(name: &str) -> String {
    format!("{}.pieces", name.trim_end_matches(".vtu"))
}

/// `kind` is the type of the fields' values.
pub fn write_index(
    directory: &Directory,
    name: &str,
    data: &CellData,
    kind: &str,
    ranks: usize,
) -> Result<()> {
    let folder = folder_name(name.rsplit('/').next().unwrap_or(name));
    directory.write(&index_name(name), |file| {
        writeln!(file, r#"<?xml version="1.0"?>"#)?;
        writeln!(
            file,
            r#"<VTKFile type="PUnstructuredGrid" version="1.0"><PUnstructuredGrid GhostLevel="0">"#
        )?;
        for (element, arrays) in [("PPointData", &data.on_nodes), ("PCellData", &data.on_cells)] {
            writeln!(file, "<{element}>")?;
            for array in arrays {
                let (name, components) = (&array.name, array.components);
                writeln!(
                    file,
                    r#"<PDataArray type="{kind}" Name="{name}" NumberOfComponents="{components}"/>"#
                )?;
            }
            writeln!(file, "</{element}>")?;
        }
        writeln!(
            file,
            r#"<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>"#
        )?;
        (0..ranks)
            .try_for_each(|rank| writeln!(file, r#"<Piece Source="{folder}/{rank}.vtu"/>"#))?;
        writeln!(file, "</PUnstructuredGrid></VTKFile>")
    })
}

/// Removes those of any number of ranks, and nothing else.
pub fn remove(directory: &Directory, name: &str) -> Result<()> {
    if !name.ends_with(".vtu")
        || !directory.has(&folder_name(name)) && !directory.has(&index_name(name))
    {
        return Ok(());
    }
    let folder = folder_name(name);
    directory.remove(&index_name(name))?;
    for entry in fs::read_dir(directory.path_of(&folder)).into_iter().flatten().flatten() {
        let file = entry.file_name().to_string_lossy().into_owned();
        let stem = file.trim_end_matches(PARTIAL).strip_suffix(".vtu");
        if stem.is_some_and(|rank| rank.parse::<usize>().is_ok()) {
            directory.remove(&format!("{folder}/{file}"))?;
        }
    }
    let _ = fs::remove_dir(directory.path_of(&folder));
    Ok(())
}
