//! The bytes that each kernel must move.

use super::backend::{Finish, Kernel, WaterPass};
use crate::discrete::Discretization;
use crate::discrete::layout::Layout;
use crate::discrete::linear::{Op, Span};

/// Counts each array once for each kernel that reads it, and once for each that writes it.
pub struct Traffic {
    layout: Layout,
    has_acceleration: bool,
    is_midpoint: bool,
    /// Whether the momentum pass does without the source.
    hands_over_velocities: bool,
    unsteady_values: usize,
    /// The size of a value, of the links and the geometry of all cells, and of all boundary faces' records.
    real: usize,
    cell_tables: usize,
    boundary_tables: usize,
    /// The part of `cell_tables` that only the limiter reads.
    row_tables: usize,
}

impl Traffic {
    pub fn new(
        grid: &Discretization,
        real: usize,
        [cell_tables, boundary_tables]: [usize; 2],
    ) -> Self {
        let (has_acceleration, unsteady_values) = (
            grid.constants.has_acceleration || grid.constants.has_heads,
            grid.forcing.unsteady.len(),
        );
        Self {
            layout: grid.layout,
            has_acceleration,
            is_midpoint: grid.constants.is_midpoint,
            hands_over_velocities: false,
            row_tables: 0,
            unsteady_values,
            real,
            cell_tables,
            boundary_tables,
        }
    }

    /// For a back end whose kernels read less.
    pub fn sparing(self, row_tables: usize, hands_over_velocities: bool) -> Self {
        Self { row_tables, hands_over_velocities, ..self }
    }

    /// `ops` are those of the program.
    pub fn bytes(&self, kernel: Kernel, ops: &[Op]) -> usize {
        let Layout { dimension, cells, faces, slots, slope_fields, gradients, .. } = self.layout;
        let (velocity, slopes, outflow) = (
            dimension * faces,
            (slots * slope_fields + gradients.count) * cells,
            slots * dimension * cells,
        );
        let state = (2 + self.layout.scalar_count) * cells + velocity;
        let force = usize::from(self.has_acceleration) * velocity;
        let carried = (1 + usize::from(self.is_midpoint)) * state + slopes + force;
        let start = |finish| usize::from(finish == Finish::Average) * state;
        let values = match kernel {
            Kernel::Clock => return 0,
            Kernel::Forcing | Kernel::HalfForcing => return self.unsteady_values * self.real,
            // It reads the cell and the one behind it, and writes the ghost.
            Kernel::Boundary | Kernel::HalfBoundary => {
                return 3 * (2 + dimension) * self.layout.boundary_faces() * self.real
                    + self.boundary_tables;
            }
            Kernel::Tally => return 5 * self.layout.boundary_faces() * self.real,
            Kernel::ScalarGhosts => {
                return (dimension + 4 * self.layout.scalar_count)
                    * self.layout.boundary_faces()
                    * self.real;
            }
            Kernel::Linear(op) => return self.chain_bytes(&ops[op as usize..][..1]),
            Kernel::HalfCells => 2 * state - velocity + force + outflow,
            Kernel::HalfFaces => cells + outflow + 2 * velocity,
            Kernel::HalfStep => 2 * state + force,
            Kernel::Slopes => state + slopes,
            Kernel::Scalars => state + slopes + 2 * cells,
            Kernel::Convection | Kernel::Transport => carried + 2 * cells + outflow,
            Kernel::Momentum(_) if self.hands_over_velocities => 2 * cells + outflow + state,
            Kernel::Momentum(finish) => 3 * cells + outflow + velocity + start(finish) + state,
            // What its passes hand over stays in the cache.
            Kernel::Stage(finish) => carried + start(finish) + state,
            Kernel::Survey => velocity,
            // The cell's own fields, and for each slot the bed's step and what the passes hand over.
            Kernel::Water(WaterPass::Fluxes) => velocity + (12 + 2 * dimension + 3 * slots) * cells,
            Kernel::Water(WaterPass::Transport) => {
                velocity + (13 + 2 * dimension + 2 * slots) * cells + outflow
            }
            Kernel::Water(WaterPass::Momentum) => 2 * velocity + (3 + slots) * cells + outflow,
        };
        let limits = matches!(
            kernel,
            Kernel::Scalars | Kernel::Convection | Kernel::Transport | Kernel::Stage(_)
        );
        values * self.real + self.cell_tables - if limits { 0 } else { self.row_tables }
    }

    /// What one operation hands to the next is not read again.
    pub fn chain_bytes(&self, chain: &[Op]) -> usize {
        let (mut known, mut bytes) = (Vec::<Span>::new(), 0);
        for op in chain {
            if op.only_copies() {
                return op.length() * (2 * self.real + 4);
            }
            for span in
                op.terms.iter().flat_map(|term| term.weights.into_iter().chain([term.vector]))
            {
                if !known.contains(&span) {
                    known.push(span);
                    bytes += span.length * self.real;
                }
            }
            known.push(op.out);
            let matrices = op.terms.iter().filter_map(|term| term.matrix);
            bytes += op.out.length * self.real
                + matrices
                    .map(|matrix| 4 * matrix.words + self.real * matrix.values)
                    .sum::<usize>();
        }
        bytes
    }
}
