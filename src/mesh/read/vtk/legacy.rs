//! The legacy `.vtk` format, which `vtkio` parses.

use memchr::memmem;
use vtkio::model::{self, Attribute, CellType, DataSet, VertexNumbers};

use super::{Piece, damaged, dialect, not_unstructured};
use crate::error::Result;
use crate::mesh::read::contents::Contents;
use crate::mesh::read::scanner::{SAVE_AGAIN, Scanner};

pub fn read(mut scanner: Scanner, contents: &mut Contents) -> Result<()> {
    scanner.next_line();
    scanner.next_line();
    let encoding = scanner.word().unwrap_or_default();
    scanner.word();
    let kind = String::from_utf8_lossy(scanner.word().unwrap_or_default()).to_uppercase();
    if kind != "UNSTRUCTURED_GRID" && kind != "POLYDATA" {
        return Err(scanner.locate(not_unstructured(&format!("the data set `{kind}`"))));
    }
    scanner.is_binary = encoding.eq_ignore_ascii_case(b"binary");
    // `vtkio` allows no field data before the points, where ParaView and OpenFOAM put the time.
    let points = memmem::find(scanner.rest(), b"POINTS ")
        .ok_or_else(|| scanner.unexpected(None, "POINTS"))?;
    scanner.leave(scanner.rest().len() - points);
    check_counts(&scanner, contents)?;
    let header = format!(
        "# vtk DataFile Version 2.0\nmesh\n{}\nDATASET {kind}\n",
        if scanner.is_binary { "BINARY" } else { "ASCII" }
    );
    let mut text = header.into_bytes();
    dialect::translate(scanner.rest(), scanner.is_binary, &mut text);
    text.push(b'\n');
    if !scanner.is_binary {
        dialect::end_lines_early(&mut text);
    }

    let (rest, data) = match vtkio::parser::parse_be(&text) {
        Ok((rest, vtk)) => (rest.trim_ascii_start().len(), Some(vtk.data)),
        Err(nom::Err::Error(error) | nom::Err::Failure(error)) => (error.input.len(), None),
        Err(nom::Err::Incomplete(_)) => (0, None),
    };
    scanner.leave(rest.saturating_sub(1));
    let word = scanner.word();
    match data {
        Some(data) if word.is_none() => piece(data)?.add_to(contents, 0),
        _ => Err(scanner.unexpected(word, "more of the mesh's numbers or a known keyword").cure(
            format!("{SAVE_AGAIN}; if it has strings or other unusual data, save it as .vtu"),
        )),
    }
}

fn check_counts(scanner: &Scanner, contents: &Contents) -> Result<()> {
    for (keyword, what) in
        [("POINTS ", "points"), ("\nCELLS ", "cells"), ("\nPOLYGONS ", "polygons")]
    {
        let mut header = scanner.clone();
        if header.skip_past(keyword).is_ok() {
            let count = header.number(&format!("the number of {what}"))?;
            let count = header.claim(count, what, 4)?;
            let allowed = if what == "points" {
                contents.allow_nodes(count)
            } else {
                contents.allow_elements(count)
            };
            allowed.map_err(|error| header.locate(error))?;
        }
    }
    Ok(())
}

fn piece(data: DataSet) -> Result<Piece> {
    let mut piece = Piece::default();
    let (points, attributes) = match data {
        DataSet::UnstructuredGrid { pieces, .. } => {
            let grid = only(pieces)?;
            (piece.ends, piece.connectivity) = lists(grid.cells.cell_verts)?;
            piece.types = grid.cells.types.into_iter().map(|kind| kind as u64).collect();
            (grid.points, grid.data)
        }
        DataSet::PolyData { pieces, .. } => {
            let data = only(pieces)?;
            let parts = [
                (CellType::PolyVertex, data.verts),
                (CellType::PolyLine, data.lines),
                (CellType::Polygon, data.polys),
                (CellType::TriangleStrip, data.strips),
            ];
            for (kind, cells) in parts.into_iter().filter_map(|(kind, cells)| Some((kind, cells?)))
            {
                let (ends, connectivity) = lists(cells)?;
                piece.append(kind, &ends, connectivity);
            }
            (data.points, data.data)
        }
        _ => return Err(not_unstructured("a structured grid")),
    };
    piece.coordinates = points.cast_into().unwrap_or_default();
    for attribute in attributes.cell {
        match attribute {
            Attribute::DataArray(array) => piece.cell_data.push((array.name, array.data)),
            Attribute::Field { data_array, .. } => {
                piece
                    .cell_data
                    .extend(data_array.into_iter().map(|array| (array.name, array.data)));
            }
        }
    }
    Ok(piece)
}

fn only<T>(pieces: Vec<model::Piece<T>>) -> Result<T> {
    match pieces.into_iter().next() {
        Some(model::Piece::Inline(piece)) => Ok(*piece),
        _ => Err(damaged("the file has no grid")),
    }
}

/// Where each cell's nodes end, and the nodes.
fn lists(cells: VertexNumbers) -> Result<(Vec<u64>, Vec<u64>)> {
    match cells {
        // The legacy format lists the start of the first cell too.
        VertexNumbers::XML { offsets, connectivity } => {
            Ok((offsets.get(1..).unwrap_or_default().to_vec(), connectivity))
        }
        VertexNumbers::Legacy { vertices, .. } => {
            let (mut ends, mut connectivity, mut rest) = (Vec::new(), Vec::new(), &vertices[..]);
            while let Some((&count, after)) = rest.split_first() {
                let (nodes, next) = after.split_at_checked(count as usize).ok_or_else(|| {
                    damaged(format!("element {} claims {count} nodes", ends.len()))
                })?;
                connectivity.extend(nodes.iter().map(|&node| u64::from(node)));
                ends.push(connectivity.len() as u64);
                rest = next;
            }
            Ok((ends, connectivity))
        }
    }
}
