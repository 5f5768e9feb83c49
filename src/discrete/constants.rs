//! The numbers and switches that specialise the kernels to a case.

use glam::DVec3;

use super::element::Stress;
use super::gravity;
use super::tuning::water::{DRY_SHARE, GRID_WAVE_WEIGHT};
use super::tuning::{GAS_MIDPOINT, MIDPOINT, ROUGH_MIDPOINT, Tuning, WHOLE_STAGES};
use crate::case::model::Model;
use crate::case::scheme::{Convection, Stabilization, Stepping};
use crate::case::time::TimeStep;
use crate::case::{Problem, vector_at};
use crate::mesh::shape::Shape;

/// C in the automatic stabilization ν = C ρ max(0, −|K| div u).
const SHOCK_VISCOSITY: f64 = 0.3;
/// κ in the damping κ ρ c |σ| of what the limiter leaves of a velocity jump. In a gas at rest
/// nothing else damps the shortest sound waves.
const JUMP_DAMPING: f64 = 0.1;
/// The third-order value needs 0.18 to pass the extremum of a parabola unchanged.
const SLACK: f64 = 0.2;
/// Half of either would let a smeared jump overshoot, by 7% in a shear and more in a contact.
const VELOCITY_STRICTNESS: f64 = 4.0;
const SCALAR_STRICTNESS: f64 = 8.0;
/// The slack is at most this share of the upwind density, which keeps the face's positive.
pub const DENSITY_SLACK: f64 = 0.1;
/// An entropy wave shorter than about 2π / √`STEEPENING_ONSET` cells is steepened like a contact.
pub const STEEPENING_ONSET: f64 = 0.3;
/// An entropy wave below this share of the density is neither limited nor steepened: both would
/// amplify the rounding in a smooth flow.
pub const FAINT_ENTROPY: f64 = 1e-3;
/// The share of a cell's internal energy that the energy correction may take in a stage.
pub const SPENDABLE_ENERGY: f64 = 0.75;
/// The density or the pressure rises from behind a cell by at most this share of itself, as it would from a real neighbour.
pub const STEEPEST_SLOPE: f64 = 0.9999;
/// A case's scalar rises from behind a cell by at most this many times its steepest rise from a neighbour. With gradients, so do all cell fields.
/// A linear field among equal tetrahedra needs as much, and more would break its bounds.
pub const STEEPEST_SCALAR_SLOPE: f64 = 1.5;
/// A face's value is moved along its skew in full while no jump round its cells exceeds this share of
/// the sum of both sides, and not at all from twice that on.
pub const CALM_JUMP: f64 = 0.1;
/// Of the matrix that makes Gauss's gradient exact, which is near the identity unless the centroids
/// round a cell lie in a plane.
pub const LEAST_DETERMINANT: f64 = 0.2;
/// The share of its neighbours' mean in the gradient of a cell's exchange, and that of the gradient
/// across a face in the one that the face takes for a cell. On tetrahedra a cell's own alone amplifies noise.
pub const NEIGHBOURS_SHARE: f64 = 0.75;
pub const ACROSS_SHARE: f64 = 1.0 / 3.0;
/// A neighbour is wholly upstream once it gives this share of a cell's fluxes. With a sharp switch,
/// rounding would choose among the faces on a wall.
pub const UPSTREAM_RAMP: f64 = 0.02;
/// The Mach number from which gas that enters by a skewed outflow is wholly that from further inside.
pub const ENTRY_MACH: f64 = 0.1;
/// Marks a face as `Kind::Pressure` in place of a constraint, and is too small to act as one.
pub const STATIC_PRESSURE_MARK: f64 = 1e-30;
/// Van Albada's limiter passes differences below these shares of the speeds and of a cell field. With 0.02 for
/// the latter, the density never comes to rest at a cone's tip.
const VELOCITY_THRESHOLD: f64 = 0.03;
const SCALAR_THRESHOLD: f64 = 0.05;
/// With it, the gradients' bounds leave a smooth extremum alone.
const SLOPE_SLACK: f64 = 0.02;
/// Nothing else damps the entropy's noise on a rough mesh. With 0.2, a wing takes twice the steps to converge.
const ENTROPY_UPWINDING: f64 = 1.0 / 3.0;
/// Below this Mach number the entropy diffuses too, or a cell on a stagnation point would heat up without end.
pub const STAGNANT_MACH: f64 = 0.1;
/// Keeps van Albada's limiter finite in a liquid at rest.
pub const LEAST_SQUARE: f64 = 1e-30;
/// A cell is thin if a face is that many times as wide as the cell is thick.
const THIN: f64 = 10.0;
const FIRST_STEP: f64 = 0.2;

/// ξ⁺/2, ξ⁻/2 and the weight of the slack; all are zero for upwinding.
#[derive(Clone, Copy, Debug)]
pub struct Limiter {
    pub ahead: f64,
    pub behind: f64,
    pub slack: f64,
    /// There is slack only while the curvature changes by less than 2 / `strictness` of itself.
    pub strictness: f64,
    /// The weight of the rise from behind in the third-order value.
    pub third_order: f64,
    /// The same in the value of the pressure.
    pub sound: f64,
    /// Van Albada's limiter passes differences below this share of the value, or of the speeds.
    pub threshold: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Constants {
    pub gamma: f64,
    pub has_energy: bool,
    pub is_incompressible: bool,
    pub stress: Stress,
    /// The components of the body force that the pressure can bear.
    pub gravity_axes: [bool; 3],
    /// In incompressible flow they are uniform, and are kept out of the momentum balance.
    pub gravity: DVec3,
    /// `a` in p = a ρ^γ.
    pub barotropic_a: f64,
    /// Whether there are other components, and whether those act through `Layout::head`.
    pub has_acceleration: bool,
    pub has_heads: bool,
    /// The factor on the body force is this, plus the state's buoyancy if there is one.
    pub mean_weight: f64,
    pub has_buoyancy: bool,
    /// Whether the program writes `Layout::extra_rate`.
    pub has_extra_rate: bool,
    pub has_open_boundary: bool,
    /// Whether the kernels are those of shallow water on terrain, and what acts there.
    pub has_terrain: bool,
    pub has_friction: bool,
    pub has_rain: bool,
    /// Whether all cells are equal rectangles, with their slots along the axes.
    pub is_grid: bool,
    /// Up to the first a cell is dry to the scheme, and below the second to the maps.
    pub dry_depth: f64,
    pub wet_depth: f64,
    pub scalar_limiter: Limiter,
    pub limits_specific_energy: bool,
    pub velocity_limiter: Limiter,
    pub third_order: bool,
    pub is_van_albada: bool,
    /// The share of itself by which a cell field may rise from behind an extremum, on a rough mesh.
    pub slope_slack: f64,
    /// How far a face's entropy is moved to that of the upwind cell.
    pub entropy_upwinding: f64,
    /// Whether the density is limited as a sound wave plus an entropy wave.
    pub splits_density: bool,
    /// Whether it steepens contacts. In a rough solid mesh it would take the gradients' noise for some.
    pub steepens: bool,
    pub centered: bool,
    /// Whether the upstream neighbours stand in for a missing opposite cell, or the slope across all.
    pub looks_upstream: bool,
    pub uses_gradients: bool,
    /// Whether the exchange acts on the convection too.
    pub exchanges_convection: bool,
    pub mirrors_boundary: bool,
    pub centres_boundary: bool,
    /// Whether the source's fluxes carry the target's velocity.
    pub implicit_convection: bool,
    /// Whether the clock gives the weights of BDF2.
    pub is_multistep: bool,
    /// Keeps the adaptive step finite in a liquid at rest, and on dry land.
    pub least_rate: f64,
    /// The kinematic viscosity that lets it be longer, or zero.
    pub steadying_viscosity: f64,
    /// Gives it hundreds of steps for the diffusion across the domain, as it needs at its start.
    pub diffusion_rate: f64,
    /// Whether the velocity is driven by the pressure at the end of the step (the Euler step).
    pub uses_new_pressure: bool,
    /// Whether a stage advances the start of the step, by the fluxes of its source.
    pub is_midpoint: bool,
    /// Whether each cell has a capacity in place of its volume: see `capacity.rs`.
    pub is_local: bool,
    /// Whether `transport` leaves the changes of the density and the heat. As residuals, they need all their digits.
    pub leaves_changes: bool,
    pub verlet_correction: bool,
    pub energy_correction: bool,
    pub falls_back: bool,
    /// The weights of a face's pressure force, and of the opposite face's, in a box's exchange.
    pub exchange: [f64; 2],
    /// With gradients: the share that is exchanged of what a jump has beyond the gradient.
    pub exchanged_excess: f64,
    pub constant_viscosity: f64,
    pub shock_viscosity: f64,
    pub jump_damping: f64,
    /// The share of an outgoing sound wave's push that an outflow's ghost pressure must give.
    pub outflow_weight: f64,
    /// What the flow at a boundary and the sound speed count for in the time step.
    pub convective_weight: f64,
    pub acoustic_weight: f64,
    pub tuning: Tuning,
    /// The d-th root of the least volume of a cell.
    pub least_size: f64,
    /// Zero if the step is adaptive.
    pub fixed_dt: f64,
    pub cfl: f64,
}

impl Constants {
    pub(super) fn new(problem: &Problem) -> Self {
        let scheme = &problem.scheme;
        let dimension = problem.mesh.dimension();
        let is_incompressible = problem.model.is_incompressible();
        let tuning = match scheme.stepping {
            Stepping::Midpoint if scheme.implicit_acoustics && scheme.uses_gradients => {
                ROUGH_MIDPOINT.without_sound()
            }
            Stepping::Midpoint if scheme.implicit_acoustics => MIDPOINT.without_sound(),
            _ if scheme.implicit_acoustics => WHOLE_STAGES.without_sound(),
            Stepping::Midpoint if scheme.uses_gradients => ROUGH_MIDPOINT,
            Stepping::Midpoint if problem.model.has_energy() => GAS_MIDPOINT,
            Stepping::Midpoint => MIDPOINT,
            _ => WHOLE_STAGES,
        };
        // The other weights allow for a time step.
        let third_order = if scheme.is_van_albada { 1.0 / 6.0 } else { tuning.third_order };
        let limiter = |convection, strictness, threshold| match convection {
            Convection::Muscl => {
                let (ahead, behind) = (0.5 * scheme.xi_plus, 0.5 * scheme.xi_minus);
                Limiter {
                    ahead,
                    behind,
                    slack: SLACK * ahead.min(behind),
                    strictness,
                    third_order,
                    sound: if scheme.is_van_albada {
                        third_order
                    } else if scheme.third_order {
                        tuning.sound
                    } else {
                        0.0
                    },
                    threshold,
                }
            }
            Convection::Upwind | Convection::Centered => Limiter {
                ahead: 0.0,
                behind: 0.0,
                slack: 0.0,
                strictness,
                third_order,
                sound: 0.0,
                threshold: 1.0,
            },
        };
        let (constant_viscosity, automatic) = match scheme.stabilization {
            Stabilization::Constant(nu) => (nu, 0.0),
            Stabilization::Auto if is_incompressible => (0.0, 0.0),
            Stabilization::Auto => (0.0, 1.0),
        };
        let (fixed_dt, cfl) = match problem.schedule.time_step {
            TimeStep::Fixed(dt) => (dt, 0.0),
            // The clock's step is that of a stage.
            TimeStep::Adaptive { cfl } if scheme.is_local() => (0.0, 0.5 * cfl),
            TimeStep::Adaptive { cfl } => (0.0, cfl),
        };
        // At a boundary the jump damping pushes too; without the exchange, the push is d-fold.
        let damping_share = if automatic > 0.0 { 0.5 * JUMP_DAMPING } else { 0.0 };
        let overshoot = if scheme.pressure_exchange { 1.0 } else { dimension as f64 };
        let gravity_axes = gravity::axes(problem);
        let mean_weight =
            1.0 - problem.scalars.iter().map(|scalar| scalar.expansion * scalar.level).sum::<f64>();
        let has_buoyancy = !problem.acceleration.is_empty()
            && problem.scalars.iter().any(|scalar| scalar.expansion != 0.0);
        let root_dimension = (dimension as f64).sqrt();
        let (has_terrain, least_size) = (problem.terrain.is_some(), problem.mesh.smallest_size());
        let is_grid = problem.mesh.grid_spacing().is_some();
        Self {
            has_terrain,
            is_grid,
            has_friction: problem.terrain.as_ref().is_some_and(|terrain| terrain.manning.is_some()),
            has_rain: problem.rain().is_some(),
            dry_depth: DRY_SHARE * least_size,
            wet_depth: problem.output.wet_depth,
            gamma: problem.model.gamma(),
            has_energy: problem.model.has_energy(),
            barotropic_a: match problem.model {
                Model::Barotropic { a, .. } => a,
                _ => 0.0,
            },
            has_acceleration: problem.acceleration.iter().zip(gravity_axes).any(
                |(formula, is_gravity)| !is_gravity && formula.expr.as_constant() != Some(0.0),
            ),
            has_heads: (has_buoyancy || !is_incompressible) && gravity_axes.contains(&true),
            mean_weight,
            has_buoyancy,
            has_extra_rate: has_buoyancy && is_incompressible
                || scheme.implicit_acoustics
                || problem.coefficient_formulas().next().is_some(),
            has_open_boundary: problem.conditions.iter().any(|condition| condition.kind.is_open()),
            scalar_limiter: limiter(scheme.scalar_convection, SCALAR_STRICTNESS, SCALAR_THRESHOLD),
            limits_specific_energy: scheme.limits_specific_energy,
            velocity_limiter: limiter(scheme.convection, VELOCITY_STRICTNESS, VELOCITY_THRESHOLD),
            third_order: scheme.third_order,
            is_van_albada: scheme.is_van_albada,
            slope_slack: if scheme.is_van_albada { SLOPE_SLACK } else { 0.0 },
            entropy_upwinding: entropy_upwinding(problem),
            splits_density: scheme.third_order
                && problem.model.has_energy()
                && !scheme.is_van_albada
                && !scheme.limits_specific_energy,
            steepens: !(scheme.uses_gradients && dimension == 3),
            mirrors_boundary: scheme.mirrors_boundary,
            looks_upstream: scheme.looks_upstream,
            uses_gradients: scheme.uses_gradients,
            exchanges_convection: scheme.pressure_exchange
                && scheme.convection != Convection::Upwind,
            centered: scheme.convection == Convection::Centered,
            centres_boundary: scheme.centres_boundary && scheme.convection == Convection::Muscl,
            implicit_convection: scheme.implicit_convection,
            is_incompressible,
            stress: stress(problem),
            gravity_axes,
            gravity: if is_incompressible {
                gravity::at(problem, gravity_axes, DVec3::ZERO) * mean_weight
            } else {
                DVec3::ZERO
            },
            is_multistep: scheme.stepping == Stepping::Bdf2,
            least_rate: if (problem.corrects_pressure() || has_terrain) && fixed_dt == 0.0 {
                least_rate(problem)
            } else {
                0.0
            },
            steadying_viscosity: steadying_viscosity(problem),
            diffusion_rate: if fixed_dt == 0.0 { diffusion_rate(problem) } else { 0.0 },
            uses_new_pressure: scheme.stepping == Stepping::Euler && !is_incompressible,
            is_midpoint: scheme.stepping == Stepping::Midpoint && !has_terrain,
            is_local: scheme.is_local(),
            leaves_changes: scheme.is_local() && scheme.implicit_acoustics,
            energy_correction: scheme.energy_correction,
            verlet_correction: scheme.verlet_correction,
            // It depends on the step's length, and so would the steady state.
            falls_back: scheme.recovers
                && !scheme.is_local()
                && problem.model.has_energy()
                && scheme.energy_correction,
            exchange: exchange(problem, tuning),
            // All of it would leave a chequered pressure without a force. In a sliver less may
            // turn that force round, and incompressible flow has nothing to damp that.
            exchanged_excess: if problem.corrects_pressure() {
                0.2
            } else {
                1.0 - 1.0 / dimension as f64
            },
            constant_viscosity,
            shock_viscosity: automatic * SHOCK_VISCOSITY,
            jump_damping: if scheme.implicit_acoustics {
                0.0
            } else {
                automatic * JUMP_DAMPING / root_dimension
            },
            outflow_weight: (1.0 - damping_share) / overshoot,
            // Without the exchange, the shortest sound waves are √d times too fast.
            acoustic_weight: if has_terrain && is_grid {
                GRID_WAVE_WEIGHT
            } else {
                tuning.acoustic_weight * overshoot.sqrt()
            },
            convective_weight: problem
                .mesh
                .whole
                .shapes()
                .map(|(shape, _)| tuning.convective_weight(shape))
                .fold(0.0, f64::max),
            tuning,
            least_size,
            fixed_dt,
            cfl,
        }
    }

    /// The time step, when the largest CFL number per unit time is `rate`.
    pub fn dt(&self, rate: f64) -> f64 {
        if self.fixed_dt > 0.0 { self.fixed_dt } else { self.cfl / rate }
    }

    /// The first adaptive step is short: a jump in the initial data sets off waves that are
    /// faster than any in it.
    pub fn first_dt(&self, rate: f64) -> f64 {
        self.dt(rate / FIRST_STEP)
    }

    /// The CFL number per unit time, from those of the flow, weighted, and of sound. Upwinding damps sound,
    /// so their limits do not simply add.
    pub fn wave_rate(&self, convective: f64, acoustic: f64) -> f64 {
        convective.hypot(acoustic * self.acoustic_weight)
    }

    #[inline(always)]
    pub fn has_third_order_velocity(&self) -> bool {
        self.third_order && self.velocity_limiter.slack > 0.0 && !self.is_van_albada
    }

    /// Whether the scheme is the default in all that [`Self::known`] fixes, but for the gradients.
    pub fn is_plain(&self) -> bool {
        let Self { uses_new_pressure, limits_specific_energy, implicit_convection, .. } = *self;
        let keeps_energy = self.energy_correction || !self.has_energy;
        self.has_third_order_velocity()
            && keeps_energy
            && !self.leaves_changes
            && !(uses_new_pressure || limits_specific_energy || implicit_convection)
    }

    /// A copy whose switches the compiler knows, if they are those of a `PLAIN` scheme.
    #[inline(always)]
    pub fn known<const PLAIN: bool>(self) -> Self {
        match PLAIN {
            true => Self {
                uses_gradients: false,
                steepens: true,
                is_van_albada: false,
                entropy_upwinding: 0.0,
                uses_new_pressure: false,
                leaves_changes: false,
                limits_specific_energy: false,
                implicit_convection: false,
                energy_correction: true,
                splits_density: self.has_energy,
                ..self
            },
            false => self,
        }
    }

    /// Under gravity, a jump of the pressure is no sign of a flow.
    #[inline(always)]
    pub fn mixes_stagnant_entropy(&self) -> bool {
        self.entropy_upwinding > 0.0 && !self.has_heads && !self.has_acceleration
    }

    /// Whether the exchange takes the pressure's gradient. The Euler step has only that of the old one.
    #[inline(always)]
    pub fn exchanges_gradient(&self) -> bool {
        self.uses_gradients && !self.uses_new_pressure
    }

    /// Whether the exchange gives each half dual cell an equal share of its cell's pressure force and
    /// convection. A box in a smooth mesh has a more accurate one.
    #[inline(always)]
    pub fn shares_equally(&self, shape: &Shape) -> bool {
        !shape.is_box() || self.uses_gradients
    }

    /// What of `mean_weight` acts through the heads.
    #[inline(always)]
    pub fn head_weight(&self) -> f64 {
        if self.is_incompressible { 0.0 } else { self.mean_weight }
    }

    /// Whether the packs have each face's step and skew.
    pub fn has_steps(&self) -> bool {
        self.uses_gradients || self.has_terrain
    }

    /// Whether the state carries energy over to the next step.
    pub fn lags_energy(&self) -> bool {
        self.has_energy && self.uses_new_pressure
    }
}

/// It is first order, so a plane flow that conducts heat does without.
fn entropy_upwinding(Problem { scheme, mesh, model, fluid, .. }: &Problem) -> f64 {
    let is_noisy = scheme.uses_gradients && (mesh.dimension() == 3 || !fluid.is_viscous());
    let acts = scheme.is_van_albada && model.has_energy() && !scheme.limits_specific_energy;
    if is_noisy && acts { ENTROPY_UPWINDING } else { 0.0 }
}

fn exchange(problem: &Problem, tuning: Tuning) -> [f64; 2] {
    if !problem.scheme.pressure_exchange {
        return [0.0; 2];
    }
    let dimension = problem.mesh.dimension();
    let share = if dimension > 1 { 0.25 / dimension as f64 } else { 0.0 };
    // A quadrilateral's face has two dual faces, and a hexahedron's four. A segment's one counts twice.
    let paths = [2.0, 2.0, 4.0][dimension - 1];
    let dispersion =
        if problem.model.is_incompressible() { 0.0 } else { tuning.dispersion / paths };
    [share - dispersion, dispersion]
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

/// A hundred steps for the whole run, and thousands if the data change in time: the pressure lags behind them.
fn least_rate(problem: &Problem) -> f64 {
    let is_unsteady = problem.forcing_formulas().any(|formula| formula.expr.depends_on_time());
    let turns = if problem.terrain.is_some() {
        90.0
    } else if is_unsteady && problem.model.is_incompressible() {
        900.0
    } else {
        45.0
    };
    // No internal wave is faster than that between a gas and a vacuum.
    let follows_gravity = problem.scheme.implicit_acoustics && !problem.scheme.is_local();
    let weight = |point: &DVec3| vector_at(&problem.acceleration, *point, 0.0).length();
    let gravity = problem
        .mesh
        .centroids
        .iter()
        .take_while(|_| follows_gravity)
        .map(weight)
        .fold(0.0, f64::max);
    problem.schedule.end.map_or(1e-6, |end| turns / end)
        + (problem.mesh.ranks().max(gravity) / problem.mesh.smallest_size()).sqrt()
}

/// The bounds of a scalar need the short step, and so do thin cells. Other convection has other limits.
fn steadying_viscosity(problem: &Problem) -> f64 {
    let Problem { schedule, scheme, fluid, scalars, model, .. } = problem;
    let is_usual = scheme.convection == Convection::Muscl && fluid.varying_viscosity.is_none();
    match schedule.counts_on_viscosity
        && is_usual
        && scalars.is_empty()
        && !problem.mesh.has_cells_thinner_than(THIN)
    {
        true => fluid.viscosity / model.constant_density(),
        false => 0.0,
    }
}

fn diffusion_rate(problem: &Problem) -> f64 {
    let Model::Incompressible { density } = problem.model else { return 0.0 };
    let length = problem.mesh.span();
    let diffusivities = problem.scalars.iter().map(|scalar| scalar.reference_diffusivity * density);
    180.0 * diffusivities.fold(problem.fluid.viscosity, f64::max) / (density * length * length)
}
