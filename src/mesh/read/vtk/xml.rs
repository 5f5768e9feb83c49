//! The XML formats `.vtu` and `.vtp`, and `.pvtu` and `.pvtp`, which name such files.
//!
//! This finds the arrays, and `vtkio` types them. Its own XML reader refuses the raw appended
//! data that ParaView writes, and allocates whatever a damaged header claims.

use memchr::memmem;
use quick_xml::events::{BytesStart, Event};
use vtkio::model::{CellType, IOBuffer};

use super::arrays::{Array, Attributes, Packing};
use super::{Piece, damaged, not_unstructured};
use crate::error::Result;
use crate::mesh::read::contents::Contents;
use crate::mesh::read::file::File;
use crate::mesh::read::scanner::Scanner;

const GRIDS: [&str; 4] = ["UnstructuredGrid", "PolyData", "PUnstructuredGrid", "PPolyData"];

/// A `Piece` element: its attributes, and each array with the name of its parent.
#[derive(Default)]
pub(super) struct Outline<'a> {
    pub attributes: Attributes,
    pub arrays: Vec<(String, Array<'a>)>,
}

pub fn read(scanner: Scanner, contents: &mut Contents) -> Result<()> {
    let (packing, outlines) = outline(&scanner)?;
    let mut pieces = unpack_all(&scanner, &packing, &outlines, contents)?;
    for source in outlines.iter().filter_map(|outline| outline.attributes.get("Source")) {
        let part = File::load(&scanner.beside(source)).map_err(|error| scanner.locate(error))?;
        let (packing, outlines) = outline(&part.scanner())?;
        let more = unpack_all(&part.scanner(), &packing, &outlines, contents);
        pieces.extend(more.map_err(|error| error.at(&part.name))?);
        contents.allow_elements(pieces.iter().map(|piece| piece.types.len()).sum())?;
    }
    Piece::joined(pieces)?.add_to(contents)
}

fn unpack_all(
    scanner: &Scanner,
    packing: &Packing,
    outlines: &[Outline],
    contents: &Contents,
) -> Result<Vec<Piece>> {
    let total = |names: &[&str]| {
        let counts =
            outlines.iter().flat_map(|outline| names.iter().map(|name| outline.count(name)));
        counts.sum::<Result<f64>>().map(|sum| sum as usize)
    };
    contents.allow_nodes(total(&["NumberOfPoints"])?)?;
    contents.allow_elements(total(&[
        "NumberOfCells",
        "NumberOfPolys",
        "NumberOfLines",
        "NumberOfVerts",
        "NumberOfStrips",
    ])?)?;
    outlines.iter().map(|outline| outline.unpack(packing, scanner)).collect()
}

pub(super) fn outline<'a>(scanner: &Scanner<'a>) -> Result<(Packing<'a>, Vec<Outline<'a>>)> {
    let text = scanner.rest();
    let mut reader = quick_xml::Reader::from_reader(text);
    let (mut packing, mut outlines) = (Packing::default(), Vec::<Outline>::new());
    let mut parents: Vec<String> = Vec::new();
    loop {
        let start = reader.buffer_position() as usize;
        let located = |error| {
            let mut place = scanner.clone();
            place.leave(text.len().saturating_sub(start));
            place.locate(error)
        };
        let event = reader.read_event().map_err(|error| {
            located(damaged(format!("the XML is not valid: {:.100}", error.to_string())))
        })?;
        let rest = text.get(reader.buffer_position() as usize..).unwrap_or_default();
        match &event {
            Event::Start(element) | Event::Empty(element) => {
                let (name, attributes) =
                    (String::from_utf8_lossy(element.name().0).into_owned(), attributes(element));
                match (name.as_str(), outlines.last_mut(), parents.last()) {
                    ("VTKFile", ..) => packing = Packing::new(&attributes).map_err(located)?,
                    ("Piece", ..) => outlines.push(Outline { attributes, arrays: Vec::new() }),
                    ("DataArray", Some(outline), Some(parent)) => {
                        outline.arrays.push((
                            parent.clone(),
                            Array { attributes, text: &[], rest: text.len() - start },
                        ));
                    }
                    // Raw data is not XML, and nothing follows it.
                    ("AppendedData", ..) => {
                        let end = memmem::rfind(rest, b"</AppendedData>");
                        let data =
                            end.and_then(|end| rest[..end].trim_ascii_start().strip_prefix(b"_"));
                        packing.appended = data.ok_or_else(|| {
                            located(damaged("the appended data has no start or no end"))
                        })?;
                        packing.is_raw =
                            attributes.get("encoding").is_some_and(|encoding| encoding == "raw");
                        return Ok((packing, outlines));
                    }
                    (kind, _, Some(parent)) if parent == "VTKFile" && !GRIDS.contains(&kind) => {
                        return Err(located(not_unstructured(kind)));
                    }
                    _ => {}
                }
                if matches!(event, Event::Start(_)) {
                    parents.push(name);
                }
            }
            Event::Text(_) if parents.last().is_some_and(|parent| parent == "DataArray") => {
                let array = outlines.last_mut().and_then(|outline| outline.arrays.last_mut());
                if let Some((_, array)) = array.filter(|(_, array)| array.text.is_empty()) {
                    array.text =
                        text.get(start..text.len() - rest.len()).unwrap_or_default().trim_ascii();
                }
            }
            Event::End(_) if parents.len() <= 1 => return Ok((packing, outlines)),
            Event::End(_) => drop(parents.pop()),
            Event::Eof => return Err(located(damaged("expected </VTKFile> but the file ends"))),
            _ => {}
        }
    }
}

fn attributes(element: &BytesStart) -> Attributes {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    let mut all = element.attributes();
    all.with_checks(false)
        .map_while(|entry| entry.ok())
        .map(|entry| (text(entry.key.0), text(&entry.value)))
        .collect()
}

impl Outline<'_> {
    pub fn count(&self, name: &str) -> Result<f64> {
        let Some(text) = self.attributes.get(name) else { return Ok(0.0) };
        text.parse::<u64>()
            .map(|count| count as f64)
            .map_err(|_| damaged(format!("{name} is `{text:.40}`")))
    }

    fn unpack(&self, packing: &Packing, scanner: &Scanner) -> Result<Piece> {
        let read = |array: &Array, length: usize| {
            array.read(packing, length).map_err(|error| {
                let mut place = scanner.clone();
                place.leave(array.rest);
                place.locate(error)
            })
        };
        let find = |parent: &str, name: &str, length: usize| {
            if length == 0 {
                return Ok(IOBuffer::default());
            }
            let is_wanted = |(own, array): &&(String, Array)| {
                own == parent && (name.is_empty() || array.name() == name)
            };
            let found = self.arrays.iter().find(is_wanted);
            read(
                &found.ok_or_else(|| damaged(format!("<{parent}> lacks its array {name}")))?.1,
                length,
            )
        };
        let indices = |parent: &str, name: &str, length: usize| {
            let values = find(parent, name, length)?.cast_into::<u64>();
            values.ok_or_else(|| damaged(format!("the array {name} has a negative number")))
        };
        let lists = |parent: &str| -> Result<_> {
            let ends =
                indices(parent, "offsets", self.count(&format!("NumberOf{parent}"))? as usize)?;
            Ok((indices(parent, "connectivity", ends.last().map_or(0, |&end| end as usize))?, ends))
        };

        let coordinates = find("Points", "", 3 * self.count("NumberOfPoints")? as usize)?;
        let mut piece =
            Piece { coordinates: coordinates.cast_into().unwrap_or_default(), ..Piece::default() };
        (piece.connectivity, piece.ends) = lists("Cells")?;
        piece.types = indices("Cells", "types", piece.ends.len())?;
        for (parent, kind) in [
            ("Verts", CellType::PolyVertex),
            ("Lines", CellType::PolyLine),
            ("Polys", CellType::Polygon),
            ("Strips", CellType::TriangleStrip),
        ] {
            let (connectivity, ends) = lists(parent)?;
            piece.append(kind, &ends, connectivity);
        }
        for (_, array) in
            self.arrays.iter().filter(|(parent, array)| parent == "CellData" && array.may_matter())
        {
            let values = read(array, piece.types.len())?.cast_into().unwrap_or_default();
            piece.cell_data.add(array.name(), values);
        }
        Ok(piece)
    }
}
