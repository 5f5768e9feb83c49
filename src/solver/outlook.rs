//! Keeps the adaptive step short enough for what is about to happen, which the state cannot tell.

use std::collections::VecDeque;

use crate::discrete::Discretization;
use crate::discrete::forecast::{Forecast, NOTICED, Period};

/// How much a step may grow in one batch, if the data change.
const BATCH_GROWTH: f64 = 1.5;
/// Once viscosity has crossed the domain, what is left of the start changes ever more slowly.
/// A step may then be this share of the time, which is looked at after so many of them.
const SHARE_OF_AGE: f64 = 0.05;
const AGEING_STEPS: usize = 10;

/// The limits of the next batch.
pub struct Allowance {
    pub until: f64,
    pub steps: usize,
    /// On all its steps, and on its first.
    pub ceiling: f64,
    pub first_dt: f64,
    /// Whether the data have just jumped, so that the step before is no guide to the next.
    pub follows_jump: bool,
}

impl Allowance {
    /// Of any length.
    pub fn of_steps(steps: usize) -> Self {
        let [until, ceiling, first_dt] = [f64::INFINITY; 3];
        Self { until, steps, ceiling, first_dt, follows_jump: false }
    }
}

pub struct Outlook {
    forecast: Forecast,
    /// From the present on, as far as it has looked.
    periods: VecDeque<Period>,
}

impl Outlook {
    pub fn new(grid: &Discretization) -> Self {
        Self { forecast: Forecast::new(grid), periods: VecDeque::new() }
    }

    /// Those that have not ended before that time. Times must not go back.
    fn from<'a>(
        &'a mut self,
        grid: &'a Discretization,
        time: f64,
    ) -> impl Iterator<Item = Period> + 'a {
        self.periods.retain(|period| period.end >= time);
        (0..).map_while(move |index| {
            while self.periods.len() <= index {
                self.periods.extend(
                    Some(self.forecast.next_period(grid)?).filter(|period| period.end >= time),
                );
            }
            Some(self.periods[index])
        })
    }

    /// `dt` is the step that the state allows.
    pub fn allowance(
        &mut self,
        grid: &Discretization,
        time: f64,
        until: f64,
        dt: f64,
    ) -> Allowance {
        let (constants, mut allowed) =
            (&grid.constants, Allowance { until, ..Allowance::of_steps(usize::MAX) });
        if constants.fixed_dt > 0.0 {
            return allowed;
        }
        let diffusion_rate = constants.diffusion_rate;
        let aged = (constants.cfl / diffusion_rate).max(SHARE_OF_AGE * time);
        if aged < BATCH_GROWTH * dt {
            allowed.steps = AGEING_STEPS;
        }
        allowed.ceiling = if grid.signals.is_empty() { aged } else { aged.min(BATCH_GROWTH * dt) };

        for period in self.from(grid, time) {
            let (distance, longest) =
                (period.start - time, period.resolving_dt.min(constants.cfl * period.stable_dt));
            let is_past_end = period.start >= allowed.until;
            if is_past_end || distance > (super::MAX_BATCH_STEPS + 2) as f64 * allowed.ceiling {
                break;
            }
            if !period.is_jump {
                if period.end > time {
                    // It comes up to a quick change in steps that halve.
                    allowed.ceiling = allowed.ceiling.min(longest.max(0.5 * distance));
                }
                if longest < allowed.ceiling && distance > 0.0 {
                    allowed.steps = allowed.steps.min((distance / allowed.ceiling) as usize).max(1);
                }
            } else if distance > 0.0 {
                // A sliver of a step would give an incompressible flow a huge pressure.
                if !constants.is_incompressible
                    || allowed.until - period.end > 0.1 * allowed.ceiling.min(distance)
                {
                    allowed.until = period.start;
                }
            } else {
                allowed.follows_jump = true;
                allowed.first_dt = allowed
                    .first_dt
                    .min(constants.first_dt(period.stable_dt.recip().max(diffusion_rate)));
                // Heun's step takes the data at both its ends, so a step of its own crosses the jump.
                if !constants.is_incompressible && period.end > time {
                    allowed.until = allowed.until.min(period.end);
                }
            }
        }
        allowed
    }

    /// Whether the data will yet change, so that the flow cannot be steady.
    pub fn expects_change(&mut self, grid: &Discretization, time: f64) -> bool {
        let end = grid.problem.schedule.end.unwrap_or((1e3 * time).max(1.0));
        let mut total = 0.0;
        self.from(grid, time)
            .take_while(|period| period.start < end)
            .filter(|period| period.end > time)
            .any(|period| {
                total += period.change;
                total > NOTICED
            })
    }
}

/// A warning, if a fixed step is too long to follow the data.
pub fn missed_change(grid: &Discretization) -> Option<String> {
    const MOST_PERIODS: usize = 5000;
    let (dt, end) = (grid.constants.fixed_dt, grid.problem.schedule.end.unwrap_or(1.0));
    let mut forecast = Forecast::new(grid);
    let periods = std::iter::from_fn(|| forecast.next_period(grid).filter(|_| dt > 0.0));
    let mut recent: VecDeque<Period> = VecDeque::new();
    let missed =
        periods.take(MOST_PERIODS).take_while(|period| period.start < end).find(|&period| {
            recent.retain(|earlier| earlier.start > period.end - dt);
            recent.extend(Some(period).filter(|period| period.end - period.start < dt));
            // More than a whole swing within a step: it goes there and back.
            recent.iter().map(|each| each.change).sum::<f64>() > 1.5
        })?;
    Some(format!(
        "`{}` comes and goes within one step near t = {:.3e}, so the run may miss it; lower `time.dt`, or leave it out for an adaptive step",
        grid.signals[missed.signal].formulas[0].key.join("."),
        missed.start
    ))
}
