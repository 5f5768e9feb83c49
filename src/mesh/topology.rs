//! Finds what lies across each face: another cell, or the boundary.

use super::Mesh;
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

/// Fills the places of the faces that a cell lacks.
const ABSENT: Across = Across::Cell { cell: 0, slot: 0, turn: 0 };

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
    pub(super) fn face_key(&self, (cell, slot): HalfFace) -> FaceKey {
        FaceKey::new(self.face_corners(cell, slot))
    }

    /// Groups the faces by their lowest node, so that matching takes linear time.
    pub(super) fn connect(&mut self) -> Result<()> {
        let (slots, halves) = (self.slot_stride, self.half_faces());
        let lowest = |(cell, slot)| self.face_corners(cell, slot).fold(u32::MAX, u32::min) as usize;
        let mut ends = vec![0u32; self.nodes.len() + 1];
        halves.clone().for_each(|half| ends[lowest(half) + 1] += 1);
        (1..ends.len()).for_each(|node| ends[node] += ends[node - 1]);
        let mut by_node = vec![0u32; ends[self.nodes.len()] as usize];
        let mut across = vec![ABSENT; self.cell_count() * slots];
        halves.for_each(|(cell, slot)| {
            let end = &mut ends[lowest((cell, slot))];
            by_node[*end as usize] = (cell * slots + slot) as u32;
            *end += 1;
            across[cell * slots + slot] = Across::Boundary(0);
        });

        self.across = across;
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
                        let cells: Vec<_> =
                            same[..3].iter().map(|(_, face)| self.describe_cell(face.0)).collect();
                        return Err(Error::input(format!(
                            "three cells share a face: {}",
                            cells.join(", ")
                        ))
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
        let size = self.shape(a.0).faces[a.1].len();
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
        for ((cell, slot), other) in [(a, b), (b, a)] {
            self.across[cell * self.slot_stride + slot] =
                Across::Cell { cell: other.0 as u32, slot: other.1 as u8, turn: turn as u8 };
        }
        Ok(())
    }
}
