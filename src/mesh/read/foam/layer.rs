//! OpenFOAM keeps a 2D or 1D mesh as one layer of cells between `empty` patches.

use glam::DVec3;

use crate::mesh::quality::bounds;
use crate::mesh::read::faces::{Faces, NO_CELL};

/// A face lies at an end of an axis if it is this near, as a share of the layer's thickness.
const TOLERANCE: f64 = 1e-3;

/// One side of the layer. The faces keep their numbers, but the empty ones have no nodes or cells.
pub struct Side {
    pub points: Vec<DVec3>,
    pub faces: Faces,
    pub dimension: usize,
}

/// `None` unless the empty faces are the two ends of every cell along one or two axes.
pub fn side_of(points: &[DVec3], faces: &Faces, is_empty: &[bool], cells: usize) -> Option<Side> {
    let corners = |face: usize| faces.nodes(face).iter().map(|&node| points[node as usize]);
    let [min, max] = bounds((0..faces.count()).flat_map(corners));
    let is_at = |end: DVec3, axis: usize, point: DVec3| {
        (point[axis] - end[axis]).abs() <= TOLERANCE * (max[axis] - min[axis])
    };
    let mut counts = [0; 3];
    for face in (0..faces.count()).filter(|&face| is_empty[face]) {
        let is_end = |&axis: &usize| {
            [min, max].into_iter().any(|end| corners(face).all(|point| is_at(end, axis, point)))
        };
        // A tiny cell beside a wall is near the ends of other axes too, but is not flat along them.
        let [low, high] = bounds(corners(face));
        let spread = high - low;
        counts[(0..3).filter(is_end).min_by(|&a, &b| spread[a].total_cmp(&spread[b]))?] += 1;
    }
    let axes: Vec<_> = (0..3).filter(|&axis| counts[axis] > 0).collect();
    if axes.len() == 3 || axes.iter().any(|&axis| counts[axis] != 2 * cells) {
        return None;
    }
    let mut side = Side { points: Vec::new(), faces: Faces::default(), dimension: 3 - axes.len() };
    let keep = |mut point: DVec3| {
        axes.iter().all(|&axis| is_at(min, axis, point)).then(|| {
            axes.iter().for_each(|&axis| point[axis] = 0.0);
            side.points.push(point);
            side.points.len() as u32 - 1
        })
    };
    let numbers: Vec<_> = points.iter().copied().map(keep).collect();
    for (face, &is_empty) in is_empty.iter().enumerate() {
        let nodes = if is_empty { &[] } else { faces.nodes(face) };
        side.faces.push(nodes.iter().filter_map(|&node| numbers[node as usize]));
        side.faces.cells.push(if is_empty { [NO_CELL; 2] } else { faces.cells[face] });
        if !is_empty && side.faces.nodes(face).len() != side.dimension {
            return None;
        }
    }
    Some(side)
}
