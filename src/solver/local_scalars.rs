//! The case's scalars in a local step: each is corrected by a multigrid cycle of its own.

use super::coefficients::Coefficients;
use super::convergence::Controls;
use super::correction::Correction;
use super::in_state::in_state;
use super::step_limit::{STEPS_PER_FOLD, source_rate};
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::conduction::Conduction;
use crate::discrete::linear::Home::{Source, Target};
use crate::discrete::linear::{Scalar, Span, When};
use crate::discrete::upwind::{System, given};

/// All of an upwind correction would amplify the waves that the limited fluxes do not damp.
const SHARE: f64 = 0.8;
/// ν̃ spans many decades. So its change is measured against itself, plus that many times the free stream's.
const LAYER_SIZE: f64 = 30.0;
/// Its step is that many times the flow's, so that the wake does not lag behind the layer.
const LAYER_STRIDE: f64 = 10.0;

/// The target's, by component.
pub fn cell_velocities(writer: &mut Writer, grid: &Discretization) -> Vec<Span> {
    let mut component = |axis| {
        let mean = writer.program.matrix(&grid.to_cell_velocity(axis));
        writer.define(&[mean.of(grid.velocity(Target))])
    };
    (0..grid.layout.dimension).map(&mut component).collect()
}

/// Gives the target's ν̃ first-order convection in place of the kernel's, whose limiter would keep its steep edges from coming to rest.
pub fn convect_nu_tilde(writer: &mut Writer, grid: &Discretization) {
    let Some(index) = grid.problem.nu_tilde() else { return };
    let (old, dt) = (grid.scalar(Source, index), writer.program.scalar(Scalar::Dt));
    let with_ghosts = Span { length: grid.layout.cell_stride, ..old };
    let [fluxes, rises, to_owners, to_others] =
        grid.upwind_convection().map(|matrix| writer.program.matrix(&matrix));
    let (flux, rise) = (
        writer.define(&[fluxes.of(grid.velocity(Source))]),
        writer.define(&[rises.of(with_ghosts)]),
    );
    let [inwards, outwards] = ["min(flux, 0) * rise", "max(flux, 0) * rise"]
        .map(|text| writer.computed(text, &[("flux", flux), ("rise", rise)]));
    writer.assign(
        grid.scalar(Target, index),
        &[old.term(), -to_owners.of(inwards).times(dt), -to_others.of(outwards).times(dt)],
    );
}

/// Adds the mean square of a cell field.
pub fn add_to_residual(
    writer: &mut Writer,
    grid: &Discretization,
    controls: Controls,
    relative: Span,
) {
    let square =
        writer.sum(&[relative.by(relative).scaled((grid.mesh().whole.cells() as f64).recip())]);
    writer.assign(controls.residual, &[controls.residual.term(), square.term()]);
}

/// How often a cell's own value diffuses away in the unit step.
pub fn diffusion_numbers(
    writer: &mut Writer,
    grid: &Discretization,
    conductance: impl Fn(usize, usize) -> f64,
) -> Span {
    let unit_dt = grid.local.as_ref().map_or(0.0, |local| local.unit_dt);
    let number = |(cell, capacity): (usize, &f64)| {
        grid.mesh().slots(cell).map(|slot| conductance(cell, slot)).sum::<f64>() * unit_dt
            / capacity
    };
    writer.program.constant(&grid.capacities().iter().enumerate().map(number).collect::<Vec<_>>())
}

/// Adds a scalar's `rate` to the residual, as the change that implicit diffusion would leave of it.
pub fn measure(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
    controls: Controls,
    (index, rate): (usize, Span),
) {
    let (conduction, spread) =
        (Conduction::of_scalar(grid, index), grid.problem.scalars[index].spread());
    let spreading =
        diffusion_numbers(writer, grid, |cell, slot| conduction.conductance(cell, slot));
    let mut fields =
        vec![("rate", rate), ("spreading", spreading), ("value", grid.scalar(Target, index))];
    let ratio = coefficients.diffusivities[index].as_ref().map_or("1", |ratio| {
        fields.push(("ratio", ratio.values));
        "ratio"
    });
    let size = if grid.problem.nu_tilde() == Some(index) {
        format!("{LAYER_SIZE} * {spread:e} + abs(value)")
    } else {
        format!("{spread:e}")
    };
    let relative =
        writer.computed(&format!("rate / ((1 + {ratio} * spreading) * ({size}))"), &fields);
    add_to_residual(writer, grid, controls, relative);
}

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
    let reacting = source_rate(grid).map(|rate| {
        let (rate, out) = (
            in_state(&mut writer.program, grid, &rate, Target),
            writer.program.vector(density.length),
        );
        writer.evaluate(out, &rate, When::End);
        out.by(writer.program.constant(&grid.mesh().volumes)).scaled(STEPS_PER_FOLD.recip())
    });
    let masses = writer.define(&[density.by(capacities)]);
    for (index, rate) in rates.into_iter().enumerate() {
        let stride = if grid.problem.nu_tilde() == Some(index) { LAYER_STRIDE } else { 1.0 };
        let stepping = capacities.term().over(controls.cfl).scaled(stride.recip());
        let pace = writer.define(&Vec::from_iter([stepping].into_iter().chain(reacting)));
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
        let stiffness = coefficients.stiffness(index).map(|stiffness| {
            let volumes = writer.program.shared_constant(grid.mesh().volumes.clone());
            writer.define(&[stiffness.by(volumes)]).by(density)
        });
        writer.assign(
            correction.given(given::INERTIA, 1),
            &Vec::from_iter(stiffness.into_iter().chain([density.by(pace)])),
        );
        writer.assign(correction.given(given::DENSITY, 1), &[ratio]);
        for (axis, &speed) in flow.iter().enumerate() {
            writer.assign(correction.given(given::FLOW + axis, 1), &[density.by(speed)]);
        }
        let (change, field) = (correction.cycle(writer), grid.scalar(Target, index));
        if stiffness.is_some() {
            // Its source is far from linear.
            let spread = grid.problem.scalars[index].spread();
            let limited = format!("change / (1 + abs(change) / (abs(value) + {spread:e}))");
            writer.compute(change, &limited, &[("change", change), ("value", field)]);
        }
        writer
            .assign(field, &[field.term(), change.term().scaled(SHARE).times(controls.relaxation)]);
    }
}
