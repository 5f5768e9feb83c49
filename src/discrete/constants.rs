//! The numbers and switches that specialise the kernels to a case.

use super::element::Stress;
use crate::case::Problem;
use crate::case::model::Model;
use crate::case::scheme::{Convection, Stabilization, Stepping};
use crate::case::time::TimeStep;

/// C in the automatic stabilization ν = C ρ (j c |σ| + compression).
const SHOCK_VISCOSITY: f64 = 0.2;
/// κ in the damping κ ρ c |σ| of what the limiter leaves of a velocity jump. Heun's
/// method amplifies the shortest sound waves, and in a gas at rest nothing else damps them.
const WIGGLE_VISCOSITY: f64 = 0.1;

/// The weights of the two arguments of the limiter's minmod; both are zero for upwinding.
#[derive(Clone, Copy, Debug)]
pub struct Limiter {
    pub ahead: f64,
    pub behind: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Constants {
    pub gamma: f64,
    pub has_energy: bool,
    pub is_incompressible: bool,
    pub stress: Stress,
    /// The part of the body force that is kept out of the momentum balance.
    pub gravity: glam::DVec3,
    /// `a` in p = a ρ^γ.
    pub barotropic_a: f64,
    pub has_acceleration: bool,
    pub scalar_limiter: Limiter,
    pub limits_specific_energy: bool,
    pub velocity_limiter: Limiter,
    pub centered: bool,
    pub centres_boundary: bool,
    /// Whether the source's fluxes carry the target's velocity.
    pub implicit_convection: bool,
    /// Whether the clock gives the weights of BDF2.
    pub is_multistep: bool,
    /// Keeps the adaptive step of incompressible flow finite in a fluid at rest.
    pub least_rate: f64,
    /// Whether the velocity is driven by the pressure at the end of the step (the Euler step).
    pub uses_new_pressure: bool,
    pub energy_correction: bool,
    /// `s` in X = −s (g_σ − g_τ).
    pub exchange: f64,
    pub constant_viscosity: f64,
    pub shock_viscosity: f64,
    pub wiggle_viscosity: f64,
    /// The share of an outgoing sound wave's push that an outflow's ghost pressure must give.
    pub outflow_weight: f64,
    /// What the sound speed and the constant viscosity count for in the time step.
    pub acoustic_weight: f64,
    pub viscous_weight: f64,
    /// Zero if the step is adaptive.
    pub fixed_dt: f64,
    pub cfl: f64,
}

impl Constants {
    pub(super) fn new(problem: &Problem) -> Self {
        let scheme = &problem.scheme;
        let dimension = problem.mesh.dimension();
        let is_incompressible = problem.model.is_incompressible();
        let limiter = |convection| match convection {
            Convection::Muscl => {
                Limiter { ahead: 0.5 * scheme.xi_plus.min(1.0), behind: 0.5 * scheme.xi_minus }
            }
            Convection::Upwind | Convection::Centered => Limiter { ahead: 0.0, behind: 0.0 },
        };
        let (constant_viscosity, automatic) = match scheme.stabilization {
            Stabilization::Constant(nu) => (nu, 0.0),
            Stabilization::Auto if is_incompressible => (0.0, 0.0),
            // A hexahedron has twice a quadrilateral's dual faces across any direction.
            Stabilization::Auto => (0.0, [1.0, 1.0, 0.5][dimension - 1]),
        };
        let (fixed_dt, cfl) = match problem.schedule.time_step {
            TimeStep::Fixed(dt) => (dt, 0.0),
            TimeStep::Adaptive { cfl } => (0.0, cfl),
        };
        // At a boundary the wiggle viscosity pushes too; without the exchange, the push is d-fold.
        let wiggle_share = if automatic > 0.0 { WIGGLE_VISCOSITY } else { 0.0 };
        let overshoot = if scheme.pressure_exchange { 1.0 } else { dimension as f64 };
        let root_dimension = (dimension as f64).sqrt();
        Self {
            gamma: problem.model.gamma(),
            has_energy: problem.model.has_energy(),
            barotropic_a: match problem.model {
                Model::Barotropic { a, .. } => a,
                _ => 0.0,
            },
            has_acceleration: !problem.acceleration.is_empty(),
            scalar_limiter: limiter(scheme.scalar_convection),
            limits_specific_energy: scheme.limits_specific_energy,
            velocity_limiter: limiter(scheme.convection),
            centered: scheme.convection == Convection::Centered,
            centres_boundary: scheme.centres_boundary && scheme.convection == Convection::Muscl,
            implicit_convection: scheme.implicit_convection,
            is_incompressible,
            stress: stress(problem),
            gravity: super::hydrostatic::gravity(problem),
            is_multistep: scheme.stepping == Stepping::Bdf2,
            least_rate: if is_incompressible { least_rate(problem) } else { 0.0 },
            uses_new_pressure: scheme.stepping == Stepping::Euler && !is_incompressible,
            energy_correction: scheme.energy_correction,
            exchange: if scheme.pressure_exchange && dimension > 1 {
                0.25 / dimension as f64
            } else {
                0.0
            },
            constant_viscosity,
            shock_viscosity: automatic * SHOCK_VISCOSITY,
            wiggle_viscosity: automatic * WIGGLE_VISCOSITY / root_dimension,
            outflow_weight: (1.0 - wiggle_share) / overshoot,
            // Without the exchange, the shortest sound waves are √d times too fast.
            acoustic_weight: overshoot.sqrt(),
            viscous_weight: constant_viscosity * problem.mesh.shape.dual_faces.len() as f64 * 2.0,
            fixed_dt,
            cfl,
        }
    }

    /// The time step, when the largest CFL number per unit time is `rate`.
    pub fn dt(&self, rate: f64) -> f64 {
        if self.fixed_dt > 0.0 { self.fixed_dt } else { self.cfl / rate }
    }

    /// Whether the state carries energy over to the next step.
    pub fn lags_energy(&self) -> bool {
        self.has_energy && self.uses_new_pressure
    }
}

/// A gas follows Stokes's hypothesis, and barotropic flow the paper. The Laplacian form trades ∇uᵀ
/// for a dilation with the same divergence.
fn stress(problem: &Problem) -> Stress {
    let bulk = if problem.model.has_energy() { -2.0 / 3.0 } else { 0.0 };
    let (transpose, dilation) = match problem.scheme.symmetric_stress {
        true => (1.0, bulk),
        false if problem.model.is_incompressible() => (0.0, 0.0),
        false => (0.0, 1.0 + bulk),
    };
    Stress { viscosity: problem.fluid.viscosity, transpose, dilation }
}

/// Hundreds of steps for the diffusion across the domain and for the whole run, and thousands if
/// the data change in time: nothing else would notice an inflow that starts late.
fn least_rate(problem: &Problem) -> f64 {
    let mesh = &problem.mesh;
    let length = mesh.volumes.iter().sum::<f64>().powf(1.0 / mesh.dimension() as f64);
    let diffusivity = problem.fluid.viscosity / problem.model.constant_density();
    let given = problem
        .conditions
        .iter()
        .flat_map(|condition| condition.velocity.iter().chain(&condition.pressure));
    let is_unsteady =
        given.chain(&problem.acceleration).any(|formula| formula.expr.depends_on_time());
    let turns = if is_unsteady { 500.0 } else { 25.0 };
    (100.0 * diffusivity / (length * length))
        .max(problem.schedule.end.map_or(1e-6, |end| turns / end))
}
