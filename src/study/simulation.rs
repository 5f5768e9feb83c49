//! A case in progress.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use super::advice;
use super::engine::Tolerances;
use super::machine::Machine;
use super::norms::{self, Norms};
use super::options::{Options, Platform};
use crate::case::boundary::Kind;
use crate::case::{Case, Problem};
use crate::discrete::Discretization;
use crate::error::{Error, Result};
use crate::output::fields::Fields;
use crate::output::history::Totals;
use crate::output::statistics::Statistics;
use crate::solver::Solver;
use crate::solver::cg::Iterations;
use crate::solver::convergence::Verdict;
use crate::solver::mass_flows::MassFlow;
use crate::solver::outlook::missed_change;
use crate::solver::recovery::Recovery;

/// A step above this CFL number is unlikely to be stable, unless viscosity damps it.
const RISKY_CFL: f64 = 1.0;

/// Where a run went on from.
pub struct Resumed {
    pub step: u64,
    pub warnings: Vec<String>,
}

/// A flow that is advanced and inspected in memory. It writes no files.
pub struct Simulation {
    pub(crate) discretization: Arc<Discretization>,
    pub(crate) solver: Solver,
    pub(crate) setup_seconds: f64,
    pub(crate) stepping_seconds: f64,
    pub(crate) is_steady: bool,
    /// Where local steps have ended without converging.
    restless: Option<String>,
    /// What the walls of a turbulent flow lacked as it ended.
    coarse_walls: Vec<String>,
    pub(crate) resumed: Option<Resumed>,
    pub(crate) machine: Machine,
    /// What the case and the device have given cause for.
    warnings: Vec<String>,
}

impl Simulation {
    /// Checks the case, builds its mesh, and puts the initial state on the back end. A GPU is first
    /// held to the CPU on a tiny problem.
    pub fn new(case: &Case, options: &Options) -> Result<Self> {
        Self::with_tolerances(case, options, Tolerances::USUAL)
    }

    pub(crate) fn with_tolerances(
        case: &Case,
        options: &Options,
        tolerances: Tolerances,
    ) -> Result<Self> {
        Self::of_problem(|| Problem::shared(case, options.ranks), options, tolerances)
    }

    pub(crate) fn of_problem(
        problem: impl FnOnce() -> Result<Problem> + Send,
        options: &Options,
        tolerances: Tolerances,
    ) -> Result<Self> {
        let started = Instant::now();
        let mut machine = Machine::new(options)?;
        let (discretization, solver) = Arc::clone(&machine.pool).install(|| {
            let discretization = Discretization::new(problem()?)?;
            let solver = machine.start(&discretization, tolerances)?;
            Ok::<_, Error>((discretization, solver))
        })?;
        let mut warnings = Vec::from_iter(machine.warning.clone());
        warnings.extend(discretization.problem.warnings());
        warnings.extend(missed_change(&discretization));
        warnings.extend(advice::of_acoustics(
            &discretization,
            solver.next_dt(&discretization.constants),
        ));
        let (constants, cfl) = (&discretization.constants, solver.cfl(&discretization.constants));
        if cfl > RISKY_CFL
            && !(constants.implicit_convection
                || constants.is_local && discretization.problem.corrects_pressure())
        {
            warnings.push(format!("the CFL number is {cfl:.2}; expect noise or a blow-up"));
        }
        Ok(Self {
            warnings,
            discretization: Arc::new(discretization),
            resumed: None,
            solver,
            machine,
            setup_seconds: started.elapsed().as_secs_f64(),
            stepping_seconds: 0.0,
            is_steady: false,
            restless: None,
            coarse_walls: Vec::new(),
        })
    }

    /// The simulated time. With local steps, their number stands for it.
    pub fn time(&self) -> f64 {
        self.solver.time
    }

    /// The steps taken so far.
    pub fn steps(&self) -> u64 {
        self.solver.steps
    }

    /// Steps until exactly that time, which may lie beyond the case's end.
    ///
    /// After a blow-up the simulation holds its last good state, and cannot go on.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.check_ahead(time)?;
        self.advance(time, u64::MAX)
    }

    pub(crate) fn check_ahead(&self, time: f64) -> Result<()> {
        if !(self.time()..f64::INFINITY).contains(&time) {
            return Err(Error::input(format!("cannot advance from t = {} to {time}", self.time()))
                .cure("give a later, finite time"));
        }
        Ok(())
    }

    /// Takes that many more steps, whatever the case's end.
    pub fn advance_steps(&mut self, steps: u64) -> Result<()> {
        self.advance(f64::INFINITY, self.steps().saturating_add(steps))
    }

    /// Steps until the case's `time.end`, `time.steps`, `time.steady` or `time.residual`, whichever comes first, or until the residual stalls.
    pub fn advance_to_end(&mut self) -> Result<()> {
        self.watch_to_end(|_| ())
    }

    /// `watch` sees the simulation before each batch of steps.
    pub(crate) fn watch_to_end(&mut self, mut watch: impl FnMut(&Self)) -> Result<()> {
        let (time, steps) = self.end();
        while !self.is_finished() {
            watch(self);
            self.advance_batch(time, steps)?;
        }
        Ok(())
    }

    /// The current solution.
    pub fn fields(&mut self) -> Result<Fields> {
        self.solver.with_state(|state| Fields::new(&self.discretization, state))
    }

    /// The current mass and energy.
    pub fn totals(&mut self) -> Result<Totals> {
        let [mass, kinetic_energy, internal_energy] =
            self.machine.pool.install(|| self.solver.totals())?;
        Ok(Totals { mass, kinetic_energy, total_energy: kinetic_energy + internal_energy })
    }

    pub(super) fn scalar_totals(&mut self) -> Result<Vec<(String, f64)>> {
        self.machine.pool.install(|| self.solver.scalar_totals(&self.discretization))
    }

    /// The current error of each field that the case's `[exact]` gives, by the field's name.
    pub fn errors(&mut self) -> Result<BTreeMap<String, Norms>> {
        match &self.discretization.problem.exact {
            None => Ok(BTreeMap::new()),
            Some(exact) => Ok(norms::errors(
                &self.discretization,
                exact,
                &self.solver.read_state()?,
                self.solver.time,
            )),
        }
    }

    /// Each column of the probes and forces, such as `body.cd`, by its name.
    pub fn monitors(&self) -> BTreeMap<String, Statistics> {
        let (names, problem) = (self.solver.monitor_names(), &self.discretization.problem);
        // The way to a steady state says nothing about it, and a flood's peak may come early.
        let share = match problem.terrain {
            Some(_) => 0.0,
            None if problem.scheme.is_local() => 1.0,
            None => 0.5,
        };
        let from = problem.output.statistics_from.unwrap_or(share * self.time());
        let statistics = |name: &String| {
            let history = self.history(name);
            let first = history
                .partition_point(|point| point[0] < from)
                .min(history.len().saturating_sub(1));
            (!history.is_empty()).then(|| (name.clone(), Statistics::of(&history[first..])))
        };
        let mut all: BTreeMap<_, _> = names.iter().filter_map(statistics).collect();
        for force in &problem.monitors.forces {
            if let (Some(reference), Some(lift)) =
                (force.reference, all.get_mut(&format!("{}.cl", force.name)))
            {
                lift.strouhal = lift
                    .frequency
                    .map(|frequency| frequency * reference.length / reference.velocity);
            }
        }
        all
    }

    /// The CG iterations of each system: `velocity`, `pressure`, `temperature`, `scalar.NAME`, the sweeps of
    /// implicit `convection`, and the `initial` projection.
    pub fn iterations(&self) -> BTreeMap<String, Iterations> {
        self.solver.iterations().map(|(name, iterations)| (name.to_owned(), iterations)).collect()
    }

    /// What it has taken so far to keep the density and the energy positive.
    pub fn recovery(&self) -> Recovery {
        self.solver.recovery
    }

    /// What may surprise in the case, in its mesh, in the device or in the flow so far, each with its cure.
    pub fn warnings(&self) -> Vec<String> {
        let (problem, mut warnings) = (&self.discretization.problem, self.warnings.clone());
        warnings.extend(self.resumed.iter().flat_map(|resumed| resumed.warnings.clone()));
        let flows = &self.solver.mass_flows.by_name;
        let gross: f64 = flows.values().map(|flow| flow.mass_flow.abs()).sum();
        for (boundary, name) in problem.mesh.boundary_names().into_iter().enumerate() {
            let is_total = problem.model.is_incompressible()
                && problem.conditions[boundary].kind == Kind::BackPressure
                && !problem.conditions[boundary].is_reservoir;
            // In a fluid at rest the flows are only rounding.
            let feeds = |flow: &MassFlow| {
                flow.mass_flow < -0.05 * gross
                    && self.discretization.local.as_ref().map_or(flow.mass, |local| {
                        flow.mass_flow * self.discretization.span / local.speed
                    }) < -1e-3 * problem.model.constant_density() * self.discretization.volume
            };
            let warning = (is_total && flows.get(name).is_some_and(feeds))
                .then(|| problem.backflow_warning(boundary));
            warnings.extend(warning.filter(|warning| !self.warnings.contains(warning)));
        }
        warnings.extend(self.unconverged_warning());
        warnings.extend(self.coarse_walls.clone());
        let expects_averages = problem.output.average_from.is_some_and(|from| from < self.end().0);
        if expects_averages && self.is_finished() && self.solver.averaged_from().is_none() {
            warnings.push(
                "the run ended before `output.average_from`, so there are no averages".to_owned(),
            );
        }
        warnings
    }

    /// The time and the value of a monitor's column at every step; empty if there is none of that name.
    pub(crate) fn history(&self, column: &str) -> Vec<[f64; 2]> {
        self.solver.monitored.series(column)
    }

    /// A bound below what the solves can resolve would never be met.
    pub(super) fn test_steady(&mut self) -> Result<bool> {
        if let Some(verdict) = self.solver.verdict(&self.discretization) {
            return Ok(verdict == Verdict::Converged);
        }
        let Some(limit) = self.discretization.problem.schedule.steady else { return Ok(false) };
        let totals = self.totals()?;
        let floor = self.solver.noise
            * (2.0 * totals.kinetic_energy / totals.mass.max(f64::MIN_POSITIVE)).sqrt()
            / self.solver.dt;
        Ok(self.solver.change < limit.max(floor)
            && !self.solver.expects_change(&self.discretization))
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.time() >= self.end().0
            || self.steps() >= self.end().1
            || self.is_steady
            || self.has_stalled()
    }

    fn has_stalled(&self) -> bool {
        self.solver.verdict(&self.discretization) == Some(Verdict::Stalled)
    }

    /// That of a run with local steps, over the largest that it has been.
    pub fn residual(&self) -> Option<f64> {
        self.solver.residual()
    }

    fn unconverged_warning(&self) -> Option<String> {
        let residual = self
            .residual()
            .filter(|_| self.is_finished() && !self.is_steady && self.steps() > 0)?;
        let place = self.restless.as_ref().map_or(String::new(), |place| format!(": {place}"));
        Some(match self.has_stalled() {
            true => format!(
                "the residual has stalled at {residual:.1e}, so the flow is not steady{place}; look at the mesh there, or take `time.local` out if the flow may have no steady state"
            ),
            false => format!(
                "the residual is {residual:.1e} at `time.steps`, so the flow is not steady yet{place}; raise `time.steps`, and add --restart"
            ),
        })
    }

    pub(crate) fn platform(&self) -> Platform {
        self.machine.platform()
    }

    pub(super) fn threads(&self) -> &rayon::ThreadPool {
        &self.machine.pool
    }

    pub(super) fn copy_bandwidth(&mut self) -> Result<f64> {
        self.machine.pool.install(|| self.solver.backend().copy_bandwidth())
    }

    /// The evaluations of the convection operator so far.
    pub(crate) fn stages(&self) -> u64 {
        self.steps() * self.discretization.problem.stages()
    }

    /// The time and the step at which the case stops.
    pub(crate) fn end(&self) -> (f64, u64) {
        let schedule = &self.discretization.problem.schedule;
        (schedule.end.unwrap_or(f64::INFINITY), schedule.steps.unwrap_or(u64::MAX))
    }

    pub(crate) fn advance(&mut self, time: f64, last_step: u64) -> Result<()> {
        while self.time() < time && self.steps() < last_step {
            self.advance_batch(time, last_step)?;
        }
        Ok(())
    }

    pub(crate) fn advance_batch(&mut self, time: f64, last_step: u64) -> Result<()> {
        let (started, steps) = (Instant::now(), last_step - self.steps());
        let result =
            self.machine.pool.install(|| self.solver.advance(&self.discretization, time, steps));
        self.stepping_seconds += started.elapsed().as_secs_f64();
        result?;
        self.is_steady = self.test_steady()?;
        let has_given_up = self.is_finished() && !self.is_steady;
        self.restless =
            if has_given_up { self.solver.most_restless(&self.discretization)? } else { None };
        if self.is_finished() && self.discretization.eddies.is_some() {
            let (grid, time) = (&self.discretization, self.solver.time);
            self.coarse_walls =
                self.solver.with_state(|state| advice::of_walls(grid, state, time))?;
        }
        Ok(())
    }
}
