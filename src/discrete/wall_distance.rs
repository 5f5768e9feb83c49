//! How far each cell is from the nearest no-slip wall.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::DVec3;

use super::Discretization;
use crate::case::boundary::Kind;

impl Discretization {
    /// To the centre of a face, which each cell learns from its neighbours. It is infinite without a wall.
    pub fn wall_distances(&self) -> Vec<f64> {
        let mesh = self.mesh();
        let mut ways = vec![DVec3::INFINITY; mesh.cell_count()];
        for (cell, slot, boundary) in mesh.own_boundary_faces() {
            let way = mesh.face_centre(cell, slot) - mesh.centroids[cell];
            if self.problem.conditions[boundary].kind == Kind::Wall
                && way.length() < ways[cell].length()
            {
                ways[cell] = way;
            }
        }
        loop {
            self.halos.cells.fill(&mut ways);
            // The bits of a positive number order like the number.
            let entry = |way: DVec3, cell: usize| Reverse((way.length().to_bits(), cell));
            let known = ways.iter().enumerate().filter(|(_, way)| way.is_finite());
            let mut front: BinaryHeap<_> = known.map(|(cell, &way)| entry(way, cell)).collect();
            let mut has_changed = false;
            while let Some(Reverse((_, cell))) = front.pop() {
                for (other, step) in
                    mesh.slots(cell).filter_map(|slot| mesh.step_across(cell, slot))
                {
                    let way = ways[cell] - step;
                    if mesh.owns(other) && way.length() < (1.0 - 1e-9) * ways[other].length() {
                        (ways[other], has_changed) = (way, true);
                        front.push(entry(way, other));
                    }
                }
            }
            if !self.ranks().any(has_changed) {
                return ways.into_iter().map(DVec3::length).collect();
            }
        }
    }
}
