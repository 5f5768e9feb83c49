//! A case and its mesh as flat arrays, the same for both back ends.

pub mod aggregation;
mod balance;
pub mod boundary;
pub mod cell_type;
mod conduction;
pub mod constants;
pub mod dual;
mod element;
pub mod forcing;
pub mod forecast;
pub mod given_order;
pub mod gradient;
mod gravity;
mod halos;
mod hydrostatic;
mod initial;
mod korn;
pub mod layout;
pub mod linear;
pub mod multigrid;
mod numbering;
mod operators;
pub mod packs;
mod range;
mod regions;
pub mod sampling;
mod shared_levels;
mod signals;
pub mod sparse;

use glam::DVec3;

use crate::case::scheme::Stepping;
use crate::case::{Formula, Problem};
use crate::error::Result;
use crate::mesh::{Across, Mesh};
use crate::ranks::Ranks;
use boundary::BoundaryFace;
use constants::Constants;
use forcing::Forcing;
use halos::Halos;
pub use initial::InitialState;
use layout::Layout;
use numbering::Numbering;
use regions::Regions;
use signals::Signal;

pub struct Discretization {
    pub problem: Problem,
    pub numbering: Numbering,
    pub layout: Layout,
    pub constants: Constants,
    pub boundary: Vec<BoundaryFace>,
    pub forcing: Forcing,
    pub halos: Halos,
    pub regions: Regions,
    /// Of the whole mesh.
    pub volume: f64,
    pub signals: Vec<Signal>,
    /// Whether the pressure has no level.
    pub is_enclosed: bool,
    /// Whether what the first pass of a stage hands to the second is to be looked at.
    pub shows_passes: bool,
}

impl Discretization {
    pub fn new(problem: Problem) -> Result<Self> {
        let numbering = Numbering::new(&problem.mesh);
        let constants = Constants::new(&problem);
        let layout = Layout::new(&problem.mesh, &constants);
        layout.check_indices(
            layout.scratch_length().max(layout.state_length()),
            layout::LISTED as usize,
        )?;
        let forcing = Forcing::new(&problem, &numbering, &layout, &constants)?;
        let head = |cell: usize, slot: usize| {
            if constants.has_heads { forcing.initial[layout.head(slot) + cell] } else { 0.0 }
        };
        let discretization = Self {
            volume: problem.mesh.volume(),
            regions: Regions::new(&problem),
            signals: signals::find(&problem),
            is_enclosed: constants.is_incompressible
                && !problem.conditions.iter().any(|condition| condition.kind.is_outflow()),
            shows_passes: false,
            halos: Halos::new(&problem.mesh, &numbering, &layout),
            boundary: boundary::faces(&problem, &numbering, head),
            forcing,
            problem,
            numbering,
            layout,
            constants,
        };
        discretization.check_inflow_balance().map(|()| discretization)
    }

    pub fn mesh(&self) -> &Mesh {
        &self.problem.mesh
    }

    pub fn ranks(&self) -> Ranks {
        self.mesh().ranks()
    }

    /// Whether nothing comes between the two passes of a stage, so that a back end may fuse them.
    pub fn has_whole_stages(&self) -> bool {
        let Problem { scheme, fluid, .. } = &self.problem;
        !self.shows_passes
            && scheme.stepping == Stepping::Heun
            && (scheme.implicit_diffusion || !fluid.is_viscous())
    }

    /// The outward normal times the area. Both cells take it from the face's owner, so that
    /// their fluxes cancel exactly.
    pub fn normal(&self, cell: usize, slot: usize) -> DVec3 {
        let owner = self.numbering.owner(self.numbering.face(cell, slot));
        self.mesh().face_normal(owner.0, owner.1) * if owner == (cell, slot) { 1.0 } else { -1.0 }
    }

    /// What diffusion adds to a cell's CFL number per unit time, times its mass.
    fn viscous_weight(&self, cell: usize) -> f64 {
        let (problem, shape) = (&self.problem, self.mesh().shape(cell));
        let (slots, artificial) = (
            shape.slots(),
            self.constants.constant_viscosity * shape.dual_faces.len() as f64 * 2.0,
        );
        if !problem.fluid.is_viscous() || problem.scheme.implicit_diffusion {
            return artificial;
        }
        // Gershgorin's bounds on the two rates of decay. Half of them is stable up to CFL 1.
        let blocks = element::stiffness(self.mesh(), cell, self.constants.stress);
        let row_sums = blocks.iter().map(|row| {
            row.iter().map(|block| block.abs() * DVec3::ONE).sum::<DVec3>().max_element()
        });
        let conduction: f64 =
            (0..slots).map(|slot| conduction::conductance(problem, cell, slot)).sum();
        artificial + 0.5 * (slots as f64 * row_sums.fold(0.0, f64::max)).max(2.0 * conduction)
    }

    /// A cell's volume over its largest face.
    pub fn thickness(&self, cell: usize) -> f64 {
        let mesh = self.mesh();
        mesh.volumes[cell]
            / mesh.slots(cell).map(|slot| mesh.face_normal(cell, slot).length()).fold(0.0, f64::max)
    }

    /// The velocity of a face, in a state array.
    pub fn face_velocity(&self, state: &[f64], face: usize) -> DVec3 {
        let mut velocity = DVec3::ZERO;
        for axis in 0..self.layout.dimension {
            velocity[axis] = state[self.layout.velocity(axis) + face];
        }
        velocity
    }

    /// The mean of the velocities of a cell's faces.
    pub fn cell_velocity(&self, state: &[f64], cell: usize) -> DVec3 {
        let slots = self.mesh().slots(cell);
        let faces =
            slots.clone().map(|slot| self.face_velocity(state, self.numbering.face(cell, slot)));
        faces.sum::<DVec3>() / slots.len() as f64
    }
}

/// The mean of a formula over a face.
pub fn face_mean(formula: &Formula, mesh: &Mesh, (cell, slot): (usize, usize), time: f64) -> f64 {
    formula.expr.as_constant().unwrap_or_else(|| {
        let samples = mesh.face_samples(cell, slot);
        samples.map(|sample| sample.weight * formula.expr.eval(sample.point, time)).sum()
    })
}

/// The area that sound waves see. In a box it is √d times the largest face: on a grid of cubes that
/// gives the usual limit δt ≤ h / (√d c), and a flat cell needs as much where a shock turns the
/// exchange off. Other cells come with slivers, whose faces their neighbours' mass holds back.
pub fn cross_section(mesh: &Mesh, cell: usize) -> f64 {
    let (slots, dimension) = (mesh.slots(cell), mesh.dimension() as f64);
    let square = |slot| mesh.face_normal(cell, slot).length_squared();
    if mesh.shape(cell).is_box() {
        return (dimension * slots.map(square).fold(0.0, f64::max)).sqrt();
    }
    let own = mesh.half_dual_volume(cell);
    let own_share = |slot| match mesh.across(cell, slot) {
        Across::Cell { cell: other, .. } => own / (own + mesh.half_dual_volume(other as usize)),
        Across::Boundary(_) => 0.5,
    };
    let stiffness: f64 = slots.clone().map(|slot| square(slot) * own_share(slot)).sum();
    (stiffness * slots.len() as f64 / (2.0 * dimension)).sqrt()
}

/// Refuses a value that is not finite, and a compressible scalar that is not positive.
fn check_value(
    problem: &Problem,
    formula: &Formula,
    value: f64,
    point: impl FnOnce() -> DVec3,
) -> Result<f64> {
    let is_scalar =
        formula.key.last().is_some_and(|key| key != "velocity" && key != "acceleration")
            && !problem.model.is_incompressible();
    if value.is_finite() && (value > 0.0 || !is_scalar) {
        return Ok(value);
    }
    let (name, point) = (formula.key.join("."), problem.mesh.describe_point(point()));
    let wanted = if is_scalar { "positive and finite" } else { "finite" };
    Err(problem
        .error(&formula.key, format!("`{name}` is {value} at {point}"))
        .cure(format!("make it {wanted} everywhere")))
}
