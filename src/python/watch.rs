//! Lets Python show the progress and handle its signals, while the steps run without the GIL.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::Simulation;

/// Taking the GIL may have to wait for another thread.
const INTERVAL: Duration = Duration::from_millis(100);

pub struct Watch {
    /// It takes the share that is done, the position in words, and the warnings.
    progress: Py<PyAny>,
    last_look: Option<Instant>,
    raised: PyResult<()>,
}

impl Watch {
    pub fn new(progress: Py<PyAny>) -> Self {
        Self { progress, last_look: None, raised: Ok(()) }
    }

    pub fn look(&mut self, simulation: &Simulation, share: f64) -> ControlFlow<()> {
        if self.last_look.is_none_or(|last| last.elapsed() >= INTERVAL) {
            let warnings =
                if self.last_look.is_none() { simulation.warnings() } else { Vec::new() };
            self.raised = Python::attach(|py| {
                py.check_signals()?;
                self.progress.call1(py, (share, simulation.position(), warnings)).map(drop)
            });
            self.last_look = Some(Instant::now());
        }
        if self.raised.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// Raises what has ended the steps, such as `KeyboardInterrupt`.
    pub fn finish(self) -> PyResult<()> {
        self.raised
    }
}
