//! Connectivity and geometry, stored by packs of consecutive cells.
//!
//! A link that is consecutive across a pack takes one word, and packs with the same geometry
//! share one record. So a block-structured mesh costs almost no memory traffic, and an
//! unstructured one runs through the same kernels.

use std::collections::HashMap;
use std::ops::Range;

use super::boundary::exchanges;
use super::cell_type::CellType;
use super::constants::STATIC_PRESSURE_MARK;
pub use super::layout::{LISTED, PACK_WIDTH};
pub use super::pack_columns::{geometry, link};
use super::sparse::intern;
use super::{Discretization, cross_section};
use crate::case::boundary::Kind;
use crate::mesh::shape::{SHAPES, Shape};
use crate::mesh::{Across, Block};

/// No index: the face belongs to the cell across it.
pub const NONE: u32 = u32::MAX;

/// The packs of one shape. The first starts at the block's first cell.
#[derive(Clone)]
pub struct PackBlock {
    pub cell: CellType,
    pub cells: Range<usize>,
    pub first_link: usize,
    /// Among the packs of all blocks.
    pub first_pack: usize,
}

/// A pack's place in a mesh that ranks share.
#[derive(Clone, Copy)]
pub struct Role {
    /// A bit for each of this rank's own cells. The rates, faults and totals of the others do not count.
    pub own_lanes: u32,
    /// Whether it must be done before the halo is sent.
    pub is_rim: bool,
}

#[derive(Default)]
pub struct Packs {
    pub blocks: Vec<PackBlock>,
    pub links: Vec<u32>,
    pub lists: Vec<u32>,
    pub geometry: Vec<f64>,
    pub roles: Vec<Role>,
    /// Of the links and the lists, those that only the limiter follows.
    pub row_words: usize,
}

impl Packs {
    pub fn new(discretization: &Discretization) -> Self {
        let is_rim = discretization.halos.rim(&discretization.numbering, &discretization.layout);
        let rows = Rows { discretization, is_rim, beside: SHAPES.map(Shape::faces_beside) };
        let mut packs = Self::default();
        discretization.mesh().blocks.iter().for_each(|block| packs.push_block(&rows, block));
        packs
    }

    /// The index that a link gives each cell of its pack.
    pub fn follow(&self, word: u32) -> [u32; PACK_WIDTH] {
        std::array::from_fn(|lane| match word {
            NONE => NONE,
            ..LISTED => word + lane as u32,
            _ => self.lists[(word - LISTED) as usize * PACK_WIDTH + lane],
        })
    }

    /// The lanes past the block's end repeat its last cell, but own no face.
    fn push_block(&mut self, rows: &Rows, Block { shape, cells }: &Block) {
        let (cell, width) = (CellType::new(shape, &rows.discretization.constants), PACK_WIDTH);
        self.blocks.push(PackBlock {
            cell,
            cells: cells.clone(),
            first_link: self.links.len(),
            first_pack: self.roles.len(),
        });
        let mut known_geometry = HashMap::new();
        let mut links = vec![NONE; link::count(shape) * width];
        let (mut geometry, volume_column) = (vec![0.0; cell.columns * width], cell.volume_column);
        for first in cells.clone().step_by(width) {
            for lane in 0..width {
                let (cell, is_real) = ((first + lane).min(cells.end - 1), first + lane < cells.end);
                rows.links(cell, is_real, |column, index| links[column * width + lane] = index);
                geometry[volume_column * width + lane] = rows.discretization.mesh().volumes[cell];
                rows.geometry(cell, |column, value| geometry[column * width + lane] = value);
            }
            self.links
                .push((intern(&mut self.geometry, &mut known_geometry, &geometry) / width) as u32);
            self.roles.push(rows.role(first..cells.end.min(first + width)));
            for (column, indices) in links.chunks(width).enumerate().skip(1) {
                let listed = self.lists.len();
                self.push_link(indices);
                if column >= link::first_behind(shape) || column % link::PER_SLOT == link::FAR {
                    self.row_words += 1 + self.lists.len() - listed;
                }
            }
        }
    }

    fn push_link(&mut self, indices: &[u32]) {
        let is_consecutive = indices
            .windows(2)
            .all(|pair| pair[1] != NONE && pair[0] != NONE && pair[1] == pair[0] + 1);
        if is_consecutive || indices.iter().all(|&index| index == NONE) {
            self.links.push(indices[0]);
        } else {
            self.links.push(LISTED | (self.lists.len() / PACK_WIDTH) as u32);
            self.lists.extend_from_slice(indices);
        }
    }
}

/// Works out the columns of one cell.
struct Rows<'a> {
    discretization: &'a Discretization,
    is_rim: Vec<bool>,
    /// For each shape.
    beside: [Vec<Vec<usize>>; SHAPES.len()],
}

impl Rows<'_> {
    fn role(&self, cells: Range<usize>) -> Role {
        let own =
            (0..).zip(cells.clone()).filter(|&(_, cell)| self.discretization.mesh().owns(cell));
        Role {
            own_lanes: own.map(|(lane, _)| 1 << lane).sum(),
            is_rim: self.is_rim[cells].contains(&true),
        }
    }

    fn links(&self, cell: usize, is_real: bool, mut set: impl FnMut(usize, u32)) {
        let Discretization { layout, numbering, .. } = self.discretization;
        let mesh = self.discretization.mesh();
        for slot in mesh.slots(cell) {
            let face = numbering.face(cell, slot);
            let near = self.neighbour(cell, slot);
            let (other, twin_slot) = match mesh.across(cell, slot) {
                Across::Cell { cell, slot, .. } => (Some(cell as usize), slot as usize),
                Across::Boundary(_) => (None, 0),
            };
            let far = match layout.has_slopes() {
                _ if layout.has_gradients() => NONE as usize,
                true => layout.slope_field(twin_slot) * layout.cell_stride + near,
                false => other.map_or(near, |other| self.neighbour(other, twin_slot ^ 1)),
            };
            let owns = is_real && numbering.owner(face) == (cell, slot);
            let base = slot * link::PER_SLOT;
            set(base + link::FACE, face as u32);
            set(base + link::OWNED, if owns { face as u32 } else { NONE });
            set(base + link::NEAR, near as u32);
            set(base + link::FAR, far as u32);
            set(base + link::TWIN, (layout.outflow(twin_slot) + near) as u32);
        }
        if self.discretization.constants.has_steps() {
            return;
        }
        for (index, &[from, to]) in mesh.shape(cell).dual_faces.iter().enumerate() {
            let base = link::first_behind(mesh.shape(cell)) + 2 * index;
            set(base, self.face_behind(cell, from, to) as u32);
            set(base + 1, self.face_behind(cell, to, from) as u32);
        }
    }

    /// The position of the cell or the ghost across a face.
    fn neighbour(&self, cell: usize, slot: usize) -> usize {
        let Discretization { layout, numbering, .. } = self.discretization;
        match self.discretization.mesh().across(cell, slot) {
            Across::Cell { cell, .. } => cell as usize,
            Across::Boundary(_) => {
                layout.first_ghost + numbering.face(cell, slot) - layout.first_boundary_face
            }
        }
    }

    /// σ″ for the dual face from `upwind` to `downwind`: the face of the next cell that meets
    /// the upwind face at its other side. A triangle has no other side, so there it is the same.
    fn face_behind(&self, cell: usize, upwind: usize, downwind: usize) -> usize {
        let Discretization { problem, numbering, .. } = self.discretization;
        let beside = |cell: usize, slot: usize| &self.beside[problem.mesh.shape(cell).rank()][slot];
        let sides = beside(cell, upwind);
        let count = sides.len();
        let side = sides.iter().position(|&face| face == downwind).unwrap_or_default();
        let other_side = if count == 3 { side } else { (side + count / 2) % count };
        match problem.mesh.across(cell, upwind) {
            Across::Cell { cell: next, slot, turn } => {
                // The neighbour's corners run backwards, and an edge is named by its first corner.
                let as_seen_there =
                    (turn as usize + 2 * count - other_side - usize::from(count > 2)) % count;
                numbering.face(next as usize, beside(next as usize, slot as usize)[as_seen_there])
            }
            // In 1D the mirror image is the upwind face itself.
            Across::Boundary(_) if problem.scheme.mirrors_boundary && count > 1 => {
                numbering.face(cell, sides[other_side])
            }
            Across::Boundary(_) => numbering.face(cell, upwind),
        }
    }

    fn geometry(&self, cell: usize, mut set: impl FnMut(usize, f64)) {
        let (problem, mesh) = (&self.discretization.problem, self.discretization.mesh());
        set(geometry::VISCOUS_WEIGHT, self.discretization.viscous_weight(cell));
        set(geometry::CAPACITY, self.discretization.capacities()[cell]);
        set(geometry::CROSS_SECTION, cross_section(mesh, cell));
        set(geometry::EXCHANGES, f64::from(u8::from(exchanges(problem, cell))));
        for slot in mesh.slots(cell) {
            let normal = self.discretization.normal(cell, slot);
            let (twin_volume, constraint) = match mesh.across(cell, slot) {
                Across::Cell { cell, .. } => {
                    (self.discretization.half_dual_capacity(cell as usize), 0.0)
                }
                Across::Boundary(boundary) => match problem.conditions[boundary as usize].kind {
                    Kind::Slip => (0.0, normal.length_squared().recip()),
                    Kind::Outflow | Kind::Farfield if problem.terrain.is_some() => (0.0, -1.0),
                    Kind::Wall | Kind::Inflow | Kind::Discharge => (0.0, -1.0),
                    Kind::Outflow
                    | Kind::BackPressure
                    | Kind::Farfield
                    | Kind::Reservoir
                    | Kind::Level => (0.0, 0.0),
                    Kind::Pressure => (0.0, STATIC_PRESSURE_MARK),
                },
            };
            let base = slot * geometry::per_slot(mesh.dimension());
            set(base + geometry::TWIN_VOLUME, twin_volume);
            set(base + geometry::CONSTRAINT, constraint);
            (0..mesh.dimension())
                .for_each(|axis| set(base + geometry::NORMAL + axis, normal[axis]));
            if self.discretization.constants.has_steps() {
                let vectors = self.discretization.step_and_skew(cell, slot);
                let values = vectors.iter().flat_map(|vector| &vector.as_ref()[..mesh.dimension()]);
                (geometry::step(mesh.shape(cell), slot)..)
                    .zip(values)
                    .for_each(|(column, &value)| set(column, value));
            }
        }
    }
}
