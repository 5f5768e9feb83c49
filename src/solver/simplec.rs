//! The correction of a local step without sound. As in SIMPLEC, a multigrid cycle of upwind convection and viscosity
//! answers the momentum's residual, and a rough projection corrects the velocity and the pressure.

use super::coefficients::Coefficients;
use super::convergence::{Controls, cfl_scale};
use super::correction::Correction;
use super::momentum_system::row_means;
use super::projection::{Projected, Projection};
use super::writer::Writer;
use crate::discrete::aggregation::Sharing;
use crate::discrete::graph::Graph;
use crate::discrete::linear::Home::{Source, Target};
use crate::discrete::linear::{Action, Matrix, Program, Span, When};
use crate::discrete::sparse::{Sparse, diagonal_of, from_rows, row};
use crate::discrete::upwind::{System, given};
use crate::discrete::{Discretization, LocalSteps};
use crate::expr::Expr;

/// The velocity's change is halved where it would be this share of the speeds.
const TRUSTED_CHANGE: f64 = 0.3;
/// The share of the rotational update on a rough mesh, where all of it would swing in a sliver.
const ROUGH_ROTATIONAL: f64 = 0.6;

#[derive(Clone, Copy)]
struct Tuning {
    /// The share of the cycle's velocity that is taken.
    share: f64,
    /// What a projection may leave of the divergence.
    left_divergence: f64,
    /// The exchange takes back half or more of the projection's push. So the pressure rises by that many impulses,
    /// and by that many of the neighbours' mean, which leaves out the short waves that the exchange does not weaken.
    gains: [f64; 2],
    /// The share of −ρ u·δu by which the pressure follows the projection's push, as Bernoulli's law has it.
    bernoulli: f64,
}

const ORDINARY: Tuning =
    Tuning { share: 1.0, left_divergence: 0.4, gains: [1.4, 1.6], bernoulli: 0.4 };
/// Among thin cells the neighbours' mean feeds noise, and so does a higher gain.
const LAYERED: Tuning =
    Tuning { share: 0.9, left_divergence: 0.1, gains: [2.2, 0.0], bernoulli: 0.3 };

#[derive(Clone, Copy)]
pub struct Simplec<'a> {
    grid: &'a Discretization,
    local: &'a LocalSteps,
    pub controls: Controls,
    /// The unit of mass over the unit step, which the forces are divided by.
    pub unit_flux: f64,
    /// Of a viscosity that varies.
    ratio: Option<Span>,
    tuning: Tuning,
}

impl<'a> Simplec<'a> {
    pub fn new(
        program: &mut Program,
        grid: &'a Discretization,
        unit_mass: f64,
        coefficients: &Coefficients,
    ) -> Self {
        let local = grid.local.as_ref().expect("the steps are local");
        Self {
            grid,
            local,
            controls: Controls::new(program),
            unit_flux: unit_mass / local.unit_dt,
            ratio: coefficients.viscosity_ratio(),
            tuning: if local.has_wall_layers { LAYERED } else { ORDINARY },
        }
    }

    /// Gives the target the velocity that answers the `imbalance` of the source's forces, and starts the residual with that.
    /// The `masses` are those of the dual cells' capacities, over the unit of mass.
    pub fn advance_velocity(
        self,
        writer: &mut Writer,
        (viscous, free_part): (&Sparse, Matrix),
        masses: &[f64],
        imbalance: Span,
    ) {
        let Self { grid, local, controls, unit_flux, .. } = self;
        writer.program.sharings.push((imbalance, Sharing::Split(grid.halos.velocity.clone())));
        let frictions: Vec<_> = diagonal_of(viscous)
            .iter()
            .map(|friction| local.speed * friction / unit_flux)
            .collect();
        let [inertia, frictions] =
            [masses.iter().map(|mass| local.speed * mass).collect(), frictions]
                .map(|values: Vec<_>| writer.program.constant(&values));
        let friction = match self.ratio {
            Some(ratio) => {
                writer.program.matrix(&row_means(&grid.dual_mass())).of(ratio).weighted(frictions)
            }
            None => frictions.term(),
        };
        let lightness = writer.invert(&[inertia.term(), friction]);
        let rate = writer.define(&[imbalance.by(lightness)]);
        writer.op(
            Action::Sum,
            controls.residual,
            &[rate.by(rate).scaled((grid.mesh().whole.faces as f64).recip())],
        );

        let change = self.answer(writer, grid.face_graph(viscous), masses, imbalance);
        writer.assign(
            grid.velocity(Target),
            &[
                grid.velocity(Source).term(),
                free_part.of(change).times(controls.relaxation).scaled(self.tuning.share),
            ],
        );
    }

    /// Of the pressure, for a smooth unit impulse. It is a little too high, which keeps a far field from swinging.
    pub fn typical_rise(self, unit_area: f64) -> f64 {
        self.unit_flux / (unit_area * cfl_scale(self.grid))
    }

    /// The change of the source's velocity that would make up for the `imbalance` of its forces.
    fn answer(self, writer: &mut Writer, graph: Graph, masses: &[f64], imbalance: Span) -> Span {
        let Self { grid, local, controls, unit_flux, ratio, .. } = self;
        let (layout, density, old) = (&grid.layout, grid.mean_density(), grid.velocity(Source));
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

    /// Returns the pressure's rise: the inverse of its Schur complement, roughly: by inertia, viscosity and convection.
    pub fn project(self, writer: &mut Writer, projection: &Projection) -> Span {
        let Self { grid, controls, unit_flux, ratio, .. } = self;
        let (constants, dimension) = (&grid.constants, grid.layout.dimension);
        let Projected { impulse, shortfall, .. } =
            projection.apply(writer, grid, "pressure", Some(self.tuning.left_divergence));
        let gains = if grid.problem.scheme.pressure_exchange && dimension > 1 {
            self.tuning.gains
        } else {
            [1.0, 0.0]
        };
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
            .scaled(-self.tuning.bernoulli * grid.mean_density());
        let rise = writer.define(&[own, around, rotational, bernoulli]);
        // The last impulse is no guess at the next.
        writer.assign(impulse, &[impulse.term().scaled(0.0)]);
        rise
    }
}
