//! A back end in a precision, and how a case gets on to it.

use fearless_simd::Level;

use super::options::Precision;
use crate::cpu::{Cpu, sweep};
use crate::discrete::linear::Program;
use crate::discrete::{Discretization, InitialState};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::gpu::adapter::Adapter;
use crate::solver::Solver;
use crate::solver::backend::Worker;
use crate::solver::plan::Plan;
use crate::solver::writer::Tolerance;

#[derive(Clone)]
pub enum Engine {
    Gpu(Box<Adapter>, Precision),
    Cpu(Precision),
    Reference,
}

/// Those of the solves in f32 and in f64, unless the case has its own.
#[derive(Clone, Copy)]
pub struct Tolerances {
    by_precision: [f64; 2],
    follow_change: bool,
}

impl Tolerances {
    pub const USUAL: Self = Self { by_precision: [1e-8, 1e-9], follow_change: true };
    /// Differences between back ends should not come from the solves.
    pub const TIGHT: Self = Self { by_precision: [1e-9, 1e-13], follow_change: false };
}

impl Engine {
    pub fn precision(&self) -> Precision {
        match self {
            Self::Gpu(_, precision) | Self::Cpu(precision) => *precision,
            Self::Reference => Precision::F64,
        }
    }

    pub fn is_double(&self) -> bool {
        self.precision() == Precision::F64
    }

    pub fn plan(&self, grid: &Discretization, defaults: Tolerances) -> Result<(Plan, Program)> {
        let rounding = if self.is_double() { f64::EPSILON } else { f32::EPSILON.into() };
        let relative = defaults.by_precision[usize::from(self.is_double())];
        let usual = Tolerance { relative, follows_change: defaults.follow_change };
        Plan::new(grid, grid.problem.solver.tolerance.map_or(usual, Tolerance::strict), rounding)
    }

    /// For a case that no other rank shares. Its solves go as far as those of the `tested` engine.
    pub fn solver_beside(&self, tested: &Self, grid: &Discretization) -> Result<Solver> {
        let (initial, (plan, program)) =
            (InitialState::new(grid)?, tested.plan(grid, Tolerances::TIGHT)?);
        let worker = self.worker(grid, &plan, program, &initial.values)?;
        Solver::new(grid, plan, worker, initial.rate)
    }

    pub fn worker(
        &self,
        grid: &Discretization,
        plan: &Plan,
        program: Program,
        initial: &[f64],
    ) -> Result<Box<dyn Worker>> {
        let (dimension, double, level) = (grid.layout.dimension, self.is_double(), Level::new());
        Ok(match self {
            Self::Gpu(adapter, _) => {
                Box::new(Gpu::new(adapter, double, grid, program, &plan.kernels(), initial)?)
            }
            Self::Reference => {
                Box::new(Cpu::new(grid, program, initial, sweep::reference(level, dimension))?)
            }
            Self::Cpu(_) if double => Box::new(Cpu::<f64>::new(
                grid,
                program,
                initial,
                sweep::vectorized(level, dimension),
            )?),
            Self::Cpu(_) => Box::new(Cpu::<f32>::new(
                grid,
                program,
                initial,
                sweep::vectorized(level, dimension),
            )?),
        })
    }
}
