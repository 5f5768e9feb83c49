//! The order in which the solver keeps the cells.

use super::{Across, Mesh};

fn neighbour(mesh: &Mesh, cell: usize, slot: usize) -> Option<u32> {
    match mesh.across(cell, slot) {
        Across::Cell { cell, .. } => Some(cell),
        Across::Boundary(_) => None,
    }
}

/// Whether most cells have the neighbours of the cell before them, moved on by one, as in a
/// block-structured mesh. Such rows need no index tables, so their order is worth keeping.
pub fn has_rows(mesh: &Mesh) -> bool {
    let continues_row = |&cell: &usize| {
        let follows = |slot| {
            neighbour(mesh, cell - 1, slot).map(|other| other + 1) == neighbour(mesh, cell, slot)
        };
        (0..mesh.slots()).all(follows)
    };
    2 * (1..mesh.cell_count()).filter(continues_row).count() >= mesh.cell_count()
}

/// Cuthill and McKee's order: a front sweeps the mesh from a far corner. Neighbours then lie in
/// a few narrow windows that move steadily through memory, and can be fetched ahead.
pub fn sweep_order(mesh: &Mesh) -> Vec<u32> {
    let sweep = |first: u32| {
        let mut order = Vec::with_capacity(mesh.cell_count());
        let mut is_seen = vec![false; mesh.cell_count()];
        let mut visit = |cell: u32| !std::mem::replace(&mut is_seen[cell as usize], true);
        let mut done = 0;
        // A mesh may have several separate parts.
        for seed in std::iter::once(first).chain(0..mesh.cell_count() as u32) {
            order.extend(visit(seed).then_some(seed));
            while let Some(&cell) = order.get(done) {
                let around =
                    (0..mesh.slots()).filter_map(|slot| neighbour(mesh, cell as usize, slot));
                order.extend(around.filter(|&other| visit(other)));
                done += 1;
            }
        }
        order
    };
    sweep(sweep(0).pop().unwrap_or(0))
}
