//! Renumbers a mesh so that cells of one shape are together, and neighbours are close in memory.

use super::{Across, Block, Mesh};

impl Mesh {
    pub(super) fn renumber(&mut self) {
        self.has_rows = has_rows(self);
        let is_sorted = self.shapes.is_sorted_by(|a, b| a == b || a.rank() < b.rank());
        if !(self.has_rows && is_sorted) {
            let mut order = if self.has_rows {
                (0..self.cell_count() as u32).collect()
            } else {
                sweep_order(self)
            };
            order.sort_by_cached_key(|&cell| self.shape(cell as usize).rank() as u8);
            self.reorder(&order);
        }
        self.find_blocks();
    }

    pub(super) fn find_blocks(&mut self) {
        for same in self.shapes.chunk_by(|a, b| a == b) {
            let first = self.blocks.last().map_or(0, |block| block.cells.end);
            self.blocks.push(Block { shape: same[0], cells: first..first + same.len() });
        }
    }

    fn reorder(&mut self, order: &[u32]) {
        self.renumbered = vec![0; order.len()];
        (0..).zip(order).for_each(|(new, &old)| self.renumbered[old as usize] = new);
        self.corners = reorder(&self.corners, order);
        self.shapes = reorder(&self.shapes, order);
        self.volumes = reorder(&self.volumes, order);
        self.centroids = reorder(&self.centroids, order);
        if !self.heights.is_empty() {
            self.heights = reorder(&self.heights, order);
        }
        self.across = reorder(&self.across, order);
        for across in &mut self.across {
            if let Across::Cell { cell, .. } = across {
                *cell = self.renumbered[*cell as usize];
            }
        }

        // Nodes follow in the order in which the cells first use them.
        let mut new_number = vec![u32::MAX; self.nodes.len()];
        let old_nodes = std::mem::take(&mut self.nodes);
        for corner in &mut self.corners {
            let new = &mut new_number[*corner as usize];
            if *new == u32::MAX {
                *new = self.nodes.len() as u32;
                self.nodes.push(old_nodes[*corner as usize]);
            }
            *corner = *new;
        }
    }

    /// The own cells in the order of the file or the generator, which is the order that users see.
    pub fn cells_as_given(&self) -> impl Iterator<Item = usize> + Clone {
        (0..if self.renumbered.is_empty() { self.cell_count() } else { self.renumbered.len() })
            .map(|given| self.given_cell(given))
    }

    /// The cell that was given in that place.
    pub fn given_cell(&self, given: usize) -> usize {
        self.renumbered.get(given).map_or(given, |&cell| cell as usize)
    }
}

/// `values` has the same number of entries for each cell.
fn reorder<T: Copy>(values: &[T], order: &[u32]) -> Vec<T> {
    let size = values.len() / order.len();
    let mut result = Vec::with_capacity(values.len());
    order.iter().for_each(|&old| result.extend_from_slice(&values[old as usize * size..][..size]));
    result
}

fn neighbour(mesh: &Mesh, cell: usize, slot: usize) -> Option<u32> {
    match mesh.across(cell, slot) {
        Across::Cell { cell, .. } => Some(cell),
        Across::Boundary(_) => None,
    }
}

/// Whether most cells have the neighbours of the cell before them, moved on by one, as in a
/// block-structured mesh. Such rows need no index tables, so their order is worth keeping.
fn has_rows(mesh: &Mesh) -> bool {
    let continues_row = |&cell: &usize| {
        let follows = |slot| {
            neighbour(mesh, cell - 1, slot).map(|other| other + 1) == neighbour(mesh, cell, slot)
        };
        mesh.shape(cell - 1) == mesh.shape(cell) && mesh.slots(cell).all(follows)
    };
    2 * (1..mesh.cell_count()).filter(continues_row).count() >= mesh.cell_count()
}

/// Cuthill and McKee's order: a front sweeps the mesh from a far corner. Neighbours then lie in
/// a few narrow windows that move steadily through memory, and can be fetched ahead.
fn sweep_order(mesh: &Mesh) -> Vec<u32> {
    let sweep = |first: u32| {
        let mut order = Vec::with_capacity(mesh.cell_count());
        let mut is_seen = vec![false; mesh.cell_count()];
        let mut visit = |cell: u32| !std::mem::replace(&mut is_seen[cell as usize], true);
        let mut done = 0;
        // A mesh may have several separate parts.
        for seed in std::iter::once(first).chain(0..mesh.cell_count() as u32) {
            order.extend(visit(seed).then_some(seed));
            while let Some(&cell) = order.get(done) {
                let around = mesh
                    .slots(cell as usize)
                    .filter_map(|slot| neighbour(mesh, cell as usize, slot));
                order.extend(around.filter(|&other| visit(other)));
                done += 1;
            }
        }
        order
    };
    sweep(sweep(0).pop().unwrap_or(0))
}
