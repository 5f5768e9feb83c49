//! The `box` generator: a grid that can be mapped and have cells removed.

use glam::DVec3;
use rayon::prelude::*;

use super::budget::Budget;
use super::shape::{Shape, UNIT_CORNERS};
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

impl BoxGrid {
    pub fn generate(&self, budget: Budget) -> Result<RawMesh> {
        let shape = Shape::box_in(self.cells.len());
        budget.check(shape, self.cells.iter().map(|&count| count as f64).product())?;
        let cells: [usize; 3] = std::array::from_fn(|axis| *self.cells.get(axis).unwrap_or(&1));
        let lines: [usize; 3] =
            std::array::from_fn(|axis| self.cells.get(axis).map_or(1, |n| n + 1));
        let nodes = self.nodes(lines)?;

        let mut corners = Vec::with_capacity(cells.iter().product::<usize>() * shape.corners);
        let mut sides = vec![Vec::new(); shape.faces.len()];
        for cell in 0..cells.iter().product() {
            let at = grid_position(cell, cells);
            let all = UNIT_CORNERS.map(|[i, j, k]| {
                (at[0] + i + lines[0] * (at[1] + j + lines[1] * (at[2] + k))) as u32
            });
            let own = &all[..shape.corners];
            if self.is_removed(own, &nodes) {
                continue;
            }
            corners.extend(own);
            for (slot, side) in sides.iter_mut().enumerate() {
                if at[slot / 2] == (slot % 2) * (cells[slot / 2] - 1) {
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

    fn nodes(&self, lines: [usize; 3]) -> Result<Vec<DVec3>> {
        let place = |node: usize| {
            let at = grid_position(node, lines);
            let mut point = DVec3::ZERO;
            for (axis, &count) in self.cells.iter().enumerate() {
                let length = self.max[axis] - self.min[axis];
                point[axis] = self.min[axis] + length * at[axis] as f64 / count as f64;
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
        (0..lines.iter().product()).into_par_iter().map(place).collect()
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

fn name_sides(sides: Vec<Vec<FaceKey>>) -> Vec<(Boundary, Vec<FaceKey>)> {
    let named = SIDES.iter().map(|name| Boundary::named(name));
    named.zip(sides).collect()
}
