//! Where each field lies in the buffers that the kernels share.

use super::constants::Constants;
use crate::error::{Error, Result};
use crate::mesh::Mesh;

/// A GPU's warp, and a few SIMD vectors.
pub const PACK_WIDTH: usize = 32;
/// Marks a link whose other bits are the number of its list of indices.
pub const LISTED: u32 = 1 << 31;
/// Cells are padded to a multiple of this, which the pack width and the workgroup size divide.
pub const CELL_MULTIPLE: usize = 64;

/// The cell fields, in the order in which buffers hold them. A state has the first two.
pub mod field {
    pub const DENSITY: usize = 0;
    pub const PRESSURE: usize = 1;
    pub const HEAT: usize = 2;
    pub const OUTFLOW: usize = 3;
}

/// The fields of a face's slopes, after those of the density and the pressure.
pub mod slope {
    /// The least rise of the velocity from an upstream face, and then the greatest.
    pub const VELOCITY_BOUNDS: usize = 2;
}

/// The fields of the boundary faces that follow the cell fields in the scratch buffer.
pub mod crossing {
    /// The mass flux of the latest stage, and of the one before.
    pub const LATEST: usize = 0;
    pub const EARLIER: usize = 1;
    /// The mass that has left in this batch, up to its last even step and its last odd one. So a
    /// step that fails spoils only one.
    pub const PASSED: [usize; 2] = [2, 4];
    /// The mass flux of the latest step.
    pub const FLOW: usize = 3;
    pub const COUNT: usize = 5;
}

/// A cell field holds the cells, some padding, and then one ghost cell for
/// each boundary face. A face field holds the interior faces and then the boundary faces.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub dimension: usize,
    pub cells: usize,
    pub first_ghost: usize,
    pub cell_stride: usize,
    pub faces: usize,
    pub first_boundary_face: usize,
    pub face_stride: usize,
    /// The most faces of any cell.
    pub slots: usize,
    /// The fields of each face's slopes; none in a mesh of boxes.
    pub slope_fields: usize,
    has_pending: bool,
    has_heads: bool,
}

/// Fields a power of two apart would all compete for the same sets of the cache.
fn stride(length: usize) -> usize {
    (length.max(PACK_WIDTH).div_ceil(16) | 1) * 16
}

impl Layout {
    pub(super) fn new(mesh: &Mesh, constants: &Constants) -> Self {
        let (boundary_faces, faces) = (mesh.boundary_faces().count(), mesh.face_count());
        let pack_ends = mesh
            .blocks
            .iter()
            .map(|block| block.cells.start + block.cells.len().next_multiple_of(PACK_WIDTH));
        let first_ghost = pack_ends.fold(0, usize::max).next_multiple_of(CELL_MULTIPLE);
        let velocity_bounds = if constants.looks_upstream && mesh.dimension() == 3 { 6 } else { 0 };
        Self {
            dimension: mesh.dimension(),
            cells: mesh.cell_count(),
            first_ghost,
            cell_stride: stride(first_ghost + boundary_faces),
            faces,
            first_boundary_face: faces - boundary_faces,
            face_stride: stride(faces),
            slots: mesh.slot_stride,
            slope_fields: if mesh.has_only_boxes() {
                0
            } else {
                slope::VELOCITY_BOUNDS + velocity_bounds
            },
            has_pending: constants.lags_energy(),
            has_heads: constants.has_heads,
        }
    }

    /// Refuses an array of that length, unless its indices stay below `limit`.
    pub fn check_indices(&self, length: usize, limit: usize) -> Result<()> {
        if length < limit {
            return Ok(());
        }
        let fitting = self.cells as f64 * limit as f64 / length as f64;
        Err(Error::input(format!(
            "the arrays of {} such cells are too long for their 32-bit indices",
            self.cells
        ))
        .cure(format!("use at most {fitting:.1e} cells in a process: fewer cells, or more ranks")))
    }

    /// The cell at a position below the ghosts; padding repeats the last.
    pub fn cell_at(&self, position: usize) -> usize {
        position.min(self.cells - 1)
    }

    pub fn boundary_faces(&self) -> usize {
        self.faces - self.first_boundary_face
    }

    /// A state buffer holds the density, the pressure, the velocity and perhaps the pending
    /// energy. The scratch buffer starts with a density and a pressure too.
    pub fn density(&self) -> usize {
        field::DENSITY * self.cell_stride
    }

    pub fn pressure(&self) -> usize {
        field::PRESSURE * self.cell_stride
    }

    pub fn velocity(&self, axis: usize) -> usize {
        2 * self.cell_stride + axis * self.face_stride
    }

    /// The energy W that the Euler step adds one step late, as a pressure.
    pub fn pending(&self) -> usize {
        self.velocity(self.dimension)
    }

    pub fn state_length(&self) -> usize {
        self.pending() + usize::from(self.has_pending) * self.cell_stride
    }

    /// In the scratch buffer: the pressure to which the momentum kernel adds its heat.
    pub fn heat(&self) -> usize {
        field::HEAT * self.cell_stride
    }

    /// In the scratch buffer: H(K, σ), the momentum leaving each half dual cell. It stays zero
    /// in ghost cells.
    pub fn outflow(&self, slot: usize) -> usize {
        (field::OUTFLOW + slot * self.dimension) * self.cell_stride
    }

    #[inline(always)]
    pub fn has_slopes(&self) -> bool {
        self.slope_fields > 0
    }

    #[inline(always)]
    pub fn has_velocity_bounds(&self) -> bool {
        self.slope_fields > slope::VELOCITY_BOUNDS
    }

    /// The first of the scratch buffer's fields that hold a face's slopes. They too stay zero in ghost cells.
    #[inline(always)]
    pub fn slope_field(&self, slot: usize) -> usize {
        field::OUTFLOW + self.slots * self.dimension + slot * self.slope_fields
    }

    pub fn crossing(&self, field: usize) -> usize {
        self.slope_field(self.slots) * self.cell_stride + field * self.boundary_faces()
    }

    pub fn scratch_length(&self) -> usize {
        self.crossing(crossing::COUNT).next_multiple_of(16)
    }

    /// The prescribed buffer holds the density, the pressure and the velocity of each boundary
    /// face side by side, then the heads of gravity, and then the rest of the body force, if there are any.
    pub fn prescribed(&self, boundary_face: usize) -> usize {
        boundary_face * (2 + self.dimension)
    }

    /// A cell field.
    #[inline(always)]
    pub fn head(&self, slot: usize) -> usize {
        self.prescribed(self.boundary_faces()) + slot * self.cell_stride
    }

    pub fn acceleration(&self, axis: usize) -> usize {
        self.head(usize::from(self.has_heads) * self.slots) + axis * self.face_stride
    }
}
