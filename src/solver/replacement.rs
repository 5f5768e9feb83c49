//! Goes on from a state that the user has given between two steps.

use super::Solver;
use super::backend::{Clock, Kernel, STATE_COUNT};
use super::writer::{Leg, Task};
use crate::discrete::{Discretization, InitialState};
use crate::error::Result;

impl Solver {
    /// The next step is like a first one. If the state is refused, the old one stays.
    pub fn replace_state(&mut self, grid: &Discretization, new: &InitialState) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.error.clone());
        }
        if self.rounding > f64::EPSILON {
            grid.check_fits_f32(&new.values, self.tolerance)?;
        }
        let old = self.snapshot(grid)?;
        if let Err(error) = self.take_state(grid, new) {
            return self.restore(grid, &old).and(Err(error));
        }
        self.renew_convergence();
        // What has crossed the boundaries no longer explains the change of the mass.
        self.mass_flows.are_from_start &= self.steps == 0;
        Ok(())
    }

    fn take_state(&mut self, grid: &Discretization, new: &InitialState) -> Result<()> {
        let backend = &mut self.runner.backend;
        (0..STATE_COUNT).try_for_each(|index| backend.write_state(index, &new.values))?;
        let forcing = vec![(Task::Launch(Kernel::Forcing), Leg::StartToEnd)];
        self.runner.run_on(
            self.state,
            &forcing,
            Clock { origin: self.time, ..Clock::default() },
        )?;
        self.begin(grid, new.rate)
    }
}
