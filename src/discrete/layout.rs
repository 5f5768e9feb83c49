//! Where each field lies in the buffers that the kernels share.

use super::constants::Constants;
use super::fields::{Groups, Place};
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
    /// On terrain they are the water that leaves by the face, and the most volume flux that its sill allows.
    pub const WATER_FLUX: usize = 0;
    pub const OPENING: usize = 1;
}

/// The cell fields of the scratch buffer on terrain. There its density is the depth that gives a cell its
/// inertia, and its pressure the conveyance h^(5/3) / n.
pub mod water {
    /// In the middle of the step; the mean over the faces at its start; and what that gains until the middle.
    pub const MIDDLE_DEPTH: usize = 0;
    pub const MEAN_VELOCITY: usize = 1;
    pub const VELOCITY_GAIN: usize = 3;
    /// The steps for which the cell and its neighbours have been dry.
    pub const DRY_STEPS: usize = 5;
    pub const MAX_DEPTH: usize = 6;
    pub const MAX_SPEED: usize = 7;
    pub const ARRIVAL_TIME: usize = 8;
    /// What rounding has kept from the depth so far.
    pub const REMAINDER: usize = 9;
    /// The volume that the rain has added in this batch.
    pub const RAINFALL: usize = 10;
    pub const RAIN: usize = 11;
    /// 1 / n.
    pub const SMOOTHNESS: usize = 12;
    /// Above its lowest point; and for each slot, its rise to the cell across.
    pub const BED: usize = 13;
    pub const BED_STEPS: usize = 14;
}

/// Where each gradient starts among the fields that a cell has of them, on a rough mesh.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gradients {
    /// Of the pressure, less its hydrostatic rise. Those of the velocity's components come before it.
    pub force: usize,
    /// Incompressible flow has none of the next four.
    pub density: usize,
    /// One where the flow is smooth, and zero at a jump.
    pub calm: usize,
    /// The bounds on the rises of the density and of the pressure.
    pub steepest: usize,
    pub pressure: usize,
    pub scalars: usize,
    pub count: usize,
}

impl Gradients {
    fn new(dimension: usize, constants: &Constants, scalar_count: usize) -> Self {
        if !constants.uses_gradients {
            return Self::default();
        }
        let force = dimension * dimension;
        let (density, calm) = (force + dimension, force + 2 * dimension);
        let pressure = if constants.has_heads { calm + 3 } else { force };
        let scalars = if constants.is_incompressible {
            density
        } else {
            (calm + 3).max(pressure + dimension)
        };
        let fields = Self { force, density, calm, steepest: calm + 1, pressure, scalars, count: 0 };
        Self { count: fields.scalar(dimension, scalar_count), ..fields }
    }

    /// After its gradient come the least and the most that a face may add to the cell's value.
    #[inline(always)]
    pub fn scalar(self, dimension: usize, index: usize) -> usize {
        self.scalars + index * (dimension + 2)
    }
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

/// What the prescribed buffer has of each scalar: three fields of the boundary faces, and a number.
pub mod scalar_condition {
    /// The given value, less the level.
    pub const DEPARTURE: usize = 0;
    pub const FLUX: usize = 1;
    /// One where what enters has that value, and zero where it has the cell's.
    pub const ENTERS: usize = 2;
    pub const LEVEL: usize = 3;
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
    /// The fields of each face's slopes. Only the upstream neighbours need them, and not among boxes.
    pub slope_fields: usize,
    pub gradients: Gradients,
    pub scalar_count: usize,
    /// In a state: where those groups of `fields.rs` start, and where it ends.
    pub pending: usize,
    scalars: usize,
    pub buoyancy: usize,
    state_length: usize,
    water_fields: usize,
    has_heads: bool,
    has_extra_rate: bool,
}

/// Fields a power of two apart would all compete for the same sets of the cache.
fn stride(length: usize) -> usize {
    (length.max(PACK_WIDTH).div_ceil(16) | 1) * 16
}

impl Layout {
    pub(super) fn new(mesh: &Mesh, constants: &Constants, groups: &mut Groups) -> Self {
        let (boundary_faces, faces) = (mesh.boundary_faces().count(), mesh.face_count());
        let pack_ends = mesh
            .blocks
            .iter()
            .map(|block| block.cells.start + block.cells.len().next_multiple_of(PACK_WIDTH));
        let first_ghost = pack_ends.fold(0, usize::max).next_multiple_of(CELL_MULTIPLE);
        let velocity_bounds = if constants.looks_upstream && mesh.dimension() == 3 { 6 } else { 0 };
        let (cell_stride, face_stride, mut state_length) =
            (stride(first_ghost + boundary_faces), stride(faces), 0);
        for field in groups.iter_mut().flat_map(|group| &mut group.1) {
            field.offset = state_length;
            state_length += if field.place == Place::Faces {
                mesh.dimension() * face_stride
            } else {
                cell_stride
            };
        }
        let group = |symbol: &str| {
            &groups.iter().find(|group| group.0 == symbol).expect("it is declared").1
        };
        let start = |symbol| group(symbol).first().map_or(0, |field| field.offset);
        let scalar_count = group("SCALARS").len();
        Self {
            dimension: mesh.dimension(),
            cells: mesh.cell_count(),
            first_ghost,
            cell_stride,
            faces,
            first_boundary_face: faces - boundary_faces,
            face_stride,
            slots: mesh.slot_stride,
            gradients: Gradients::new(mesh.dimension(), constants, scalar_count),
            water_fields: if constants.has_terrain {
                water::BED_STEPS + mesh.slot_stride
            } else {
                0
            },
            slope_fields: if constants.has_terrain {
                slope::OPENING + 1
            } else if constants.uses_gradients || mesh.has_only_boxes() {
                0
            } else {
                slope::VELOCITY_BOUNDS + velocity_bounds + scalar_count
            },
            scalar_count,
            pending: start("PENDING"),
            scalars: start("SCALARS"),
            buoyancy: start("BUOYANCY"),
            state_length,
            has_extra_rate: constants.has_extra_rate,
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

    /// In a state. The scratch buffer starts with a density and a pressure too.
    pub fn density(&self) -> usize {
        field::DENSITY * self.cell_stride
    }

    pub fn pressure(&self) -> usize {
        field::PRESSURE * self.cell_stride
    }

    pub fn velocity(&self, axis: usize) -> usize {
        2 * self.cell_stride + axis * self.face_stride
    }

    #[inline(always)]
    pub fn scalar(&self, index: usize) -> usize {
        self.scalars + index * self.cell_stride
    }

    pub fn state_length(&self) -> usize {
        self.state_length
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

    /// Whether a stage begins with the kernel `slopes`, which finds those or the gradients.
    pub fn looks_behind(&self) -> bool {
        self.has_slopes() || self.has_gradients()
    }

    #[inline(always)]
    pub fn has_gradients(&self) -> bool {
        self.gradients.count > 0
    }

    #[inline(always)]
    pub fn has_velocity_bounds(&self) -> bool {
        self.slope_fields > slope::VELOCITY_BOUNDS + self.scalar_count
    }

    /// Among a face's slopes, where the scalars' come last.
    #[inline(always)]
    pub fn scalar_slope(&self, index: usize) -> usize {
        self.slope_fields.saturating_sub(self.scalar_count) + index
    }

    /// The first of the scratch buffer's fields that hold a face's slopes. They too stay zero in ghost cells.
    #[inline(always)]
    pub fn slope_field(&self, slot: usize) -> usize {
        field::OUTFLOW + self.slots * self.dimension + slot * self.slope_fields
    }

    /// The first of those that hold the gradients. No mesh has both.
    #[inline(always)]
    pub fn gradient_field(&self) -> usize {
        self.slope_field(self.slots)
    }

    /// The number of one of [`water`].
    #[inline(always)]
    pub fn water_field(&self, field: usize) -> usize {
        self.gradient_field() + self.gradients.count + field
    }

    pub fn crossing(&self, field: usize) -> usize {
        self.water_field(self.water_fields) * self.cell_stride + field * self.boundary_faces()
    }

    /// A cell field of the scratch buffer: what diffusion, sources and buoyancy add to the CFL number per
    /// unit time. It is negative where a coefficient is unsound.
    #[inline(always)]
    pub fn extra_rate(&self) -> usize {
        self.crossing(crossing::COUNT).next_multiple_of(16)
    }

    pub fn scratch_length(&self) -> usize {
        self.extra_rate() + usize::from(self.has_extra_rate) * self.cell_stride
    }

    /// The prescribed buffer holds the density, the pressure and the velocity of each boundary
    /// face side by side, then the scalars' conditions, the heads of gravity, and then the rest of the body force, if there are any.
    pub fn prescribed(&self, boundary_face: usize) -> usize {
        boundary_face * (2 + self.dimension)
    }

    /// One of the columns of [`scalar_condition`].
    #[inline(always)]
    pub fn scalar_condition(&self, index: usize, column: usize) -> usize {
        let faces = self.boundary_faces();
        self.prescribed(faces) + index * (scalar_condition::LEVEL * faces + 1) + column * faces
    }

    /// A cell field.
    #[inline(always)]
    pub fn head(&self, slot: usize) -> usize {
        self.scalar_condition(self.scalar_count, 0) + slot * self.cell_stride
    }

    pub fn acceleration(&self, axis: usize) -> usize {
        self.head(usize::from(self.has_heads) * self.slots) + axis * self.face_stride
    }
}
