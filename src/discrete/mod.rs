//! A case and its mesh as flat arrays, the same for both back ends.

pub mod boundary;
pub mod constants;
pub mod dual;
pub mod forcing;
mod initial;
pub mod layout;
mod numbering;
pub mod packs;

use glam::DVec3;

use crate::case::{Formula, Problem};
use crate::error::Result;
use crate::mesh::Mesh;
use boundary::BoundaryFace;
use constants::Constants;
use forcing::Forcing;
pub use initial::InitialState;
use layout::Layout;
use numbering::Numbering;

pub struct Discretization {
    pub problem: Problem,
    pub numbering: Numbering,
    pub layout: Layout,
    pub constants: Constants,
    pub boundary: Vec<BoundaryFace>,
    pub forcing: Forcing,
}

impl Discretization {
    pub fn new(problem: Problem) -> Result<Self> {
        let numbering = Numbering::new(&problem.mesh);
        let constants = Constants::new(&problem);
        let layout = Layout::new(&problem.mesh, &constants);
        Ok(Self {
            boundary: boundary::faces(&problem, &numbering),
            forcing: Forcing::new(&problem, &numbering, &layout)?,
            problem,
            numbering,
            layout,
            constants,
        })
    }

    pub fn mesh(&self) -> &Mesh {
        &self.problem.mesh
    }

    /// The velocity of a face, in a state array.
    pub fn face_velocity(&self, state: &[f64], face: usize) -> DVec3 {
        let mut velocity = DVec3::ZERO;
        for axis in 0..self.layout.dimension {
            velocity[axis] = state[self.layout.velocity(axis) + face];
        }
        velocity
    }
}

/// The mean of a formula over a face.
pub fn face_mean(formula: &Formula, mesh: &Mesh, (cell, slot): (usize, usize), time: f64) -> f64 {
    formula.expr.as_constant().unwrap_or_else(|| {
        let samples = mesh.face_samples(cell, slot);
        samples.map(|sample| sample.weight * formula.expr.eval(sample.point, time)).sum()
    })
}

/// The area that sound waves see: √d times the largest face. On a grid of cubes that gives the
/// usual limit δt ≤ h / (√d c); a flat cell needs as much where a shock turns the exchange off.
pub fn cross_section(mesh: &Mesh, cell: usize) -> f64 {
    let squares = (0..mesh.slots()).map(|slot| mesh.face_normal(cell, slot).length_squared());
    (mesh.dimension() as f64 * squares.fold(0.0, f64::max)).sqrt()
}

/// Refuses a value that is not finite, and a density or a pressure that is not positive.
fn check_value(
    problem: &Problem,
    formula: &Formula,
    value: f64,
    point: impl FnOnce() -> DVec3,
) -> Result<f64> {
    let is_scalar = formula.key.last().is_some_and(|key| key == "density" || key == "pressure");
    if value.is_finite() && (value > 0.0 || !is_scalar) {
        return Ok(value);
    }
    let (name, point) = (formula.key.join("."), problem.mesh.describe_point(point()));
    let wanted = if is_scalar { "positive and finite" } else { "finite" };
    Err(problem
        .error(&formula.key, format!("`{name}` is {value} at {point}"))
        .cure(format!("make it {wanted} everywhere")))
}
