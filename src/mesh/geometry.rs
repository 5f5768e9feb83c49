//! Volumes, centroids, normals and means over cells and faces.

use glam::DVec3;
use rayon::prelude::*;

use super::Mesh;
use super::patch::Patch;
use super::shape::{MAX_CORNERS, Shape};
use crate::error::{Error, Result};

/// A cell this thin, as a share of its distance from the origin plus its size, is only rounding.
const FLAT: f64 = 1e-14;

/// A point of a quadrature rule whose weights add up to one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sample {
    pub point: DVec3,
    pub weight: f64,
}

/// Returns whether it was.
pub(super) fn turn_if_inverted(
    shape: &'static Shape,
    corners: &mut [u32],
    nodes: &[DVec3],
) -> bool {
    let patch = Patch::new(shape, |corner| nodes[corners[corner] as usize]);
    if patch.stations().map(|station| station.volume()).sum::<f64>() >= 0.0 {
        return false;
    }
    let mut given = [0; MAX_CORNERS];
    given[..corners.len()].copy_from_slice(corners);
    corners.iter_mut().zip(shape.mirrored).for_each(|(corner, &from)| *corner = given[from]);
    true
}

impl Mesh {
    fn cell_patch(&self, cell: usize) -> Patch {
        let corners = self.cell_corners(cell);
        Patch::new(self.shape(cell), |corner| self.nodes[corners[corner] as usize])
    }

    fn face_patch(&self, cell: usize, slot: usize) -> Patch {
        let (shape, corners) = (self.shape(cell), self.cell_corners(cell));
        let position = |corner: usize| self.nodes[corners[shape.faces[slot][corner]] as usize];
        Patch::new(shape.face_shape(slot), position)
    }

    /// Returns how many it turned.
    pub(super) fn turn_inverted_cells(&mut self) -> usize {
        let (nodes, share) = (&self.nodes, &self.share);
        let cells = self.corners.par_chunks_mut(self.corner_stride).zip(&self.shapes).enumerate();
        let turned = cells.map(|(cell, (corners, &shape))| {
            let is_turned = turn_if_inverted(shape, corners, nodes);
            usize::from(is_turned && share.owner(cell) == share.ranks.rank)
        });
        share.ranks.total(turned.sum())
    }

    pub(super) fn measure_cells(&mut self) -> Result<()> {
        let cells = (0..self.cell_count()).into_par_iter();
        (self.volumes, self.centroids) = cells.clone().map(|cell| self.measure_cell(cell)).unzip();
        let repeats_a_node = |cell: usize| {
            let corners = self.cell_corners(cell);
            (1..corners.len()).any(|i| corners[..i].contains(&corners[i]))
        };
        let Some(cell) = cells.find_first(|&cell| repeats_a_node(cell) || self.is_flat(cell))
        else {
            return Ok(());
        };
        let (fault, cure) = match repeats_a_node(cell) {
            true => (
                "is degenerate: it has a node twice",
                "save collapsed cells as triangles, prisms, pyramids or tetrahedra",
            ),
            false => (
                "is flat or tangled",
                "mesh that region again; if Gmsh subdivided curved cells, set `Mesh.SecondOrderLinear = 1;`",
            ),
        };
        Err(Error::input(format!("{} {fault}", self.describe_cell(cell))).cure(cure))
    }

    fn is_flat(&self, cell: usize) -> bool {
        let patch = self.cell_patch(cell);
        let areas = self.slots(cell).map(|slot| self.face_normal(cell, slot).length_squared());
        let thickness = self.volumes[cell] / areas.fold(0.0, f64::max).sqrt();
        let is_thick = thickness > FLAT * (patch.origin.length() + patch.reach());
        !(is_thick && self.volumes[cell].is_normal() && self.centroids[cell].is_finite())
    }

    /// The volume is zero if the cell folds over itself.
    fn measure_cell(&self, cell: usize) -> (f64, DVec3) {
        let patch = self.cell_patch(cell);
        let (mut sum, mut moment) = (0.0, DVec3::ZERO);
        for station in patch.stations() {
            let volume = station.volume();
            if volume <= 0.0 {
                return (0.0, patch.origin);
            }
            sum += volume;
            moment += station.offset * volume;
        }
        (sum, patch.origin + moment / sum)
    }

    /// |D(K, σ)|: a cell shares itself equally among the dual cells of its faces.
    pub fn half_dual_volume(&self, cell: usize) -> f64 {
        self.volumes[cell] * (1.0 / self.shape(cell).slots() as f64)
    }

    /// The outward normal times the area.
    pub fn face_normal(&self, cell: usize, slot: usize) -> DVec3 {
        let normal = self.drawn_normal(cell, slot);
        if self.is_revolved { normal * self.face_girth(cell, slot) } else { normal }
    }

    /// Of the cell as it is drawn, and not of the ring that it may stand for.
    pub fn drawn_volume(&self, cell: usize) -> f64 {
        self.volumes[cell] / self.girth(self.centroids[cell])
    }

    /// The d-th root of that.
    pub fn size(&self, cell: usize) -> f64 {
        self.drawn_volume(cell).powf(1.0 / self.dimension() as f64)
    }

    /// The cell's thickness under a face.
    pub fn depth(&self, cell: usize, slot: usize) -> f64 {
        self.drawn_volume(cell) / self.drawn_normal(cell, slot).length()
    }

    /// Whether any has a face that is that many times as wide as it is thick. All ranks must ask.
    pub fn has_cells_thinner_than(&self, aspect_ratio: f64) -> bool {
        let dimension = self.dimension() as i32;
        let is_thin = |(cell, slot)| {
            let area = self.drawn_normal(cell, slot).length();
            (aspect_ratio * self.depth(cell, slot)).powi(dimension - 1) < area
        };
        let mut patterns = self.half_faces().take_while(|face| self.pattern_of(face.0) == face.0);
        self.ranks().any(patterns.any(is_thin))
    }

    /// What a face's value counts for in the cell's mean gradient, by Gauss's theorem.
    pub fn gauss_weight(&self, cell: usize, slot: usize) -> DVec3 {
        self.drawn_normal(cell, slot) / self.drawn_volume(cell)
    }

    pub fn drawn_normal(&self, cell: usize, slot: usize) -> DVec3 {
        if let Some(normals) = &self.shared_normals {
            return normals[slot];
        }
        let (corners, face) = (self.cell_corners(cell), self.shape(cell).faces[slot]);
        let node = |i: usize| self.nodes[corners[face[i]] as usize];
        match face.len() {
            1 => [DVec3::NEG_X, DVec3::X][slot],
            2 => (node(1) - node(0)).cross(DVec3::Z),
            3 => 0.5 * (node(1) - node(0)).cross(node(2) - node(0)),
            _ => 0.5 * (node(2) - node(0)).cross(node(3) - node(1)),
        }
    }

    pub fn face_centre(&self, cell: usize, slot: usize) -> DVec3 {
        self.face_patch(cell, slot).middle()
    }

    /// The rule for the mean over a cell.
    pub fn cell_samples(&self, cell: usize) -> Vec<Sample> {
        let patch = self.cell_patch(cell);
        let samples = patch.stations().map(|station| Sample {
            point: patch.origin + station.offset,
            weight: station.volume() * self.girth(patch.origin + station.offset)
                / self.volumes[cell],
        });
        samples.collect()
    }

    /// The rule for the mean over a face.
    pub fn face_samples(&self, cell: usize, slot: usize) -> impl Iterator<Item = Sample> + use<> {
        let patch = self.face_patch(cell, slot);
        let mut samples = [Sample::default(); 4];
        for (sample, station) in samples.iter_mut().zip(patch.stations()) {
            let [a, b, _] = station.tangents;
            sample.point = patch.origin + station.offset;
            sample.weight =
                if self.dimension() == 3 { a.cross(b).length() * station.weight } else { 1.0 };
        }
        let total: f64 = samples.iter().map(|sample| sample.weight).sum();
        let scaled = move |sample: Sample| Sample { weight: sample.weight / total, ..sample };
        samples.into_iter().take(self.shape(cell).faces[slot].len()).map(scaled)
    }
}
