//! The `box` generator: a grid that can be mapped and have cells removed.

use glam::DVec3;
use rayon::prelude::*;

use super::budget::Budget;
use super::partition::{self, Region};
use super::shape::{Shape, UNIT_CORNERS};
use super::share::Share;
use super::{Boundary, CellList, FaceKey, RawMesh};
use crate::error::{Error, Result};
use crate::expr::Expr;

/// The boundaries of a box, in the order of a cell's faces.
pub const SIDES: [&str; 6] = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"];

#[derive(Clone, Debug)]
pub struct BoxGrid {
    pub min: Vec<f64>,
    pub max: Vec<f64>,
    pub cells: Vec<usize>,
    /// New coordinates for each node; empty for none.
    pub map: Vec<Expr>,
    /// Drops the cells whose mapped centre makes it true.
    pub remove: Option<Expr>,
}

/// Shorter rows may be renumbered, which only a mesh in one piece can be.
const SHORTEST_ROW: usize = 8;

impl BoxGrid {
    pub fn generate(&self, budget: Budget) -> Result<RawMesh> {
        self.check(budget)?;
        self.generate_part(&self.counts().map(|count| (0..count).collect()))
    }

    /// Whether a rank can tell the numbers of its cells without the rest.
    pub fn is_divisible(&self) -> bool {
        self.remove.is_none() && self.cells[0] >= SHORTEST_ROW
    }

    /// This rank's block, and `depth` more cells all round. If it `wraps`, that goes on at the
    /// opposite side, and all sides are there so that they can be joined.
    pub fn generate_share(&self, budget: Budget, depth: usize, wraps: bool) -> Result<RawMesh> {
        let (counts, ranks) = (self.counts(), budget.ranks);
        self.check(budget)?;
        partition::check_count(counts.iter().product(), ranks.count)?;
        let whole = Region::whole(counts, ranks.count);
        let own = whole.of_rank(ranks.rank);
        let kept: [Vec<usize>; 3] = std::array::from_fn(|axis| {
            let (range, count) = (&own.cells[axis], counts[axis]);
            let is_near = |index: usize| index + depth >= range.start && index < range.end + depth;
            let is_wrapped = |index: usize| {
                index == 0
                    || index + 1 == count
                    || is_near(index + count)
                    || index + depth >= range.start + count
            };
            (0..count).filter(|&index| is_near(index) || wraps && is_wrapped(index)).collect()
        });
        let owner = |cell| if own.contains(cell) { ranks.rank } else { whole.owner(cell) } as u32;
        let share = Share {
            ranks,
            owners: positions(&kept).map(owner).collect(),
            cell_numbers: positions(&kept).map(|cell| grid_number(cell, counts)).collect(),
            node_numbers: positions(&self.lines_of(&kept))
                .map(|node| grid_number(node, self.line_counts()))
                .collect(),
        };
        Ok(RawMesh { share, ..self.generate_part(&kept)? })
    }

    fn check(&self, budget: Budget) -> Result<()> {
        budget.check(
            Shape::box_in(self.cells.len()),
            self.cells.iter().map(|&count| count as f64).product(),
        )
    }

    fn counts(&self) -> [usize; 3] {
        std::array::from_fn(|axis| *self.cells.get(axis).unwrap_or(&1))
    }

    fn line_counts(&self) -> [usize; 3] {
        std::array::from_fn(|axis| self.cells.get(axis).map_or(1, |count| count + 1))
    }

    /// For each axis, the grid lines round those cells.
    fn lines_of(&self, cells: &[Vec<usize>; 3]) -> [Vec<usize>; 3] {
        std::array::from_fn(|axis| {
            let step = usize::from(axis < self.cells.len());
            let mut lines: Vec<_> =
                cells[axis].iter().flat_map(|&index| [index, index + step]).collect();
            lines.dedup();
            lines
        })
    }

    /// The cells that have one of those indices along each axis.
    fn generate_part(&self, kept: &[Vec<usize>; 3]) -> Result<RawMesh> {
        let (shape, counts, lines) =
            (Shape::box_in(self.cells.len()), self.counts(), self.lines_of(kept));
        let (nodes, line_counts) = (self.nodes(&lines)?, lines.each_ref().map(Vec::len));
        let first_lines: [Vec<usize>; 3] = std::array::from_fn(|axis| {
            kept[axis]
                .iter()
                .map(|index| lines[axis].partition_point(|line| line < index))
                .collect()
        });
        let mut corners =
            Vec::with_capacity(kept.iter().map(Vec::len).product::<usize>() * shape.corners);
        let mut sides = vec![Vec::new(); shape.faces.len()];
        for (at, [x, y, z]) in positions(kept).zip(positions(&first_lines)) {
            let all = UNIT_CORNERS.map(|[i, j, k]| grid_number([x + i, y + j, z + k], line_counts));
            let own = &all[..shape.corners];
            if self.is_removed(own, &nodes) {
                continue;
            }
            corners.extend(own);
            for (slot, side) in sides.iter_mut().enumerate() {
                if at[slot / 2] == (slot % 2) * (counts[slot / 2] - 1) {
                    side.push(FaceKey::new(shape.faces[slot].iter().map(|&corner| own[corner])));
                }
            }
        }
        Ok(RawMesh {
            nodes,
            cells: CellList::of_one_shape(shape, corners),
            tagged: name_sides(sides),
            untagged_name: "obstacle",
            ..RawMesh::default()
        })
    }

    fn nodes(&self, lines: &[Vec<usize>; 3]) -> Result<Vec<DVec3>> {
        let counts = lines.each_ref().map(Vec::len);
        let place = |node: usize| {
            let at = grid_position(node, counts);
            let mut point = DVec3::ZERO;
            for (axis, &count) in self.cells.iter().enumerate() {
                let length = self.max[axis] - self.min[axis];
                point[axis] = self.min[axis] + length * lines[axis][at[axis]] as f64 / count as f64;
            }
            let mut mapped = point;
            for (axis, coordinate) in self.map.iter().enumerate() {
                mapped[axis] = coordinate.eval(point, 0.0);
            }
            if mapped.is_finite() {
                return Ok(mapped);
            }
            Err(Error::input(format!("`map` sends the node at {point} to {mapped}"))
                .cure("give a map that is finite on the whole box"))
        };
        (0..counts.iter().product()).into_par_iter().map(place).collect()
    }

    fn is_removed(&self, corners: &[u32], nodes: &[DVec3]) -> bool {
        self.remove.as_ref().is_some_and(|remove| {
            let sum: DVec3 = corners.iter().map(|&node| nodes[node as usize]).sum();
            remove.eval(sum / corners.len() as f64, 0.0) != 0.0
        })
    }
}

fn grid_position(index: usize, [nx, ny, _]: [usize; 3]) -> [usize; 3] {
    [index % nx, index / nx % ny, index / (nx * ny)]
}

fn grid_number([i, j, k]: [usize; 3], [nx, ny, _]: [usize; 3]) -> u32 {
    (i + nx * (j + ny * k)) as u32
}

/// Every combination, with the first index running fastest.
fn positions([xs, ys, zs]: &[Vec<usize>; 3]) -> impl Iterator<Item = [usize; 3]> {
    zs.iter().flat_map(move |&z| ys.iter().flat_map(move |&y| xs.iter().map(move |&x| [x, y, z])))
}

fn name_sides(sides: Vec<Vec<FaceKey>>) -> Vec<(Boundary, Vec<FaceKey>)> {
    let named = SIDES.iter().map(|name| Boundary::named(name));
    named.zip(sides).collect()
}
