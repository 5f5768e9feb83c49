//! Makes one grid of several pieces, each of which has its own copy of the points that they share.

use std::collections::HashMap;

use super::Piece;
use crate::error::Result;

/// Points are the same if they agree to this share of the largest coordinate.
const SAME_POINT: f64 = 1e-12;

impl Piece {
    pub(super) fn joined(mut pieces: Vec<Self>) -> Result<Self> {
        pieces.retain(|piece| !piece.types.is_empty());
        if pieces.len() <= 1 {
            return Ok(pieces.pop().unwrap_or_default());
        }
        let coordinates = pieces.iter().flat_map(|piece| &piece.coordinates);
        let unit = SAME_POINT * coordinates.fold(0.0, |largest, value| value.abs().max(largest));
        let (mut whole, mut node_at) = (Self::default(), HashMap::new());
        for piece in pieces {
            // Double points within a piece are the two sides of a thin wall, and stay apart.
            let (mut numbers, mut added) = (Vec::new(), Vec::new());
            for (point, is_used) in piece.points().zip(piece.used_points()?) {
                let place = (point / unit).round().to_array().map(|value| value as i64);
                let next = whole.points().len() as u64;
                let known = if is_used { node_at.get(&place).copied() } else { Some(0) };
                numbers.push(known.unwrap_or(next));
                if known.is_none() {
                    whole.coordinates.extend(point.to_array());
                    added.push((place, next));
                }
            }
            node_at.extend(added);
            let (first_cell, start) = (whole.types.len(), whole.connectivity.len() as u64);
            let renumber = |&node: &u64| numbers.get(node as usize).copied().unwrap_or(u64::MAX);
            whole.connectivity.extend(piece.connectivity.iter().map(renumber));
            whole.ends.extend(piece.ends.iter().map(|end| start + end));
            whole.types.extend(piece.types);
            whole.cell_data.append(piece.cell_data, first_cell..whole.types.len());
        }
        Ok(whole)
    }

    /// Whether each point is a corner of a cell that is no ghost.
    fn used_points(&self) -> Result<Vec<bool>> {
        let (mut is_used, is_ghost) = (vec![false; self.points().len()], self.cell_data.ghosts());
        for label in 0..self.types.len() {
            let (shape, nodes) = self.cell(label)?;
            if !is_ghost(label) {
                nodes[..shape.corners].iter().for_each(|&node| is_used[node as usize] = true);
            }
        }
        Ok(is_used)
    }
}
