//! The fine levels of the multigrid hierarchy, whose rows the ranks share.
//!
//! Aggregates stay within a rank, but their smoothing and the Galerkin product reach across. So
//! the cycle is nearly that of one process. The first level that is small goes to every rank whole.

use super::aggregation::{
    Level, Sharing, UNSET, aggregates, prolongation, relaxation, strong_part,
};
use super::sparse::{Sparse, from_rows, row, transposed};
use crate::ranks::{Halo, Ranks};

/// A level is gathered if it has at most that many rows in all, or for each rank.
const GATHERED_ROWS: usize = 1000;
const GATHERED_ROWS_PER_RANK: usize = 16;

/// Returns those levels, and the whole matrix of the next.
pub fn until_gathered(matrix: Sparse, halo: &Halo) -> (Vec<Level>, Sparse) {
    if halo.ranks.is_alone() {
        return (Vec::new(), matrix);
    }
    let (level, coarse) = coarsen(&matrix, halo);
    drop(matrix);
    let (mut levels, whole) = match &level.next {
        Sharing::Split(halo) => until_gathered(coarse, halo),
        _ => (Vec::new(), coarse),
    };
    levels.insert(0, level);
    (levels, whole)
}

fn coarsen(matrix: &Sparse, halo: &Halo) -> (Level, Sparse) {
    let (ranks, is_own) = (halo.ranks, halo.ownership(matrix.rows()));
    let matrix = kept(matrix, matrix.cols(), |index, column| is_own[index].then_some(column));
    let strong = strong_part(&matrix);
    let (mut aggregate, count) = own_aggregates(&strong, &is_own);

    // Until they are renumbered, the coarse columns count through all ranks.
    let firsts = firsts_of(ranks, count);
    let (own, total) = (firsts[ranks.rank]..firsts[ranks.rank + 1], firsts[ranks.count]);
    aggregate.iter_mut().filter(|number| **number != UNSET).for_each(|number| *number += own.start);
    halo.fill(&mut aggregate);
    let spread = with_copies(&prolongation(&strong, &aggregate, total), halo);
    let applied = with_copies(&product(&matrix, &spread), halo);
    let restriction = transposed(&kept(&spread, count, |_, column| {
        own.contains(&column).then(|| column - own.start)
    }));
    let coarse = product(&restriction, &applied);
    let spread = kept(&spread, spread.cols(), |index, column| is_own[index].then_some(column));

    let fine_rows = ranks.total(matrix.rows() - halo.received.len());
    let is_small = total <= GATHERED_ROWS.max(GATHERED_ROWS_PER_RANK * ranks.count);
    // Where ranks have few rows each, the aggregates stop growing.
    let (prolongation, restriction, coarse, next) = if is_small || 3 * total > 2 * fine_rows {
        let rows = spread.cols();
        (
            spread,
            padded(&restriction, own.start, rows),
            pooled(ranks, &coarse, own.start),
            Sharing::Gathered,
        )
    } else {
        let columns =
            spread.indices().iter().chain(coarse.indices()).map(|&column| column as usize);
        let mut copies: Vec<_> = columns.filter(|column| !own.contains(column)).collect();
        copies.sort_unstable();
        copies.dedup();
        let rows = count + copies.len();
        let renumbered = |matrix: &Sparse| {
            kept(matrix, rows, |_, column| {
                Some(
                    copies
                        .binary_search(&column)
                        .map_or_else(|_| column - own.start, |copy| count + copy),
                )
            })
        };
        let owner = |column: usize| firsts.partition_point(|&first| first <= column) - 1;
        let wanted =
            (count..).zip(&copies).map(|(place, &column)| (place, owner(column), column as u64));
        let halo = Halo::new(ranks, wanted, |column| column as usize - own.start);
        (
            renumbered(&spread),
            padded(&restriction, 0, rows),
            padded(&renumbered(&coarse), 0, rows),
            Sharing::Split(halo),
        )
    };
    (Level { relaxation: relaxation(&matrix), matrix, prolongation, restriction, next }, coarse)
}

/// A row whose strong links all lead to other ranks is an aggregate on its own.
fn own_aggregates(strong: &Sparse, is_own: &[bool]) -> (Vec<usize>, usize) {
    let (mut aggregate, mut count) =
        aggregates(&kept(strong, strong.cols(), |_, column| is_own[column].then_some(column)));
    for (index, aggregate) in aggregate.iter_mut().enumerate() {
        if *aggregate == UNSET && row(strong, index).any(|entry| !is_own[entry.0]) {
            (*aggregate, count) = (count, count + 1);
        }
    }
    (aggregate, count)
}

/// The sum of the counts before each rank, and of them all.
fn firsts_of(ranks: Ranks, count: usize) -> Vec<usize> {
    let mut firsts = vec![0.0; ranks.count + 1];
    firsts[ranks.rank + 1..].fill(count as f64);
    ranks.add_up(&mut firsts);
    firsts.into_iter().map(|first| first as usize).collect()
}

/// The entries to which `new_column` gives one, from their row and their column.
fn kept(
    matrix: &Sparse,
    columns: usize,
    new_column: impl Fn(usize, usize) -> Option<usize>,
) -> Sparse {
    from_rows(matrix.rows(), columns, |index, entries| {
        entries.extend(
            row(matrix, index)
                .filter_map(|(column, value)| Some((new_column(index, column)?, value))),
        );
    })
}

/// The same rows from `first` on, among empty ones.
fn padded(matrix: &Sparse, first: usize, rows: usize) -> Sparse {
    from_rows(rows, matrix.cols(), |index, entries| {
        if (first..first + matrix.rows()).contains(&index) {
            entries.extend(row(matrix, index - first));
        }
    })
}

/// Unlike that of `sprs`, it takes no memory for each column of all ranks.
fn product(left: &Sparse, right: &Sparse) -> Sparse {
    from_rows(left.rows(), right.cols(), |index, entries| {
        for (middle, factor) in row(left, index) {
            entries.extend(row(right, middle).map(|(column, value)| (column, factor * value)));
        }
    })
}

/// With their owners' rows in place of the copies.
fn with_copies(matrix: &Sparse, halo: &Halo) -> Sparse {
    let copies = halo.fetch_lists(|index| {
        row(matrix, index).map(|(column, value)| [column as f64, value]).collect()
    });
    from_rows(matrix.rows(), matrix.cols(), |index, entries| match copies.get(&index) {
        Some(copy) => entries.extend(copy.iter().map(|&[column, value]| (column as usize, value))),
        None => entries.extend(row(matrix, index)),
    })
}

/// The square matrix of the rows of all ranks. This one's begin at `first`.
fn pooled(ranks: Ranks, matrix: &Sparse, first: usize) -> Sparse {
    let own = matrix
        .iter()
        .map(|(&value, (index, column))| [first as f64 + f64::from(index), column.into(), value]);
    let mut all = ranks.pool(own.collect()).into_iter().peekable();
    from_rows(matrix.cols(), matrix.cols(), |index, entries| {
        while let Some([_, column, value]) = all.next_if(|entry| entry[0] as usize == index) {
            entries.push((column as usize, value));
        }
    })
}
