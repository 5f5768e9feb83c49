//! The multigrid V-cycle that preconditions the pressure.

use super::writer::Writer;
use crate::discrete::linear::{Action, Matrix, Program, Span};
use crate::discrete::multigrid::{DENSE_ROWS, Hierarchy};
use crate::discrete::sparse::{Sparse, diagonal_of};
use crate::ranks::Halo;

/// Two Jacobi sweeps with these weights are Chebyshev's polynomial for the eigenvalues from a
/// fifth of the largest up to the largest.
const SWEEPS: [f64; 2] = [1.133, 3.153];

struct Level {
    matrix: Matrix,
    relaxation: Span,
    prolongation: Matrix,
    restriction: Matrix,
    spare: Span,
    coarse_side: Span,
    coarse_solution: Span,
    shift: Option<Shift>,
}

/// A diagonal that is added to a level's matrix, and changes from step to step.
#[derive(Clone, Copy)]
struct Shift {
    own: Span,
    coarse: Span,
    /// The inverse of the relaxation without it.
    row_sums: Span,
}

enum Coarsest {
    Inverse(Matrix),
    /// With a shift it has one row: its entry, its shift, and the inverse of their sum.
    Single([Span; 3]),
}

pub struct Cycle {
    levels: Vec<Level>,
    coarsest: Coarsest,
}

impl Cycle {
    /// `halo` is that of the rows. If the cycle has a `shift`, [`Self::update`] must follow each change of that.
    pub fn new(
        program: &mut Program,
        matrix: Sparse,
        halo: &Halo,
        mut shift: Option<Span>,
    ) -> Self {
        let hierarchy = Hierarchy::new(matrix, halo, if shift.is_some() { 1 } else { DENSE_ROWS });
        let mut levels = Vec::new();
        for level in &hierarchy.levels {
            let coarse_vector = |program: &mut Program| {
                let vector = program.vector(level.prolongation.cols());
                program.sharings.push((vector, level.next.clone()));
                vector
            };
            let coarse_side = coarse_vector(program);
            let row_sums = || {
                level
                    .relaxation
                    .iter()
                    .map(|&value| if value > 0.0 { value.recip() } else { 0.0 })
                    .collect::<Vec<_>>()
            };
            let own_shift = shift.map(|own| Shift {
                own,
                coarse: coarse_vector(program),
                row_sums: program.constant(&row_sums()),
            });
            shift = own_shift.map(|shift| shift.coarse);
            levels.push(Level {
                matrix: program.matrix(&level.matrix),
                relaxation: program.constant(&level.relaxation),
                prolongation: program.matrix(&level.prolongation),
                restriction: program.matrix(&level.restriction),
                spare: program.vector(level.matrix.rows()),
                coarse_side,
                coarse_solution: program.vector(coarse_side.length),
                shift: own_shift,
            });
        }
        let coarsest = match shift {
            Some(shift) => Coarsest::Single([
                program.constant(&[diagonal_of(&hierarchy.coarsest)[0].abs()]),
                shift,
                program.vector(1),
            ]),
            None => Coarsest::Inverse(program.matrix(&hierarchy.coarsest_inverse())),
        };
        Self { levels, coarsest }
    }

    /// Each level's shift is lumped.
    pub fn update(&self, writer: &mut Writer) {
        for level in &self.levels {
            let Some(Shift { own, coarse, row_sums }) = level.shift else { return };
            writer.op(Action::Invert, level.relaxation, &[row_sums.term(), own.term()]);
            writer.assign(coarse, &[level.restriction.of(own)]);
        }
        if let Coarsest::Single([entry, shift, inverse]) = self.coarsest {
            writer.op(Action::Invert, inverse, &[entry.term(), shift.term()]);
        }
    }

    /// The sweeps after the coarse correction mirror those before it, since CG needs symmetry.
    pub fn apply(&self, writer: &mut Writer, depth: usize, side: Span, out: Span) {
        let Some(level) = self.levels.get(depth) else {
            let solution = match self.coarsest {
                Coarsest::Inverse(inverse) => inverse.of(side),
                Coarsest::Single([.., inverse]) => side.by(inverse),
            };
            return writer.assign(out, &[solution]);
        };
        let Level { matrix, relaxation, spare, shift, .. } = *level;
        let sweep = |writer: &mut Writer, from: Span, to: Span, weight: f64| {
            let rest = match shift {
                None => [side.by(relaxation), -matrix.of(from).weighted(relaxation)].to_vec(),
                Some(Shift { own, .. }) => {
                    writer.assign(to, &[side.term(), -matrix.of(from), -from.by(own)]);
                    vec![to.by(relaxation)]
                }
            };
            writer.assign(
                to,
                &[from.term()]
                    .into_iter()
                    .chain(rest.into_iter().map(|term| term.scaled(weight)))
                    .collect::<Vec<_>>(),
            );
        };
        writer.assign(spare, &[side.by(relaxation).scaled(SWEEPS[0])]);
        sweep(writer, spare, out, SWEEPS[1]);
        let shifted = shift.map(|shift| -out.by(shift.own));
        writer.assign(
            spare,
            &[side.term(), -matrix.of(out)].into_iter().chain(shifted).collect::<Vec<_>>(),
        );
        writer.assign(level.coarse_side, &[level.restriction.of(spare)]);
        self.apply(writer, depth + 1, level.coarse_side, level.coarse_solution);
        writer.assign(out, &[out.term(), level.prolongation.of(level.coarse_solution)]);
        sweep(writer, out, spare, SWEEPS[1]);
        sweep(writer, spare, out, SWEEPS[0]);
    }
}
