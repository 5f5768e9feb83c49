//! Makes boundaries of the surfaces, of the sets of face elements, and of the sets of nodes.

use std::collections::HashSet;

use super::sets::{Kind, Set};
use super::{Element, Reader};
use crate::mesh::FaceKey;

impl Element {
    pub(super) fn corners(&self) -> &[u32] {
        &self.corners[..self.shape.corners]
    }

    fn as_face(&self) -> FaceKey {
        FaceKey::new(self.corners().iter().copied())
    }

    fn face(&self, slot: usize) -> FaceKey {
        FaceKey::new(self.shape.faces[slot].iter().map(|&corner| self.corners[corner]))
    }

    fn faces(&self) -> impl Iterator<Item = FaceKey> {
        (0..self.shape.slots()).map(|slot| self.face(slot))
    }
}

type Group<'a> = (&'a str, Vec<FaceKey>);

impl Reader<'_> {
    /// Decks name the same faces in several ways. The plainest way takes them.
    pub(super) fn add_boundaries(&mut self) {
        let Some(dimension) = self.elements.iter().map(|element| element.shape.dimension).max()
        else {
            return;
        };
        let outer = std::cell::LazyCell::new(|| self.outer_faces(dimension));
        let surfaces = self.sets.surfaces.iter().map(|surface| {
            let mut faces = Vec::new();
            for &(element, slot) in &surface.sides {
                let element = &self.elements[element as usize];
                match (dimension - element.shape.dimension, slot) {
                    (0, Some(slot)) => faces.push(element.face(slot)),
                    (0, None) => faces.extend(element.faces().filter(|face| outer.contains(face))),
                    (1, None) => faces.push(element.as_face()),
                    _ => {}
                }
            }
            (surface.name.as_str(), faces)
        });
        let of_elements = |has_card: bool| {
            let sets = self.sets_of(Kind::Elements).filter(|set| set.has_card == has_card);
            let groups = sets.map(|set| {
                let faces = self
                    .elements_of(set)
                    .filter(|element| element.shape.dimension + 1 == dimension);
                (set.name.as_str(), faces.map(Element::as_face).collect())
            });
            groups.collect::<Vec<Group>>()
        };
        let of_nodes = self.boundary_node_sets(dimension).into_iter().map(|set| {
            let is_within =
                |face: &&FaceKey| face.nodes().iter().all(|node| set.members.contains(node));
            vec![(set.name.as_str(), outer.iter().filter(is_within).copied().collect())]
        });
        let ranks = [surfaces.collect(), of_elements(true), of_elements(false)];

        let (mut taken, mut groups) = (HashSet::new(), Vec::new());
        for rank in ranks.into_iter().chain(of_nodes) {
            let first = groups.len();
            for (name, mut faces) in rank {
                faces.retain(|face| !taken.contains(face));
                groups.extend((!faces.is_empty()).then(|| (name.to_owned(), faces)));
            }
            taken.extend(groups[first..].iter().flat_map(|group| group.1.iter().copied()));
        }
        // The collector warns of a name that has no faces.
        groups.extend(self.sets.surfaces.iter().map(|surface| (surface.name.clone(), Vec::new())));
        for (tag, (name, faces)) in (0..).zip(groups) {
            self.contents.names.insert((dimension - 1, tag), name);
            if !faces.is_empty() {
                self.contents.add_to_group(dimension - 1, tag, faces);
            }
        }
    }

    fn sets_of(&self, kind: Kind) -> impl Iterator<Item = &Set> {
        self.sets.all.iter().filter(move |set| set.kind == kind)
    }

    fn elements_of(&self, set: &Set) -> impl Iterator<Item = &Element> {
        set.members.iter().map(|&element| &self.elements[element as usize])
    }

    /// The smallest first, and without those of whole bodies or of a set of cells.
    fn boundary_node_sets(&self, dimension: usize) -> Vec<&Set> {
        let is_region = |set: &Set| {
            let is_member = |node: &u32| set.members.contains(node);
            let is_within = |element: &Element| element.corners().iter().all(is_member);
            let touches = |element: &&Element| element.corners().iter().any(is_member);
            let is_cell = |element: &&Element| element.shape.dimension == dimension;
            // The set of an edge may have a twin too, but of cells that reach beyond it.
            let mut twins = self
                .sets_of(Kind::Elements)
                .filter(|twin| twin.name.eq_ignore_ascii_case(&set.name));
            self.elements.iter().filter(is_cell).filter(touches).all(is_within)
                || twins.any(|twin| {
                    let mut cells = self.elements_of(twin).filter(is_cell).peekable();
                    cells.peek().is_some() && cells.all(is_within)
                })
        };
        let mut sets: Vec<_> = self.sets_of(Kind::Nodes).filter(|set| !is_region(set)).collect();
        sets.sort_by_key(|set| set.members.len());
        sets
    }

    fn outer_faces(&self, dimension: usize) -> HashSet<FaceKey> {
        let mut outer = HashSet::new();
        let cells = self.elements.iter().filter(|element| element.shape.dimension == dimension);
        for face in cells.flat_map(Element::faces) {
            if !outer.remove(&face) {
                outer.insert(face);
            }
        }
        outer
    }
}
