//! Reads the nodes and the elements of an Abaqus or CalculiX input deck, with its instances placed.

mod boundaries;
mod cards;
mod element_types;
mod sets;

use std::collections::HashMap;

use glam::{DAffine3, DVec3};

use super::contents::Contents;
use super::scanner::{SAVE_AGAIN, Scanner};
use super::tags::TagTable;
use crate::error::Result;
use crate::mesh::shape::{MAX_CORNERS, Shape};
use cards::{Card, Deck, Line};
use element_types::{element_type, is_discrete};
use sets::{Kind, Sets};

/// These make or move nodes and elements, so a mesh would be wrong without them.
const GENERATORS: [&str; 8] =
    ["NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION"];
const WRITE_OUT: &str =
    "write the deck with every node and element listed, in Cartesian coordinates";

/// `opening` is in capitals. LS-DYNA's decks look alike, but start with *KEYWORD.
pub fn is_abaqus(opening: &[u8]) -> bool {
    let lines = opening.split(|&byte| byte == b'\n').map(<[u8]>::trim_ascii);
    let mut keywords =
        lines.filter_map(|line| line.strip_prefix(b"*")?.split(|&byte| byte == b',').next());
    let known: [&[u8]; 5] = [b"KEYWORD", b"HEADING", b"NODE", b"PART", b"INCLUDE"];
    let first = keywords
        .find(|keyword| known.contains(&keyword.trim_ascii()) || keyword.starts_with(known[0]));
    first.is_some_and(|keyword| !keyword.starts_with(known[0]))
}

/// The deck itself, or an instance of a part. Each has its own numbers and names.
#[derive(Default)]
struct Scope {
    name: String,
    placement: Option<DAffine3>,
    nodes: TagTable,
    elements: TagTable,
}

struct Element {
    label: u64,
    shape: &'static Shape,
    corners: [u32; MAX_CORNERS],
}

struct Reader<'a> {
    deck: &'a Deck<'a>,
    contents: &'a mut Contents,
    scopes: Vec<Scope>,
    elements: Vec<Element>,
    sets: Sets,
}

pub fn read(scanner: Scanner, contents: &mut Contents) -> Result<()> {
    let deck = Deck::new(scanner)?;
    let scopes = vec![Scope::default()];
    let mut reader =
        Reader { deck: &deck, contents, scopes, elements: Vec::new(), sets: Sets::default() };
    let cards = reader.instantiate()?;
    // A card may use what a later one defines.
    for keywords in [&["NODE"][..], &["ELEMENT"], &["NSET", "ELSET"], &["SURFACE"]] {
        for &(scope, card) in cards.iter().filter(|(_, card)| keywords.contains(&&*card.keyword)) {
            match card.keyword.as_str() {
                "NODE" => reader.nodes(scope, card),
                "ELEMENT" => reader.elements(scope, card),
                "NSET" => reader.set(scope, card, Kind::Nodes),
                "ELSET" => reader.set(scope, card, Kind::Elements),
                _ => reader.surface(scope, card),
            }?;
        }
    }
    reader.add_boundaries();
    for Element { label, shape, corners } in reader.elements {
        contents.add_element(label, shape, &corners[..shape.corners], &[]);
    }
    contents.has_tags = false;
    Ok(())
}

impl<'a> Reader<'a> {
    /// Each card with its scope. Those of a part come once for each of its instances.
    fn instantiate(&mut self) -> Result<Vec<(usize, &'a Card)>> {
        let deck = self.deck;
        let has_instances = deck.cards.iter().any(|card| card.keyword == "INSTANCE");
        let (mut cards, mut parts) = (Vec::new(), HashMap::<String, Vec<&Card>>::new());
        let (mut scope, mut part) = (0, None);
        for card in &deck.cards {
            let moves_nodes = card.keyword == "SYSTEM"
                && deck.lines(card).any(|line| line.reals(0).ok() != Some([0.0; 6]));
            if moves_nodes || GENERATORS.contains(&card.keyword.as_str()) {
                return Err(deck
                    .error(card, format!("*{} cannot be read", card.keyword))
                    .cure(WRITE_OUT));
            }
            match (card.keyword.as_str(), &part) {
                ("PART", _) => {
                    let name = deck.require(card, "NAME")?.to_uppercase();
                    parts.insert(name.clone(), Vec::new());
                    part = Some(name);
                    if !has_instances {
                        (scope, part) = (self.scopes.len(), None);
                        self.scopes.push(Scope::default());
                    }
                }
                ("ENDPART" | "ENDINSTANCE", _) => (scope, part) = (0, None),
                (_, Some(name)) => parts.entry(name.clone()).or_default().push(card),
                ("INSTANCE", None) => {
                    let name = deck.require(card, "PART")?;
                    let own = parts.get(&name.to_uppercase()).ok_or_else(|| {
                        (deck.error(card, format!("there is no part `{name:.80}`")))
                            .cure("define it with *PART before the assembly")
                    })?;
                    scope = self.scopes.len();
                    let name = deck.require(card, "NAME")?.to_uppercase();
                    self.scopes.push(Scope {
                        name,
                        placement: self.placement(card)?,
                        ..Scope::default()
                    });
                    cards.extend(own.iter().map(|&card| (scope, card)));
                }
                _ => cards.push((scope, card)),
            }
        }
        Ok(cards)
    }

    /// A translation, and then a rotation about the line through two points, in degrees.
    fn placement(&self, card: &Card) -> Result<Option<DAffine3>> {
        let mut lines = self.deck.lines(card);
        let Some(first) = lines.next() else { return Ok(None) };
        let shift = DAffine3::from_translation(first.reals(0)?.into());
        let Some(second) = lines.next() else { return Ok(Some(shift)) };
        let (from, to) = (DVec3::from(second.reals(0)?), DVec3::from(second.reals(3)?));
        let [angle] = second.reals(6)?;
        let axis = (to - from).try_normalize().ok_or_else(|| {
            second
                .scanner
                .error("the axis of the rotation has no length")
                .cure("give two points on it")
        })?;
        let turn = DAffine3::from_axis_angle(axis, angle.to_radians());
        Ok(Some(
            DAffine3::from_translation(from) * turn * DAffine3::from_translation(-from) * shift,
        ))
    }

    fn nodes(&mut self, scope: usize, card: &Card) -> Result<()> {
        let (deck, first) = (self.deck, self.contents.nodes.len() as u32);
        if card.get("SYSTEM").is_some_and(|system| !system.eq_ignore_ascii_case("R")) {
            return Err(deck
                .error(card, "the nodes are in polar coordinates".to_owned())
                .cure(WRITE_OUT));
        }
        self.contents.allow_nodes(deck.lines(card).count())?;
        let Scope { nodes, placement, .. } = &mut self.scopes[scope];
        for line in deck.lines(card) {
            let label = line.number(line.fields().next().unwrap_or_default(), "a node's number")?;
            let given = DVec3::from(line.reals(1)?);
            let point = placement.map_or(given, |placement| placement.transform_point3(given));
            define(nodes, label, self.contents.nodes.len(), &line, "node")?;
            self.contents.add_node(label, point).map_err(|error| line.scanner.locate(error))?;
        }
        if let Some(name) = card.get("NSET") {
            self.sets.extend(
                Kind::Nodes,
                scope,
                name,
                first..self.contents.nodes.len() as u32,
                false,
            );
        }
        Ok(())
    }

    fn elements(&mut self, scope: usize, card: &Card) -> Result<()> {
        let (deck, first) = (self.deck, self.elements.len());
        let name = deck.require(card, "TYPE")?.to_uppercase();
        match element_type(&name) {
            Some(kind) => self.element_lines(scope, card, kind)?,
            None if is_discrete(&name) => {}
            None => {
                return Err((deck.error(card, format!("element type {name:.40} cannot be read")))
                    .cure("use continuum elements such as C3D4, C3D8, CPS3 or CPS4"));
            }
        }
        if let Some(name) = card.get("ELSET") {
            self.sets.extend(
                Kind::Elements,
                scope,
                name,
                first as u32..self.elements.len() as u32,
                false,
            );
        }
        Ok(())
    }

    fn element_lines(
        &mut self,
        scope: usize,
        card: &Card,
        (shape, count): (&'static Shape, usize),
    ) -> Result<()> {
        let lines_each = (1 + count).div_ceil(8);
        self.contents
            .allow_elements(self.elements.len() + self.deck.lines(card).count() / lines_each)?;
        self.contents.has_curved_elements |= count > shape.corners;
        let (mut lines, mut numbers) = (self.deck.lines(card), Vec::<u64>::new());
        while let Some(line) = lines.next() {
            numbers.clear();
            let mut append = |line: &Line| {
                for field in line.fields().filter(|field| !field.is_empty()) {
                    numbers.push(line.number(field, "the number of an element or a node")?);
                }
                Ok(numbers.len())
            };
            // CalculiX lets a first line have more numbers than it needs.
            let mut found = append(&line)?.min(1 + count);
            while found <= count
                && let Some(more) = lines.next()
            {
                found = append(&more)?;
            }
            if found != 1 + count {
                let message = format!("expected an element's number and its {count} nodes");
                return Err(line.scanner.error(message).cure(SAVE_AGAIN));
            }
            // The middle node of a segment lies between its ends.
            if shape.dimension == 1 {
                numbers.swap(2, count);
            }
            let (label, mut corners) = (numbers[0], [0; MAX_CORNERS]);
            for (corner, &node) in corners.iter_mut().zip(&numbers[1..=shape.corners]) {
                *corner = self.scopes[scope].nodes.get(node).ok_or_else(|| {
                    let message =
                        format!("element {label} uses node {node}, which no *NODE defines");
                    line.scanner.error(message).cure(SAVE_AGAIN)
                })?;
            }
            define(&mut self.scopes[scope].elements, label, self.elements.len(), &line, "element")?;
            self.elements.push(Element { label, shape, corners });
        }
        Ok(())
    }
}

fn define(table: &mut TagTable, label: u64, index: usize, line: &Line, what: &str) -> Result<()> {
    if table.get(label).is_some() {
        return Err((line.scanner.error(format!("{what} {label} is listed twice")))
            .cure(format!("give each {what} its own number")));
    }
    table.insert(label, index as u32);
    Ok(())
}
