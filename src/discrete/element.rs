//! Finite elements whose unknowns are face means: Crouzeix-Raviart's on simplices, and the
//! non-parametric Rannacher-Turek element on boxes. The parametric one loses its order on cells
//! that are not parallelograms.

use glam::{DMat3, DVec3};
use nalgebra::Matrix6;

use crate::mesh::Mesh;
use crate::mesh::shape::{MAX_FACES, Shape};

/// The span of 1, ξᵢ, and ξᵢ² − ξᵢ₊₁² for the axes ξ that join the centres of opposite faces.
/// A prism has one such axis, and takes its square.
pub struct Element {
    centre: DVec3,
    to_local: DMat3,
    shape: &'static Shape,
    /// Column σ has the shape function of face σ, in that span.
    shapes: Matrix6<f64>,
}

impl Element {
    pub fn new(mesh: &Mesh, cell: usize) -> Self {
        let shape = mesh.shape(cell);
        let point = |slot| {
            if slot < shape.slots() { mesh.face_centre(cell, slot) } else { mesh.centroids[cell] }
        };
        let mut axes = DMat3::IDENTITY;
        for axis in 0..shape.dimension {
            // The remaining axes lead from one unpaired face to the next, or to the centroid.
            let first = axis + axis.min(shape.opposite_pairs);
            *axes.col_mut(axis) = point(first + 1) - point(first);
        }
        let mut element = Self {
            centre: mesh.centroids[cell],
            to_local: axes.inverse(),
            shape,
            shapes: Matrix6::identity(),
        };
        let mut means = Matrix6::identity();
        for slot in mesh.slots(cell) {
            means[(slot, slot)] = 0.0;
            for sample in mesh.face_samples(cell, slot) {
                for (index, (value, _)) in element.monomials(sample.point).into_iter().enumerate() {
                    means[(slot, index)] += sample.weight * value;
                }
            }
        }
        element.shapes = means.try_inverse().unwrap_or(Matrix6::repeat(f64::NAN));
        element
    }

    /// The value and the gradient of each function of the span.
    fn monomials(&self, point: DVec3) -> [(f64, DVec3); MAX_FACES] {
        let local = self.to_local * (point - self.centre);
        let mut all = [(0.0, DVec3::ZERO); MAX_FACES];
        all[0].0 = 1.0;
        let dimension = self.shape.dimension;
        for axis in 0..dimension {
            all[1 + axis] = (local[axis], self.to_local.row(axis));
        }
        for axis in 1..self.shape.slots() - dimension {
            let (a, slope_a) = all[axis];
            let (b, slope_b) =
                if axis < self.shape.opposite_pairs { all[axis + 1] } else { (0.0, DVec3::ZERO) };
            all[dimension + axis] = (a * a - b * b, 2.0 * (a * slope_a - b * slope_b));
        }
        all
    }

    /// The value and the gradient of each face's shape function.
    pub fn at(&self, point: DVec3) -> [(f64, DVec3); MAX_FACES] {
        let monomials = self.monomials(point);
        std::array::from_fn(|slot| {
            let weighted = monomials.iter().zip(self.shapes.data.0[slot]);
            weighted.fold((0.0, DVec3::ZERO), |sum, (&(value, slope), weight)| {
                (sum.0 + weight * value, sum.1 + weight * slope)
            })
        })
    }
}

/// The stress μ (∇u + `transpose` ∇uᵀ + `dilation` div u I).
#[derive(Clone, Copy, Debug)]
pub struct Stress {
    pub viscosity: f64,
    pub transpose: f64,
    pub dilation: f64,
}

/// The viscous force that a cell puts on each face (first index) for the velocity of each (second).
pub type Blocks = [[DMat3; MAX_FACES]; MAX_FACES];

/// What a unit velocity of a face gives: its gradient and, in axisymmetric flow, the hoop strain u_y / y.
#[derive(Clone, Copy, Default)]
struct Strain {
    gradient: DVec3,
    hoop: DVec3,
}

fn strains(mesh: &Mesh, element: &Element, point: DVec3) -> [Strain; MAX_FACES] {
    let hoop = if mesh.is_revolved { DVec3::Y / point.y } else { DVec3::ZERO };
    element.at(point).map(|(value, gradient)| Strain { gradient, hoop: hoop * value })
}

pub fn stiffness(mesh: &Mesh, cell: usize, stress: Stress) -> Blocks {
    let (element, mut blocks) = (Element::new(mesh, cell), [[DMat3::ZERO; _]; _]);
    for sample in mesh.cell_samples(cell) {
        let strains = strains(mesh, &element, sample.point);
        stress.add(&mut blocks, &strains[mesh.slots(cell)], sample.weight * mesh.volumes[cell]);
    }
    blocks
}

/// Its part that the cell's mean gradient gives. The rest is that of the bubble.
pub fn mean_stiffness(mesh: &Mesh, cell: usize, stress: Stress) -> Blocks {
    let (element, mut means) = (Element::new(mesh, cell), [Strain::default(); MAX_FACES]);
    for sample in mesh.cell_samples(cell) {
        for (mean, strain) in means.iter_mut().zip(strains(mesh, &element, sample.point)) {
            mean.gradient += strain.gradient * sample.weight;
            mean.hoop += strain.hoop * sample.weight;
        }
    }
    let mut blocks = [[DMat3::ZERO; _]; _];
    stress.add(&mut blocks, &means[mesh.slots(cell)], mesh.volumes[cell]);
    blocks
}

impl Stress {
    /// For a volume in which the shape functions have those strains.
    fn add(self, blocks: &mut Blocks, strains: &[Strain], volume: f64) {
        for (row, test) in blocks.iter_mut().zip(strains) {
            for (block, trial) in row.iter_mut().zip(strains) {
                let integrand = DMat3::IDENTITY * test.gradient.dot(trial.gradient)
                    + outer(trial.gradient, test.gradient) * self.transpose
                    + outer(test.gradient + test.hoop, trial.gradient + trial.hoop) * self.dilation
                    + outer(test.hoop, trial.hoop) * (1.0 + self.transpose);
                *block += integrand * (volume * self.viscosity);
            }
        }
    }
}

pub fn outer(column: DVec3, row: DVec3) -> DMat3 {
    DMat3::from_cols(column * row.x, column * row.y, column * row.z)
}
