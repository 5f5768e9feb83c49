//! The hierarchy of algebraic multigrid.

use nalgebra::DMatrix;

use super::aggregation::{Level, Sharing, aggregates, prolongation, relaxation, strong_part};
use super::sparse::{Sparse, diagonal_of, from_rows, transposed};
use crate::ranks::Halo;

/// A level this small is solved by its dense inverse.
pub const DENSE_ROWS: usize = 96;

pub struct Hierarchy {
    pub levels: Vec<Level>,
    pub coarsest: Sparse,
    /// The size of the finest matrix's entries.
    scale: f64,
}

impl Hierarchy {
    /// The matrix is symmetric and positive semi-definite, with the constants near its kernel.
    /// `halo` is that of its rows, and the last level has at most `least_rows`.
    pub fn new(matrix: Sparse, halo: &Halo, least_rows: usize) -> Self {
        let scale = halo.ranks.max(diagonal_of(&matrix).into_iter().fold(0.0, f64::max));
        let (mut levels, mut matrix) = super::shared_levels::until_gathered(matrix, halo);
        while matrix.rows() > least_rows {
            let strong = strong_part(&matrix);
            let (aggregate, count) = aggregates(&strong);
            let prolongation = prolongation(&strong, &aggregate, count);
            let restriction = transposed(&prolongation);
            let coarse = &restriction * &(&matrix * &prolongation);
            levels.push(Level {
                relaxation: relaxation(&matrix),
                matrix,
                prolongation,
                restriction,
                next: Sharing::Whole,
            });
            matrix = coarse;
        }
        Self { levels, coarsest: matrix, scale }
    }

    pub fn coarsest_inverse(&self) -> Sparse {
        pseudo_inverse(&self.coarsest, self.scale)
    }
}

/// `scale` is the size of the finest matrix's entries: an eigenvalue far below it is a zero.
fn pseudo_inverse(matrix: &Sparse, scale: f64) -> Sparse {
    let size = matrix.rows();
    let eigen = DMatrix::from_fn(size, size, |i, j| matrix.get(i, j).copied().unwrap_or(0.0))
        .symmetric_eigen();
    let least = 1e-10 * eigen.eigenvalues.max().max(scale);
    let inverted = eigen.eigenvalues.map(|value| if value > least { value.recip() } else { 0.0 });
    let inverse =
        &eigen.eigenvectors * DMatrix::from_diagonal(&inverted) * eigen.eigenvectors.transpose();
    from_rows(size, size, |i, entries| entries.extend((0..size).map(|j| (j, inverse[(i, j)]))))
}
