//! The host's own test of what it reads back. A shader compiler that assumes finite values may
//! have taken the kernels' tests away.

use super::Solver;
use super::writer::Carried;
use crate::discrete::fields::Place;
use crate::discrete::linear::Home;
use crate::error::{Error, Result};

impl Solver {
    pub(super) fn check_finite(&self, name: &str, values: &[f64]) -> Result<()> {
        let Some(value) = values.iter().find(|value| !value.is_finite()) else { return Ok(()) };
        Err(Error::failure(format!(
            "the run blew up by step {}, at t = {:.6e}: the back end gives {value} for the {name}, and no kernel has noticed",
            self.steps, self.time
        ))
        .cure("run it with --backend cpu, which names the cell; if that passes, `compare --kernels` names the kernel at fault"))
    }

    /// A ghost cell counts only through the cell that reads it.
    pub(super) fn check_state(&self, state: &[f64]) -> Result<()> {
        let counts =
            |part: &&Carried| part.span.home == Home::Start && part.place != Place::BoundaryFaces;
        self.carried.iter().filter(counts).try_for_each(|Carried { name, span, .. }| {
            self.check_finite(name, &state[span.offset..][..span.length])
        })
    }
}
