//! The `aerofoil` generator: an O-grid round a NACA four-digit section, whose chord goes from x = 0 to 1.
//!
//! The Kármán-Trefftz map turns the section into nearly a circle. Rings round that map back to cells that are nearly square.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use num_complex::Complex64 as Complex;

use super::budget::Budget;
use super::shape::QUADRILATERAL;
use super::{Boundary, FaceKey, RawMesh};
use crate::error::Result;

/// The half thickness over five times the greatest thickness: its weights of √x, x, x², x³ and x⁴. The last closes the trailing edge.
const THICKNESS: [f64; 5] = [0.2969, -0.1260, -0.3516, 0.2843, -0.1036];
/// From one ring's thickness to the next, until the cells are square.
const GROWTH: f64 = 1.15;

#[derive(Clone, Copy, Debug)]
pub struct Aerofoil {
    /// As shares of the chord.
    pub camber: f64,
    pub camber_place: f64,
    pub thickness: f64,
    pub cells_around: usize,
    /// Of the far field.
    pub radius: f64,
    /// The thickness of the first ring, over the length of its faces on the wall.
    pub first_layer: f64,
}

impl Aerofoil {
    pub fn generate(&self, budget: Budget) -> Result<RawMesh> {
        let around = self.cells_around;
        // Far away, the map is a scaling by this.
        let scale = (1.0 - self.nose().re) / (2.0 * self.power());
        let depth = (self.radius / scale).ln();
        budget.check(&QUADRILATERAL, (around as f64).powi(2) * depth / TAU)?;
        let (levels, wall) = (self.levels(depth), self.wall());
        let centre = wall.iter().sum::<Complex>() / around as f64;
        let mut mesh = RawMesh { untagged_name: "farfield", ..RawMesh::default() };
        for &level in &levels {
            for &point in &wall {
                let (radius, angle) = (point - centre).to_polar();
                let radius = radius.powf(1.0 - level / depth) * level.exp();
                let node = self.to_section(centre + Complex::from_polar(radius, angle));
                mesh.nodes.push(DVec3::new(node.re, node.im, 0.0));
            }
        }
        mesh.nodes[0] = DVec3::X;
        let node = |ring: usize, index: usize| (ring * around + index % around) as u32;
        for (ring, index) in
            (1..levels.len()).flat_map(|ring| (0..around).map(move |index| (ring, index)))
        {
            let corners =
                [(ring - 1, index), (ring, index), (ring, index + 1), (ring - 1, index + 1)];
            mesh.cells.push(&QUADRILATERAL, corners.map(|(ring, index)| node(ring, index)));
        }
        let faces = (0..around).map(|index| FaceKey::new([node(0, index), node(0, index + 1)]));
        mesh.tagged.push((Boundary::named("aerofoil"), faces.collect()));
        Ok(mesh)
    }

    /// The logarithm of each ring's radius.
    fn levels(&self, depth: f64) -> Vec<f64> {
        let (square, mut levels) = (TAU / self.cells_around as f64, vec![0.0]);
        let (mut level, mut thickness) = (0.0, self.first_layer * square);
        while level + 0.5 * thickness < depth {
            level += thickness;
            levels.push(level);
            thickness = (thickness * GROWTH).min(square);
        }
        levels.iter().map(|each| each * depth / level).collect()
    }

    /// The wall's nodes near the circle, at equal angles, from the trailing edge over the upper side.
    fn wall(&self) -> Vec<Complex> {
        let centre = 0.5 * (1.0 + self.to_circle(0.0));
        let angle = |point: Complex| ((centre - point) / (1.0 - centre)).arg() + PI;
        let node = |index: usize| {
            let (wanted, mut ends) = (TAU * index as f64 / self.cells_around as f64, [1.0, -1.0]);
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = 0.5 * (ends[0] + ends[1]);
                ends[usize::from(angle(self.to_circle(middle)) > wanted)] = middle;
            }
            self.to_circle(0.5 * (ends[0] + ends[1]))
        };
        [Complex::ONE].into_iter().chain((1..self.cells_around).map(node)).collect()
    }

    /// The point of the wall at x = `root`², on the upper side if `root` is positive.
    fn section(&self, root: f64) -> Complex {
        let x = root * root;
        let powers = [root.abs(), x, x.powi(2), x.powi(3), x.powi(4)];
        let half: f64 = THICKNESS.iter().zip(powers).map(|(weight, power)| weight * power).sum();
        let place = self.camber_place;
        let reach = if x < place { place } else { 1.0 - place };
        let (height, slope) =
            (1.0 - ((x - place) / reach).powi(2), 2.0 * (place - x) / (reach * reach));
        let normal = Complex::from_polar(1.0, (self.camber * slope).atan()) * Complex::I;
        Complex::new(x, self.camber * height)
            + normal * (5.0 * self.thickness * half).copysign(root)
    }

    /// Half way from the leading edge to the centre of its curvature.
    fn nose(&self) -> Complex {
        let slope = 2.0 * self.camber / self.camber_place;
        Complex::from_polar(0.5 * 12.5 * (THICKNESS[0] * self.thickness).powi(2), slope.atan())
    }

    /// Two, less the trailing edge's angle over π.
    fn power(&self) -> f64 {
        let slope: f64 = THICKNESS
            .iter()
            .zip([0.5, 1.0, 2.0, 3.0, 4.0])
            .map(|(weight, power)| weight * power)
            .sum();
        2.0 + 2.0 * (5.0 * self.thickness * slope).atan() / PI
    }

    fn to_circle(self, root: f64) -> Complex {
        let point = self.section(root);
        let (size, angle) = ((point - 1.0) / (point - self.nose())).to_polar();
        // The lower side of a cambered section crosses the branch cut.
        let angle = if root < 0.0 && angle > 0.5 * PI { angle - TAU } else { angle };
        let ratio = Complex::from_polar(size.powf(self.power().recip()), angle / self.power());
        (1.0 + ratio) / (1.0 - ratio)
    }

    fn to_section(self, point: Complex) -> Complex {
        let ratio = ((point - 1.0) / (point + 1.0)).powf(self.power());
        (1.0 - self.nose() * ratio) / (1.0 - ratio)
    }
}
