//! Whether a case has a steady state that local steps can find, and whether it should take them.

use super::Problem;
use super::boundary::{Condition, Kind};
use crate::error::Result;

/// Local steps are suggested if the typical cell is that many times as thick as the thinnest.
const GRADED: f64 = 10.0;

impl Problem {
    pub(super) fn check_steady_state(&self) -> Result<()> {
        if let Some(formula) =
            self.forcing_formulas().find(|formula| formula.expr.depends_on_time())
        {
            let message = format!(
                "`{}` depends on the time, which local steps do not follow",
                formula.key.join(".")
            );
            return Err(self
                .error(&formula.key, message)
                .cure("give its final value, or take `time.local` out"));
        }
        let any = |holds: &dyn Fn(&Condition) -> bool| self.conditions.iter().any(holds);
        if any(&|condition| condition.kind.is_open()) {
            return Ok(());
        }
        let is_free = |index: usize| {
            let scalar = &self.scalars[index];
            let is_given = scalar.diffusivity.is_some()
                && any(&|condition| condition.scalar(index).value.is_some());
            !is_given && scalar.source.as_ref().is_none_or(|source| source.expr.is_fixed())
        };
        let (total, cure) = if !self.fluid.is_viscous()
            || !any(&|condition| condition.kind == Kind::Wall)
        {
            ("momentum".to_owned(), "a viscosity and a wall".to_owned())
        } else if self.model.has_energy() && !any(&|condition| condition.temperature.is_some()) {
            ("energy".to_owned(), "a wall a `temperature`".to_owned())
        } else if let Some(index) = (0..self.scalars.len()).find(|&index| is_free(index)) {
            (
                format!("`{}`", self.scalars[index].name),
                "it a diffusivity, and a value on a wall".to_owned(),
            )
        } else {
            return Ok(());
        };
        let message = format!(
            "in this closed domain the steady state depends on the initial {total}, which local steps do not keep"
        );
        Err(self
            .error(&["time", "local"], message)
            .cure(format!("take `local` out, or give {cure}")))
    }

    /// All ranks must ask.
    pub(super) fn suggest_local_steps(&self) -> Option<String> {
        if self.schedule.steady.is_none() || self.check_steady_state().is_err() {
            return None;
        }
        let mesh = &self.mesh;
        let thickness = |cell: usize| {
            mesh.slots(cell).map(|slot| mesh.depth(cell, slot)).fold(f64::INFINITY, f64::min)
        };
        let typical =
            (mesh.sum_over_cells(|cell| thickness(cell).ln()) / mesh.whole.cells() as f64).exp();
        let ratio = typical
            / mesh.ranks().min(mesh.own_cells().map(thickness).fold(f64::INFINITY, f64::min));
        (ratio > GRADED).then(|| format!(
            "the run waits for `time.steady`, and its thinnest cell is {ratio:.0} times thinner than a typical one; if only the steady state matters, `time.local = true` finds it far sooner"
        ))
    }
}
