//! One level of smoothed aggregation (Vaněk, Mandel and Brezina, 1996).

use super::sparse::{Sparse, from_rows, row};
use crate::ranks::Halo;

/// A link is strong if it is at least this share of the row's strongest.
const STRENGTH: f64 = 0.35;
pub(super) const UNSET: usize = usize::MAX;

pub struct Level {
    pub matrix: Sparse,
    /// The inverse diagonal, scaled so that its product with the matrix has no eigenvalue above one.
    pub relaxation: Vec<f64>,
    /// From the next level to this one.
    pub prolongation: Sparse,
    pub restriction: Sparse,
    pub next: Sharing,
}

/// How the ranks hold the vectors of a coarse level.
#[derive(Clone)]
pub enum Sharing {
    /// Each has all of them.
    Whole,
    /// The same, but each has restricted only its own rows, so their results must be added up.
    Gathered,
    Split(Halo),
}

/// The matrix with its weak links moved to the diagonal, so that the rows keep their sums.
pub(super) fn strong_part(matrix: &Sparse) -> Sparse {
    from_rows(matrix.rows(), matrix.cols(), |index, entries| {
        let others = row(matrix, index).filter(|entry| entry.0 != index);
        let strongest = others.map(|entry| -entry.1).fold(0.0, f64::max);
        entries.extend(row(matrix, index).map(|(column, value)| {
            (if -value > STRENGTH * strongest { column } else { index }, value)
        }));
    })
}

/// The aggregate of each row. A row without links has none, since relaxation solves it.
pub(super) fn aggregates(strong: &Sparse) -> (Vec<usize>, usize) {
    let neighbours = |index: usize| row(strong, index).filter(move |entry| entry.0 != index);
    let (mut aggregate, mut count) = (vec![UNSET; strong.rows()], 0);
    for root in 0..strong.rows() {
        let mut around = neighbours(root).peekable();
        if aggregate[root] == UNSET
            && around.peek().is_some()
            && around.all(|entry| aggregate[entry.0] == UNSET)
        {
            neighbours(root).for_each(|entry| aggregate[entry.0] = count);
            aggregate[root] = count;
            count += 1;
        }
    }
    // Every other row had a neighbour in an aggregate, and joins the nearest.
    let join = |index: usize| match aggregate[index] {
        UNSET => {
            let placed = neighbours(index).filter(|entry| aggregate[entry.0] != UNSET);
            placed.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(UNSET, |entry| aggregate[entry.0])
        }
        own => own,
    };
    ((0..strong.rows()).map(join).collect(), count)
}

/// The aggregates' indicator functions, after one damped Jacobi sweep.
pub(super) fn prolongation(strong: &Sparse, aggregate: &[usize], count: usize) -> Sparse {
    let relaxation = relaxation(strong);
    from_rows(strong.rows(), count.max(1), |index, entries| {
        let smoothed = row(strong, index)
            .map(|(column, value)| (column, -4.0 / 3.0 * relaxation[index] * value));
        let all = smoothed.chain([(index, 1.0)]).map(|(column, value)| (aggregate[column], value));
        entries.extend(all.filter(|entry| entry.0 != UNSET));
    })
}

/// The inverse of each row's absolute sum, which bounds the eigenvalues by Gershgorin's theorem.
pub(super) fn relaxation(matrix: &Sparse) -> Vec<f64> {
    let inverse = |sum: f64| if sum > 0.0 { sum.recip() } else { 0.0 };
    (0..matrix.rows())
        .map(|index| inverse(row(matrix, index).map(|entry| entry.1.abs()).sum()))
        .collect()
}
