//! Sparse matrices: assembled with `sprs`, then packed for the kernels.

use std::collections::HashMap;
use std::ops::Range;

use super::layout::{LISTED, PACK_WIDTH};

pub type Sparse = sprs::CsMatI<f64, u32, usize>;

/// Builds a matrix row by row. Entries in one column add up, and zeros are dropped.
pub fn from_rows(
    rows: usize,
    columns: usize,
    mut fill: impl FnMut(usize, &mut Vec<(usize, f64)>),
) -> Sparse {
    let (mut starts, mut indices, mut values, mut entries) =
        (Vec::with_capacity(rows + 1), Vec::new(), Vec::new(), Vec::new());
    starts.push(0);
    for row in 0..rows {
        entries.clear();
        fill(row, &mut entries);
        if !entries.is_sorted_by_key(|entry| entry.0) {
            entries.sort_by_key(|entry| entry.0);
        }
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            let value: f64 = same.iter().map(|entry| entry.1).sum();
            if value != 0.0 {
                indices.push(same[0].0 as u32);
                values.push(value);
            }
        }
        starts.push(indices.len());
    }
    Sparse::new((rows, columns), starts, indices, values)
}

pub fn diagonal(values: &[f64]) -> Sparse {
    from_rows(values.len(), values.len(), |row, entries| entries.push((row, values[row])))
}

pub fn scaled(mut matrix: Sparse, factor: f64) -> Sparse {
    matrix.scale(factor);
    matrix
}

pub fn transposed(matrix: &Sparse) -> Sparse {
    matrix.transpose_view().to_other_storage()
}

pub fn row(matrix: &Sparse, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
    let range = matrix.indptr().outer_inds_sz(row);
    let columns = matrix.indices()[range.clone()].iter().map(|&column| column as usize);
    columns.zip(matrix.data()[range].iter().copied())
}

pub fn diagonal_of(matrix: &Sparse) -> Vec<f64> {
    (0..matrix.rows()).map(|index| matrix.get(index, index).copied().unwrap_or(0.0)).collect()
}

/// All the matrices of a run, in slices of [`PACK_WIDTH`] rows that are padded to equal length.
///
/// As in [`Packs`](super::packs::Packs), consecutive indices take one word and equal values are
/// shared, so a matrix on a grid is little more than its stencil.
#[derive(Clone, Default)]
pub struct PackedMatrices {
    /// Where each slice's entries start; a matrix has one more of these than it has slices.
    pub slices: Vec<u32>,
    /// The link to the columns of one entry of each row, and the slice of `values` that has their values.
    pub entries: Vec<[u32; 2]>,
    pub lists: Vec<u32>,
    pub values: Vec<f64>,
    known_values: HashMap<u64, usize>,
}

impl PackedMatrices {
    /// The count of all indices, and of all values.
    pub fn lengths(&self) -> [usize; 2] {
        [self.slices.len() + 2 * self.entries.len() + self.lists.len(), self.values.len()]
    }

    /// Returns the matrix's first slice.
    pub fn push(&mut self, matrix: &Sparse) -> u32 {
        let first_slice = self.slices.len() as u32;
        let mut diagonals = Vec::new();
        for first in (0..matrix.rows()).step_by(PACK_WIDTH) {
            self.slices.push(self.entries.len() as u32);
            let rows = first..matrix.rows().min(first + PACK_WIDTH);
            if find_diagonals(matrix, rows.clone(), &mut diagonals) {
                diagonals.iter().for_each(|(base, values)| self.push_values(*base as u32, values));
                continue;
            }
            let mut rows: Vec<_> =
                rows.map(|index| row(matrix, index).filter(|entry| entry.1 != 0.0)).collect();
            loop {
                let mut next = [None; PACK_WIDTH];
                next.iter_mut().zip(&mut rows).for_each(|(entry, row)| *entry = row.next());
                let Some(lane) = next.iter().position(Option::is_some) else { break };
                self.push_entry(&next, lane, matrix.cols());
            }
        }
        self.slices.push(self.entries.len() as u32);
        first_slice
    }

    /// `lane` is one that has an entry. The others get a zero, in any column that exists.
    fn push_entry(
        &mut self,
        entries: &[Option<(usize, f64)>; PACK_WIDTH],
        lane: usize,
        columns: usize,
    ) {
        let known = entries[lane].map_or(0, |entry| entry.0);
        let fits = |base: &usize| {
            base + PACK_WIDTH <= columns
                && (*base..)
                    .zip(entries)
                    .all(|(column, entry)| entry.is_none_or(|entry| entry.0 == column))
        };
        let link = known.checked_sub(lane).filter(fits).map_or_else(
            || {
                self.lists.extend(
                    entries.iter().map(|entry| entry.map_or(known, |entry| entry.0) as u32),
                );
                LISTED | (self.lists.len() / PACK_WIDTH - 1) as u32
            },
            |base| base as u32,
        );
        self.push_values(link, &entries.map(|entry| entry.map_or(0.0, |entry| entry.1)));
    }

    fn push_values(&mut self, link: u32, values: &[f64; PACK_WIDTH]) {
        let start = intern(&mut self.values, &mut self.known_values, values);
        self.entries.push([link, (start / PACK_WIDTH) as u32]);
    }
}

/// Sorts a slice's entries by the column that their diagonal has in its first row. Fails if that takes far more
/// diagonals than a row has entries. A few more, as where a row of cells ends, cost less than lists of columns.
fn find_diagonals(
    matrix: &Sparse,
    rows: Range<usize>,
    diagonals: &mut Vec<(usize, [f64; PACK_WIDTH])>,
) -> bool {
    diagonals.clear();
    if take_stencil(matrix, rows.clone(), diagonals) {
        return true;
    }
    let longest =
        rows.clone().map(|index| matrix.indptr().nnz_in_outer_sz(index)).fold(0, usize::max);
    for (lane, index) in rows.enumerate() {
        let mut place = 0;
        for (column, value) in row(matrix, index).filter(|entry| entry.1 != 0.0) {
            let Some(base) =
                column.checked_sub(lane).filter(|base| base + PACK_WIDTH <= matrix.cols())
            else {
                return false;
            };
            place += diagonals[place..].iter().take_while(|diagonal| diagonal.0 < base).count();
            if diagonals.get(place).is_none_or(|diagonal| diagonal.0 != base) {
                if diagonals.len() == 3 * longest {
                    return false;
                }
                diagonals.insert(place, (base, [0.0; PACK_WIDTH]));
            }
            diagonals[place].1[lane] = value;
        }
    }
    true
}

/// The same without a search, if each row is the one before it moved by a column, as within a grid.
fn take_stencil(
    matrix: &Sparse,
    rows: Range<usize>,
    diagonals: &mut Vec<(usize, [f64; PACK_WIDTH])>,
) -> bool {
    let starts = matrix.indptr().into_raw_storage();
    let (first, width) = (starts[rows.start], starts[rows.start + 1] - starts[rows.start]);
    if rows.len() < PACK_WIDTH || rows.into_iter().any(|row| starts[row + 1] - starts[row] != width)
    {
        return false;
    }
    let entries = first..first + PACK_WIDTH * width;
    let (columns, values) = (&matrix.indices()[entries.clone()], &matrix.data()[entries]);
    let is_stencil =
        columns.iter().zip(&columns[width..]).all(|(above, below)| above + 1 == *below)
            && !values.contains(&0.0);
    let diagonal = |place: usize| {
        (columns[place] as usize, std::array::from_fn(|lane| values[lane * width + place]))
    };
    diagonals.extend((0..width).filter(|_| is_stencil).map(diagonal));
    is_stencil
}

/// Where `record` lies in `pool`; it is added only if it is new.
pub fn intern(pool: &mut Vec<f64>, known: &mut HashMap<u64, usize>, record: &[f64]) -> usize {
    // Two records with one hash are only stored twice, so a quick one serves.
    let mix = |hash: u64, value: &f64| {
        (hash.rotate_left(23) ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    let end = pool.len();
    let start = *known.entry(record.iter().fold(0, mix)).or_insert(end);
    if pool[start..].starts_with(record) {
        return start;
    }
    pool.extend_from_slice(record);
    end
}
