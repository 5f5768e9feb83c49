//! Splits every cell of a mesh into cells of half its size.

use std::collections::HashMap;

use glam::DVec3;

use super::budget::Budget;
use super::shape::{
    MAX_CORNERS, PRISM, PYRAMID, SHAPES, Shape, TETRAHEDRON, TRIANGLE, UNIT_CORNERS,
};
use super::{Draft, FaceKey, RawMesh};
use crate::error::Result;

/// A part of a cell. Each of its corners is the middle of some of the cell's, given as bits.
type Child = (&'static Shape, Vec<u8>);

const TRIANGLE_PARTS: [[u8; 3]; 4] = [[1, 3, 5], [3, 2, 6], [5, 6, 4], [3, 6, 5]];

/// They need not be the right way round.
fn children(shape: &'static Shape) -> Vec<Child> {
    // Towards each corner lies a copy of the cell, with its corners half way to the others.
    let at_corner =
        |corner: usize| (shape, (0..shape.corners).map(|other| 1 << corner | 1 << other).collect());
    let of_shape = |shape, parts: &[&[u8]]| {
        parts.iter().map(|part| (shape, part.to_vec())).collect::<Vec<_>>()
    };
    if shape.is_box() {
        let between = |ends: [usize; 2]| {
            let is_between = |&other: &usize| {
                (0..3).all(|axis| {
                    ends.iter().any(|&end| UNIT_CORNERS[end][axis] == UNIT_CORNERS[other][axis])
                })
            };
            (0..shape.corners).filter(is_between).map(|other| 1 << other).sum()
        };
        let child =
            |child| (shape, (0..shape.corners).map(|corner| between([child, corner])).collect());
        (0..shape.corners).map(child).collect()
    } else if shape == &TRIANGLE {
        TRIANGLE_PARTS.map(|part| (shape, part.to_vec())).into()
    } else if shape == &PRISM {
        let halves = |part: [u8; 3]| {
            [[1, 9], [9, 8]]
                .map(|levels| (shape, levels.map(|level| part.map(|bits| bits * level)).concat()))
        };
        TRIANGLE_PARTS.into_iter().flat_map(halves).collect()
    } else if shape == &TETRAHEDRON {
        let core =
            of_shape(shape, &[&[3, 12, 5, 6], &[3, 12, 6, 10], &[3, 12, 10, 9], &[3, 12, 9, 5]]);
        (0..4).map(at_corner).chain(core).collect()
    } else {
        let pyramids: [&[u8]; 5] = [
            &[1, 3, 15, 9, 17],
            &[3, 2, 6, 15, 18],
            &[15, 6, 4, 12, 20],
            &[9, 15, 12, 8, 24],
            &[17, 18, 20, 24, 15],
        ];
        let gaps: [&[u8]; 4] =
            [&[3, 15, 17, 18], &[6, 15, 18, 20], &[12, 15, 20, 24], &[9, 15, 24, 17]];
        [vec![at_corner(4)], of_shape(&PYRAMID, &pyramids), of_shape(&TETRAHEDRON, &gaps)].concat()
    }
}

impl RawMesh {
    /// The new nodes lie on the old faces, so a curved boundary keeps its corners.
    pub fn refine(&mut self, times: u32, budget: Budget) -> Result<()> {
        let (children, mut counts) = (SHAPES.map(children), [0.0; SHAPES.len()]);
        self.cells.shapes.iter().for_each(|shape| counts[shape.rank()] += 1.0);
        for _ in 0..times {
            for (count, parts) in std::mem::take(&mut counts).into_iter().zip(&children) {
                parts.iter().for_each(|(shape, _)| counts[shape.rank()] += count);
            }
        }
        budget.check_all(SHAPES.into_iter().zip(counts))?;
        // Flat parts of the faces would hide the curve that excuses a seam.
        if times > 0 && std::mem::take(&mut self.may_overlap) {
            let (nodes, cells, labels) =
                (self.nodes.clone(), self.cells.clone(), self.labels.clone());
            Draft::new(Self { nodes, cells, labels, may_overlap: true, ..Self::default() })?;
        }
        (0..times).for_each(|_| self.split(&children));
        Ok(())
    }

    fn split(&mut self, children: &[Vec<Child>]) {
        let mut groups: HashMap<FaceKey, Vec<usize>> = HashMap::new();
        for (group, (_, keys)) in self.tagged.iter_mut().enumerate() {
            keys.drain(..).for_each(|key| groups.entry(key).or_default().push(group));
        }
        let (mut middles, mut strays) = (HashMap::new(), groups.clone());
        let (parents, labels) = (std::mem::take(&mut self.cells), std::mem::take(&mut self.labels));
        for (index, (shape, given)) in parents.iter().enumerate() {
            let parent = &self.with_short_diagonal(shape, given)[..shape.corners];
            let tags: Vec<_> = (shape.faces.iter())
                .filter_map(|face| {
                    let key = FaceKey::new(face.iter().map(|&corner| parent[corner]));
                    let groups = groups.get(&key)?;
                    strays.remove(&key);
                    Some((face.iter().map(|corner| 1 << corner).sum::<u8>(), groups))
                })
                .collect();
            for (part, bits) in &children[shape.rank()] {
                let corners: Vec<u32> =
                    bits.iter().map(|&bits| self.middle(parent, bits, &mut middles)).collect();
                for (outer, groups) in &tags {
                    for face in part
                        .faces
                        .iter()
                        .filter(|face| face.iter().all(|&corner| bits[corner] & !outer == 0))
                    {
                        let key = FaceKey::new(face.iter().map(|&corner| corners[corner]));
                        groups.iter().for_each(|&group| self.tagged[group].1.push(key));
                    }
                }
                self.cells.push(part, corners);
                self.labels.extend(labels.get(index));
            }
        }
        // Tagged elements that are no faces stay, to be reported.
        for (key, groups) in strays {
            groups.into_iter().for_each(|group| self.tagged[group].1.push(key));
        }
    }

    /// A tetrahedron's core is cut between the middles of its edges 0-1 and 2-3. Unless that is
    /// its shortest diagonal, the parts get flatter at every split.
    fn with_short_diagonal(&self, shape: &Shape, given: &[u32]) -> [u32; MAX_CORNERS] {
        let mut corners = [0; MAX_CORNERS];
        corners[..given.len()].copy_from_slice(given);
        if shape == &TETRAHEDRON {
            let points = [0, 1, 2, 3].map(|corner| self.nodes[given[corner] as usize]);
            let total: DVec3 = points.iter().sum();
            let diagonal = |other: usize| (2.0 * (points[0] + points[other]) - total).length();
            let shortest = (1..4).min_by(|&a, &b| diagonal(a).total_cmp(&diagonal(b)));
            corners[1..4].rotate_left(shortest.unwrap_or(1) - 1);
        }
        corners
    }

    /// The node in the middle of those corners of a cell.
    fn middle(
        &mut self,
        corners: &[u32],
        bits: u8,
        known: &mut HashMap<[u32; MAX_CORNERS], u32>,
    ) -> u32 {
        let mut key =
            std::array::from_fn(
                |corner| if bits >> corner & 1 == 1 { corners[corner] } else { u32::MAX },
            );
        key.sort_unstable();
        let ends = &key[..bits.count_ones() as usize];
        if let [node] = ends {
            return *node;
        }
        *known.entry(key).or_insert_with(|| {
            let is_linked = &mut self.links.is_linked;
            if !is_linked.is_empty() {
                is_linked.push(ends.iter().all(|&node| is_linked[node as usize]));
            }
            if !self.heights.is_empty() {
                let sum: f64 = ends.iter().map(|&node| self.heights[node as usize]).sum();
                self.heights.push(sum / ends.len() as f64);
            }
            let sum: DVec3 = ends.iter().map(|&node| self.nodes[node as usize]).sum();
            self.nodes.push(sum / ends.len() as f64);
            self.nodes.len() as u32 - 1
        })
    }
}
