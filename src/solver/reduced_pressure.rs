//! The pressure that the kernels get with implicit acoustics: less a uniform background.
//!
//! At Mach 0.001 an f32 has one digit of the absolute pressure's differences. A background drives nothing, and its work is added apart.

use super::backend::Kernel;
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::aggregation::Sharing;
use crate::discrete::linear::Home::{Start, Target};
use crate::discrete::linear::{Action, Home, Matrix, Span, Term};
use crate::ranks::Halo;

/// The root of the sum of all squares bounds each departure. With four times that, no jump passes for a shock.
const LEVEL: &str = "min(mean, 4 * sqrt(inside + outside) + 1e-6 * mean)";

pub struct ReducedPressure {
    /// At the start of the step.
    pub mean: Span,
    /// From that mean, in each cell, to the precision's last digit.
    pub departure: Span,
    pub ones: Span,
    to_ghosts: Matrix,
    /// From each cell to its ghost.
    rises: Span,
}

pub fn remainder(grid: &Discretization, home: Home) -> Span {
    grid.pressure_remainder(home).expect("implicit acoustics has it")
}

impl ReducedPressure {
    /// Of the start's pressure, plus its remainder.
    pub fn new(writer: &mut Writer, grid: &Discretization) -> Self {
        let (pressure, program) = (grid.pressure(Start), &mut writer.program);
        let (ones, rises) = (
            program.shared_constant(vec![1.0; pressure.length]),
            program.vector(grid.layout.boundary_faces()),
        );
        program.sharings.push((rises, Sharing::Split(Halo::default())));
        let to_ghosts = program.matrix(&grid.to_ghosts());
        let mean =
            writer.sum(&[pressure.term().scaled((grid.mesh().whole.cells() as f64).recip())]);
        let departure = writer.define(&[pressure.term(), -ones.term().times(mean)]);
        writer.assign(departure, &[departure.term(), remainder(grid, Start).term()]);
        Self { mean, departure, ones, to_ghosts, rises }
    }

    /// Adds a `rise`, and gives the pressure to the target. What that rounds off becomes its remainder.
    pub fn raise(&self, writer: &mut Writer, grid: &Discretization, rise: Term) {
        let (mean, pressure) = (self.ones.term().times(self.mean), grid.pressure(Target));
        writer.assign(self.departure, &[self.departure.term(), rise]);
        writer.assign(pressure, &[self.departure.term(), mean]);
        let lacking = writer.define(&[mean, -pressure.term()]);
        writer.assign(remainder(grid, Target), &[lacking.term(), self.departure.term()]);
    }

    /// Gives it to the target as an absolute one, as the boundaries and the case's formulas need it.
    pub fn restore(&self, writer: &mut Writer, grid: &Discretization) {
        writer.assign(
            grid.pressure(Target),
            &[self.departure.term(), self.ones.term().times(self.mean)],
        );
        writer.launch(&[Kernel::HalfBoundary]);
    }

    /// Replaces the target's absolute pressure, and returns the background.
    pub fn reduce(&self, writer: &mut Writer, grid: &Discretization) -> Span {
        let Self { mean, departure, ones, to_ghosts, rises } = *self;
        let (pressure, ghosts, outside) =
            (grid.pressure(Target), grid.ghost_pressures(Target), writer.program.vector(1));
        let has_ghosts = !grid.ranks().is_alone() || rises.length > 0;
        if has_ghosts {
            writer.assign(rises, &[ghosts.term(), -to_ghosts.of(pressure)]);
            writer.op(Action::Sum, outside, &[rises.by(rises)]);
        }
        let inside = writer.sum(&[departure.by(departure)]);
        let level =
            writer.computed(LEVEL, &[("mean", mean), ("inside", inside), ("outside", outside)]);
        writer.assign(pressure, &[departure.term(), ones.term().times(level)]);
        if has_ghosts {
            writer.assign(ghosts, &[rises.term(), to_ghosts.of(pressure)]);
        }
        writer.define(&[mean.term(), -level.term()])
    }
}
