//! The order in which the solver keeps the cells.

use glam::DVec3;
use rayon::prelude::*;

use super::{Across, Mesh};

/// Rows of a block-structured mesh are kept, since their neighbours need no index tables.
/// Any other mesh is sorted along a Morton curve, so that neighbours are close in memory.
pub fn solver_order(mesh: &Mesh) -> Vec<u32> {
    let mut order: Vec<u32> = (0..mesh.cell_count() as u32).collect();
    let continues_row = |&&cell: &&u32| {
        let is_next = |slot| matches!(mesh.across(cell as usize, slot), Across::Cell { cell: other, .. } if other == cell + 1);
        (0..mesh.slots()).any(is_next)
    };
    if 4 * order.iter().filter(continues_row).count() >= 3 * order.len() {
        return order;
    }
    let low = mesh.centroids.iter().copied().fold(DVec3::INFINITY, DVec3::min);
    let high = mesh.centroids.iter().copied().fold(DVec3::NEG_INFINITY, DVec3::max);
    let extent = (high - low).max_element();
    order.par_sort_by_cached_key(|&cell| morton((mesh.centroids[cell as usize] - low) / extent));
    order
}

fn morton(unit: DVec3) -> u64 {
    const BITS: u32 = 21;
    let [x, y, z] = unit.to_array().map(|value| (value * f64::from((1 << BITS) - 1)) as u64);
    (0..BITS).fold(0, |key, bit| {
        key | ((x >> bit & 1) | (y >> bit & 1) << 1 | (z >> bit & 1) << 2) << (3 * bit)
    })
}
