//! Splits every cell of a mesh in two along each of its directions.

use std::collections::HashMap;

use glam::DVec3;

use super::shape::UNIT_CORNERS;
use super::{FaceKey, RawMesh, check_cell_count};
use crate::error::Result;

impl RawMesh {
    /// The new nodes lie on the old faces, so a curved boundary keeps its corners.
    pub fn refine(&mut self, times: u32) -> Result<()> {
        check_cell_count(
            self.corners.len() as f64 * (self.shape.corners as f64).powi(times as i32 - 1),
        )?;
        (0..times).for_each(|_| self.split());
        Ok(())
    }

    fn split(&mut self) {
        let (shape, count) = (self.shape, self.shape.corners);
        let mut groups: HashMap<FaceKey, Vec<usize>> = HashMap::new();
        for (group, (_, keys)) in self.tagged.iter_mut().enumerate() {
            keys.drain(..).for_each(|key| groups.entry(key).or_default().push(group));
        }
        let mut middles: HashMap<Vec<u32>, u32> = HashMap::new();
        for parent in std::mem::take(&mut self.corners).chunks(count) {
            for child in 0..count {
                // A child's corner is the middle of the edge, face or cell that joins two of the parent's.
                let corners: Vec<u32> = (0..count)
                    .map(|corner| {
                        let is_between = |other: &usize| {
                            (0..3).all(|axis| {
                                [child, corner].iter().any(|&end| {
                                    UNIT_CORNERS[end][axis] == UNIT_CORNERS[*other][axis]
                                })
                            })
                        };
                        let mut ends: Vec<u32> =
                            (0..count).filter(is_between).map(|other| parent[other]).collect();
                        ends.sort_unstable();
                        *middles.entry(ends).or_insert_with_key(|ends| self.add_middle(ends))
                    })
                    .collect();
                for face in shape.faces.iter().filter(|face| face.contains(&child)) {
                    let key =
                        |nodes: &[u32]| FaceKey::new(face.iter().map(|&corner| nodes[corner]));
                    for &group in groups.get(&key(parent)).into_iter().flatten() {
                        self.tagged[group].1.push(key(&corners));
                    }
                }
                self.corners.extend(corners);
            }
        }
        self.labels =
            self.labels.iter().flat_map(|&label| std::iter::repeat_n(label, count)).collect();
    }

    fn add_middle(&mut self, ends: &[u32]) -> u32 {
        if let [node] = ends {
            return *node;
        }
        let sum: DVec3 = ends.iter().map(|&node| self.nodes[node as usize]).sum();
        self.nodes.push(sum / ends.len() as f64);
        self.nodes.len() as u32 - 1
    }
}
