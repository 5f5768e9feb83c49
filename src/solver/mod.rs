//! Time stepping and CG, written once over a back end.

mod acoustics;
pub mod averages;
pub mod backend;
pub mod blowup;
pub mod cg;
mod coefficients;
mod compressible;
mod conductor;
pub mod convergence;
mod correction;
mod coupling;
mod cycle;
mod diffusion;
mod finite;
pub mod flood;
mod forces;
mod implicit_midpoint;
mod in_state;
mod incompressible;
mod local_compressible;
mod local_incompressible;
mod local_scalars;
mod local_slow_gas;
pub mod mass_flows;
mod momentum_balance;
mod momentum_system;
mod monitors;
pub mod outlook;
pub mod plan;
mod prediction;
pub mod profile;
mod projection;
pub mod recovery;
mod reduced_pressure;
#[cfg(feature = "python")]
mod replacement;
pub mod routes;
mod runner;
mod scalars;
mod simplec;
pub mod snapshot;
mod steadiness;
mod step_limit;
mod surface_fluxes;
pub mod surfaces;
pub mod table;
pub mod team;
pub mod traffic;
mod turbulence;
mod viscous_stress;
pub mod writer;

use std::sync::Arc;

use crate::discrete::Discretization;
use crate::discrete::constants::Constants;
use crate::error::Result;
use crate::ranks::Ranks;
use averages::{Averages, Moments};
use backend::{Backend, Clock, Kernel};
use blowup::Failure;
use cg::Iterations;
use coefficients::Coefficients;
use convergence::{Controls, Convergence, WINDOW};
use flood::RainGauge;
use mass_flows::MassFlows;
pub use monitors::LineValues;
use monitors::Monitors;
pub use monitors::RESIDUAL;
use outlook::{Allowance, Outlook};
use plan::Plan;
use recovery::{Recovery, Retries};
use runner::Runner;
use table::Table;
use writer::{Carried, Leg, Task, Tasks, next_state};

const MAX_BATCH_STEPS: usize = 50;
/// Stands for no horizon, and is finite in f32.
const FAR_FUTURE: f64 = 1e30;

pub struct Solver {
    runner: Runner,
    ranks: Ranks,
    /// What completes a state that the host has made.
    prepare: Tasks,
    step: Tasks,
    coefficients: Coefficients,
    monitors: Monitors,
    averages: Option<Averages>,
    rain_gauge: Option<RainGauge>,
    carried: Vec<Carried>,
    /// With local steps, whose number stands for the time.
    local: Option<(Controls, Convergence)>,
    rounding: f64,
    tolerance: f64,
    /// The relative change of the velocity in a step that the solves and the rounding may cause.
    pub noise: f64,
    state: usize,
    rate: f32,
    longest_dt: f64,
    /// The most that the next adaptive step may be.
    allowed_dt: f64,
    outlook: Outlook,
    pub mass_flows: MassFlows,
    retries: Retries,
    pub recovery: Recovery,
    failure: Option<Failure>,
    pub time: f64,
    pub steps: u64,
    /// The last step's length.
    pub dt: f64,
    /// The root mean square change per unit time in the last step, if the case watches it.
    pub change: f64,
    /// The time and the monitors' values, at every step so far.
    pub monitored: Table,
}

impl Solver {
    /// The back end holds the plan's program and the initial state, whose CFL number per unit time is `rate`.
    pub fn new(
        discretization: &Discretization,
        plan: Plan,
        backend: Box<dyn Backend>,
        rate: f64,
    ) -> Result<Self> {
        let Plan {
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
        } = plan;
        let (iterations, max_iterations) = (
            vec![Iterations::default(); solves.len()],
            discretization.problem.solver.max_iterations,
        );
        let noise = if solves.is_empty() { 0.0 } else { (10.0 * tolerance).max(2.0 * rounding) };
        let runner = Runner {
            backend,
            leads_to_solve: runner::solves_in_pairs(&step, solves.len()),
            solves,
            coupling: coupling.map(Arc::new),
            iterations,
            max_iterations,
        };
        let mut solver = Self {
            runner,
            ranks: discretization.ranks(),
            prepare,
            step,
            monitored: Table::new(&["time"], &monitors.columns),
            coefficients,
            monitors,
            averages,
            rain_gauge,
            carried,
            local: controls.zip(Some(Convergence::default())),
            rounding,
            tolerance,
            noise,
            state: 0,
            rate: 0.0,
            longest_dt: 0.0,
            allowed_dt: 0.0,
            outlook: Outlook::new(discretization),
            mass_flows: MassFlows::new(discretization),
            retries: Retries::default(),
            recovery: Recovery::default(),
            failure: None,
            time: 0.0,
            steps: 0,
            dt: 0.0,
            change: f64::INFINITY,
        };
        solver.begin(discretization, rate).map(|()| solver)
    }

    /// Prepares for a first step from the state that the back end has been given.
    fn begin(&mut self, discretization: &Discretization, rate: f64) -> Result<()> {
        let clock = Clock { origin: self.time, rate: rate as f32, ..Clock::default() };
        let outcome = self.runner.run_on(self.state, &self.prepare, clock)?;
        (self.rate, self.dt, self.longest_dt) = (outcome.clock.rate, 0.0, 0.0);
        self.allowed_dt = discretization.constants.first_dt(rate.max(self.rate()));
        if self.steps == 0 {
            self.monitored.values.clear();
            self.collect_monitors(discretization, 0.0, 0..1)?;
            self.mass_flows.collect(discretization, self.runner.backend.as_mut(), 0, false)?;
        }
        self.change = f64::INFINITY;
        self.diagnose(discretization, &outcome, f64::INFINITY)?
            .map_or(Ok(()), |failure| Err(failure.error))
    }

    /// Takes one batch of steps: at most `max_steps`, and not past `until`.
    ///
    /// A batch's length depends only on the case and the state, so that a run repeats exactly.
    /// After a blow-up the state is that of the last good step, and cannot be advanced.
    pub fn advance(
        &mut self,
        discretization: &Discretization,
        until: f64,
        max_steps: u64,
    ) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.error.clone());
        }
        if let Some(averages) = &mut self.averages {
            averages.tend(&mut self.runner, self.state, self.time, self.steps)?;
        }
        let (until, integrate) = match &self.averages {
            Some(Averages { window: Some(_), integrate, .. }) => (until, &integrate[..]),
            Some(waiting) => (until.min(waiting.wanted_from), &[][..]),
            None => (until, &[][..]),
        };
        let constants = &discretization.constants;
        let allowance = match &self.local {
            Some((controls, convergence)) => {
                self.runner
                    .backend
                    .write_scratch(controls.settings, &convergence.settings(discretization))?;
                Allowance::of_steps(
                    (until - self.time).ceil().min((WINDOW - self.steps % WINDOW) as f64) as usize,
                )
            }
            None => {
                self.outlook.allowance(discretization, self.time, until, self.next_dt(constants))
            }
        };
        let (until, ceiling) = (allowance.until, allowance.ceiling.min(FAR_FUTURE));
        self.allowed_dt = self.allowed_dt.min(allowance.first_dt);
        let (origin, horizon) = (self.time, (until - self.time).min(FAR_FUTURE));
        let affordable = (self.runner.backend.batch_work() / discretization.mesh().whole.cells())
            .clamp(1, MAX_BATCH_STEPS);
        let count = affordable
            .min(
                (horizon / self.next_dt(constants).min(self.allowed_dt).min(ceiling) + 2.0)
                    as usize,
            )
            .min(allowance.steps)
            .min(max_steps.try_into().unwrap_or(usize::MAX));

        let states = [self.state, next_state(self.state)];
        let steps = (0..count).flat_map(|index| {
            self.step
                .iter()
                .chain(integrate)
                .map(move |&(task, leg)| (task, leg, states[index % 2]))
        });
        // A failed step or a restart leaves the body force and the boundary values at another time.
        let tasks =
            [(Task::Launch(Kernel::Forcing), Leg::StartToEnd, self.state)].into_iter().chain(steps);
        let outcome = self.runner.run(
            tasks,
            Clock {
                origin,
                horizon,
                dt: if allowance.follows_jump { 0.0 } else { self.dt },
                longest: self.allowed_dt,
                ceiling,
                rate: self.rate,
                ..Clock::default()
            },
        )?;

        let clock = outcome.clock;
        let failed = clock.fault.is_some() || outcome.unsolved.is_some();
        if !failed {
            self.check_finite("time step", &[clock.dt, clock.elapsed, clock.rate.into()])?;
        }
        let good_steps = clock.steps - u32::from(failed);
        self.state = states[good_steps as usize % 2];
        self.steps += u64::from(good_steps);
        self.time = match failed {
            _ if constants.is_local => self.steps as f64,
            false if clock.landed => until,
            _ if constants.fixed_dt > 0.0 => origin + f64::from(good_steps) * constants.fixed_dt,
            false => origin + clock.elapsed,
            true => origin + (clock.elapsed - clock.dt),
        };
        (self.dt, self.allowed_dt, self.rate) = (clock.dt, clock.longest, clock.rate);
        self.recovery.first_order_cells += u64::from(clock.first_order_cells);
        self.collect_monitors(discretization, origin, 1..good_steps as usize + 1)?;
        self.mass_flows.collect(
            discretization,
            self.runner.backend.as_mut(),
            good_steps,
            failed,
        )?;
        if !failed {
            self.read_rain_gauge()?;
        }
        if self.retries.grant(discretization, &clock) {
            self.shorten(constants);
            return Ok(());
        }
        self.failure = self.diagnose(discretization, &outcome, ceiling.min(allowance.first_dt))?;
        self.failure.clone().map_or(Ok(()), |failure| Err(failure.error))
    }

    /// Prepares to take the failed step again, at half its length.
    fn shorten(&mut self, constants: &Constants) {
        self.recovery.shortened_steps += 1;
        self.local.iter_mut().for_each(|(_, convergence)| convergence.back_off());
        (self.allowed_dt, self.rate) = (0.5 * self.dt, (constants.cfl / self.dt) as f32);
    }

    /// Whether the boundary values or the body force are yet to change.
    pub fn expects_change(&mut self, discretization: &Discretization) -> bool {
        self.outlook.expects_change(discretization, self.time)
    }

    /// Whether all ranks know that it has blown up.
    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// When the time averages began, once they have.
    pub fn averaged_from(&self) -> Option<f64> {
        Some(self.averages.as_ref()?.window?.from).filter(|&from| from < self.time)
    }

    pub fn moments(&mut self) -> Result<Option<Moments>> {
        self.averages.as_ref().map_or(Ok(None), |all| all.until(&mut self.runner, self.time))
    }

    #[cfg(test)]
    pub fn destroy_device(&self) {
        self.runner.backend.destroy_device();
    }

    /// The iterations of each system, by its name.
    pub fn iterations(&self) -> impl Iterator<Item = (&str, Iterations)> {
        self.runner
            .solves
            .iter()
            .map(|solve| solve.name.as_str())
            .zip(self.runner.iterations.iter().copied())
            .filter(|(name, iterations)| *name != coupling::NAME || iterations.solves > 0)
    }

    /// The largest CFL number per unit time.
    pub fn rate(&self) -> f64 {
        self.rate.into()
    }

    pub fn next_dt(&self, constants: &Constants) -> f64 {
        constants.dt(self.rate())
    }

    /// That of the next step. A local one is twice as long as the clock's.
    pub fn cfl(&self, constants: &Constants) -> f64 {
        if constants.is_local { 2.0 * constants.cfl } else { self.next_dt(constants) * self.rate() }
    }

    pub fn read_state(&mut self) -> Result<Vec<f64>> {
        let state = self.runner.backend.read_state(self.state)?;
        self.check_state(&state).map(|()| state)
    }

    /// Copies the state only if it must. The CPU's own kernels have found it finite.
    pub fn with_state<T>(&mut self, read: impl FnOnce(&[f64]) -> T) -> Result<T> {
        match self.runner.backend.lend_state(self.state) {
            Some(state) => Ok(read(state)),
            None => self.read_state().map(|state| read(&state)),
        }
    }

    /// The mass, the kinetic energy and the internal energy.
    pub fn totals(&mut self) -> Result<[f64; 3]> {
        let totals = self.runner.backend.totals(self.state)?;
        self.check_finite("total mass or energy", &totals).map(|()| totals)
    }

    pub fn backend(&mut self) -> &mut dyn Backend {
        self.runner.backend.as_mut()
    }

    pub fn bytes(&self) -> usize {
        self.runner.backend.bytes()
    }
}
