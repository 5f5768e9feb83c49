//! Volumes, centroids, normals and quadrature of multilinear cells.

use glam::DVec3;
use rayon::prelude::*;

use super::Mesh;
use super::shape::UNIT_CORNERS;
use crate::error::{Error, Result};

/// The two-point Gauss rule on [0, 1], exact for cubics.
const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// A point of a quadrature rule whose weights add up to one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub point: DVec3,
    pub weight: f64,
}

/// The multilinear map from the unit segment, square or cube. Offsets from the first corner
/// keep the digits of a small cell far from the origin.
struct Patch {
    origin: DVec3,
    offsets: [DVec3; 8],
    dimension: usize,
}

impl Patch {
    fn new(nodes: &[DVec3], mut corners: impl Iterator<Item = u32>, dimension: usize) -> Self {
        let origin = corners.next().map_or(DVec3::ZERO, |node| nodes[node as usize]);
        let mut offsets = [DVec3::ZERO; 8];
        for (offset, node) in offsets[1..].iter_mut().zip(corners) {
            *offset = nodes[node as usize] - origin;
        }
        Self { origin, offsets, dimension }
    }

    /// The offset at `unit` and the tangents there; missing tangents are unit axes.
    #[inline(always)]
    fn at(&self, unit: [f64; 3]) -> (DVec3, [DVec3; 3]) {
        let [u, v, w] = unit;
        let c = &self.offsets;
        let mix = |a: DVec3, b: DVec3, t: f64| a + (b - a) * t;
        let (p0, p1, p2, p3) =
            (mix(c[0], c[1], u), mix(c[3], c[2], u), mix(c[4], c[5], u), mix(c[7], c[6], u));
        let (e0, e1, e2, e3) = (c[1] - c[0], c[2] - c[3], c[5] - c[4], c[6] - c[7]);
        let (bottom, top) = (mix(p0, p1, v), mix(p2, p3, v));
        match self.dimension {
            0 | 1 => (p0, [e0, DVec3::Y, DVec3::Z]),
            2 => (bottom, [mix(e0, e1, v), p1 - p0, DVec3::Z]),
            _ => {
                let along = mix(mix(e0, e1, v), mix(e2, e3, v), w);
                (mix(bottom, top, w), [along, mix(p1 - p0, p3 - p2, w), top - bottom])
            }
        }
    }

    fn gauss_points(&self) -> impl Iterator<Item = (DVec3, [DVec3; 3])> {
        let corners = UNIT_CORNERS[..1 << self.dimension].iter();
        corners.map(|&[i, j, k]| self.at([GAUSS[i], GAUSS[j], GAUSS[k]]))
    }
}

fn determinant([a, b, c]: [DVec3; 3]) -> f64 {
    a.dot(b.cross(c))
}

impl Mesh {
    fn cell_patch(&self, cell: usize) -> Patch {
        Patch::new(&self.nodes, self.cell_corners(cell).iter().copied(), self.dimension())
    }

    fn face_patch(&self, cell: usize, slot: usize) -> Patch {
        Patch::new(&self.nodes, self.face_corners(cell, slot), self.dimension() - 1)
    }

    pub(super) fn turn_inverted_cells(&mut self) {
        let (shape, nodes) = (self.shape, &self.nodes);
        self.corners.par_chunks_mut(shape.corners).for_each(|corners| {
            let patch = Patch::new(nodes, corners.iter().copied(), shape.dimension);
            if determinant(patch.at([0.5; 3]).1) < 0.0 {
                let turned: Vec<u32> = shape.mirrored.iter().map(|&from| corners[from]).collect();
                corners.copy_from_slice(&turned);
            }
        });
    }

    pub(super) fn measure_cells(&mut self) -> Result<()> {
        let cells = (0..self.cell_count()).into_par_iter();
        (self.volumes, self.centroids) = cells.map(|cell| self.measure_cell(cell)).unzip();
        let repeats_a_node = |cell: usize| {
            let corners = self.cell_corners(cell);
            (1..corners.len()).any(|i| corners[..i].contains(&corners[i]))
        };
        let is_bad = |&cell: &usize| !self.volumes[cell].is_normal() || repeats_a_node(cell);
        match (0..self.cell_count()).find(is_bad) {
            None => Ok(()),
            Some(cell) => {
                Err(Error::input(format!("{} is flat or tangled", self.describe_cell(cell)))
                    .cure("mesh that region again; if Gmsh subdivided curved cells, set `Mesh.SecondOrderLinear = 1;`"))
            }
        }
    }

    /// The volume is zero if the cell folds over itself.
    fn measure_cell(&self, cell: usize) -> (f64, DVec3) {
        let patch = self.cell_patch(cell);
        let (mut sum, mut moment) = (0.0, DVec3::ZERO);
        for (offset, tangents) in patch.gauss_points() {
            let jacobian = determinant(tangents);
            if jacobian <= 0.0 {
                return (0.0, patch.origin);
            }
            sum += jacobian;
            moment += offset * jacobian;
        }
        (sum / self.shape.corners as f64, patch.origin + moment / sum)
    }

    /// The least sine of a corner's angle: 1 for a box, 0 or less if the cell is not convex.
    pub fn scaled_jacobian(&self, cell: usize) -> f64 {
        let patch = self.cell_patch(cell);
        let at_corner = |corner: &[usize; 3]| {
            let tangents = patch.at(corner.map(|side| side as f64)).1;
            determinant(tangents.map(DVec3::normalize_or_zero))
        };
        UNIT_CORNERS[..self.shape.corners].iter().map(at_corner).fold(1.0, f64::min)
    }

    /// The outward normal times the area.
    pub fn face_normal(&self, cell: usize, slot: usize) -> DVec3 {
        let (corners, face) = (self.cell_corners(cell), self.shape.faces[slot]);
        let node = |i: usize| self.nodes[corners[face[i]] as usize];
        match self.dimension() {
            1 => [DVec3::NEG_X, DVec3::X][slot],
            2 => (node(1) - node(0)).cross(DVec3::Z),
            _ => 0.5 * (node(2) - node(0)).cross(node(3) - node(1)),
        }
    }

    pub fn face_centre(&self, cell: usize, slot: usize) -> DVec3 {
        let patch = self.face_patch(cell, slot);
        patch.origin + patch.at([0.5; 3]).0
    }

    /// The rule for the mean over a cell.
    pub fn cell_samples(&self, cell: usize) -> Vec<Sample> {
        let (patch, scale) =
            (self.cell_patch(cell), self.volumes[cell] * self.shape.corners as f64);
        let sample = |(offset, tangents)| Sample {
            point: patch.origin + offset,
            weight: determinant(tangents) / scale,
        };
        patch.gauss_points().map(sample).collect()
    }

    /// The rule for the mean over a face.
    pub fn face_samples(&self, cell: usize, slot: usize) -> impl Iterator<Item = Sample> + use<> {
        let patch = self.face_patch(cell, slot);
        let mut samples = [Sample::default(); 4];
        for (sample, (offset, [a, b, _])) in samples.iter_mut().zip(patch.gauss_points()) {
            sample.point = patch.origin + offset;
            sample.weight = if patch.dimension == 2 { a.cross(b).length() } else { 1.0 };
        }
        let total: f64 = samples.iter().map(|sample| sample.weight).sum();
        let scaled = move |sample: Sample| Sample { weight: sample.weight / total, ..sample };
        samples.into_iter().take(1 << patch.dimension).map(scaled)
    }
}
