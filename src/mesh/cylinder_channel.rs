//! The `cylinder_channel` generator: rings round a cylinder, set in a square hole of a graded grid.

use std::f64::consts::TAU;

use glam::DVec3;

use super::box_grid::{BoxGrid, SIDES};
use super::budget::Budget;
use super::shape::{HEXAHEDRON, QUADRILATERAL};
use super::{Boundary, CellList, FaceKey, RawMesh};
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub struct CylinderChannel {
    pub min: [f64; 2],
    pub max: [f64; 2],
    pub center: [f64; 2],
    pub radius: f64,
    /// A multiple of four.
    pub cells_around: usize,
    /// The thickness of the first ring, over the length of a face on the cylinder.
    pub first_layer: f64,
    /// The size of the largest cells, over that of the cells beside the rings.
    pub coarsening: f64,
    /// The depth along z and its cells, if the channel is a duct.
    pub extrusion: Option<(f64, usize)>,
}

impl CylinderChannel {
    pub fn generate(&self, budget: Budget) -> Result<RawMesh> {
        let half_width = self.hole_half_width()?;
        let side = self.cells_around / 4;
        let size = 2.0 * half_width / side as f64;
        let across = |axis: usize| (self.max[axis] - self.min[axis]) / (size * self.coarsening);
        let (shape, layers) =
            self.extrusion.map_or((&QUADRILATERAL, 1), |(_, layers)| (&HEXAHEDRON, layers));
        let check = |in_plane: f64| budget.check(shape, in_plane * layers as f64);
        check((across(0) + side as f64) * (across(1) + side as f64))?;

        let [(xs, hole_x), (ys, hole_y)] = [0, 1].map(|axis| self.grid_lines(axis, half_width));
        let cells = [xs.len() - 1, ys.len() - 1];
        let rings = self.ring_shares(half_width);
        check((cells[0] * cells[1] - side * side + rings.len() * self.cells_around) as f64)?;
        let unit_grid = BoxGrid {
            min: vec![0.0; 2],
            max: cells.map(|count| count as f64).to_vec(),
            cells: cells.to_vec(),
            map: Vec::new(),
            remove: None,
        };
        let mut mesh = unit_grid.generate(budget)?;
        for (index, node) in mesh.nodes.iter_mut().enumerate() {
            *node = DVec3::new(xs[index % xs.len()], ys[index / xs.len()], 0.0);
        }
        let outside_hole = |(cell, _): &(usize, &[u32])| {
            !(hole_x..hole_x + side).contains(&(cell % cells[0]))
                || !(hole_y..hole_y + side).contains(&(cell / cells[0]))
        };
        let kept = mesh.cells.corners.chunks(4).enumerate().filter(outside_hole);
        let kept = kept.flat_map(|(_, corners)| corners).copied().collect();
        mesh.cells = CellList::of_one_shape(&QUADRILATERAL, kept);

        let node = |i: usize, j: usize| (hole_x + i + xs.len() * (hole_y + j)) as u32;
        let rim = (0..side)
            .map(|i| node(i, 0))
            .chain((0..side).map(|j| node(side, j)))
            .chain((0..side).map(|i| node(side - i, side)))
            .chain((0..side).map(|j| node(0, side - j)));
        self.add_rings(&mut mesh, rim.collect(), rings);
        mesh.untagged_name = "cylinder";
        if let Some((depth, layers)) = self.extrusion {
            extrude(&mut mesh, depth, layers);
        }
        Ok(mesh)
    }

    fn hole_half_width(&self) -> Result<f64> {
        let to_side = |axis: usize| {
            (self.center[axis] - self.min[axis]).min(self.max[axis] - self.center[axis])
        };
        let clearance = to_side(0).min(to_side(1)) - self.radius;
        if clearance < 0.1 * self.radius {
            return Err(Error::input("the cylinder touches or leaves the channel")
                .cure("leave at least a tenth of the radius between it and each side"));
        }
        Ok(self.radius + self.radius.min(0.6 * clearance))
    }

    /// The grid lines along an axis, and the number of the first one on the hole.
    fn grid_lines(&self, axis: usize, half_width: f64) -> (Vec<f64>, usize) {
        let side = self.cells_around / 4;
        let size = 2.0 * half_width / side as f64;
        let (low, high) = (self.center[axis] - half_width, self.center[axis] + half_width);
        // The growth per cell falls with the cell size, so that refining keeps the grading.
        let growth = 1.0 + size / (3.0 * half_width);
        let graded = |length: f64| spread(length, size, growth, size * self.coarsening);
        let (before, after) = (low - self.min[axis], self.max[axis] - high);

        let mut lines: Vec<f64> =
            graded(before).iter().rev().map(|s| self.min[axis] + (1.0 - s) * before).collect();
        let first_on_hole = lines.len();
        lines.extend((0..=side).map(|i| low + i as f64 * size));
        lines.extend(graded(after).iter().map(|s| self.max[axis] - (1.0 - s) * after));
        (lines, first_on_hole)
    }

    /// Where each ring starts, as a share of the way from the cylinder to the rim of the hole.
    fn ring_shares(&self, half_width: f64) -> Vec<f64> {
        let arc = TAU * self.radius / self.cells_around as f64;
        let (first, last) = (self.first_layer * arc, arc * half_width / self.radius);
        let depth = 1.15 * half_width - self.radius;
        let mut shares =
            spread(depth, first, 1.0 + (last - first).max(0.0) / depth, last.max(first));
        shares.pop();
        shares.insert(0, 0.0);
        shares
    }

    /// Fills the hole inwards from its rim, which starts at the lower left corner.
    fn add_rings(&self, mesh: &mut RawMesh, rim: Vec<u32>, shares: Vec<f64>) {
        let around = self.cells_around;
        let center = DVec3::new(self.center[0], self.center[1], 0.0);
        let mut outer = rim.clone();
        for share in shares.into_iter().rev() {
            let inner: Vec<u32> = (0..around).map(|i| (mesh.nodes.len() + i) as u32).collect();
            for (i, &on_rim) in rim.iter().enumerate() {
                let (sin, cos) = (TAU * (i as f64 / around as f64 - 0.375)).sin_cos();
                let on_circle = center + self.radius * DVec3::new(cos, sin, 0.0);
                mesh.nodes.push(on_circle.lerp(mesh.nodes[on_rim as usize], share));
                let next = (i + 1) % around;
                mesh.cells.push(&QUADRILATERAL, [outer[i], outer[next], inner[next], inner[i]]);
            }
            outer = inner;
        }
    }
}

/// Turns the quadrilaterals into columns of hexahedra, between the boundaries `zmin` and `zmax`.
fn extrude(mesh: &mut RawMesh, depth: f64, layers: usize) {
    let (plane, quads) = (std::mem::take(&mut mesh.nodes), std::mem::take(&mut mesh.cells).corners);
    let lift = |node: u32, layer: usize| node + (layer * plane.len()) as u32;
    for layer in 0..=layers {
        mesh.nodes
            .extend(plane.iter().map(|node| node.with_z(depth * layer as f64 / layers as f64)));
    }
    let column = |nodes: &[u32], layer: usize| {
        [layer, layer + 1]
            .iter()
            .flat_map(|&level| nodes.iter().map(move |&node| lift(node, level)))
            .collect::<Vec<_>>()
    };
    let columns = (0..layers)
        .flat_map(|layer| quads.chunks(4).flat_map(move |quad| column(quad, layer)))
        .collect();
    for (_, keys) in &mut mesh.tagged {
        *keys = (0..layers)
            .flat_map(|layer| keys.iter().map(move |key| FaceKey::new(column(key.nodes(), layer))))
            .collect();
    }
    for (name, layer) in [(SIDES[4], 0), (SIDES[5], layers)] {
        let keys =
            quads.chunks(4).map(|quad| FaceKey::new(quad.iter().map(|&node| lift(node, layer))));
        mesh.tagged.push((Boundary::named(name), keys.collect()));
    }
    mesh.cells = CellList::of_one_shape(&HEXAHEDRON, columns);
}

/// The far ends of growing cells that fill `length`, as shares of it.
fn spread(length: f64, first: f64, growth: f64, largest: f64) -> Vec<f64> {
    let mut ends = vec![first];
    let (mut end, mut size) = (first, first);
    while end + 0.5 * size < length {
        size = (size * growth).min(largest);
        end += size;
        ends.push(end);
    }
    ends.iter().map(|position| position / end).collect()
}
