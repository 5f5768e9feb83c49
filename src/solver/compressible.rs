//! The steps of compressible flow: the paper's Euler step, and Heun's.

use super::backend::Finish::{Average, Predict, Replace};
use super::backend::Kernel::{
    Boundary, Clock, Convection, Forcing, Momentum, Scalars, Slopes, Stage, Transport,
};
use super::diffusion::Diffusive;
use super::writer::{Leg, Tasks, Writer};
use crate::case::scheme::Stepping;
use crate::discrete::Discretization;

/// Returns the tasks that prepare the initial state, and those of a step.
pub fn write(writer: &mut Writer, grid: &Discretization) -> (Tasks, Tasks) {
    writer.launch(&[Boundary]);
    let prepare = writer.take();

    let diffusive =
        grid.problem.fluid.is_viscous().then(|| Diffusive::new(&mut writer.program, grid));
    let (implicit, explicit) =
        if grid.problem.scheme.implicit_diffusion { (diffusive, None) } else { (None, diffusive) };
    let stages: &[_] = match grid.problem.scheme.stepping {
        Stepping::Heun => &[(Leg::StartToMiddle, Predict), (Leg::MiddleToEnd, Average)],
        _ => &[(Leg::StartToEnd, Replace)],
    };
    writer.launch(&[Clock]);
    for &(leg, finish) in stages {
        writer.leg = leg;
        if grid.layout.has_slopes() {
            writer.launch(&[Slopes]);
        }
        if grid.has_whole_stages() {
            writer.launch(&[Stage(finish)]);
        } else {
            writer.launch(if finish == Replace { &[Scalars, Convection] } else { &[Transport] });
            if let Some(diffusive) = &explicit {
                diffusive.add_to_fluxes(writer, grid);
            }
            writer.launch(&[Momentum(finish)]);
        }
        writer.launch(if finish == Average { &[Boundary] } else { &[Forcing, Boundary] });
    }
    if let Some(diffusive) = &implicit {
        diffusive.solve(writer, grid);
        writer.launch(&[Boundary]);
    }
    (prepare, writer.take())
}
