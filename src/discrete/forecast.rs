//! Cuts time into periods in each of which the data change only a little, or jump.
//!
//! A period is halved until interval arithmetic shows that, so no pulse can hide between two looks.
//! The periods depend on the case alone.

use super::Discretization;
use crate::expr::Interval;

/// The share of its swing by which a signal changes in one period at most.
pub const NOTICED: f64 = 0.05;
/// The same for a compressible step. An incompressible pressure needs more steps, and keeps to `NOTICED`.
const RESOLVED: f64 = 0.135;
/// A period this short beside the time itself is an instant. It is a few roundings of an f32.
const INSTANT: f64 = 1.0 / (1 << 20) as f64;
/// While the data change at all, a run takes at least this many steps.
const LEAST_STEPS: f64 = 200.0;
/// The CFL number may rise by this much within a step.
const SURGE: f64 = 1.25;

#[derive(Clone, Copy, Debug)]
pub struct Period {
    pub start: f64,
    pub end: f64,
    /// The most that any signal is seen to change, as a share of its swing.
    pub change: f64,
    /// The signal that does.
    pub signal: usize,
    pub is_jump: bool,
    /// The longest step that follows the data.
    pub resolving_dt: f64,
    /// The longest that is stable for what they set in motion, at a CFL number of one.
    pub stable_dt: f64,
}

pub struct Forecast {
    /// The run; or past its end, each doubling of the time.
    epoch: Interval,
    swings: Vec<f64>,
    /// The rest of the epoch, with the earliest part last.
    parts: Vec<Interval>,
}

impl Forecast {
    pub fn new(grid: &Discretization) -> Self {
        Self {
            epoch: Interval::point(0.0),
            swings: vec![0.0; grid.signals.len()],
            parts: Vec::new(),
        }
    }

    /// `None` if no data change, or the times have run out.
    pub fn next_period(&mut self, grid: &Discretization) -> Option<Period> {
        loop {
            let Some(part) = self.parts.pop() else {
                self.begin_epoch(grid)?;
                continue;
            };
            let shares = |size: &dyn Fn(usize) -> f64| {
                let all = self.swings.iter().enumerate().filter(|(_, swing)| **swing > 0.0);
                let shares = all
                    .map(|(signal, swing)| (size(signal) / swing, signal))
                    .filter(|share| !share.0.is_nan());
                shares.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
            };
            let width = shares(&|signal| grid.signals[signal].width(part)).0;
            let rates = [part.low, part.high].map(|time| {
                grid.signals.iter().map(|signal| signal.rate(grid, time)).fold(0.0, f64::max)
            });
            let Interval { low: least_rate, high: rate } = Interval::around(rates);
            let (length, middle) = (part.width(), 0.5 * (part.low + part.high));
            let is_instant = length <= INSTANT * part.high.max(INSTANT * self.epoch.high);
            if !is_instant && (width > NOTICED || length * (rate - SURGE * least_rate) > 1.0) {
                self.parts
                    .extend([Interval::new(middle, part.high), Interval::new(part.low, middle)]);
                continue;
            }

            let (change, signal) = shares(&|signal| grid.signals[signal].change(part));
            let (is_jump, jerk) = (
                is_instant && change > NOTICED,
                grid.signals.iter().map(|signal| signal.jerk(grid, part)).fold(0.0, f64::max),
            );
            let per_step = if grid.constants.is_incompressible { NOTICED } else { RESOLVED };
            let unseen = if width > 0.0 { self.epoch.width() / LEAST_STEPS } else { f64::INFINITY };
            // A step adds δt / length of the change of the force, or all of it.
            let pushed = jerk.recip().sqrt().max((length / jerk).cbrt());
            let resolving_dt =
                if is_instant { unseen } else { unseen.min(length * per_step / change) };
            let stable_dt = if width > 0.0 { pushed.min(SURGE / rate) } else { f64::INFINITY };
            // A value that is not finite is left for the kernels to report.
            let [resolving_dt, stable_dt] =
                [resolving_dt, stable_dt].map(|dt| if dt > 0.0 { dt } else { f64::INFINITY });
            // A step that lands beside a jump must not be rounded across it.
            let margin = if is_jump { length } else { 0.0 };
            return Some(Period {
                start: part.low - margin,
                end: part.high + margin,
                change,
                signal,
                is_jump,
                resolving_dt,
                stable_dt,
            });
        }
    }

    fn begin_epoch(&mut self, grid: &Discretization) -> Option<()> {
        let start = self.epoch.high;
        let end = if start == 0.0 { grid.problem.schedule.end.unwrap_or(1.0) } else { 2.0 * start };
        if grid.signals.is_empty() || !end.is_finite() {
            return None;
        }
        self.epoch = Interval::new(start, end);
        for (swing, signal) in self.swings.iter_mut().zip(&grid.signals) {
            *swing = swing.max(signal.swing(self.epoch));
        }
        self.parts.push(self.epoch);
        Some(())
    }
}
