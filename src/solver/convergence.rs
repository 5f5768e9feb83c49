//! Watches the residual of local steps, sets the CFL number of their correction, and says when they are done.

use serde::{Deserialize, Serialize};

use crate::discrete::Discretization;
use crate::discrete::linear::{Program, Span};

/// The CFL number changes after this many steps, at which every batch ends.
pub const WINDOW: u64 = 10;
/// It starts from this, and grows by that factor in each window.
const FIRST_CFL: f64 = 2.0;
const GROWTH: f64 = 4.0;
/// The largest CFL number, and the relaxation, at first and after each setback.
const COMPRESSIBLE: &[[f64; 2]] = &[[1000.0, 1.0], [30.0, 1.0], [10.0, 0.9], [3.0, 0.8]];
const INCOMPRESSIBLE: &[[f64; 2]] = &[[3.2, 1.0], [2.5, 0.8], [1.5, 0.65], [0.8, 0.5]];
/// There a lower CFL number is no more stable.
const LAYERED: &[[f64; 2]] = &[[3.2, 1.0], [3.2, 0.9], [3.2, 0.65], [3.2, 0.45]];
/// A setback is a residual that has grown by this factor, or has not fallen to this share
/// in so many steps, or in a quarter of all. After the last one, it has twice as long.
const DIVERGENCE: f64 = 10.0;
const PROGRESS: f64 = 0.9;
const PATIENCE: u64 = 100;
/// A residual of that many roundings is as small as it can be; and of that many, if it has stopped falling.
const ROUNDINGS: [f64; 2] = [0.3, 30.0];

/// A step without sound has nothing else for `time.cfl` to scale.
pub fn cfl_scale(grid: &Discretization) -> f64 {
    2.0 * grid.constants.cfl / grid.problem.scheme.default_cfl
}

/// Scalars on the back end.
#[derive(Clone, Copy)]
pub struct Controls {
    /// The mean square of the relative change that a step at a CFL number of one would make.
    pub residual: Span,
    /// The host writes the correction's CFL number, and the share of it that is taken.
    pub cfl: Span,
    pub relaxation: Span,
    pub settings: Span,
}

impl Controls {
    pub fn new(program: &mut Program) -> Self {
        let (residual, settings) = (program.vector(1), program.vector(2));
        Self { residual, cfl: settings.part(0, 1), relaxation: settings.part(1, 1), settings }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Converging,
    /// To the case's limit, or as far as the precision allows.
    Converged,
    Stalled,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Convergence {
    latest: f64,
    peak: f64,
    /// The windows since the start.
    age: u32,
    setbacks: usize,
    /// The greatest residual of this window, and the least of those, which was at the step `improved`.
    window_peak: f64,
    best: Option<f64>,
    improved: u64,
}

impl Convergence {
    /// For a case that has changed. The residual keeps its scale.
    pub fn renewed(self, steps: u64) -> Self {
        Self { latest: self.peak, peak: self.peak, improved: steps, ..Self::default() }
    }

    /// Over the largest that it has been.
    pub fn residual(&self) -> f64 {
        if self.peak > 0.0 { self.latest / self.peak } else { f64::from(u8::from(self.age == 0)) }
    }

    /// The values of [`Controls::settings`].
    pub fn settings(&self, grid: &Discretization) -> [f64; 2] {
        let (levels, scale) = match grid.problem.corrects_pressure() {
            true if grid.local.as_ref().is_some_and(|local| local.has_wall_layers) => {
                (LAYERED, cfl_scale(grid))
            }
            true => (INCOMPRESSIBLE, cfl_scale(grid)),
            false => (COMPRESSIBLE, 1.0),
        };
        let [largest, relaxation] = levels[self.setbacks.min(levels.len() - 1)];
        [scale * largest.min(FIRST_CFL * GROWTH.powf(self.age.into())), relaxation]
    }

    /// Takes the residual of that step.
    pub fn note(&mut self, step: u64, residual: f64) {
        (self.latest, self.peak, self.window_peak) =
            (residual, self.peak.max(residual), self.window_peak.max(residual));
        if !step.is_multiple_of(WINDOW) {
            return;
        }
        self.age += 1;
        let (recent, is_last) =
            (std::mem::take(&mut self.window_peak), self.setbacks + 1 >= COMPRESSIBLE.len());
        let best = self.best.unwrap_or(f64::INFINITY);
        let patience = PATIENCE.max(step / 4) * if is_last { 2 } else { 1 };
        let is_setback = step - self.improved >= patience || recent > DIVERGENCE * best && !is_last;
        if is_setback || recent < PROGRESS * best {
            self.setbacks += usize::from(recent >= PROGRESS * best);
            (self.best, self.improved) = (Some(recent), step);
        }
    }

    /// After a step that has failed, which alone is no stall.
    pub fn back_off(&mut self) {
        self.age = self.age.min(1);
        self.setbacks = self.setbacks.max(1);
    }

    /// `rounding` is the precision's epsilon.
    pub fn verdict(&self, steps: u64, limit: f64, rounding: f64) -> Verdict {
        let has_stalled = self.setbacks >= COMPRESSIBLE.len();
        let floor =
            rounding * ROUNDINGS[usize::from(has_stalled || steps - self.improved >= 3 * WINDOW)];
        match self.age {
            // The residual may take some steps to reach its peak.
            0 => Verdict::Converging,
            _ if self.residual() <= limit || self.latest <= floor => Verdict::Converged,
            _ if has_stalled => Verdict::Stalled,
            _ => Verdict::Converging,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first verdict that ends a run with those residuals, and its step.
    fn outcome(residual: impl Fn(f64) -> f64, rounding: f64) -> (Verdict, u64) {
        let mut convergence = Convergence::default();
        let judged = (1..).map(|step| {
            convergence.note(step, residual(step as f64));
            (convergence.verdict(step, 1e-6, rounding), step)
        });
        judged.into_iter().find(|(verdict, _)| *verdict != Verdict::Converging).unwrap()
    }

    #[test]
    fn a_slow_fall_converges_a_plateau_stalls_and_rounding_is_no_stall() {
        assert_eq!(outcome(|step| 0.998_f64.powf(step), 1e-16), (Verdict::Converged, 6902));
        let plateau = |step: f64| 0.9_f64.powf(step) + 1e-3 * (1.5 + step.sin());
        assert!(matches!(outcome(plateau, 1e-16), (Verdict::Stalled, 500..1000)));
        assert!(matches!(
            outcome(|step| 1e-3 * plateau(step), 1e-7),
            (Verdict::Converged, 80..200)
        ));
        assert_eq!(outcome(|_| 0.0, 1e-16), (Verdict::Converged, WINDOW));
    }
}
