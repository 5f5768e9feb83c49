//! Everything that a run will launch, written down before its first step.

use super::averages::Averages;
use super::backend::Kernel;
use super::coefficients::Coefficients;
use super::convergence::Controls;
use super::flood::{self, RainGauge};
use super::monitors::Monitors;
use super::snapshot::state_parts;
use super::writer::{Carried, Coupling, Leg, Solve, Tasks, Tolerance, Writer};
use super::{compressible, implicit_midpoint, incompressible, local_slow_gas};
use crate::discrete::Discretization;
use crate::discrete::linear::Program;
use crate::error::Result;

pub struct Plan {
    /// Ends in state 0, which holds the initial values, as if a step had led there from state 2.
    pub prepare: Tasks,
    pub step: Tasks,
    pub solves: Vec<Solve>,
    pub coupling: Option<Coupling>,
    pub controls: Option<Controls>,
    pub coefficients: Coefficients,
    pub monitors: Monitors,
    pub averages: Option<Averages>,
    pub rain_gauge: Option<RainGauge>,
    pub carried: Vec<Carried>,
    pub tolerance: f64,
    pub rounding: f64,
}

impl Plan {
    /// `rounding` is the precision's epsilon.
    pub fn new(
        discretization: &Discretization,
        Tolerance { relative: tolerance, follows_change }: Tolerance,
        rounding: f64,
    ) -> Result<(Self, Program)> {
        let mut program = Program::new(&discretization.layout);
        let coefficients = Coefficients::new(&mut program, discretization);
        let mut writer = Writer {
            program,
            tasks: Vec::new(),
            solves: Vec::new(),
            coupling: None,
            controls: None,
            carried: state_parts(discretization),
            leg: Leg::StartToEnd,
            tolerance,
            // The flows through open boundaries would not add up.
            follows_change: follows_change
                && discretization.constants.steadying_viscosity > 0.0
                && !discretization.constants.has_open_boundary,
            has_default_tolerance: follows_change,
            rounding,
        };
        let write = if discretization.constants.is_incompressible {
            incompressible::write
        } else if discretization.constants.has_terrain {
            flood::write
        } else if discretization.problem.scheme.implicit_acoustics {
            if discretization.constants.is_local {
                local_slow_gas::write
            } else {
                implicit_midpoint::write
            }
        } else {
            compressible::write
        };
        let (mut prepare, mut step) = write(&mut writer, discretization, &coefficients);
        let is_midpoint = discretization.constants.is_midpoint;
        writer.leg = if is_midpoint { Leg::MiddleToEnd } else { Leg::StartToEnd };
        let monitors = Monitors::write(&mut writer, discretization)?;
        if discretization.constants.has_open_boundary && discretization.constants.is_incompressible
        {
            writer.launch(&[Kernel::Tally]);
        }
        let recording = writer.take();
        prepare.extend(&recording);
        step.extend(recording);
        writer.leg = Leg::StartToEnd;
        let averages = (discretization.problem.output.average_from)
            .map(|from| Averages::write(&mut writer, discretization, from));
        let rain_gauge = discretization
            .constants
            .has_rain
            .then(|| RainGauge::write(&mut writer, discretization));
        let Writer { program, solves, coupling, controls, carried, .. } = writer;
        Ok((
            Self {
                prepare,
                step,
                solves,
                coupling,
                controls,
                coefficients,
                monitors,
                averages,
                rain_gauge,
                carried,
                tolerance,
                rounding,
            },
            program,
        ))
    }

    /// All that it launches, besides operations of its program.
    pub fn kernels(&self) -> Vec<Kernel> {
        self.prepare.iter().chain(&self.step).filter_map(|(task, _)| task.kernel()).collect()
    }
}
