//! How far a run has come, and how long the rest will take.

use std::time::{Duration, Instant};

use indicatif::HumanDuration;

use super::simulation::Simulation;

impl Simulation {
    /// From 0 to 1. It stays 0 if the run only waits for `time.steady`.
    pub(crate) fn share_done(&self) -> f64 {
        let (end, last_step) = self.end();
        let share = match self.residual().zip(self.discretization.problem.schedule.residual) {
            Some((residual, limit)) => residual.log(limit),
            None => self.time() / end,
        };
        let of_steps =
            if last_step == u64::MAX { 0.0 } else { self.steps() as f64 / last_step as f64 };
        share.max(of_steps).clamp(0.0, 1.0)
    }

    /// The step, with the time or the residual.
    pub(crate) fn position(&self) -> String {
        match self.residual() {
            Some(residual) => format!("step {}, residual {residual:.1e}", self.steps()),
            None => format!("step {}, t = {:.4e}", self.steps(), self.time()),
        }
    }
}

pub struct Pace {
    started: Instant,
    /// A restart begins part of the way along, which is no sign of its speed.
    first_share: f64,
}

impl Pace {
    pub fn new(simulation: &Simulation) -> Self {
        Self { started: Instant::now(), first_share: simulation.share_done() }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn describe(&self, simulation: &Simulation) -> String {
        let (share, elapsed) = (simulation.share_done(), self.elapsed());
        let rest = elapsed.as_secs_f64() * (1.0 - share) / (share - self.first_share);
        let outlook = Duration::try_from_secs_f64(rest).ok().filter(|_| rest < 1e9).map(|rest| {
            format!("; {:.0}% done, and about {} left", 100.0 * share, HumanDuration(rest))
        });
        format!(
            "{} after {}{}",
            simulation.position(),
            HumanDuration(elapsed),
            outlook.unwrap_or_default()
        )
    }
}
