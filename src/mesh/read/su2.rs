//! Reads SU2's native ASCII format.

use glam::DVec3;

use super::contents::Contents;
use super::scanner::{SAVE_AGAIN, Scanner};
use super::vtk::{linear_shape, reorder};
use crate::error::Result;
use crate::mesh::shape::MAX_CORNERS;
use crate::text::decode_narrow;

/// "3 0 1\n" or "0 0\n".
const SHORTEST_LINE: usize = 3;

pub fn read(scanner: Scanner, contents: &mut Contents) -> Result<()> {
    contents.has_tags = false;
    let mut reader = Reader { scanner, contents, dimension: 0, seen: Vec::new() };
    while let Some(keyword) = reader.next_word() {
        if !reader.section(keyword)? {
            break;
        }
    }
    match ["NELEM", "NPOIN", "NMARK"]
        .into_iter()
        .find(|keyword| !reader.seen.contains(&keyword.as_bytes()))
    {
        Some(missing) => Err(reader.scanner.unexpected(None, missing)),
        None => Ok(()),
    }
}

struct Reader<'a, 'b> {
    scanner: Scanner<'a>,
    contents: &'b mut Contents,
    dimension: usize,
    seen: Vec<&'a [u8]>,
}

impl<'a> Reader<'a, '_> {
    fn skip_comments(&mut self) {
        while self.scanner.rest().trim_ascii_start().starts_with(b"%") {
            self.scanner.word();
            self.scanner.rest_of_line();
        }
    }

    fn next_word(&mut self) -> Option<&'a [u8]> {
        self.skip_comments();
        self.scanner.word()
    }

    /// Returns whether anything of the mesh may follow.
    fn section(&mut self, keyword: &'a [u8]) -> Result<bool> {
        match keyword {
            b"NZONE" if self.count("zones")? > 1 => {
                return Err(self
                    .scanner
                    .error("the file has several zones")
                    .cure("save each zone as a file of its own"));
            }
            b"NDIME" => {
                self.dimension = self.scanner.number_on_line("the dimension")?;
                if !(2..=3).contains(&self.dimension) {
                    return Err(self
                        .scanner
                        .error(format!("NDIME is {}", self.dimension))
                        .cure("make it 2 or 3"));
                }
            }
            b"NELEM" | b"NPOIN" | b"NMARK" => {
                if self.dimension == 0 || self.seen.contains(&keyword) {
                    return Err(self
                        .scanner
                        .unexpected(Some(keyword), "NDIME, and then each list once,"));
                }
                self.seen.push(keyword);
                match keyword {
                    b"NELEM" => self.elements(self.dimension, &[])?,
                    b"NPOIN" => self.points()?,
                    _ => self.markers()?,
                }
                // Boxes for shape design and periodic transformations may follow.
                return Ok(self.seen.len() < 3);
            }
            [b'A'..=b'Z', ..] => drop(self.scanner.rest_of_line()),
            _ => return Err(self.scanner.unexpected(Some(keyword), "a keyword such as NPOIN")),
        }
        Ok(true)
    }

    fn count(&mut self, what: &str) -> Result<usize> {
        let count = self.scanner.number_on_line(&format!("the number of {what}"))?;
        self.scanner.rest_of_line();
        self.scanner.claim(count, what, SHORTEST_LINE)
    }

    fn points(&mut self) -> Result<()> {
        let count = self.count("points")?;
        self.contents.allow_nodes(count).map_err(|error| self.scanner.locate(error))?;
        for label in 0..count as u64 {
            self.skip_comments();
            let mut point = DVec3::X * self.scanner.number::<f64>("a coordinate")?;
            for axis in 1..self.dimension {
                point[axis] = self.scanner.number_on_line("a coordinate")?;
            }
            self.scanner.rest_of_line();
            self.contents.add_node(label, point).map_err(|error| self.scanner.locate(error))?;
        }
        Ok(())
    }

    fn elements(&mut self, dimension: usize, groups: &[i64]) -> Result<()> {
        let count = self.count("elements")?;
        self.contents.allow_elements(count).map_err(|error| self.scanner.locate(error))?;
        for label in 0..count as u64 {
            self.skip_comments();
            let kind = self.scanner.number("an element type")?;
            // The partners of an old periodic mesh are listed as vertices.
            if kind == 1 && !groups.is_empty() {
                self.scanner.rest_of_line();
                continue;
            }
            let shape = linear_shape(kind)
                .filter(|shape| shape.dimension == dimension)
                .ok_or_else(|| {
                    self.scanner
                        .error(format!(
                            "element {label} has type {kind}, which is no {dimension}D element"
                        ))
                        .cure(SAVE_AGAIN)
                })?;
            if label == 0 && groups.is_empty() {
                self.contents
                    .budget
                    .check(shape, count as f64)
                    .map_err(|error| self.scanner.locate(error))?;
            }
            let corners = &mut [0; MAX_CORNERS][..shape.corners];
            for corner in corners.iter_mut() {
                *corner = self.scanner.number_on_line("a point's number")?;
            }
            self.scanner.rest_of_line();
            reorder(kind, corners);
            self.contents.add_element(label, shape, corners, groups);
        }
        Ok(())
    }

    fn markers(&mut self) -> Result<()> {
        for tag in 0..self.count("markers")? as i64 {
            self.skip_comments();
            self.scanner.expect("MARKER_TAG")?;
            let line = decode_narrow(self.scanner.rest_of_line());
            let name = line.trim_start_matches('=').trim().trim_matches('"');
            if !name.is_empty() {
                self.contents.names.insert((self.dimension - 1, tag), name.to_owned());
            }
            self.skip_comments();
            self.scanner.expect("MARKER_ELEMS")?;
            self.elements(self.dimension - 1, &[tag])?;
        }
        Ok(())
    }
}
