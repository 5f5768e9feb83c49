//! Which rank owns which cell.

use std::ops::Range;

use hilbert_index::ToHilbertIndex;
use rayon::prelude::*;

use super::Mesh;
use crate::error::{Error, Result};

/// The bits of each coordinate on the curve.
const CURVE_BITS: usize = 20;
/// A cut across the rows of a box shortens them all, so they count as this many times shorter.
const ROW_DISCOUNT: usize = 2;

pub fn check_count(cells: usize, ranks: usize) -> Result<()> {
    if cells >= ranks {
        return Ok(());
    }
    Err(Error::input(format!("{ranks} ranks cannot share {cells} cells")).cure("start fewer ranks"))
}

/// For each cell. The ranks get equal lengths of Hilbert's curve through the centroids.
pub fn along_curve(mesh: &Mesh, ranks: usize) -> Vec<u32> {
    let [min, max] = mesh.extent();
    let scale = f64::from((1 << CURVE_BITS) - 1) / (max - min).max_element();
    let place = |cell: usize| {
        let [x, y, z] =
            ((mesh.centroids[cell] - min) * scale).to_array().map(|value| value as usize);
        match mesh.dimension() {
            1 => (x, cell),
            2 => ([x, y].to_hilbert_index(CURVE_BITS), cell),
            _ => ([x, y, z].to_hilbert_index(CURVE_BITS), cell),
        }
    };
    let mut order: Vec<_> = (0..mesh.cell_count()).into_par_iter().map(place).collect();
    order.par_sort_unstable();
    let mut owners = vec![0; order.len()];
    for (count, &(_, cell)) in order.iter().enumerate() {
        owners[cell] = (count * ranks / order.len()) as u32;
    }
    owners
}

/// A block of a box's cells, and the ranks that share it. They halve it until each has a block.
#[derive(Clone)]
pub struct Region {
    pub cells: [Range<usize>; 3],
    ranks: Range<usize>,
}

impl Region {
    /// There must be a cell for each rank.
    pub fn whole(cells: [usize; 3], ranks: usize) -> Self {
        Self { cells: cells.map(|count| 0..count), ranks: 0..ranks }
    }

    pub fn of_rank(&self, rank: usize) -> Self {
        self.descend(|half| half.ranks.contains(&rank))
    }

    pub fn owner(&self, cell: [usize; 3]) -> usize {
        self.descend(|half| half.contains(cell)).ranks.start
    }

    pub fn contains(&self, cell: [usize; 3]) -> bool {
        self.cells.iter().zip(cell).all(|(range, index)| range.contains(&index))
    }

    fn descend(&self, is_wanted: impl Fn(&Self) -> bool) -> Self {
        let mut region = self.clone();
        while region.ranks.len() > 1 {
            let [low, high] = region.halves();
            region = if is_wanted(&low) { low } else { high };
        }
        region
    }

    fn halves(&self) -> [Self; 2] {
        let (lengths, ranks) = (self.cells.each_ref().map(Range::len), self.ranks.len());
        let worth = |&axis: &usize| {
            (lengths[axis] > 1, lengths[axis] * if axis == 0 { 1 } else { ROW_DISCOUNT })
        };
        let axis = (0..3).max_by_key(worth).unwrap_or(0);
        let (length, layer) = (lengths[axis], lengths.iter().product::<usize>() / lengths[axis]);
        let split = |lower_ranks: usize| {
            let layers = ((length * lower_ranks + ranks / 2) / ranks).clamp(1, length - 1);
            (
                layers,
                lower_ranks.clamp(ranks.saturating_sub((length - layers) * layer), layers * layer),
            )
        };
        let load = |(layers, lower): (usize, usize)| {
            (layers as f64 / lower as f64).max((length - layers) as f64 / (ranks - lower) as f64)
        };
        // A cut lies between layers, which may divide the ranks better a little off their middle.
        let splits = (ranks.div_ceil(3)..=ranks / 2).rev().take(4).map(split);
        let (layers, lower_ranks) =
            splits.min_by(|&a, &b| load(a).total_cmp(&load(b))).expect("there are two ranks");
        let [mut low, mut high] = [self.clone(), self.clone()];
        let (cut, split) = (self.cells[axis].start + layers, self.ranks.start + lower_ranks);
        (low.cells[axis].end, high.cells[axis].start) = (cut, cut);
        (low.ranks.end, high.ranks.start) = (split, split);
        [low, high]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_ranks_blocks_tile_a_box(cells in [1..9usize, 1..9usize, 1..9usize], ranks in 1..40usize) {
            let count: usize = cells.iter().product();
            let ranks = ranks.min(count);
            let whole = Region::whole(cells, ranks);
            let mut covered = 0;
            for rank in 0..ranks {
                let own = whole.of_rank(rank).cells;
                prop_assert!(own.iter().all(|range| !range.is_empty()));
                prop_assert_eq!(whole.owner(own.clone().map(|range| range.start)), rank);
                prop_assert_eq!(whole.owner(own.clone().map(|range| range.end - 1)), rank);
                covered += own.iter().map(Range::len).product::<usize>();
            }
            prop_assert_eq!(covered, count);
        }

        #[test]
        fn a_large_box_is_shared_evenly(side in 200..600usize, ranks in 1..64usize) {
            let whole = Region::whole([side; 3], ranks);
            for rank in 0..ranks {
                let cells: usize = whole.of_rank(rank).cells.iter().map(Range::len).product();
                prop_assert!((cells * ranks) as f64 <= 1.04 * side.pow(3) as f64);
            }
        }
    }
}
