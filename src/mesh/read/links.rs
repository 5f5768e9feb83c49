//! Turns the pairs of periodic nodes in a file into translations.

use glam::DVec3;

use crate::mesh::raw::Links;

/// The pairs of one translation agree to this share of its length.
const TOLERANCE: f64 = 1e-5;
/// A lattice of hexagonal prisms has four, and no lattice more than seven.
const MAX_SHIFTS: usize = 16;

/// For each periodic part of the geometry: its dimension, and each node with its image.
#[derive(Default)]
pub struct NodeLinks(pub Vec<(usize, Vec<[u32; 2]>)>);

impl NodeLinks {
    pub fn resolve(self, nodes: &[DVec3], dimension: usize, warnings: &mut Vec<String>) -> Links {
        let mut links = Links::default();
        if self.0.is_empty() {
            return links;
        }
        links.is_linked = vec![false; nodes.len()];
        let shift_of = |&[node, image]: &[u32; 2]| nodes[image as usize] - nodes[node as usize];
        let mut has_other_maps = false;
        for (part_dimension, pairs) in self.0 {
            pairs.iter().flatten().for_each(|&node| links.is_linked[node as usize] = true);
            let Some(first) = pairs.first().filter(|_| part_dimension + 1 == dimension) else {
                continue;
            };
            let shift = shift_of(first);
            let is_same = |other: DVec3| other.distance(shift) < TOLERANCE * shift.length();
            let is_known =
                links.shifts.iter().map(shift_of).any(|known| is_same(known) || is_same(-known));
            if !pairs.iter().map(shift_of).all(is_same) || links.shifts.len() == MAX_SHIFTS {
                has_other_maps = true;
            } else if !is_known {
                links.shifts.push(*first);
            }
        }
        if has_other_maps || links.shifts.is_empty() {
            warnings.push(
                "the file has periodic parts that are no translations of a boundary, such as a rotation; they are not joined".to_owned(),
            );
        }
        links
    }
}
