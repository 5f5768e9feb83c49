//! Reads SU2's native ASCII format.

use glam::DVec3;

use super::contents::Contents;
use super::scanner::{SAVE_AGAIN, Scanner};
use super::vtk::{reorder, shape_of};
use crate::error::Result;
use crate::mesh::shape::{MAX_CORNERS, PRISM, Shape};
use crate::text::decode_narrow;

/// "3 0 1\n" or "0 0\n".
const SHORTEST_LINE: usize = 3;
const LISTS: [&str; 3] = ["NELEM", "NPOIN", "NMARK"];
const OPENERS: [&str; 3] = ["NDIME", "NZONE", "IZONE"];

/// Anything may come before the first keyword, as long as a list follows.
pub fn is_su2(opening: &[u8]) -> bool {
    let lines = opening.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii_start);
    let mut statements = lines.filter(|line| !line.is_empty() && !line.starts_with(b"%"));
    let opener = statements.position(|line| starts_with_any(line, &OPENERS));
    opener.is_some_and(|place| place == 0 || statements.any(|line| starts_with_any(line, &LISTS)))
}

fn starts_with_any(line: &[u8], keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| {
        line.split_at_checked(keyword.len()).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(keyword.as_bytes())
                && !rest.first().is_some_and(u8::is_ascii_alphabetic)
        })
    })
}

pub fn read(scanner: Scanner, contents: &mut Contents) -> Result<()> {
    contents.has_tags = false;
    contents.has_no_handedness = |shape| shape == &PRISM;
    let mut reader = Reader {
        scanner,
        contents,
        dimension: 0,
        zones: 1,
        markers: 0,
        first_node: 0,
        nodes_used: 0,
    };
    let mut done = 0;
    while done < reader.zones {
        reader.zone()?;
        done += 1;
    }
    if done > 1 {
        contents.warnings.push(format!(
            "the file's {done} zones are read as separate bodies, and no flow passes between them"
        ));
    }
    Ok(())
}

struct Reader<'a, 'b> {
    scanner: Scanner<'a>,
    contents: &'b mut Contents,
    dimension: usize,
    zones: usize,
    markers: i64,
    /// Each zone numbers its points from 0.
    first_node: usize,
    nodes_used: usize,
}

impl Reader<'_, '_> {
    fn skip_comments(&mut self) {
        while matches!(self.scanner.rest().trim_ascii_start(), [b'%' | b'#', ..]) {
            self.scanner.word();
            self.scanner.rest_of_line();
        }
    }

    /// In capitals, and without underscores.
    fn keyword(&mut self, wanted: &str) -> Result<String> {
        self.skip_comments();
        match self.scanner.word() {
            Some(word) if !word[0].is_ascii_digit() && word[0] != b'-' => {
                Ok(decode_narrow(&word[..word.len().min(40)]).replace('_', "").to_uppercase())
            }
            other => Err(self.scanner.unexpected(other, wanted)),
        }
    }

    fn expect(&mut self, wanted: &str) -> Result<()> {
        match self.keyword(wanted)? {
            found if found == wanted.replace('_', "") => Ok(()),
            found => Err(self.scanner.unexpected(Some(found.as_bytes()), wanted)),
        }
    }

    fn zone(&mut self) -> Result<()> {
        // A title may come first, or the boxes for shape design of the zone before.
        loop {
            self.scanner.take_while(|byte| byte.is_ascii_whitespace());
            match self.scanner.rest() {
                [] => return Err(self.scanner.unexpected(None, "another zone")),
                rest if starts_with_any(rest, &OPENERS) => break,
                _ => self.scanner.next_line(),
            }
        }
        (self.first_node, self.nodes_used) = (self.contents.nodes.len(), 0);
        let mut missing = LISTS.to_vec();
        while let Some(wanted) = missing.first() {
            let keyword = self.keyword(wanted)?;
            if LISTS.contains(&&*keyword) && (self.dimension == 0 || !missing.contains(&&*keyword))
            {
                let wanted = "NDIME, and then each list once,";
                return Err(self.scanner.unexpected(Some(keyword.as_bytes()), wanted));
            }
            missing.retain(|list| *list != keyword);
            match keyword.as_str() {
                "NZONE" => self.zones = self.count("zones")?,
                "NDIME" => self.dimension()?,
                "NELEM" => self.elements(self.dimension, &[])?,
                "NPOIN" => self.points()?,
                "NMARK" => (0..self.count("markers")?).try_for_each(|_| self.marker())?,
                _ => drop(self.scanner.rest_of_line()),
            }
        }
        let count = self.contents.nodes.len() - self.first_node;
        // With one zone, the test of all formats names the element too.
        if self.zones > 1 && self.nodes_used > count {
            let node = self.nodes_used - 1;
            let message = format!("the zone that ends here uses node {node}, but has {count}");
            return Err(self.scanner.error(message).cure(SAVE_AGAIN));
        }
        Ok(())
    }

    fn dimension(&mut self) -> Result<()> {
        let dimension = self.scanner.number_on_line("the dimension")?;
        self.scanner.rest_of_line();
        let cure = match dimension {
            2 | 3 if self.first_node == 0 || dimension == self.dimension => {
                self.dimension = dimension;
                return Ok(());
            }
            2 | 3 => "give all zones the same dimension, or save each as a file of its own",
            _ => "make it 2 or 3",
        };
        Err(self.scanner.error(format!("NDIME is {dimension}")).cure(cure))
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
        self.skip_comments();
        if starts_with_any(self.scanner.rest().trim_ascii_start(), &["SEND_TO"]) {
            self.scanner.word();
            self.scanner.rest_of_line();
            let warning =
                "the markers with SEND_TO are skipped; halo cells, if any, stay in the mesh";
            if !self.contents.warnings.iter().any(|known| known == warning) {
                self.contents.warnings.push(warning.to_owned());
            }
        }
        for label in 0..count as u64 {
            self.skip_comments();
            let code: u64 = self.scanner.number("an element type")?;
            // The partners of an old periodic mesh are listed as vertices.
            if code == 1 && !groups.is_empty() {
                self.scanner.rest_of_line();
                continue;
            }
            // The hundreds give the order of the element, and the digits before them the solution's.
            let (kind, order) = (code % 100, 1 + (code / 100 % 100) as usize);
            let shape = shape_of(kind, 0).filter(|shape| shape.dimension == dimension);
            let shape = shape.ok_or_else(|| {
                self.scanner
                    .error(format!(
                        "element {label} has type {code}, which is no {dimension}D element"
                    ))
                    .cure(SAVE_AGAIN)
            })?;
            if label == 0 && groups.is_empty() {
                let allowed = self.contents.budget.check(shape, count as f64);
                allowed.map_err(|error| self.scanner.locate(error))?;
            }
            let corners = &mut [0; MAX_CORNERS][..shape.corners];
            if order == 1 {
                corners.iter_mut().try_for_each(|corner| self.node().map(|node| *corner = node))?;
                reorder(kind, corners);
            } else {
                let places = corner_places(shape, order);
                let count = places.iter().max().map_or(0, |last| last + 1);
                let nodes = (0..count).map(|_| self.node()).collect::<Result<Vec<_>>>()?;
                corners.iter_mut().zip(places).for_each(|(corner, place)| *corner = nodes[place]);
            }
            self.scanner.rest_of_line();
            // Gmsh writes VTK's quadratic types, which start at 21.
            self.contents.has_curved_elements |= order > 1 || kind > 20;
            self.contents.add_element(label, shape, corners, groups);
        }
        Ok(())
    }

    fn node(&mut self) -> Result<u32> {
        let node: u32 = self.scanner.number_on_line("a point's number")?;
        self.nodes_used = self.nodes_used.max(node as usize + 1);
        Ok(node.saturating_add(self.first_node as u32))
    }

    fn marker(&mut self) -> Result<()> {
        self.expect("MARKER_TAG")?;
        let line = decode_narrow(self.scanner.rest_of_line());
        let name = line.trim_start_matches('=').trim().trim_matches('"');
        self.expect("MARKER_ELEMS")?;
        self.elements(self.dimension - 1, &[self.markers])?;
        let key = (self.dimension - 1, self.markers);
        if !name.is_empty() && (name != "SEND_RECEIVE" || self.contents.has_group(key)) {
            self.contents.names.insert(key, name.to_owned());
        }
        self.markers += 1;
        Ok(())
    }
}

/// Where the corners are among the nodes of a higher-order element, which come row by row.
fn corner_places(shape: &Shape, order: usize) -> Vec<usize> {
    let side = order + 1;
    let (in_triangle, in_square) = (side * (side + 1) / 2, side * side);
    let (triangle, square) = ([0, order, in_triangle - 1], [0, order, in_square - 1, order * side]);
    match (shape.dimension, shape.corners) {
        (1, _) => vec![0, order],
        (2, 3) => triangle.to_vec(),
        (2, _) => square.to_vec(),
        (_, 4) => [&triangle[..], &[in_triangle * (side + 2) / 3 - 1]].concat(),
        (_, 5) => [&square[..], &[in_triangle * (2 * side + 1) / 3 - 1]].concat(),
        (_, 6) => [triangle, triangle.map(|place| place + order * in_triangle)].concat(),
        _ => [square, square.map(|place| place + order * in_square)].concat(),
    }
}
