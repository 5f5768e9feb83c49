//! The multigrid V-cycle that preconditions the pressure.

use super::writer::Writer;
use crate::discrete::linear::{Matrix, Program, Span};
use crate::discrete::multigrid::Hierarchy;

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
}

pub struct Cycle {
    levels: Vec<Level>,
    coarsest_inverse: Matrix,
}

impl Cycle {
    pub fn new(program: &mut Program, hierarchy: Hierarchy) -> Self {
        let levels = hierarchy.levels.into_iter().map(|level| {
            let coarse_side = program.vector(level.prolongation.cols());
            program.sharings.push((coarse_side, level.next));
            Level {
                matrix: program.matrix(&level.matrix),
                relaxation: program.constant(&level.relaxation),
                prolongation: program.matrix(&level.prolongation),
                restriction: program.matrix(&level.restriction),
                spare: program.vector(level.matrix.rows()),
                coarse_side,
                coarse_solution: program.vector(coarse_side.length),
            }
        });
        Self {
            levels: levels.collect(),
            coarsest_inverse: program.matrix(&hierarchy.coarsest_inverse),
        }
    }

    /// The sweeps after the coarse correction mirror those before it, since CG needs symmetry.
    pub fn apply(&self, writer: &mut Writer, depth: usize, side: Span, out: Span) {
        let Some(level) = self.levels.get(depth) else {
            return writer.assign(out, &[self.coarsest_inverse.of(side)]);
        };
        let Level { matrix, relaxation, spare, .. } = *level;
        let sweep = |from: Span, weight: f64| {
            [
                from.term(),
                side.by(relaxation).scaled(weight),
                -matrix.of(from).weighted(relaxation).scaled(weight),
            ]
        };
        writer.assign(spare, &[side.by(relaxation).scaled(SWEEPS[0])]);
        writer.assign(out, &sweep(spare, SWEEPS[1]));
        writer.assign(spare, &[side.term(), -matrix.of(out)]);
        writer.assign(level.coarse_side, &[level.restriction.of(spare)]);
        self.apply(writer, depth + 1, level.coarse_side, level.coarse_solution);
        writer.assign(out, &[out.term(), level.prolongation.of(level.coarse_solution)]);
        writer.assign(spare, &sweep(out, SWEEPS[1]));
        writer.assign(out, &sweep(spare, SWEEPS[0]));
    }
}
