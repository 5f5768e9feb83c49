//! The progress bar. It draws only on a terminal, and clears itself when dropped.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::console::Console;
use crate::Simulation;

const TICKS: u64 = 100_000;

pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(console: Console) -> Self {
        Self::with_template(TICKS, "{wide_bar} {percent:>3}%  {msg}  {eta} left", console)
    }

    /// For tasks that take unlike times.
    pub fn counting(tasks: usize, plural: &str, console: Console) -> Self {
        let progress = Self::with_template(
            tasks as u64,
            &format!("{{wide_bar}} {{pos}} of {{len}} {plural}, {{elapsed}}"),
            console,
        );
        progress.0.enable_steady_tick(std::time::Duration::from_secs(1));
        progress
    }

    fn with_template(length: u64, template: &str, console: Console) -> Self {
        if console.quiet || console.is_silent {
            return Self(ProgressBar::hidden());
        }
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(length).with_style(style).with_finish(ProgressFinish::AndClear))
    }

    pub fn count(&self) {
        self.0.inc(1);
    }

    pub fn hide_during(&self, print: impl FnOnce()) {
        self.0.suspend(print);
    }

    pub fn show(&self, simulation: &Simulation) {
        self.0.set_message(simulation.position());
        // A restart begins part of the way along, which is no sign of its speed.
        let is_first = self.0.position() == 0;
        self.0.set_position((simulation.share_done() * TICKS as f64) as u64);
        if is_first {
            self.0.reset_eta();
        }
    }
}
