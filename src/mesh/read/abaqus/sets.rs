//! The sets of nodes and of elements, and the surfaces.

use std::collections::{BTreeSet, HashMap};

use super::Reader;
use super::cards::{Card, Line};
use super::element_types::slot_of_side;
use crate::error::Result;
use crate::text::decode_narrow;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Nodes,
    Elements,
}

pub struct Set {
    pub kind: Kind,
    pub name: String,
    pub members: BTreeSet<u32>,
    /// Whether a card of its own defines it, and not only a parameter of *NODE or *ELEMENT.
    pub has_card: bool,
}

pub struct Surface {
    pub name: String,
    /// Elements, each with the slot of a face unless it is meant as a whole.
    pub sides: Vec<(u32, Option<usize>)>,
}

#[derive(Default)]
pub struct Sets {
    pub all: Vec<Set>,
    pub surfaces: Vec<Surface>,
    /// By the kind, the scope and the name in capitals.
    places: HashMap<(Kind, usize, String), usize>,
}

impl Sets {
    pub fn extend(
        &mut self,
        kind: Kind,
        scope: usize,
        name: &str,
        members: impl IntoIterator<Item = u32>,
        has_card: bool,
    ) {
        let place = *self.places.entry((kind, scope, name.to_uppercase())).or_insert_with(|| {
            self.all.push(Set { kind, name: name.to_owned(), members: BTreeSet::new(), has_card });
            self.all.len() - 1
        });
        self.all[place].members.extend(members);
        self.all[place].has_card |= has_card;
    }
}

impl Reader<'_> {
    fn instance(&self, name: &str) -> Option<usize> {
        self.scopes.iter().position(|scope| scope.name == name)
    }

    fn table(&self, kind: Kind, scope: usize) -> &super::TagTable {
        match kind {
            Kind::Nodes => &self.scopes[scope].nodes,
            Kind::Elements => &self.scopes[scope].elements,
        }
    }

    /// What a number or a set's name stands for. `INSTANCE.` may come before either.
    fn find(&self, kind: Kind, scope: usize, name: &str) -> Option<Vec<u32>> {
        let within = |scope: usize, name: &str| match name.parse() {
            // The element may be a spring or a mass, and so left out.
            Ok(label) => Some(self.table(kind, scope).get(label).into_iter().collect()),
            Err(_) => {
                let place = self.sets.places.get(&(kind, scope, name.to_owned()))?;
                Some(self.sets.all[*place].members.iter().copied().collect())
            }
        };
        let name = name.replace('"', "").to_uppercase();
        within(scope, &name).or_else(|| {
            let (instance, name) = name.split_once('.')?;
            within(self.instance(instance)?, name)
        })
    }

    fn members(&self, kind: Kind, scope: usize, line: &Line, field: &[u8]) -> Result<Vec<u32>> {
        let name = decode_narrow(field);
        self.find(kind, scope, &name).ok_or_else(|| {
            (line.scanner.error(format!("there is no set `{name:.80}`")))
                .cure("define it before this line, or correct the name")
        })
    }

    pub(super) fn set(&mut self, scope: usize, card: &Card, kind: Kind) -> Result<()> {
        let deck = self.deck;
        let name = deck.require(card, &card.keyword)?;
        let missing = |what: &str, name: &str| {
            deck.error(card, format!("there is no {what} `{name:.80}`")).cure("correct the name")
        };
        let source = card.get("INSTANCE").map_or(Ok(scope), |name| {
            self.instance(&name.to_uppercase()).ok_or_else(|| missing("instance", name))
        })?;
        let mut members = BTreeSet::new();
        if let Some(name) = card.get("ELSET").filter(|_| kind == Kind::Nodes) {
            for element in
                self.find(Kind::Elements, source, name).ok_or_else(|| missing("set", name))?
            {
                members.extend(self.elements[element as usize].corners());
            }
        }
        for line in deck.lines(card) {
            let mut fields = line.fields().filter(|field| !field.is_empty());
            if card.get("GENERATE").is_some() {
                let mut next =
                    |default| line.number::<u64>(fields.next().unwrap_or(default), "a range");
                let (first, last, step) = (next(b"")?, next(b"")?, next(b"1")?);
                members.extend(self.table(kind, source).in_range(first, last, step.max(1)));
                continue;
            }
            for field in fields {
                let found = self.members(kind, source, &line, field);
                members.extend(found.or_else(|_| self.members(kind, scope, &line, field))?);
            }
        }
        self.sets.extend(kind, scope, name, members, true);
        Ok(())
    }

    pub(super) fn surface(&mut self, scope: usize, card: &Card) -> Result<()> {
        let name = self.deck.require(card, "NAME")?;
        let kind = match card.get("TYPE").unwrap_or("ELEMENT").to_uppercase().as_str() {
            "ELEMENT" if card.get("COMBINE").is_none() && card.get("CROP").is_none() => {
                Kind::Elements
            }
            "NODE" => Kind::Nodes,
            _ => {
                let warning =
                    format!("the surface `{name:.80}` lists no faces or nodes, and is left out");
                self.contents.warnings.push(warning);
                return Ok(());
            }
        };
        let mut sides = Vec::new();
        for line in self.deck.lines(card) {
            let mut fields = line.fields();
            let members = match fields.next().unwrap_or_default() {
                [] => (0..self.elements.len() as u32).filter(|_| kind == Kind::Elements).collect(),
                field => self.members(kind, scope, &line, field)?,
            };
            if kind == Kind::Nodes {
                self.sets.extend(kind, scope, name, members, true);
                continue;
            }
            let side = match fields.next().unwrap_or_default() {
                [b'S' | b's' | b'E' | b'e', digit @ b'0'..=b'9'] => Some(usize::from(digit - b'0')),
                _ => None,
            };
            for member in members {
                let super::Element { label, shape, .. } = self.elements[member as usize];
                let slot = side.map(|side| {
                    slot_of_side(shape, side).ok_or_else(|| {
                        let message = format!(
                            "element {label} of `{name:.80}` is a {}, and has no side {side}",
                            shape.name
                        );
                        line.scanner.error(message).cure("correct the side's number")
                    })
                });
                sides.push((member, slot.transpose()?));
            }
        }
        if kind == Kind::Elements {
            self.sets.surfaces.push(Surface { name: name.to_owned(), sides });
        }
        Ok(())
    }
}
