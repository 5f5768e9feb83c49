//! What a case needs of a device, worked out without one.

use super::dialect::Dialect;
use super::dispatch::{Dispatcher, SEQUENCE};
use super::encoding::Encoding;
use super::shader;
use super::sizes::Sizes;
use super::tables::Tables;
use crate::discrete::Discretization;
use crate::discrete::linear::Program;
use crate::mesh::Across;
use crate::solver::traffic::Traffic;

pub struct Blueprint {
    pub tables: Tables,
    pub sizes: Sizes,
    pub dispatcher: Dispatcher,
    pub sources: Sources,
}

/// The WGSL modules of a case.
pub struct Sources {
    /// For each shape of cell. The first has the kernels that do not run over cells too.
    blocks: Vec<String>,
    /// Only this kernel reads what other lanes have written.
    sequence: String,
}

impl Sources {
    pub fn of(&self, block: usize, entry_point: &str) -> &str {
        if entry_point == SEQUENCE { &self.sequence } else { &self.blocks[block] }
    }
}

impl Blueprint {
    #[cfg(test)]
    pub fn miscompiled(mut self, replacements: &[(&str, &str)]) -> Self {
        for source in self.sources.blocks.iter_mut().chain([&mut self.sources.sequence]) {
            for (old, new) in replacements {
                assert!(source.contains(old), "no shader has `{old}`");
                *source = source.replace(old, new);
            }
        }
        self
    }

    pub fn new(
        grid: &Discretization,
        program: &Program,
        dialect: Dialect,
        binding_bytes: u64,
    ) -> Self {
        let (encoding, tables) = (Encoding { double: dialect.double }, Tables::new(grid, program));
        let (sizes, real) =
            (Sizes::new(grid, program, &tables, encoding, binding_bytes), encoding.real_bytes());
        let source = |block, is_for_sequence| {
            shader::source(
                grid,
                program,
                block,
                (&tables.offsets, &sizes),
                dialect,
                is_for_sequence,
            )
        };
        let sources = Sources {
            blocks: tables.blocks.iter().map(|block| source(block, false)).collect(),
            sequence: source(&tables.blocks[0], true),
        };
        let dispatcher = Dispatcher {
            block_cells: tables.blocks.iter().map(|block| block.cells.len()).collect(),
            boundary_faces: grid.layout.boundary_faces(),
            unsteady_values: grid.forcing.unsteady.len(),
            // FXC would take too long over it.
            joins_half_step: grid.constants.is_midpoint
                && !dialect.is_shared
                && !dialect.has_fxc
                && has_aligned_boxes(grid),
            ops: program.ops.clone(),
            traffic: Traffic::new(
                grid,
                real,
                tables.lengths.map(|[words, reals]| 4 * words + real * reals),
            )
            .sparing(4 * tables.row_words, shader::hands_over_velocities(grid)),
            dialect,
        };
        Self { tables, sizes, dispatcher, sources }
    }
}

/// Whether all cells are boxes in the rows of a smooth mesh, and meet by opposite slots.
fn has_aligned_boxes(grid: &Discretization) -> bool {
    let mesh = grid.mesh();
    let is_opposite = |(cell, own)| match mesh.across(cell, own) {
        Across::Cell { slot, .. } => usize::from(slot) == own ^ 1,
        Across::Boundary(_) => true,
    };
    mesh.has_rows && !grid.layout.looks_behind() && mesh.half_faces().all(is_opposite)
}
