//! The case's scalars in a local step: each is corrected by a multigrid cycle of its own.

use super::coefficients::{Coefficients, in_state};
use super::convergence::Controls;
use super::correction::Correction;
use super::step_limit::{STEPS_PER_FOLD, source_rate};
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::conduction::Conduction;
use crate::discrete::linear::Home::Target;
use crate::discrete::linear::{Span, When};
use crate::discrete::upwind::{System, given};

/// All of an upwind correction would amplify the waves that the limited fluxes do not damp.
const SHARE: f64 = 0.8;

/// `flow` is the cells' velocity. The `capacities` are over the unit step, and the `rates` are the scalars' changes in that.
pub fn correct(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
    (flow, capacities, controls): (&[Span], Span, Controls),
    rates: Vec<Span>,
) {
    let Some(local) = grid.local.as_ref().filter(|_| !rates.is_empty()) else { return };
    let density = grid.density(Target);
    let mut pace = vec![capacities.term().over(controls.cfl)];
    if let Some(rate) = source_rate(grid) {
        let (rate, out) = (
            in_state(&mut writer.program, grid, &rate, Target),
            writer.program.vector(density.length),
        );
        writer.evaluate(out, &rate, When::End);
        pace.push(
            out.by(writer.program.constant(&grid.mesh().volumes)).scaled(STEPS_PER_FOLD.recip()),
        );
    }
    let (pace, masses) = (writer.define(&pace), writer.define(&[density.by(capacities)]));
    for (index, rate) in rates.into_iter().enumerate() {
        let conduction = Conduction::of_scalar(grid, index);
        let graph = grid.cell_graph(|cell, slot| conduction.conductance(cell, slot));
        let correction = Correction::new(
            &mut writer.program,
            System::Convection(1),
            graph,
            flow.len(),
            local.speed,
        );
        let ratio = coefficients.diffusivities[index]
            .as_ref()
            .map_or(density.term(), |ratio| density.by(ratio.values));
        writer.assign(correction.residuals(0, 1), &[rate.by(masses)]);
        writer.assign(correction.given(given::INERTIA, 1), &[density.by(pace)]);
        writer.assign(correction.given(given::DENSITY, 1), &[ratio]);
        for (axis, &speed) in flow.iter().enumerate() {
            writer.assign(correction.given(given::FLOW + axis, 1), &[density.by(speed)]);
        }
        let (change, field) = (correction.cycle(writer), grid.scalar(Target, index));
        writer
            .assign(field, &[field.term(), change.term().scaled(SHARE).times(controls.relaxation)]);
    }
}
