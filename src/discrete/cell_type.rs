//! What the kernels know of a shape of cell.

use super::constants::Constants;
use super::dual;
use super::pack_columns::geometry;
use crate::mesh::shape::{MAX_FACES, Shape};

/// A shock never lies along the faces of cells that are no boxes, and leaves more noise in them.
const ROUGH_VISCOSITY: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub struct CellType {
    pub shape: &'static Shape,
    /// For each face, the weights of its flux and of the opposite one in the dual fluxes' potential.
    pub alpha: [[f64; 2]; MAX_FACES],
    /// What the exchange adds to a half dual cell, in shares of the cell's whole pressure force,
    /// of its own face's and of the opposite face's.
    pub exchange: [f64; 3],
    /// What the largest flux counts for in the time step.
    pub convective_weight: f64,
    pub shock_viscosity: f64,
    pub jump_damping: f64,
    /// In a pack's geometry: where the volume is, which is the capacity unless the steps are local; and how many columns there are.
    pub volume_column: usize,
    pub columns: usize,
}

impl CellType {
    pub fn new(shape: &'static Shape, constants: &Constants) -> Self {
        // More dual faces cross each direction: in a hexahedron, twice as many as in a quadrilateral.
        let per_dual_face = (6.0 / shape.dual_faces.len() as f64).min(1.0);
        let viscosity = per_dual_face * if shape.is_box() { 1.0 } else { ROUGH_VISCOSITY };
        let columns = geometry::count(shape, constants.has_steps());
        Self {
            volume_column: if constants.is_local { columns } else { geometry::CAPACITY },
            columns: columns + usize::from(constants.is_local),
            shape,
            alpha: dual::potential_weights(shape),
            exchange: net_exchange(shape, constants),
            convective_weight: constants.tuning.convective_weight(shape),
            shock_viscosity: constants.shock_viscosity * viscosity,
            jump_damping: constants.jump_damping * viscosity,
        }
    }
}

/// The sum of X = φ_τ − φ_σ over the dual faces of σ.
fn net_exchange(shape: &Shape, constants: &Constants) -> [f64; 3] {
    let [own, opposite] = constants.exchange;
    let (pair, beside) = (own + opposite, (shape.slots() - 2) as f64);
    match shape.dimension {
        _ if constants.shares_equally(shape) => [1.0 / shape.slots() as f64, -1.0, 0.0],
        1 => [0.0, opposite - own, own - opposite],
        _ => [pair, -pair - beside * own, -pair - beside * opposite],
    }
}
