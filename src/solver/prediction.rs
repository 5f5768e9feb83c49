//! The first part of an incompressible step: the velocity that the old pressure would give.

use super::cg::{self, Diffusion};
use super::momentum_balance::Forces;
use super::momentum_system::MomentumSystem;
use super::viscous_stress::ViscousStress;
use super::writer::{Leg, Tasks, Writer};
use crate::case::scheme::Scheme;
use crate::discrete::Discretization;
use crate::discrete::fields::Place;
use crate::discrete::linear::Home::{Source, Start, Target};
use crate::discrete::linear::{Matrix, Scalar, Span};

/// The weight of the latest step in the pressure's trend. The exchange feeds the extrapolated
/// pressure back into the next one, and amplifies short waves if it follows too closely.
const TREND_SMOOTHING: f64 = 0.2;
/// The exchange takes back half or more of the projection's push, so the pressure must rise by
/// that much more. Two would be unstable in a cell without the exchange.
const OVERRELAXATION: f64 = 1.8;
/// With gradients, the exchange may add to the push of a short wave.
const ROUGH_OVERRELAXATION: f64 = 1.3;

pub fn overrelaxation(grid: &Discretization) -> f64 {
    match grid.problem.scheme {
        Scheme { pressure_exchange: false, .. } => 1.0,
        _ if grid.layout.dimension == 1 => 1.0,
        Scheme { uses_gradients: true, .. } => ROUGH_OVERRELAXATION,
        _ => OVERRELAXATION,
    }
}

/// What the coupling takes up again of a step's first part.
pub struct Prediction {
    pub system: MomentumSystem,
    pub mass: Span,
    pub unit_mass: f64,
    pub viscosity_ratio: Option<Span>,
    pub gradient: Matrix,
    /// The one that has driven the velocity.
    pub pressure: Span,
    /// Finds the correction for the imbalance.
    pub viscous_solve: Tasks,
    pub imbalance: Span,
    pub correction: Span,
}

/// Leaves the velocity that the old pressure would give in the target state.
pub fn predict(
    writer: &mut Writer,
    grid: &Discretization,
    masses: &[f64],
    unit_mass: f64,
    viscosity_ratio: Option<Span>,
) -> Prediction {
    let [ratio, implicit_dt, history_weight] =
        [Scalar::Ratio, Scalar::ImplicitDt, Scalar::HistoryWeight]
            .map(|scalar| writer.program.scalar(scalar));
    let varying =
        viscosity_ratio.map(|ratio| (ViscousStress::new(&mut writer.program, grid), ratio));
    let system @ MomentumSystem { free_part, diagonal, .. } =
        MomentumSystem::new(writer, grid, unit_mass, varying);
    let mass = writer.program.constant(masses);
    let forces = Forces::new(&mut writer.program, grid, unit_mass);

    // Until it is overwritten, the state at the end of the step is that of the step before.
    writer.leg = Leg::StartToEnd;
    let velocity_change =
        writer.define(&[grid.velocity(Start).term(), -grid.velocity(Target).term()]);
    let trend = writer.program.vector(grid.layout.cells);
    writer.carry("previous_velocity", Place::Faces, grid.velocity(Target));
    writer.carry("previous_pressure", Place::Cells, grid.pressure(Target));
    writer.carry("pressure_trend", Place::Cells, trend);
    let [new, old] = [Start, Target]
        .map(|state| grid.pressure(state).term().times(ratio).scaled(TREND_SMOOTHING));
    writer.assign(trend, &[new, -old, trend.term().times(ratio).scaled(1.0 - TREND_SMOOTHING)]);

    // Convection, the body force and the pressure exchange take the state extrapolated to the end.
    writer.leg = Leg::StartToMiddle;
    let extrapolated = [
        free_part.of(grid.velocity(Start)),
        free_part.of(velocity_change).times(ratio),
        forces.given_velocity.of(grid.boundary_values()),
    ];
    writer.assign(grid.velocity(Target), &extrapolated);
    forces.set_pressure(writer, grid, &[grid.pressure(Start).term(), trend.term()]);
    writer.leg = Leg::MiddleToEnd;
    let (guess, velocity) = (grid.velocity(Source), grid.velocity(Target));
    if grid.constants.implicit_convection {
        writer.assign(velocity, &[guess.term()]);
    }
    // The projection gives only a part of the pressure's rise; the trend stands in for the rest.
    let rest = 1.0 - overrelaxation(grid).recip();
    let pressure = writer.define(&[grid.pressure(Start).term(), trend.term().scaled(rest)]);
    let imbalance_of = |writer: &mut Writer, velocity: Span| {
        let force = forces.sum(writer, grid, &system, [velocity, grid.velocity(Start)], pressure);
        let gained = writer.define(&[
            velocity.term(),
            -grid.velocity(Start).term(),
            -velocity_change.term().times(history_weight),
        ]);
        writer
            .define(&[free_part.of(force).times(implicit_dt), -free_part.of(gained).weighted(mass)])
    };
    let imbalance = imbalance_of(writer, guess);
    let diffusion = Diffusion {
        name: "velocity",
        place: Place::Faces,
        mass,
        step: implicit_dt,
        stiffness: &|writer, change| system.constrained(writer, change),
        diagonal,
    };
    let (correction, viscous_solve) =
        writer.keeping(|writer| cg::solve_diffusion(writer, &diffusion, imbalance, guess));
    writer.assign(velocity, &[guess.term(), correction.term()]);

    if grid.constants.implicit_convection {
        // Deferred correction. A mass that grows with the square of the local CFL number makes
        // the sweeps converge at any step, for centred fluxes too.
        let squared_cfl = writer.program.matrix(&grid.squared_cfl());
        let squares = writer.define(&[guess.by(guess).times(implicit_dt)]);
        let inertia = squared_cfl.of(squares).weighted(mass).times(implicit_dt);
        let relaxation =
            writer.invert(&[mass.term(), inertia, diagonal.term().times(implicit_dt).scaled(2.0)]);
        let momentum = writer.define(&[velocity.by(mass)]);
        cg::iterate(writer, "convection", momentum.by(momentum), |writer| {
            let imbalance = imbalance_of(writer, velocity);
            writer.assign(velocity, &[velocity.term(), imbalance.by(relaxation)]);
            imbalance
        });
    }
    Prediction {
        system,
        mass,
        unit_mass,
        viscosity_ratio,
        gradient: forces.gradient,
        pressure,
        viscous_solve,
        imbalance,
        correction,
    }
}
