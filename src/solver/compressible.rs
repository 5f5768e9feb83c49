//! The steps of compressible flow: the paper's Euler step, and Heun's.

use super::backend::Finish::{Average, Predict, Replace};
use super::backend::Kernel::{
    Boundary, Clock, Convection, Forcing, Momentum, Scalars, Slopes, Transport,
};
use super::diffusion::Diffusive;
use super::plan::{Leg, Tasks, Writer};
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
    let stages: &[(Leg, &[_], &[_])] = match grid.problem.scheme.stepping {
        Stepping::Heun => &[
            (
                Leg::StartToMiddle,
                &[Clock, Slopes, Transport],
                &[Momentum(Predict), Forcing, Boundary],
            ),
            (Leg::MiddleToEnd, &[Slopes, Transport], &[Momentum(Average), Boundary]),
        ],
        _ => &[(
            Leg::StartToEnd,
            &[Clock, Slopes, Scalars, Convection],
            &[Momentum(Replace), Forcing, Boundary],
        )],
    };
    for &(leg, fluxes, update) in stages {
        writer.leg = leg;
        for &kernel in fluxes.iter().filter(|&&kernel| kernel != Slopes || grid.layout.has_slopes())
        {
            writer.launch(&[kernel]);
        }
        if let Some(diffusive) = &explicit {
            diffusive.add_to_fluxes(writer, grid);
        }
        writer.launch(update);
    }
    if let Some(diffusive) = &implicit {
        diffusive.solve(writer, grid);
        writer.launch(&[Boundary]);
    }
    (prepare, writer.take())
}
