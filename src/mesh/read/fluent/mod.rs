//! Reads Fluent's `.msh` and `.cas`: numbered sections in brackets, as text or binary.

mod syntax;

use std::ops::Range;

use glam::DVec3;

use super::contents::Contents;
use super::faces::{Faces, NO_CELL};
use super::scanner::{SAVE_AGAIN, Scanner};
use crate::error::{Error, Result};
use crate::text::decode_narrow;

/// The type of a zone of faces that are no boundary.
const INTERIOR: u32 = 2;
/// The types of a zone in which each face starts with its number of nodes: mixed, and polygons.
const COUNTED: [u32; 2] = [0, 5];

pub fn read(scanner: Scanner, contents: &mut Contents) -> Result<()> {
    let mut reader = Reader {
        scanner,
        contents,
        real_size: None,
        dimension: 0,
        node_zones: Vec::new(),
        face_zones: Vec::new(),
        faces: Faces::default(),
        declared_faces: 0,
        names: Vec::new(),
        periodic: Vec::new(),
    };
    while let Some(token) = reader.token() {
        match token {
            b"(" => reader.section()?,
            // Some writers close a section twice.
            b")" => {}
            _ => return Err(reader.scanner.unexpected(Some(token), "a section in brackets")),
        }
    }
    reader.finish()
}

struct Reader<'a, 'b> {
    scanner: Scanner<'a>,
    contents: &'b mut Contents,
    /// In a binary section.
    real_size: Option<usize>,
    dimension: usize,
    /// Zones come in any order, each with the number of its first node or face.
    node_zones: Vec<(u32, Vec<DVec3>)>,
    face_zones: Vec<(u32, Range<usize>)>,
    faces: Faces,
    declared_faces: usize,
    names: Vec<(i64, String)>,
    periodic: Vec<Vec<[u32; 2]>>,
}

impl Reader<'_, '_> {
    fn section(&mut self) -> Result<()> {
        let index: u32 = self.decimal("the number of a section")?;
        self.real_size = match index / 1000 {
            2 => Some(4),
            3 => Some(8),
            _ => None,
        };
        self.scanner.is_binary |= self.real_size.is_some();
        let mut depth = 1;
        match if self.real_size.is_some() { index % 1000 } else { index } {
            2 => self.dimension = self.decimal("the dimension")?,
            10 => self.nodes()?,
            13 => self.faces()?,
            18 => self.periodic_faces()?,
            39 | 45 => {
                self.name()?;
                depth += 1;
            }
            58 | 59 => {
                return Err((self.scanner.error("the mesh has been refined with hanging nodes"))
                    .cure("save it as it was before the adaption, or mesh again with cells that meet face to face"));
            }
            _ if self.real_size.is_some() && self.has_binary_data() => {
                self.scanner.skip_past("End of Binary Section")?;
            }
            _ => {}
        }
        // A comment may end with a Windows folder, and so with a backslash.
        self.close(depth, index > 1)
    }

    fn nodes(&mut self) -> Result<()> {
        let [zone, first, last, _, dimension] = self.header()?;
        if dimension > 0 && (zone > 0 || self.dimension == 0) {
            self.dimension = dimension as usize;
        }
        if zone == 0 || !self.is_next(b'(') {
            return Ok(());
        }
        if !(2..=3).contains(&self.dimension) {
            return Err((self.scanner.error(format!("the dimension is {}", self.dimension)))
                .cure("put the section (2 2) or (2 3) before the nodes"));
        }
        let count = self.open(first, last, "nodes")?;
        self.contents.allow_nodes(count).map_err(|error| self.scanner.locate(error))?;
        let mut points = vec![DVec3::ZERO; count];
        for point in &mut points {
            for axis in 0..self.dimension {
                point[axis] = self.coordinate()?;
            }
        }
        self.node_zones.push((first, points));
        self.close_list()
    }

    fn faces(&mut self) -> Result<()> {
        let [zone, first, last, kind, shape] = self.header()?;
        if zone == 0 {
            self.declared_faces = last as usize;
        }
        if zone == 0 || !self.is_next(b'(') {
            return Ok(());
        }
        let (count, start) = (self.open(first, last, "faces")?, self.faces.count());
        self.faces.allow(count).map_err(|error| self.scanner.locate(error))?;
        let mut nodes = Vec::new();
        for _ in 0..count {
            let size =
                if COUNTED.contains(&shape) { self.integer("a number of nodes")? } else { shape };
            nodes.clear();
            for _ in 0..size {
                nodes.push(self.integer("a node's number")?.wrapping_sub(1));
            }
            self.faces.push(nodes.iter().copied());
            // Cell 0 is none, and so becomes `NO_CELL`.
            let cells = [self.integer("a cell's number")?, self.integer("a cell's number")?];
            self.faces.cells.push(cells.map(|cell| cell.wrapping_sub(1)));
        }
        let range = start..start + count;
        let is_inside =
            self.faces.cells[range.clone()].iter().flatten().all(|&cell| cell != NO_CELL);
        if count > 0 && !(kind == INTERIOR && is_inside) {
            self.faces.groups.push((zone.into(), range.clone()));
        }
        self.face_zones.push((first, range));
        self.close_list()
    }

    fn periodic_faces(&mut self) -> Result<()> {
        let [first, last, ..] = self.header()?;
        let count = self.open(first, last, "periodic faces")?;
        let pair = |_| Ok([self.integer("a face's number")?, self.integer("its shadow's number")?]);
        let pairs = (0..count).map(pair).collect::<Result<_>>()?;
        self.periodic.push(pairs);
        self.close_list()
    }

    /// Here alone, a zone's number is decimal, though not with every writer.
    fn name(&mut self) -> Result<()> {
        self.expect("(")?;
        let here = self.scanner.clone();
        let zone = self.decimal("a zone's number").or_else(|_| {
            self.scanner = here;
            self.hexadecimal("a zone's number").map(i64::from)
        })?;
        let mut word = || {
            let token = self.scanner.token(|byte| matches!(byte, b'(' | b')'));
            (token.filter(|token| !matches!(token[0], b'(' | b')')).map(decode_narrow))
                .ok_or_else(|| self.scanner.unexpected(token, "a zone's type and its name"))
        };
        let (kind, name) = (word()?, word()?.trim_matches('"').to_owned());
        if kind == "solid" {
            self.contents.warnings.push(format!("the solid zone `{name:.80}` is read as fluid"));
        }
        self.names.push((zone, name));
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        let damaged = |message: String| Error::input(message).cure(SAVE_AGAIN);
        self.node_zones.retain(|zone| !zone.1.is_empty());
        self.node_zones.sort_by_key(|zone| zone.0);
        for (first, points) in self.node_zones {
            let next = self.contents.nodes.len() as u64 + 1;
            if u64::from(first) != next {
                return Err(damaged(format!("a zone starts with node {first}, not with {next}")));
            }
            (next..)
                .zip(points)
                .try_for_each(|(label, point)| self.contents.add_node(label, point))?;
        }
        if self.faces.count() < self.declared_faces.max(1) || !(2..=3).contains(&self.dimension) {
            let (count, declared) = (self.faces.count(), self.declared_faces);
            return Err(damaged(format!("the file lists {count} faces, and declares {declared}")));
        }
        let face = |number: u32| {
            let within = |(first, range): &(u32, Range<usize>)| {
                range.clone().nth(number.checked_sub(*first)? as usize)
            };
            (self.face_zones.iter().find_map(within))
                .ok_or_else(|| damaged(format!("the periodic face {number} is in no zone")))
        };
        for pairs in self.periodic {
            let pairs = pairs.into_iter().map(|[own, shadow]| Ok([face(own)?, face(shadow)?]));
            self.faces.periodic.push(pairs.collect::<Result<_>>()?);
        }
        for (zone, name) in self.names {
            if self.faces.groups.iter().any(|group| group.0 == zone) {
                self.contents.names.insert((self.dimension - 1, zone), name);
            }
        }
        self.faces.add_to(self.contents, self.dimension, 1)
    }
}
