//! The steps of compressible flow: the midpoint rule, Heun's method, and the paper's Euler step.

use super::backend::Finish::{self, Average, Predict, Replace};
use super::backend::Kernel::{
    self, Boundary, Clock, Convection, Forcing, HalfBoundary, HalfCells, HalfFaces, HalfForcing,
    HalfStep, Momentum, Slopes, Stage, Survey, Transport,
};
use super::coefficients::Coefficients;
use super::diffusion::Diffusive;
use super::in_state::Moment;
use super::scalars::Scalars;
use super::writer::{Leg, Tasks, Writer};
use super::{local_compressible, step_limit};
use crate::case::scheme::Stepping;
use crate::discrete::Discretization;
use crate::discrete::linear::Home::{Scratch, Source, Target};
use crate::discrete::linear::{Span, When};

/// Returns the tasks that prepare the initial state, and those of a step.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
) -> (Tasks, Tasks) {
    let diffusive = grid
        .problem
        .fluid
        .is_viscous()
        .then(|| Diffusive::new(&mut writer.program, grid, coefficients));
    let scalars = Scalars::new(writer, grid, coefficients);
    let is_implicit = grid.problem.scheme.implicit_diffusion;
    let explicit_terms = |writer: &mut Writer, moment: Moment, limits_step: bool| {
        coefficients.update_sources(writer, grid, moment);
        let mut rates = Vec::new();
        if !is_implicit {
            coefficients.update_diffusion(writer, grid, moment);
            scalars.iter().for_each(|scalars| {
                scalars.update_conductors(writer, grid, moment.home, limits_step)
            });
        }
        if limits_step && !is_implicit {
            rates.extend(
                diffusive.iter().flat_map(|diffusive| diffusive.rates(writer, grid, moment.home)),
            );
            rates.extend(
                scalars
                    .iter()
                    .flat_map(|scalars| scalars.rates(&mut writer.program, grid, moment.home)),
            );
        }
        if limits_step {
            step_limit::write(writer, grid, coefficients, rates, moment);
        }
    };
    let update_buoyancy = |writer: &mut Writer| {
        scalars.iter().for_each(|scalars| scalars.update_buoyancy(writer, grid))
    };

    update_buoyancy(writer);
    writer.launch(&[Boundary]);
    if grid.constants.has_extra_rate {
        explicit_terms(writer, Moment::TARGET, true);
        writer.launch(&[Survey]);
    }
    let prepare = writer.take();

    let stepping = grid.problem.scheme.stepping;
    let explicit_diffusion = diffusive.as_ref().filter(|_| !is_implicit);
    let stage = |writer: &mut Writer, time: When, finish: Finish, limits_step: bool| {
        explicit_terms(writer, Moment { home: Source, time }, limits_step);
        if grid.layout.looks_behind() {
            writer.launch(&[Slopes]);
        }
        if grid.has_whole_stages() {
            writer.launch(&[Stage(finish)]);
        } else {
            writer.launch(if stepping == Stepping::Euler {
                &[Kernel::Scalars, Convection]
            } else {
                &[Transport]
            });
            let heat =
                Span { home: Scratch, offset: grid.layout.heat(), length: grid.layout.cells };
            explicit_diffusion
                .iter()
                .for_each(|diffusive| diffusive.add_to_fluxes(writer, grid, heat, 1.0));
            writer.launch(&[Momentum(finish)]);
        }
        scalars.iter().for_each(|scalars| {
            scalars.add_to_stage(writer, grid, if finish == Average { 0.5 } else { 1.0 })
        });
    };
    writer.launch(&[Clock]);
    if let Some(local) = &grid.local {
        let settle = |writer: &mut Writer| {
            update_buoyancy(writer);
            writer.launch(&[Boundary]);
        };
        let stage = |writer: &mut Writer, is_first| stage(writer, When::Start, Replace, is_first);
        writer.controls =
            Some(local_compressible::write(writer, grid, local, coefficients, &stage, &settle));
        return (prepare, writer.take());
    }
    if stepping == Stepping::Midpoint {
        writer.leg = Leg::StartToMiddle;
        explicit_terms(writer, Moment { home: Source, time: When::Start }, false);
        if grid.has_whole_stages() {
            writer.launch(&[HalfStep]);
        } else {
            writer.launch(&[HalfCells]);
            explicit_diffusion.iter().for_each(|diffusive| {
                diffusive.add_to_fluxes(writer, grid, grid.pressure(Target), 0.5)
            });
            writer.launch(&[HalfFaces]);
        }
        scalars.iter().for_each(|scalars| scalars.add_to_stage(writer, grid, 0.5));
        update_buoyancy(writer);
        writer.launch(&[HalfForcing, HalfBoundary]);
    }
    let stages: &[_] = match stepping {
        Stepping::Midpoint => &[(Leg::MiddleToEnd, When::Middle, Replace)],
        Stepping::Heun => {
            &[(Leg::StartToMiddle, When::Start, Predict), (Leg::MiddleToEnd, When::End, Average)]
        }
        _ => &[(Leg::StartToEnd, When::Start, Replace)],
    };
    for &(leg, time, finish) in stages {
        writer.leg = leg;
        stage(writer, time, finish, finish != Predict);
        update_buoyancy(writer);
        writer.launch(if finish == Average { &[Boundary] } else { &[Forcing, Boundary] });
    }
    if grid.problem.has_solves() {
        coefficients.update_diffusion(writer, grid, Moment::TARGET);
        diffusive.iter().for_each(|diffusive| diffusive.solve(writer, grid));
        scalars.iter().for_each(|scalars| scalars.solve(writer, grid));
        update_buoyancy(writer);
        writer.launch(&[Boundary]);
    }
    (prepare, writer.take())
}
