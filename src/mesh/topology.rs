//! Finds what lies across each face: another cell, or a named boundary.

use std::collections::HashMap;

use super::{Boundary, Mesh};
use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Across {
    /// `turn` is the position of this face's first corner among the neighbour's face corners,
    /// which run the other way round.
    Cell {
        cell: u32,
        slot: u8,
        turn: u8,
    },
    Boundary(u32),
}

/// A face's nodes, sorted and padded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FaceKey([u32; 4]);

impl FaceKey {
    pub fn new(nodes: impl IntoIterator<Item = u32>) -> Self {
        let mut key = [u32::MAX; 4];
        key.iter_mut().zip(nodes).for_each(|(place, node)| *place = node);
        key.sort_unstable();
        Self(key)
    }

    pub fn nodes(&self) -> &[u32] {
        &self.0[..self.0.partition_point(|&node| node != u32::MAX)]
    }
}

/// A face as one cell sees it: the cell and the slot.
pub(super) type HalfFace = (usize, usize);

impl Mesh {
    fn face_key(&self, (cell, slot): HalfFace) -> FaceKey {
        FaceKey::new(self.face_corners(cell, slot))
    }

    /// Groups the faces by their lowest node, so that matching takes linear time.
    pub(super) fn connect(&mut self) -> Result<()> {
        let slots = self.slots();
        let halves =
            (0..self.cell_count()).flat_map(|cell| (0..slots).map(move |slot| (cell, slot)));
        let lowest = |(cell, slot)| self.face_corners(cell, slot).fold(u32::MAX, u32::min) as usize;
        let mut ends = vec![0u32; self.nodes.len() + 1];
        halves.clone().for_each(|half| ends[lowest(half) + 1] += 1);
        (1..ends.len()).for_each(|node| ends[node] += ends[node - 1]);
        let mut by_node = vec![0u32; self.cell_count() * slots];
        halves.enumerate().for_each(|(index, half)| {
            let end = &mut ends[lowest(half)];
            by_node[*end as usize] = index as u32;
            *end += 1;
        });

        self.across = vec![Across::Boundary(0); by_node.len()];
        let (mut group, mut start) = (Vec::new(), 0);
        // Several nodes at a time, so that their cells are fetched from memory together.
        for end in ends.chunks(16).map(|chunk| chunk[chunk.len() - 1] as usize) {
            let faces = by_node[start..end]
                .iter()
                .map(|&half| (half as usize / slots, half as usize % slots));
            start = end;
            group.clear();
            group.extend(faces.map(|face| (self.face_key(face), face)));
            group.sort_unstable();
            for same in group.chunk_by(|a, b| a.0 == b.0) {
                match *same {
                    [_] => {}
                    [(_, a), (_, b)] => self.join(a, b, |node| node)?,
                    _ => {
                        let cell = self.describe_cell(same[2].1.0);
                        return Err(Error::input(format!("three cells share a face of {cell}"))
                            .cure("remove the overlapping cells"));
                    }
                }
            }
        }
        Ok(())
    }

    /// Makes two faces one. `image` gives the node of `b` that stands for a node of `a`.
    pub(super) fn join(
        &mut self,
        a: HalfFace,
        b: HalfFace,
        image: impl Fn(u32) -> u32,
    ) -> Result<()> {
        let position_in_b =
            |node| self.face_corners(b.0, b.1).position(|other| other == image(node));
        let size = self.shape.faces[a.1].len();
        let turn = self.face_corners(a.0, a.1).next().and_then(position_in_b).unwrap_or(0);
        let reversed = (self.face_corners(a.0, a.1).enumerate())
            .all(|(i, node)| position_in_b(node) == Some((turn + size - i) % size));
        let back_to_back = match self.dimension() {
            1 => a.1 != b.1,
            2 => turn == 1,
            _ => reversed,
        };
        if !back_to_back {
            let cells = [a.0, b.0].map(|cell| self.describe_cell(cell));
            return Err(Error::input(format!("{} overlaps {}", cells[0], cells[1])).cure(
                "the mesh folds over itself there: move the nodes, or mesh that region again",
            ));
        }
        let slots = self.slots();
        for ((cell, slot), other) in [(a, b), (b, a)] {
            self.across[cell * slots + slot] =
                Across::Cell { cell: other.0 as u32, slot: other.1 as u8, turn: turn as u8 };
        }
        Ok(())
    }

    pub(super) fn tag_boundaries(&mut self, tagged: Vec<(Boundary, Vec<FaceKey>)>, untagged: &str) {
        let mut boundary_of = HashMap::new();
        for (index, (boundary, keys)) in tagged.into_iter().enumerate() {
            let mut earlier = keys.into_iter().map(|key| *boundary_of.entry(key).or_insert(index));
            let first = earlier.by_ref().fold(index, usize::min);
            if first != index {
                let (first, name) = (&self.boundaries[first].name, &boundary.name);
                self.warnings
                    .push(format!("faces in both `{first}` and `{name}` count as `{first}`"));
            }
            self.boundaries.push(boundary);
        }
        let rest = self.boundaries.iter().position(|boundary| boundary.name == untagged);
        let rest = rest.unwrap_or_else(|| {
            self.boundaries.push(Boundary { name: untagged.to_owned(), tag: None });
            self.boundaries.len() - 1
        });
        let slots = self.slots();
        for (cell, slot, _) in self.boundary_faces().collect::<Vec<_>>() {
            let boundary = boundary_of.get(&self.face_key((cell, slot))).unwrap_or(&rest);
            self.across[cell * slots + slot] = Across::Boundary(*boundary as u32);
        }
    }

    /// Parts that touch without sharing nodes have a wall between them, which is seldom meant.
    pub(super) fn warn_of_seams(&mut self) {
        let nodes =
            || self.boundary_faces().flat_map(|(cell, slot, _)| self.face_corners(cell, slot));
        let extent =
            nodes().map(|node| self.nodes[node as usize].abs().max_element()).fold(0.0, f64::max);
        let mut node_at = HashMap::new();
        let is_double = |&node: &u32| {
            let place = (self.nodes[node as usize] * (1e10 / extent))
                .round()
                .to_array()
                .map(|value| value as i64);
            *node_at.entry(place).or_insert(node) != node
        };
        let seam = nodes().find(is_double);
        if let Some(node) = seam {
            self.warnings.push(format!(
                "two boundary nodes lie at {}, so no gas crosses there; to join the parts in Gmsh, use `Coherence;` or BooleanFragments",
                self.describe_point(self.nodes[node as usize])
            ));
        }
    }

    pub fn boundary_sizes(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.boundaries.len()];
        self.boundary_faces().for_each(|(_, _, boundary)| sizes[boundary] += 1);
        sizes
    }

    /// Forgets the groups that are periodic, or lie inside the mesh.
    pub(super) fn drop_empty_boundaries(&mut self) {
        let sizes = self.boundary_sizes();
        let mut new_index = Vec::new();
        for (boundary, size) in std::mem::take(&mut self.boundaries).into_iter().zip(sizes) {
            new_index.push(self.boundaries.len() as u32);
            if size > 0 {
                self.boundaries.push(boundary);
            }
        }
        for across in &mut self.across {
            if let Across::Boundary(index) = across {
                *index = new_index[*index as usize];
            }
        }
    }
}
