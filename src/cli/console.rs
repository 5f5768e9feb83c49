//! Sends each message to its stream. A closed pipe is not an error.

use std::io::{Write, stderr, stdout};

use serde::Serialize;

use crate::{Error, Simulation};

#[derive(Clone, Copy)]
pub struct Console {
    /// Standard output is then kept for the one JSON document.
    pub json: bool,
    /// Leaves out whatever comes before the report, but for warnings.
    pub quiet: bool,
    /// Only the first rank speaks.
    pub is_silent: bool,
}

impl Console {
    pub fn report<T: Serialize + ?Sized>(self, report: &T, as_text: impl FnOnce(&T) -> String) {
        if self.is_silent {
            return;
        }
        let text = if self.json {
            serde_json::to_string_pretty(report).unwrap_or_default()
        } else {
            as_text(report)
        };
        let _ = writeln!(stdout(), "{text}");
    }

    /// Says what is about to run, and where.
    pub fn introduce(self, simulation: &Simulation) {
        let discretization = &simulation.discretization;
        let (name, layout) = (&discretization.problem.name, &discretization.layout);
        let text = format!(
            "device: {}\ncase:   {name}, {} cells in {}D",
            simulation.platform(),
            discretization.mesh().whole.cells(),
            layout.dimension
        );
        self.say(&text);
        simulation.machine.note.iter().for_each(|note| self.say(&format!("note:   {note}")));
        if let Some(resumed) = &simulation.resumed {
            self.say(&format!(
                "from:   the checkpoint of step {}, t = {}",
                resumed.step,
                simulation.time()
            ));
        }
        simulation.warnings().iter().for_each(|warning| self.warn(warning));
    }

    /// A part of the report that comes before the end.
    pub fn say(self, text: &str) {
        if self.quiet || self.is_silent {
            return;
        }
        let _ = if self.json { writeln!(stderr(), "{text}") } else { writeln!(stdout(), "{text}") };
    }

    pub fn warn(self, warning: &str) {
        if !self.is_silent {
            let _ = writeln!(stderr(), "warning: {warning}");
        }
    }

    pub fn error(self, error: &Error) {
        let _ = writeln!(stderr(), "error: {error}");
    }
}
