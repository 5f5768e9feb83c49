//! What makes the stress across the thin cells of a boundary layer that of the MAC scheme.
//!
//! In such a cell, +ε on one short face and −ε on another costs the element no stress, so the shear
//! would zigzag along a wall. A penalty ties each short face to the next one across the layer.

use std::collections::HashMap;

use glam::{DMat3, DVec3};

use super::Discretization;
use super::element::{Blocks, mean_stiffness, outer, stiffness};
use super::penalty::Penalty;
use super::sparse::from_rows;
use crate::case::boundary::Kind;
use crate::mesh::Across;
use crate::mesh::shape::{MAX_FACES, Shape};

/// It sets in where a cell is that many times as long as it is thick, and is whole at twice that.
const ONSET: f64 = 2.0;
/// The weight of the bubble for the velocity across the layer. In full it binds that of the long
/// faces to the mean of the short ones, which then lets the disturbance of a corner ring on.
const NORMAL_BUBBLE: f64 = 0.05;
/// A weight this far below one is rounding.
const NEGLIGIBLE: f64 = 1e-9;

/// The jump across a long face of the velocity at one of its edges, less the mean over its edges.
struct Tie {
    /// Each cell, with the weights of its faces. There is none beyond a wall.
    sides: Vec<(usize, [f64; MAX_FACES])>,
    weight: f64,
}

/// The weight of the element's quadratic functions with which its stiffness across a thin cell is that
/// of two-point fluxes, from each long face to the mean of the short ones.
fn two_point_bubble(shape: &Shape) -> f64 {
    match (shape.is_box(), shape.dimension) {
        (true, 2) => 4.0 / 3.0,
        (true, _) => 3.0 / 4.0,
        (false, _) => 1.0 / 3.0,
    }
}

impl Discretization {
    /// Of one cell. A thin one's bubble gets the weight with which the element's stress across the
    /// layer is a two-point one, like the penalty's.
    pub(super) fn stiffness(&self, cell: usize) -> Blocks {
        let (mesh, cell) = (self.mesh(), self.mesh().pattern_of(cell));
        let mut blocks = stiffness(mesh, cell, self.constants.stress);
        let by_slot = mesh.slots(cell).map(|slot| (slot, self.thinness(cell, slot)));
        let thinnest = by_slot.max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((slot, thinness)) = thinnest.filter(|(_, thinness)| *thinness > 0.0) else {
            return blocks;
        };
        let [along, across] = [two_point_bubble(mesh.shape(cell)), NORMAL_BUBBLE]
            .map(|weight| (1.0 + (weight - 1.0) * thinness).sqrt());
        let normal = mesh.face_normal(cell, slot).normalize();
        let scale = DMat3::IDENTITY * along + outer(normal, normal) * (across - along);
        let linear = mean_stiffness(mesh, cell, self.constants.stress);
        for (block, &linear) in blocks.as_flattened_mut().iter_mut().zip(linear.as_flattened()) {
            *block = linear + scale * (*block - linear) * scale;
        }
        blocks
    }

    /// From zero to one, for a cell under one of its faces.
    fn thinness(&self, cell: usize, slot: usize) -> f64 {
        let mesh = self.mesh();
        if !self.problem.scheme.ties_layers || mesh.shape(cell).parallel_face(slot).is_none() {
            return 0.0;
        }
        let (edges, count) = self.edge_offsets(cell, slot);
        let length = 2.0 * edges[..count].iter().map(|edge| edge.length()).fold(0.0, f64::max);
        let thickness = mesh.depth(cell, slot);
        // Rounding must not give the penalty to a cell that is just at the onset.
        (length / (ONSET * thickness) - 1.0 - 1e-6).clamp(0.0, 1.0)
    }

    /// How much of the penalty acts across a face.
    pub fn tie_strength(&self, face: usize) -> f64 {
        let (cell, slot) = self.numbering.owner(face);
        let own = if self.problem.fluid.is_viscous() { self.thinness(cell, slot) } else { 0.0 };
        match self.mesh().across(cell, slot) {
            _ if own == 0.0 => 0.0,
            Across::Cell { cell, slot, .. } => own.min(self.thinness(cell as usize, slot.into())),
            Across::Boundary(boundary) => {
                // Where the given velocity varies, the layers above hold the cell.
                let condition = &self.problem.conditions[boundary as usize];
                let is_uniform = matches!(condition.kind, Kind::Wall | Kind::Inflow)
                    && condition.velocity.iter().all(|formula| !formula.expr.depends_on_space());
                if is_uniform { own } else { 0.0 }
            }
        }
    }

    /// None if it is not needed.
    pub(super) fn layer_penalty(&self) -> Option<Penalty> {
        let dimension = self.layout.dimension;
        let (mesh, last) = (self.mesh(), self.layout.cells - 1);
        let is_thin = |cell| mesh.slots(cell).any(|slot| self.thinness(cell, slot) > 0.0);
        let faces = if (0..=mesh.pattern_of(last)).any(is_thin) { self.layout.faces } else { 0 };
        let ties: Vec<_> = (0..faces).flat_map(|face| self.ties(face)).collect();
        if !self.ranks().any(!ties.is_empty()) {
            return None;
        }
        // A rank may have no ties, but a vector needs a row.
        let rows = dimension * ties.len().max(1);
        let tie_of = |row: usize| ties.get(row % (rows / dimension));
        let jumps = from_rows(rows, self.velocity_length(), |row, entries| {
            let Some(tie) = tie_of(row) else { return };
            for &(cell, levers) in &tie.sides {
                let unknown =
                    |slot| self.unknown(self.numbering.face(cell, slot), row / ties.len());
                let acting = self.mesh().slots(cell).filter(|&slot| levers[slot] != 0.0);
                entries.extend(acting.map(|slot| (unknown(slot), tie.weight * levers[slot])));
            }
        });
        let to_jumps = from_rows(rows, self.layout.cells, |row, entries| {
            let Some(Tie { sides, .. }) = tie_of(row) else { return };
            entries.extend(sides.iter().map(|&(cell, _)| (cell, 1.0 / sides.len() as f64)));
        });
        let mut by_cell = HashMap::<_, Vec<_>>::new();
        for (index, tie) in ties.iter().enumerate() {
            for (cell, levers) in &tie.sides {
                by_cell.entry(*cell).or_default().push((index, levers));
            }
        }
        let force = self.outflow_rows(rows, |cell, slot, axis, entries| {
            let acting = by_cell.get(&cell).into_iter().flatten().filter(|tie| tie.1[slot] != 0.0);
            entries
                .extend(acting.map(|&(index, levers)| (axis * ties.len() + index, levers[slot])));
        });
        Some(Penalty { jumps, net: None, force, to_jumps })
    }

    fn ties(&self, face: usize) -> Vec<Tie> {
        let strength = self.tie_strength(face);
        if strength == 0.0 {
            return Vec::new();
        }
        let (mesh, (cell, slot)) = (self.mesh(), self.numbering.owner(face));
        let mut sides = vec![(cell, slot, 1.0)];
        if let Across::Cell { cell, slot, .. } = mesh.across(cell, slot) {
            sides.push((cell as usize, slot.into(), -1.0));
        }
        let normal = mesh.face_normal(cell, slot);
        let depth = sides.iter().map(|side| 0.5 * mesh.depth(side.0, side.1)).sum::<f64>();
        let (edges, count) = self.edge_offsets(cell, slot);
        // The two ends of a segment would give the same tie.
        let edges = &edges[..if count == 2 { 1 } else { count }];
        let weight = strength * self.constants.stress.viscosity * normal.length()
            / (depth * edges.len() as f64);
        let tie = |&edge: &DVec3| {
            let side = |&(cell, slot, sign): &(usize, usize, f64)| {
                (cell, self.levers(cell, slot, edge).map(|lever| sign * lever))
            };
            Tie { sides: sides.iter().map(side).collect(), weight }
        };
        edges.iter().map(tie).collect()
    }

    /// The weights of a cell's faces in the velocity at that edge of one of them, less the mean over
    /// its edges. The short face there gives it, and the gradient makes it exact for a linear field.
    fn levers(&self, cell: usize, slot: usize, edge: DVec3) -> [f64; MAX_FACES] {
        let mesh = self.mesh();
        let short = mesh.slots(cell).filter(|other| other / 2 != slot / 2);
        let share = 1.0 / short.clone().count() as f64;
        let middle =
            short.clone().map(|other| mesh.face_centre(cell, other) * share).sum::<DVec3>();
        let rest = |other: usize| edge - (mesh.face_centre(cell, other) - middle);
        let along = |&other: &usize| rest(other).reject_from(mesh.face_normal(cell, slot)).length();
        let nearest = short.clone().min_by(|a, b| along(a).total_cmp(&along(b))).unwrap_or(slot);
        let mut levers = [0.0; MAX_FACES];
        for other in mesh.slots(cell) {
            let lever = mesh.gauss_weight(cell, other).dot(rest(nearest));
            levers[other] = if lever.abs() > NEGLIGIBLE { lever } else { 0.0 };
        }
        short.for_each(|other| levers[other] += f64::from(other == nearest) - share);
        levers
    }

    /// From the mean of a face's corners to the middle of each of its edges, and their number. A
    /// segment's edges are its ends.
    fn edge_offsets(&self, cell: usize, slot: usize) -> ([DVec3; 4], usize) {
        let (mesh, mut corners) = (self.mesh(), [DVec3::ZERO; 4]);
        let count = mesh.shape(cell).faces[slot].len();
        corners
            .iter_mut()
            .zip(mesh.face_corners(cell, slot))
            .for_each(|(corner, node)| *corner = mesh.nodes[node as usize]);
        let mean = corners.iter().sum::<DVec3>() / count as f64;
        let edge = |first: usize| {
            corners[first].midpoint(corners[(first + usize::from(count > 2)) % count]) - mean
        };
        (std::array::from_fn(edge), count)
    }
}
