//! The progress bar. It draws only on a terminal, and clears itself when dropped.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::Simulation;

const TICKS: u64 = 100_000;

pub struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}  {eta} left");
        let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(TICKS).with_style(style).with_finish(ProgressFinish::AndClear))
    }

    pub fn show(&self, simulation: &Simulation) {
        let (time, steps, (end, last_step)) =
            (simulation.time(), simulation.steps(), simulation.end());
        let done = (time / end).max(steps as f64 / last_step as f64);
        self.0.set_message(format!("step {steps}, t = {time:.4e}"));
        self.0.set_position((done * TICKS as f64) as u64);
    }
}
