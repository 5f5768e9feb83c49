//! A local step of incompressible flow. As in SIMPLEC, a multigrid cycle of upwind convection and viscosity
//! answers the momentum's residual, and a rough projection corrects the velocity and the pressure.

use super::backend::Kernel;
use super::coefficients::{Coefficients, Moment};
use super::convergence::Controls;
use super::correction::Correction;
use super::local_scalars;
use super::momentum_balance::Forces;
use super::momentum_system::{MomentumSystem, row_means};
use super::projection::{Projected, Projection, remove_mean};
use super::scalars::Scalars;
use super::viscous_stress::ViscousStress;
use super::writer::{Leg, Writer};
use crate::discrete::aggregation::Sharing;
use crate::discrete::conduction::Conduction;
use crate::discrete::graph::Graph;
use crate::discrete::linear::Home::{Source, Start, Target};
use crate::discrete::linear::{Action, Scalar, Span, When};
use crate::discrete::sparse::{diagonal_of, from_rows, row};
use crate::discrete::upwind::{System, given};
use crate::discrete::{Discretization, LocalSteps};
use crate::expr::Expr;

/// The velocity's change is halved where it would be this share of the speeds.
const TRUSTED_CHANGE: f64 = 0.3;
/// What a projection may leave of the divergence.
const LEFT_DIVERGENCE: f64 = 0.4;
/// The exchange takes back half or more of the projection's push. So the pressure rises by that many impulses,
/// and by that many of the neighbours' mean, which leaves out the short waves that the exchange does not weaken.
const GAINS: [f64; 2] = [1.4, 1.6];
/// The share of the rotational update on a rough mesh, where all of it would swing in a sliver.
const ROUGH_ROTATIONAL: f64 = 0.6;
/// The share of −ρ u·δu by which the pressure follows the projection's push, as Bernoulli's law has it.
const BERNOULLI: f64 = 0.4;

/// The `masses` are those of the dual cells' capacities, over the `unit_mass`.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    local: &LocalSteps,
    coefficients: &Coefficients,
    (projection, masses, unit_mass): (&Projection, &[f64], f64),
    scalars: Option<&Scalars>,
) -> Controls {
    let (controls, unit_flux) = (Controls::new(&mut writer.program), unit_mass / local.unit_dt);
    writer.leg = Leg::StartToMiddle;
    writer.assign(grid.state(Target), &[grid.state(Start).term()]);
    coefficients.update_diffusion(writer, grid, Moment::TARGET);
    coefficients.update_sources(writer, grid, Moment::TARGET);
    let ratio = coefficients.viscosity.as_ref().map(|viscosity| viscosity.values);
    let varying = ratio.map(|ratio| (ViscousStress::new(&mut writer.program, grid), ratio));
    let viscous = grid.viscous();
    let system = MomentumSystem::with_matrix(writer, grid, viscous.clone(), unit_flux, varying);
    let forces = Forces::new(&mut writer.program, grid, unit_flux);
    let given_velocity = forces.given_velocity.of(grid.boundary_values());
    writer.assign(
        grid.velocity(Target),
        &[system.free_part.of(grid.velocity(Start)), given_velocity],
    );
    forces.set_pressure(writer, grid, &[grid.pressure(Start).term()]);

    writer.leg = Leg::MiddleToEnd;
    let (old, step) = (grid.velocity(Source), Step { grid, local, controls, unit_flux, ratio });
    let force = forces.sum(writer, grid, &system, [old, old], grid.pressure(Start));
    let imbalance = writer.define(&[system.free_part.of(force)]);
    writer.program.sharings.push((imbalance, Sharing::Split(grid.halos.velocity.clone())));
    let lightness: Vec<f64> =
        (masses.iter().zip(diagonal_of(&viscous)))
            .map(|(&mass, friction)| {
                if mass > 0.0 { (local.speed * (mass + friction / unit_flux)).recip() } else { 0.0 }
            })
            .collect();
    let lightness = writer.program.constant(&lightness);
    let rate = writer.define(&[imbalance.by(lightness)]);
    writer.op(
        Action::Sum,
        controls.residual,
        &[rate.by(rate).scaled((grid.mesh().whole.faces as f64).recip())],
    );

    let change = step.answer(writer, grid.face_graph(&viscous), masses, imbalance);
    writer.assign(
        grid.velocity(Target),
        &[old.term(), system.free_part.of(change).times(controls.relaxation)],
    );
    step.project(writer, projection);
    system.show_stress(writer, grid);
    for square in scalars.map_or(Vec::new(), |scalars| {
        advance_scalars(writer, grid, local, coefficients, scalars, controls)
    }) {
        writer.assign(controls.residual, &[controls.residual.term(), square.term()]);
    }
    controls
}

#[derive(Clone, Copy)]
struct Step<'a> {
    grid: &'a Discretization,
    local: &'a LocalSteps,
    controls: Controls,
    /// The unit of mass over the unit step, which the forces are divided by.
    unit_flux: f64,
    /// Of a viscosity that varies.
    ratio: Option<Span>,
}

impl Step<'_> {
    /// The change of the source's velocity that would make up for the `imbalance` of its forces.
    fn answer(self, writer: &mut Writer, graph: Graph, masses: &[f64], imbalance: Span) -> Span {
        let Self { grid, local, controls, unit_flux, ratio } = self;
        let (layout, density, old) =
            (&grid.layout, grid.problem.model.constant_density(), grid.velocity(Source));
        let system = System::Convection(layout.dimension);
        let momentum = Correction::new(
            &mut writer.program,
            system,
            graph,
            layout.dimension,
            density * local.speed,
        );
        let inertia = writer.program.constant(&masses[..layout.face_stride]);
        let ratio = match ratio {
            Some(ratio) => {
                let means = row_means(&grid.dual_mass());
                let to_faces = from_rows(layout.face_stride, layout.cells, |face, entries| {
                    entries.extend(row(&means, face))
                });
                writer.program.matrix(&to_faces).of(ratio)
            }
            None => writer.program.constant(&vec![1.0; layout.face_stride]).term(),
        };
        writer
            .assign(momentum.residuals(0, layout.dimension), &[imbalance.term().scaled(unit_flux)]);
        writer.assign(momentum.given(given::FLOW, layout.dimension), &[old.term().scaled(density)]);
        writer.assign(
            momentum.given(given::INERTIA, 1),
            &[inertia.term().scaled(unit_flux).over(controls.cfl)],
        );
        writer.assign(momentum.given(given::DENSITY, 1), &[ratio]);
        let change = momentum.cycle(writer);
        let ([step, old], least) = (
            [change, old].map(|vector| writer.program.value_of(vector)),
            Expr::constant(TRUSTED_CHANGE * local.speed),
        );
        let limited = Expr::compose(
            "step / (1 + abs(step) / (least + abs(old)))",
            &[("step", &step), ("old", &old), ("least", &least)],
        );
        writer.evaluate(change, &limited, When::End);
        change
    }

    /// The pressure rises by the inverse of its Schur complement, roughly: by inertia, viscosity and convection.
    fn project(self, writer: &mut Writer, projection: &Projection) {
        let Self { grid, controls, unit_flux, ratio, .. } = self;
        let (constants, dimension, pressure) =
            (&grid.constants, grid.layout.dimension, grid.pressure(Target));
        let Projected { impulse, shortfall, .. } =
            projection.apply(writer, grid, "pressure", Some(LEFT_DIVERGENCE));
        let gains =
            if grid.problem.scheme.pressure_exchange && dimension > 1 { GAINS } else { [1.0, 0.0] };
        let around = writer.program.matrix(&grid.neighbours_mean()).of(impulse);
        let [own, around] = [impulse.term().scaled(gains[0]), around.scaled(gains[1])]
            .map(|rise| rise.scaled(unit_flux / projection.unit_area).over(controls.cfl));

        let share = if constants.uses_gradients { ROUGH_ROTATIONAL } else { 1.0 };
        let rotational =
            shortfall.by(projection.rotational_weights(writer, grid, ratio)).scaled(share);
        let work =
            writer.define(&[projection.response.of(impulse).weighted(grid.velocity(Source))]);
        let means = (1..dimension)
            .fold(grid.to_cell_velocity(0), |sum, axis| &sum + &grid.to_cell_velocity(axis));
        let bernoulli = writer
            .program
            .matrix(&means)
            .of(work)
            .scaled(-BERNOULLI * grid.problem.model.constant_density());
        writer.assign(pressure, &[grid.pressure(Start).term(), own, around, rotational, bernoulli]);
        // The last impulse is no guess at the next.
        writer.assign(impulse, &[impulse.term().scaled(0.0)]);
        if grid.is_enclosed {
            remove_mean(writer, grid, pressure, &grid.mesh().volumes);
        }
    }
}

/// With the new velocity, which keeps internal waves from growing. Returns the mean square of each one's residual.
fn advance_scalars(
    writer: &mut Writer,
    grid: &Discretization,
    local: &LocalSteps,
    coefficients: &Coefficients,
    scalars: &Scalars,
    controls: Controls,
) -> Vec<Span> {
    let (mesh, dt) = (grid.mesh(), writer.program.scalar(Scalar::Dt));
    writer.leg = Leg::EndToMiddle;
    writer.assign(grid.velocity(Target), &[grid.velocity(Source).term()]);
    writer.leg = Leg::MiddleToEnd;
    writer.launch(&[Kernel::Scalars]);
    let capacities: Vec<f64> =
        grid.capacities().iter().map(|capacity| capacity / local.unit_dt).collect();
    let per_capacity = writer
        .program
        .constant(&capacities.iter().map(|capacity| capacity.recip()).collect::<Vec<_>>());
    let (mut rates, mut squares) = (Vec::new(), Vec::new());
    for (index, scalar) in grid.problem.scalars.iter().enumerate() {
        let [old, new] = [Source, Target].map(|home| grid.scalar(home, index));
        let (convected, gains) =
            (writer.define(&[new.term(), -old.term()]), scalars.gains(writer, grid, index));
        let mut terms = Vec::from_iter(gains.map(|gains| gains.by(per_capacity)));
        terms.push(convected.term().scaled(local.unit_dt).over(dt));
        let rate = writer.define(&terms);
        writer.assign(new, &[old.term()]);

        let conduction = Conduction::of_scalar(grid, index);
        let weight = |(cell, capacity): (usize, &f64)| {
            let diffusion: f64 =
                mesh.slots(cell).map(|slot| conduction.conductance(cell, slot)).sum();
            capacity / (capacity + diffusion) / scalar.spread()
        };
        let weights =
            writer.program.constant(&capacities.iter().enumerate().map(weight).collect::<Vec<_>>());
        let relative = writer.define(&[rate.by(weights)]);
        squares
            .push(writer.sum(&[relative.by(relative).scaled((mesh.whole.cells() as f64).recip())]));
        rates.push(rate);
    }
    let mut component = |axis| {
        let mean = writer.program.matrix(&grid.to_cell_velocity(axis));
        writer.define(&[mean.of(grid.velocity(Target))])
    };
    let flow: Vec<_> = (0..grid.layout.dimension).map(&mut component).collect();
    let capacities = writer.program.constant(&capacities);
    local_scalars::correct(writer, grid, coefficients, (&flow, capacities, controls), rates);
    squares
}
