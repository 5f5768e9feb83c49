//! The history's rows, and the times at which the steps land for them and for the frames.

use super::simulation::Simulation;
use crate::error::Result;
use crate::output::directory::Directory;
use crate::output::history::History;
use crate::solver::convergence::WINDOW;
use crate::solver::table::Table;

/// Without `history_every`, the history has a row every this many steps.
const HISTORY_STEPS: u64 = 50;

/// The multiples of an interval of time, and of a number of steps.
pub struct Cadence {
    every: Option<f64>,
    every_steps: Option<u64>,
    next_time: f64,
}

impl Cadence {
    pub fn new(every: Option<f64>, every_steps: Option<u64>, now: f64) -> Self {
        let Some(interval) = every else {
            return Self { every, every_steps, next_time: f64::INFINITY };
        };
        let multiple = |count: f64| {
            // Rounding makes 3 × 0.1 the same time as 0.3.
            format!("{:.14e}", interval * count).parse().unwrap_or(interval * count)
        };
        let mut candidates =
            [0.0, 1.0, 2.0].into_iter().map(|more| multiple((now / interval).floor() + more));
        Self {
            every,
            every_steps,
            next_time: candidates.find(|&time| time > now).unwrap_or(f64::INFINITY),
        }
    }

    fn next_step(&self, step: u64) -> u64 {
        self.every_steps
            .and_then(|every| (step + 1).checked_next_multiple_of(every))
            .unwrap_or(u64::MAX)
    }

    pub fn take_due(&mut self, time: f64, step: u64) -> bool {
        let is_due = time >= self.next_time;
        if is_due {
            *self = Self::new(self.every, self.every_steps, time);
        }
        is_due || self.every_steps.is_some_and(|every| step.is_multiple_of(every))
    }
}

pub struct Logbook {
    pub history: History,
    frame_times: Cadence,
    row_times: Cadence,
}

impl Logbook {
    /// It goes on from the `earlier` rows.
    pub fn start(simulation: &Simulation, directory: &Directory, earlier: &Table) -> Result<Self> {
        let (grid, solver) = (&simulation.discretization, &simulation.solver);
        let (output, now) = (&grid.problem.output, simulation.time());
        let flows = solver.mass_flows.columns().map(|(name, _)| name);
        let totals = grid.problem.scalars.iter().map(|scalar| scalar.total_name());
        let columns: Vec<_> =
            solver.monitor_names().iter().cloned().chain(flows).chain(totals).collect();
        let usual = if grid.constants.is_local { WINDOW } else { HISTORY_STEPS };
        let row_steps = output.history_every.is_none().then_some(usual);
        Ok(Self {
            history: History::create(directory, &columns, earlier)?,
            frame_times: Cadence::new(output.fields_every, output.fields_every_steps, now),
            row_times: Cadence::new(output.history_every, row_steps, now),
        })
    }

    /// Takes a batch of steps towards that time and step, but not past the next output.
    pub fn advance(
        &self,
        simulation: &mut Simulation,
        (time, last_step): (f64, u64),
    ) -> Result<()> {
        let [frames, rows] = [&self.frame_times, &self.row_times];
        let next_step =
            frames.next_step(simulation.steps()).min(rows.next_step(simulation.steps()));
        simulation
            .advance_batch(time.min(frames.next_time).min(rows.next_time), last_step.min(next_step))
    }

    /// Adds a row if one is due, and says whether a frame is.
    pub fn note(&mut self, simulation: &mut Simulation) -> Result<bool> {
        let (time, step) = (simulation.time(), simulation.steps());
        let is_first_or_final = step == 0 || simulation.is_finished();
        if self.row_times.take_due(time, step) || is_first_or_final {
            self.add_row(simulation)?;
        }
        Ok(self.frame_times.take_due(time, step) || is_first_or_final)
    }

    pub fn add_row(&mut self, simulation: &mut Simulation) -> Result<()> {
        if self.history.last_step() == Some(simulation.steps()) {
            return Ok(());
        }
        let scalar_totals = simulation.scalar_totals()?;
        let (totals, solver) = (simulation.totals()?, &simulation.solver);
        let last = solver.monitored.rows().next_back().unwrap_or_default().iter().copied();
        let monitors = solver.monitored.columns.iter().cloned().zip(last).skip(1);
        self.history.record(
            solver.steps,
            [solver.time, solver.dt],
            totals,
            monitors.chain(solver.mass_flows.columns()).chain(scalar_totals),
        )
    }
}
