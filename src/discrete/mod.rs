//! A case and its mesh as flat arrays, the same for both back ends.

mod acoustics;
pub mod aggregation;
mod balance;
pub mod boundary;
mod buoyancy;
mod capacity;
pub mod cell_type;
pub mod chain;
pub mod conduction;
pub mod constants;
pub mod dual;
mod earlier;
pub mod eddies;
mod element;

pub mod fields;
pub mod forcing;
pub mod forecast;
pub mod given_order;
pub mod gradient;
pub mod graph;
mod gravity;
mod halos;
mod hydrostatic;
mod initial;
mod korn;
mod layers;
pub mod layout;
pub mod linear;
pub mod multigrid;
mod numbering;
mod operators;
mod pack_columns;
pub mod packs;
pub mod penalty;
mod range;
mod regions;
#[cfg(feature = "python")]
pub mod replacement;
pub mod sampling;
mod shared_levels;
mod signals;
pub mod sparse;
mod steps;
pub mod terrain;
pub mod tuning;
pub mod upwind;
mod wall_distance;

use glam::DVec3;

use crate::case::boundary::Kind;
use crate::case::scheme::Stepping;
use crate::case::{Formula, Problem};
use crate::error::Result;
use crate::mesh::{Across, Mesh};
use crate::ranks::Ranks;
use boundary::BoundaryFace;
pub use capacity::LocalSteps;
use conduction::Conduction;
use constants::Constants;
use eddies::EddyViscosity;
use fields::{Component, Field, Groups, Place};
use forcing::Forcing;
use halos::Halos;
pub use initial::InitialState;
use layout::Layout;
use numbering::Numbering;
use regions::Regions;
use signals::Signal;

/// The shortest sound wave across the axis is that much faster than a plane one.
const RING_STIFFNESS: f64 = 1.1;

pub struct Discretization {
    pub problem: Problem,
    pub numbering: Numbering,
    pub groups: Groups,
    pub layout: Layout,
    pub constants: Constants,
    pub boundary: Vec<BoundaryFace>,
    pub forcing: Forcing,
    pub halos: Halos,
    pub regions: Regions,
    /// Of the whole mesh.
    pub volume: f64,
    pub span: f64,
    pub local: Option<LocalSteps>,
    pub eddies: Option<EddyViscosity>,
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
        let mut groups = fields::declare(&problem, &constants);
        let layout = Layout::new(&problem.mesh, &constants, &mut groups);
        layout.check_indices(
            layout.scratch_length().max(layout.state_length()),
            layout::LISTED as usize,
        )?;
        let forcing = Forcing::new(&problem, &numbering, &layout, &constants)?;
        let head = |cell: usize, slot: usize| {
            if constants.has_heads { forcing.initial[layout.head(slot) + cell] } else { 0.0 }
        };
        let mut discretization = Self {
            local: None,
            eddies: None,
            volume: problem.mesh.volume(),
            span: problem.mesh.span(),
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
            groups,
            layout,
            constants,
        };
        discretization.eddies = discretization
            .problem
            .turbulence
            .as_ref()
            .map(|model| discretization.eddy_viscosity(model));
        if constants.is_local {
            discretization.even_out_steps();
        }
        discretization.check_ground()?;
        if constants.has_terrain
            && discretization.problem.conditions.iter().any(|each| each.kind == Kind::Outflow)
        {
            let initial = InitialState::new(&discretization)?;
            discretization.keep_water_outside(&initial.values);
        }
        discretization.check_inflow_balance().map(|()| discretization)
    }

    pub fn mesh(&self) -> &Mesh {
        &self.problem.mesh
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.groups.iter().flat_map(|group| &group.1)
    }

    pub fn written_fields(&self) -> impl Iterator<Item = &Field> {
        self.fields().filter(|field| field.is_written)
    }

    /// Of the written fields: the density, the pressure, the velocity and the scalars.
    pub fn components(&self) -> Vec<Component<'_>> {
        let mut all = Vec::new();
        for field in self.written_fields() {
            let suffixes = if field.place == Place::Faces {
                &["_x", "_y", "_z"][..self.layout.dimension]
            } else {
                &[""]
            };
            all.extend(suffixes.iter().enumerate().map(|(axis, suffix)| Component {
                field,
                name: format!("{}{suffix}", field.name),
                offset: field.offset + axis * self.layout.face_stride,
            }));
        }
        all
    }

    /// The temperature of a gas.
    pub fn temperature(&self, density: f64, pressure: f64) -> f64 {
        pressure / (density * self.problem.fluid.gas_constant)
    }

    /// A formula that may depend on the flow, in a cell.
    pub fn coefficient(&self, formula: &Formula, state: &[f64], cell: usize, time: f64) -> f64 {
        let mut inputs = self.flow_variables(state, cell);
        inputs.push(self.eddy_viscosity_in(state, cell, time));
        formula.expr.eval_with(self.mesh().centroids[cell], time, &inputs)
    }

    /// Those of `case::variables`.
    fn flow_variables(&self, state: &[f64], cell: usize) -> Vec<f64> {
        let [density, pressure] =
            [self.layout.density(), self.layout.pressure()].map(|field| state[field + cell]);
        let mut inputs = vec![density, pressure, self.temperature(density, pressure)];
        inputs.extend(
            (0..self.layout.scalar_count).map(|index| state[self.layout.scalar(index) + cell]),
        );
        inputs
    }

    pub fn ranks(&self) -> Ranks {
        self.mesh().ranks()
    }

    /// Whether nothing comes between the two passes of a stage, so that a back end may fuse them.
    pub fn has_whole_stages(&self) -> bool {
        let Problem { scheme, fluid, .. } = &self.problem;
        let has_stages = match scheme.stepping {
            Stepping::Heun | Stepping::Midpoint => !self.constants.has_terrain,
            Stepping::Local => !self.problem.corrects_pressure(),
            Stepping::Euler | Stepping::Bdf2 => false,
        };
        has_stages && !self.shows_passes && (scheme.implicit_diffusion || !fluid.is_viscous())
    }

    /// The outward normal times the area. Both cells take it from the face's owner, so that
    /// their fluxes cancel exactly.
    pub fn normal(&self, cell: usize, slot: usize) -> DVec3 {
        let owner = self.numbering.owner(self.numbering.face(cell, slot));
        self.mesh().face_normal(owner.0, owner.1) * if owner == (cell, slot) { 1.0 } else { -1.0 }
    }

    /// What diffusion adds to a cell's CFL number per unit time, times its mass, as far as that is constant.
    fn viscous_weight(&self, cell: usize) -> f64 {
        let Problem { fluid, scheme, .. } = &self.problem;
        let artificial = self.constants.constant_viscosity
            * self.mesh().shape(cell).dual_faces.len() as f64
            * 2.0;
        let is_implicit = scheme.implicit_diffusion || scheme.implicit_acoustics;
        if !fluid.is_viscous() || is_implicit || fluid.varying_viscosity.is_some() {
            return artificial;
        }
        artificial + self.explicit_viscosity_weight(cell)
    }

    /// Half of Gershgorin's bounds on the two rates of decay, which is stable up to CFL 1.
    pub fn explicit_viscosity_weight(&self, cell: usize) -> f64 {
        let (slots, heat) = (self.mesh().slots(cell), Conduction::of_heat(self));
        let blocks = self.stiffness(cell);
        let row_sums = blocks.iter().map(|row| {
            row.iter().map(|block| block.abs() * DVec3::ONE).sum::<DVec3>().max_element()
        });
        let conduction: f64 = slots.clone().map(|slot| heat.conductance(cell, slot)).sum();
        0.5 * (slots.len() as f64 * row_sums.fold(0.0, f64::max)).max(2.0 * conduction)
    }

    /// A cell's volume over its largest face.
    pub fn thickness(&self, cell: usize) -> f64 {
        let mesh = self.mesh();
        mesh.slots(cell).map(|slot| mesh.depth(cell, slot)).fold(f64::INFINITY, f64::min)
    }

    /// The velocity of a face, in a state array.
    pub fn face_velocity(&self, state: &[f64], face: usize) -> DVec3 {
        self.face_vector(&state[self.layout.velocity(0)..], face)
    }

    pub fn cell_velocity(&self, state: &[f64], cell: usize) -> DVec3 {
        self.cell_vector(&state[self.layout.velocity(0)..], cell)
    }

    fn face_vector(&self, field: &[f64], face: usize) -> DVec3 {
        let mut vector = DVec3::ZERO;
        (0..self.layout.dimension).for_each(|axis| vector[axis] = field[self.unknown(face, axis)]);
        vector
    }

    /// The mean of a face field over a cell's faces.
    pub fn cell_vector(&self, field: &[f64], cell: usize) -> DVec3 {
        let slots = self.mesh().slots(cell);
        let faces =
            slots.clone().map(|slot| self.face_vector(field, self.numbering.face(cell, slot)));
        faces.sum::<DVec3>() / slots.len() as f64
    }
}

/// The mean of a formula over a face.
pub fn face_mean(
    formula: &Formula,
    problem: &Problem,
    (cell, slot): (usize, usize),
    time: f64,
) -> f64 {
    formula.expr.as_constant().unwrap_or_else(|| {
        let samples = problem.face_samples(cell, slot);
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
        let square = |slot| mesh.drawn_normal(cell, slot).length_squared();
        let drawn = (dimension * slots.map(square).fold(0.0, f64::max)).sqrt();
        return drawn
            * if mesh.is_revolved {
                RING_STIFFNESS * mesh.girth(mesh.centroids[cell])
            } else {
                1.0
            };
    }
    let own = mesh.half_dual_volume(cell);
    let own_share = |slot| match mesh.across(cell, slot) {
        Across::Cell { cell: other, .. } => own / (own + mesh.half_dual_volume(other as usize)),
        Across::Boundary(_) => 0.5,
    };
    let stiffness: f64 = slots.clone().map(|slot| square(slot) * own_share(slot)).sum();
    (stiffness * slots.len() as f64 / (2.0 * dimension)).sqrt()
}

/// Refuses a value that is not finite, and a compressible scalar that is not positive; on terrain it may be zero.
fn check_value(
    problem: &Problem,
    formula: &Formula,
    value: f64,
    point: impl Fn() -> DVec3,
) -> Result<f64> {
    if formula.expr.layers().next().is_some() {
        problem.check_gap(formula, point())?;
    }
    let is_positive = |key: &str| {
        ["density", "pressure", "temperature"].contains(&key.trim_start_matches("total_"))
    };
    let is_scalar = !problem.model.is_incompressible()
        && matches!(&formula.key[..], [_, key] | [_, _, key] if is_positive(key));
    if value.is_finite() && (value > 0.0 || !is_scalar || value == 0.0 && problem.terrain.is_some())
    {
        return Ok(value);
    }
    let (name, point) = (formula.key.join("."), problem.mesh.describe_point(point()));
    let wanted = match problem.terrain {
        Some(_) if is_scalar => "zero or more, and finite,",
        None if is_scalar => "positive and finite",
        _ => "finite",
    };
    Err(problem
        .error(&formula.key, format!("`{name}` is {value} at {point}"))
        .cure(format!("make it {wanted} everywhere")))
}
