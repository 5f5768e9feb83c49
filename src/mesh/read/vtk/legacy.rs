//! The legacy `.vtk` format. Each section's header gives its length, so any can be skipped.

use vtkio::model::CellType;

use super::cell_data::may_matter;
use super::legacy_arrays::{Arrays, Type};
use super::{Piece, not_unstructured};
use crate::error::Result;
use crate::mesh::read::contents::Contents;
use crate::mesh::read::scanner::{SAVE_AGAIN, Scanner};
use crate::text::decode_narrow;

/// The lists of polygonal data, in the order in which cell data counts them.
const LISTS: [(&str, CellType); 4] = [
    ("VERTICES", CellType::PolyVertex),
    ("LINES", CellType::PolyLine),
    ("POLYGONS", CellType::Polygon),
    ("TRIANGLE_STRIPS", CellType::TriangleStrip),
];

/// Where each cell's nodes end, and the nodes.
type List = (Vec<u64>, Vec<u64>);

pub fn read(mut scanner: Scanner, contents: &mut Contents) -> Result<()> {
    scanner.word();
    scanner.next_line();
    scanner.next_line();
    let encoding = scanner.word().unwrap_or_default();
    scanner.word();
    let kind = String::from_utf8_lossy(scanner.word().unwrap_or_default()).to_uppercase();
    if kind != "UNSTRUCTURED_GRID" && kind != "POLYDATA" {
        return Err(scanner.locate(not_unstructured(&format!("the data set `{kind}`"))));
    }
    scanner.is_binary = encoding.eq_ignore_ascii_case(b"binary");
    let mut reader = Reader {
        arrays: Arrays { scanner },
        contents,
        piece: Piece::default(),
        lists: Default::default(),
        tuples: 0,
        is_on_cells: false,
    };
    while let Some(keyword) = reader.arrays.scanner.word() {
        reader.section(keyword)?;
    }
    let Reader { mut piece, lists, .. } = reader;
    for ((_, kind), (ends, connectivity)) in LISTS.into_iter().zip(lists) {
        piece.append(kind, &ends, connectivity);
    }
    piece.add_to(contents)
}

struct Reader<'a, 'b> {
    arrays: Arrays<'a>,
    contents: &'b Contents,
    piece: Piece,
    lists: [List; LISTS.len()],
    /// The length of the attributes that follow, and whether they are cell data.
    tuples: usize,
    is_on_cells: bool,
}

impl Reader<'_, '_> {
    fn section(&mut self, word: &[u8]) -> Result<()> {
        let keyword = decode_narrow(&word[..word.len().min(40)]).to_uppercase();
        match keyword.as_str() {
            "POINTS" => {
                let count = self.count("points")?;
                let scanner = &self.arrays.scanner;
                self.contents.allow_nodes(count).map_err(|error| scanner.locate(error))?;
                let kind = self.arrays.data_type()?;
                self.piece.coordinates =
                    self.arrays.read(kind, count, 3)?.cast_into().unwrap_or_default();
            }
            "CELLS" => (self.piece.ends, self.piece.connectivity) = self.list()?,
            "CELL_TYPES" => {
                let count = self.count("cell types")?;
                self.piece.types = self.indices(Type::INT, count)?;
            }
            "CELL_DATA" | "POINT_DATA" => {
                self.tuples = self.number("the length of the data")?;
                self.is_on_cells = keyword == "CELL_DATA";
            }
            "FIELD" => self.field()?,
            _ => match LISTS.iter().position(|list| list.0 == keyword) {
                Some(index) => self.lists[index] = self.list()?,
                None => self.attribute(&keyword, word)?,
            },
        }
        Ok(())
    }

    fn number(&mut self, wanted: &str) -> Result<usize> {
        self.arrays.scanner.number(wanted)
    }

    fn count(&mut self, what: &str) -> Result<usize> {
        let count = self.number(&format!("the number of {what}"))?;
        self.arrays.scanner.claim(count as u64, what, 1)
    }

    fn indices(&mut self, kind: Type, count: usize) -> Result<Vec<u64>> {
        let header = self.arrays.scanner.clone();
        let values = self.arrays.read(kind, count, 1)?.cast_into();
        values.ok_or_else(|| header.error("this list has a negative number").cure(SAVE_AGAIN))
    }

    fn list(&mut self) -> Result<List> {
        let (cells, length) = (self.count("cells")?, self.count("numbers")?);
        let header = self.arrays.scanner.clone();
        self.contents.allow_elements(cells).map_err(|error| header.locate(error))?;
        if self.arrays.accept("OFFSETS") {
            let kind = self.arrays.data_type()?;
            let offsets = self.indices(kind, cells)?;
            if !self.arrays.accept("CONNECTIVITY") {
                let found = self.arrays.scanner.word();
                return Err(self.arrays.scanner.unexpected(found, "CONNECTIVITY"));
            }
            let kind = self.arrays.data_type()?;
            // The start of the first cell is listed too.
            return Ok((offsets.into_iter().skip(1).collect(), self.indices(kind, length)?));
        }
        let numbers = self.indices(Type::INT, length)?;
        let (mut ends, mut connectivity, mut rest) = (Vec::new(), Vec::new(), &numbers[..]);
        while let Some((&count, after)) = rest.split_first() {
            let (nodes, next) = after.split_at_checked(count as usize).ok_or_else(|| {
                header
                    .error(format!("element {} claims {count} nodes", ends.len()))
                    .cure(SAVE_AGAIN)
            })?;
            connectivity.extend(nodes);
            ends.push(connectivity.len() as u64);
            rest = next;
        }
        Ok((ends, connectivity))
    }

    fn field(&mut self) -> Result<()> {
        self.arrays.word("the field's name")?;
        for _ in 0..self.number("the number of arrays")? {
            if self.arrays.accept("NULL_ARRAY") {
                continue;
            }
            let name = decode_narrow(self.arrays.word("an array's name")?);
            let components = self.number("the number of components")?;
            let (tuples, kind) = (self.number("the number of tuples")?, self.arrays.data_type()?);
            self.array(&name, kind, tuples, components)?;
        }
        Ok(())
    }

    fn attribute(&mut self, keyword: &str, word: &[u8]) -> Result<()> {
        let unknown = self.arrays.scanner.clone();
        let name = decode_narrow(self.arrays.scanner.token(|_| false).unwrap_or_default());
        let components = match keyword {
            "SCALARS" => return self.scalars(&name),
            "COLOR_SCALARS" => return self.colours(&name),
            "LOOKUP_TABLE" => {
                let colours = self.number("the size of the table")?;
                return self.arrays.skip(Type::BYTE, colours, 4);
            }
            // These number the cells, and do not group them.
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" if !may_matter(&name, false) => {
                let kind = self.arrays.data_type()?;
                return self.arrays.skip(kind, self.tuples, 1);
            }
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => 1,
            "TEXTURE_COORDINATES" => self.number("the number of components")?,
            "VECTORS" | "NORMALS" => 3,
            "TENSORS6" => 6,
            "TENSORS" => 9,
            _ => return Err(unknown.unexpected(Some(word), "a keyword such as CELL_DATA")),
        };
        let kind = self.arrays.data_type()?;
        self.array(&name, kind, self.tuples, components)
    }

    fn scalars(&mut self, name: &str) -> Result<()> {
        let kind = self.arrays.data_type()?;
        let components = match self.arrays.scanner.clone().rest_of_line() {
            [b'0'..=b'9', ..] => self.number("the number of components")?,
            _ => 1,
        };
        if self.arrays.accept("LOOKUP_TABLE") {
            self.arrays.word("the table's name")?;
        }
        self.array(name, kind, self.tuples, components)
    }

    /// VTK writes any scalars of bytes as colours, which as text run from 0 to 1.
    fn colours(&mut self, name: &str) -> Result<()> {
        let components = self.number("the number of components")?;
        if self.arrays.scanner.is_binary {
            return self.array(name, Type::BYTE, self.tuples, components);
        }
        if let Some(shares) = self.cell_values(name, Type::FLOAT, self.tuples, components)? {
            self.piece
                .cell_data
                .add(name, shares.iter().map(|share| (255.0 * share).round()).collect());
        }
        Ok(())
    }

    fn array(&mut self, name: &str, kind: Type, tuples: usize, components: usize) -> Result<()> {
        if let Some(values) = self.cell_values(name, kind, tuples, components)? {
            self.piece.cell_data.add(name, values);
        }
        Ok(())
    }

    /// Skips the array unless it is cell data that may matter.
    fn cell_values(
        &mut self,
        name: &str,
        kind: Type,
        tuples: usize,
        components: usize,
    ) -> Result<Option<Vec<f64>>> {
        let has_one_number = components == 1 && matches!(kind, Type::Number(..));
        match self.is_on_cells && has_one_number && may_matter(name, kind.is_integer()) {
            true => Ok(self.arrays.read(kind, tuples, 1)?.cast_into()),
            false => self.arrays.skip(kind, tuples, components).map(|()| None),
        }
    }
}
