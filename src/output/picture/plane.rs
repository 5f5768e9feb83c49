//! A plane mesh, or a slice of a solid one, as triangles.

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::span;
use crate::mesh::Mesh;
use crate::ranks::Ranks;

/// A slice passes this share of the extent beside the middle, where a grid has a layer of nodes.
const OFF_CENTRE: f64 = 1e-7;

/// Those of the plane that is normal to each axis.
const AXES_ACROSS: [[usize; 2]; 3] = [[1, 2], [0, 2], [0, 1]];

pub struct Plane {
    /// Of a plane mesh, its nodes.
    pub points: Vec<DVec2>,
    /// Three points, and the number of their cell as it was given.
    pub triangles: Vec<([u32; 3], u32)>,
    /// Across and up.
    pub axes: [usize; 2],
    /// Of a slice: the axis that it is normal to, and where it cuts that.
    pub cut: Option<(usize, f64)>,
}

impl Plane {
    pub fn of(mesh: &Mesh) -> Self {
        let points = mesh.nodes.iter().map(|node| node.xy()).collect();
        let mut plane = Self { points, triangles: Vec::new(), axes: [0, 1], cut: None };
        for (given, cell) in mesh.numbered_cells() {
            let (given, corners) = (given as u32, mesh.cell_corners(cell));
            plane.triangles.extend(
                corners[1..].windows(2).map(|edge| ([corners[0], edge[0], edge[1]], given)),
            );
        }
        plane
    }

    /// Through the middle of that box.
    pub fn slice(mesh: &Mesh, normal: usize, window: [DVec3; 2]) -> Self {
        let [low, high] = window.map(|corner| corner[normal]);
        let (middle, axes) = (0.5 * (low + high), AXES_ACROSS[normal]);
        let level = middle + OFF_CENTRE * (high - low);
        let mut plane =
            Self { points: Vec::new(), triangles: Vec::new(), axes, cut: Some((normal, middle)) };
        let node = |node: u32| mesh.nodes[node as usize];
        let is_above = |&corner: &u32| node(corner)[normal] > level;
        for (given, cell) in mesh.numbered_cells() {
            let (given, corners) = (given as u32, mesh.cell_corners(cell));
            if corners.iter().all(is_above) || !corners.iter().any(is_above) {
                continue;
            }
            // Each face that is cut gives a side of the cell's polygon, which is fanned from its first point.
            let first = plane.points.len() as u32;
            for slot in mesh.slots(cell) {
                let (ring, start) = (mesh.face_corners(cell, slot), plane.points.len() as u32);
                let edges = ring.clone().zip(ring.cycle().skip(1));
                for (a, b) in edges.filter(|(a, b)| is_above(a) != is_above(b)) {
                    let (a, b) = (node(a), node(b));
                    let point: DVec3 = a.lerp(b, (level - a[normal]) / (b[normal] - a[normal]));
                    plane.points.push(DVec2::new(point[axes[0]], point[axes[1]]));
                }
                let sides = (start..plane.points.len() as u32).step_by(2);
                plane.triangles.extend(sides.map(|side| ([first, side, side + 1], given)));
            }
        }
        plane
    }

    /// A solid mesh's boundary, as the fluid sees it from one end of an axis: `side` is ±1. Only the root's is whole.
    pub fn skin(mesh: &Mesh, boundary: usize, normal: usize, side: f64) -> Self {
        let (numbers, axes, mut facets) = (mesh.cell_numbers(), AXES_ACROSS[normal], Vec::new());
        for (cell, slot, _) in mesh.own_boundary_faces().filter(|face| face.2 == boundary) {
            if mesh.face_normal(cell, slot)[normal] * side < 0.0 {
                let corners: Vec<_> =
                    mesh.face_corners(cell, slot).map(|node| mesh.nodes[node as usize]).collect();
                let order = DVec3::new(
                    mesh.face_centre(cell, slot)[normal] * side,
                    numbers[cell].into(),
                    slot as f64,
                );
                facets.extend(
                    corners[1..].windows(2).map(|edge| [order, corners[0], edge[0], edge[1]]),
                );
            }
        }
        let mut facets = mesh.ranks().concatenate(facets);
        // The nearest come last, and cover the others.
        facets.sort_by(|a, b| a[0].x.total_cmp(&b[0].x).then(a[0].y.total_cmp(&b[0].y)));
        let points = facets
            .iter()
            .flat_map(|facet| &facet[1..])
            .map(|point| DVec2::new(point[axes[0]], point[axes[1]]));
        let triangles = (0..)
            .step_by(3)
            .zip(&facets)
            .map(|(first, facet)| ([first, first + 1, first + 2], facet[0].y as u32));
        Self { points: points.collect(), triangles: triangles.collect(), axes, cut: None }
    }

    /// The rectangle in which that box meets it.
    pub fn window(&self, corners: [DVec3; 2]) -> [DVec2; 2] {
        corners.map(|corner| DVec2::new(corner[self.axes[0]], corner[self.axes[1]]))
    }

    /// Without the triangles that lie beside that box.
    pub fn cropped(mut self, corners: [DVec3; 2]) -> Self {
        let [min, max] = self.window(corners);
        self.triangles.retain(|(points, _)| {
            let [a, b, c] = points.map(|point| self.points[point as usize]);
            (a.max(b).max(c).cmpgt(min) & a.min(b).min(c).cmplt(max)).all()
        });
        self
    }

    /// Those of all ranks as one, on the root.
    pub fn gathered(self, ranks: Ranks) -> Self {
        let lengths = ranks.concatenate(vec![[self.points.len(), self.triangles.len()]]);
        let flat = self.triangles.into_iter().map(|([a, b, c], cell)| [a, b, c, cell]);
        let (mut flat, mut triangles, mut first) =
            (ranks.concatenate(flat.collect()).into_iter(), Vec::new(), 0);
        for [points, count] in lengths {
            triangles.extend(
                flat.by_ref()
                    .take(count)
                    .map(|[a, b, c, cell]| ([a, b, c].map(|point| first + point), cell)),
            );
            first += points as u32;
        }
        // A pixel on an edge goes to the last cell that has it.
        triangles.sort_by_key(|triangle| triangle.1);
        Self { points: ranks.concatenate(self.points), triangles, ..self }
    }

    pub fn extent(&self) -> [DVec2; 2] {
        let used = || self.triangles.iter().flat_map(|triangle| triangle.0);
        let [x, y] = [0, 1].map(|axis| span(used().map(|point| self.points[point as usize][axis])));
        [0, 1].map(|end| DVec2::new(x[end], y[end]))
    }

    /// The value at each pixel, from the top left; NaN outside the mesh. `value` takes a cell and a point.
    pub fn rasterize(
        &self,
        [min, max]: [DVec2; 2],
        (width, height): (u32, u32),
        value: impl Fn(usize, usize) -> f64,
    ) -> Vec<f64> {
        let size = DVec2::new(width.into(), height.into());
        let scale = size / (max - min);
        let to_pixels = |point: DVec2| DVec2::new(point.x - min.x, max.y - point.y) * scale - 0.5;
        let mut pixels = vec![f64::NAN; (width * height) as usize];
        for &(corners, cell) in &self.triangles {
            let [a, b, c] = corners.map(|point| to_pixels(self.points[point as usize]));
            let values = DVec3::from(corners.map(|point| value(cell as usize, point as usize)));
            let (first, last) =
                (a.min(b).min(c).ceil().max(DVec2::ZERO), a.max(b).max(c).floor().min(size - 1.0));
            let per_area = (b - a).perp_dot(c - a).recip();
            if !per_area.is_finite() {
                continue;
            }
            for y in first.y as i64..=last.y as i64 {
                for x in first.x as i64..=last.x as i64 {
                    let [a, b, c] = [a, b, c].map(|corner| corner - DVec2::new(x as f64, y as f64));
                    let weights =
                        DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b)) * per_area;
                    if weights.min_element() > -1e-9 {
                        pixels[(y * i64::from(width) + x) as usize] =
                            values.x + (values - values.x).dot(weights);
                    }
                }
            }
        }
        pixels
    }
}
