//! A local step of compressible flow: three stages of Runge and Kutta damp the short waves, and a fourth
//! finds the residual, from which multigrid corrects the long ones.

use super::coefficients::Coefficients;
use super::convergence::Controls;
use super::correction::Correction;
use super::local_scalars;
use super::monitors::change_weights;
use super::writer::{Leg, Writer};
use crate::case::model::Model;
use crate::discrete::linear::Home::{Source, Start, Target};
use crate::discrete::linear::{Action, Scalar, Span, When};
use crate::discrete::packs::NONE;
use crate::discrete::sparse::from_rows;
use crate::discrete::upwind::{System, given};
use crate::discrete::{Discretization, LocalSteps};
use crate::expr::Expr;

/// The share of the cycle's solution that is taken, and the relative change at which half of that is.
const SHARE: f64 = 0.8;
const TRUSTED_CHANGE: f64 = 0.2;
/// A shock moves a cell at a time, which no linearization foresees. So the inertia grows with the pressure's curvature.
const SHOCK_INERTIA: &str = "4 * max(abs(around - own) / (around + own) - 0.01, 0)";
/// Sound crosses thin cells first, whatever the viscosity.
const AREA_ALONE: f64 = 1e30;
/// The sum of the stages is no mean of them, and so may not be positive.
const FLOORED: &str = "max(new, 0.25 * old)";

/// `stage` writes a forward Euler step, which is half of the whole, and is told whether it is the first.
/// `settle` fills in what follows from the target's unknowns.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    local: &LocalSteps,
    coefficients: &Coefficients,
    stage: &dyn Fn(&mut Writer, bool),
    settle: &dyn Fn(&mut Writer),
) -> Controls {
    let settle_sum = |writer: &mut Writer| {
        if let Model::Barotropic { a, gamma } = grid.problem.model {
            let (density, [a, gamma]) =
                (writer.program.value_of(grid.density(Target)), [a, gamma].map(Expr::constant));
            let pressure =
                Expr::compose("a * rho^gamma", &[("rho", &density), ("a", &a), ("gamma", &gamma)]);
            writer.evaluate(grid.pressure(Target), &pressure, When::End);
        }
        settle(writer);
    };
    let [start, middle, end] = [Start, Source, Target].map(|home| grid.state(home));
    writer.leg = Leg::StartToMiddle;
    stage(writer, true);
    settle(writer);
    writer.leg = Leg::MiddleToEnd;
    stage(writer, false);
    writer.assign(end, &[end.term(), -middle.term(), start.term()]);
    settle_sum(writer);
    writer.leg = Leg::EndToMiddle;
    stage(writer, false);
    writer.leg = Leg::MiddleToEnd;
    writer.assign(end, &[middle.term().scaled(2.0), end.term().scaled(-2.0), start.term()]);
    for field in [Discretization::density, Discretization::pressure] {
        let [old, new] = [Start, Target].map(|home| writer.program.value_of(field(grid, home)));
        writer.evaluate(
            field(grid, Target),
            &Expr::compose(FLOORED, &[("old", &old), ("new", &new)]),
            When::End,
        );
    }
    settle_sum(writer);
    writer.leg = Leg::EndToMiddle;
    stage(writer, false);
    settle(writer);

    writer.leg = Leg::MiddleToEnd;
    let (change, dt) =
        (writer.define(&[middle.term(), -end.term()]), writer.program.scalar(Scalar::Dt));
    let weights = writer.program.constant(&change_weights(grid, local.speed));
    // As a change in the unit step, it does not depend on this one's length.
    let rate = writer.define(&[change.term().scaled(local.unit_dt).over(dt)]);
    let weighted = writer.define(&[rate.by(weights)]);
    let controls = Controls::new(&mut writer.program);
    writer.op(Action::Sum, controls.residual, &[weighted.by(rate)]);

    let capacities = writer.program.constant(
        &grid.capacities().iter().map(|capacity| capacity / local.unit_dt).collect::<Vec<_>>(),
    );
    let part = |field: Span| rate.part(field.offset, field.length);
    let waves = Correction::new(
        &mut writer.program,
        System::Waves,
        grid.wave_graph(),
        grid.layout.dimension,
        AREA_ALONE,
    );
    let flow = give_waves(writer, grid, &waves, capacities, part);
    let shock = shock_inertia(writer, grid);
    writer.assign(
        waves.given(given::INERTIA, 1),
        &[capacities.term().over(controls.cfl), shock.by(capacities)],
    );
    let scalar_rates =
        (0..grid.layout.scalar_count).map(|index| part(grid.scalar(Target, index))).collect();
    local_scalars::correct(writer, grid, coefficients, (&flow, capacities, controls), scalar_rates);
    correct(writer, grid, local, &waves, controls.relaxation);
    if !grid.constants.has_open_boundary {
        restore_mass(writer, grid);
    }
    settle_sum(writer);
    controls
}

fn shock_inertia(writer: &mut Writer, grid: &Discretization) -> Span {
    let (mean, pressure) =
        (writer.program.matrix(&grid.neighbours_mean()).within_rank(), grid.pressure(Target));
    let inertia = writer.define(&[mean.of(pressure)]);
    let [own, around] = [pressure, inertia].map(|vector| writer.program.value_of(vector));
    writer.evaluate(
        inertia,
        &Expr::compose(SHOCK_INERTIA, &[("own", &own), ("around", &around)]),
        When::End,
    );
    inertia
}

/// The target's gas, and the residuals of mass, momentum and energy from the `rate` of each field. Returns the cells' velocity.
fn give_waves(
    writer: &mut Writer,
    grid: &Discretization,
    waves: &Correction,
    capacities: Span,
    rate: impl Fn(Span) -> Span,
) -> Vec<Span> {
    let (dimension, gamma) = (grid.layout.dimension, grid.constants.gamma);
    let (density, pressure, velocity) =
        (grid.density(Target), grid.pressure(Target), grid.velocity(Target));
    let (mass, flow) = (
        waves.residuals(0, 1),
        Vec::from_iter((0..dimension).map(|axis| waves.given(given::FLOW + axis, 1))),
    );
    writer.assign(waves.given(given::DENSITY, 1), &[density.term()]);
    writer.assign(mass, &[rate(density).by(capacities)]);
    let inertia = writer.define(&[density.by(capacities)]);
    let [pushed, carried] = [(); 2].map(|()| writer.program.vector(density.length));
    let energy = waves.residuals(dimension + 1, 1);
    if grid.constants.has_energy {
        writer.assign(energy, &[rate(pressure).by(capacities).scaled((gamma - 1.0).recip())]);
    }
    for (axis, &flow) in flow.iter().enumerate() {
        let mean = writer.program.matrix(&grid.to_cell_velocity(axis)).within_rank();
        writer.assign(flow, &[mean.of(velocity)]);
        writer.assign(pushed, &[mean.of(rate(velocity)).weighted(inertia)]);
        writer.assign(carried, &[flow.by(mass)]);
        writer.assign(waves.residuals(1 + axis, 1), &[pushed.term(), carried.term()]);
        if grid.constants.has_energy {
            writer.assign(energy, &[energy.term(), pushed.by(flow), carried.by(flow).scaled(0.5)]);
        }
    }
    let [density, pressure] = [density, pressure].map(|field| writer.program.value_of(field));
    let sound = Expr::compose(
        "sqrt(gamma * p / rho)",
        &[("gamma", &Expr::constant(gamma)), ("p", &pressure), ("rho", &density)],
    );
    writer.evaluate(waves.given(given::FLOW + dimension, 1), &sound, When::End);
    flow
}

/// Adds the cycle's solution to the target, as far as a linearization can be trusted.
fn correct(
    writer: &mut Writer,
    grid: &Discretization,
    local: &LocalSteps,
    waves: &Correction,
    relaxation: Span,
) {
    let (solution, dimension) = (waves.cycle(writer), grid.layout.dimension);
    let nodes = solution.length / (dimension + 2);
    let bound = |index: usize| {
        TRUSTED_CHANGE * if (1..=dimension).contains(&(index / nodes)) { local.speed } else { 1.0 }
    };
    let bounds = writer.program.constant(&(0..solution.length).map(bound).collect::<Vec<_>>());
    let [change, bound] = [solution, bounds].map(|vector| writer.program.value_of(vector));
    let limited = Expr::compose(
        "change / (1 + abs(change) / bound)",
        &[("change", &change), ("bound", &bound)],
    );
    writer.evaluate(solution, &limited, When::End);

    let entry = |field: usize, cell: usize, weight: f64| {
        (waves.aggregates[cell] != NONE)
            .then(|| (field * nodes + waves.aggregates[cell] as usize, weight))
    };
    for (field, number) in [(grid.density(Target), 0), (grid.pressure(Target), dimension + 1)] {
        let spread = from_rows(field.length, solution.length, |cell, entries| {
            entries.extend(entry(number, cell, 1.0))
        });
        let spread = writer.program.matrix(&spread).of(solution).scaled(SHARE).times(relaxation);
        let rise = writer.define(&[spread.weighted(field)]);
        writer.assign(field, &[field.term(), rise.term()]);
    }
    let spread = grid.velocity_rows(solution.length, |face, axis, entries| {
        let share = 1.0 / grid.halves(face).count() as f64;
        entries.extend(grid.halves(face).filter_map(|(cell, _)| entry(1 + axis, cell, share)));
    });
    let (spread, velocity) = (writer.program.matrix(&spread), grid.velocity(Target));
    writer
        .assign(velocity, &[velocity.term(), spread.of(solution).scaled(SHARE).times(relaxation)]);
}

/// Local steps do not keep the mass of a closed domain, on which its steady state depends.
fn restore_mass(writer: &mut Writer, grid: &Discretization) {
    let [old, new] = mean_densities(writer, grid);
    for field in [grid.density(Target), grid.pressure(Target)] {
        writer.assign(field, &[field.term().times(old).over(new)]);
    }
}

/// Of the start and of the target.
pub fn mean_densities(writer: &mut Writer, grid: &Discretization) -> [Span; 2] {
    let shares = writer.program.constant(
        &grid.mesh().volumes.iter().map(|volume| volume / grid.volume).collect::<Vec<_>>(),
    );
    [Start, Target].map(|home| writer.sum(&[grid.density(home).by(shares)]))
}
