//! The projection scheme for incompressible flow: BDF2 or backward Euler, with explicit convection.
//!
//! Masses are divided by their mean and areas by theirs. Every residual is then a velocity,
//! whatever the size of the mesh, and its square does not underflow in f32.

use super::backend::Kernel;
use super::coupling;
use super::prediction::{overrelaxation, predict};
use super::projection::{Projected, Projection, remove_mean};
use super::writer::{Tasks, Writer};
use crate::discrete::Discretization;
use crate::discrete::given_order::Place;
use crate::discrete::linear::Home::{Start, Target};
use crate::discrete::linear::Scalar;
use crate::discrete::sparse::row;

/// Returns the tasks that prepare the initial state, and those of a step.
pub fn write(writer: &mut Writer, grid: &Discretization) -> (Tasks, Tasks) {
    let density = grid.problem.model.constant_density();
    let dual_mass = grid.dual_mass();
    let masses: Vec<f64> = (0..dual_mass.rows())
        .map(|index| density * row(&dual_mass, index).map(|entry| entry.1).sum::<f64>())
        .collect();
    let unit_mass = grid.halos.velocity.mean(&masses);
    let masses: Vec<f64> = masses.iter().map(|mass| mass / unit_mass).collect();
    let projection = Projection::new(writer, grid, &masses);

    // The initial field need not be solenoidal; the impulse that makes it so is no pressure.
    projection.apply(writer, grid, "initial");
    writer.launch(&[Kernel::Survey]);
    let prepare = writer.take();

    writer.launch(&[Kernel::Clock, Kernel::Forcing]);
    let prediction = predict(writer, grid, &masses, unit_mass);
    let projected @ Projected { impulse, .. } = projection.apply(writer, grid, "pressure");
    writer.carry("guess.pressure", Place::Cells, impulse);
    let (pressure, implicit_dt) =
        (grid.pressure(Target), writer.program.scalar(Scalar::ImplicitDt));
    let per_impulse = overrelaxation(grid) * unit_mass / projection.unit_area;
    let rise = impulse.term().scaled(per_impulse).over(implicit_dt);
    writer.assign(pressure, &[grid.pressure(Start).term(), rise]);
    coupling::write(writer, grid, &prediction, &projection, &projected);
    if grid.is_enclosed {
        remove_mean(writer, grid, pressure, &grid.mesh().volumes);
    }
    writer.launch(&[Kernel::Survey]);
    (prepare, writer.take())
}
