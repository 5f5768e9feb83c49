//! The matrices of an implicit viscous step.

use crate::discrete::Discretization;
use crate::discrete::linear::{Matrix, Program, Span};
use crate::discrete::sparse::diagonal_of;

#[derive(Clone, Copy)]
pub struct MomentumSystem {
    /// P, which keeps what the boundaries leave free.
    pub free_part: Matrix,
    /// A and P A P, over the unit of mass.
    pub viscous: Matrix,
    pub constrained: Matrix,
    /// The same for all components of a face, so that the preconditioner commutes with P.
    pub diagonal: Span,
}

impl MomentumSystem {
    pub fn new(program: &mut Program, grid: &Discretization, unit_mass: f64) -> Self {
        let (free_part, viscous) =
            (grid.free_part(), grid.viscous().map(|value| value / unit_mass));
        let (entries, layout) = (diagonal_of(&viscous), &grid.layout);
        let mean = |index: usize| {
            entries[index % layout.face_stride..].iter().step_by(layout.face_stride).sum::<f64>()
                / layout.dimension as f64
        };
        Self {
            constrained: program.matrix(&(&(&free_part * &viscous) * &free_part)),
            free_part: program.matrix(&free_part),
            viscous: program.matrix(&viscous),
            diagonal: program.constant(&(0..entries.len()).map(mean).collect::<Vec<_>>()),
        }
    }
}
