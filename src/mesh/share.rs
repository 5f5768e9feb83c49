//! What a rank knows of the whole mesh. It holds its own cells, and some layers of copies round them.

use bytemuck::Pod;
use glam::DVec3;

use super::shape::{SHAPES, Shape};
use super::{Across, Mesh};
use crate::ranks::{Collector, ROOT, Ranks};

/// The lists are empty if a process has the mesh to itself.
#[derive(Default)]
pub struct Share {
    pub ranks: Ranks,
    /// For each cell: the rank that owns it, and its number in the order in which the whole was given.
    pub(super) owners: Vec<u32>,
    pub(super) cell_numbers: Vec<u32>,
    pub(super) node_numbers: Vec<u32>,
}

impl Share {
    pub(super) fn owner(&self, cell: usize) -> usize {
        self.owners.get(cell).map_or(self.ranks.rank, |&owner| owner as usize)
    }
}

/// Of all ranks together.
#[derive(Default)]
pub struct Whole {
    /// For each of `SHAPES`.
    cells: [usize; SHAPES.len()],
    pub faces: usize,
    pub nodes: usize,
    pub(super) extent: Option<[DVec3; 2]>,
}

impl Whole {
    pub fn cells(&self) -> usize {
        self.cells.iter().sum()
    }

    /// The shapes that it has, and the cells of each.
    pub fn shapes(&self) -> impl Iterator<Item = (&'static Shape, usize)> {
        SHAPES.into_iter().zip(self.cells).filter(|shape| shape.1 > 0)
    }
}

impl Mesh {
    pub fn ranks(&self) -> Ranks {
        self.share.ranks
    }

    pub fn owner(&self, cell: usize) -> usize {
        self.share.owner(cell)
    }

    pub fn owns(&self, cell: usize) -> bool {
        self.owner(cell) == self.ranks().rank
    }

    pub fn own_cells(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.cell_count()).filter(|&cell| self.owns(cell))
    }

    pub fn own_boundary_faces(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        self.boundary_faces().filter(|face| self.owns(face.0))
    }

    /// The same face as the cell that was given first sees it. The rank that owns that cell owns the face.
    /// `numbers` are the [`Self::cell_numbers`].
    pub fn first_side(&self, numbers: &[u32], (cell, slot): (usize, usize)) -> (usize, usize) {
        match self.across(cell, slot) {
            Across::Cell { cell: other, slot: other_slot, .. }
                if (numbers[other as usize], usize::from(other_slot)) < (numbers[cell], slot) =>
            {
                (other as usize, other_slot.into())
            }
            _ => (cell, slot),
        }
    }

    /// The own cells as they were given, each after its number in the whole mesh.
    pub fn numbered_cells(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.cells_as_given().enumerate().map(|(count, cell)| {
            (self.share.cell_numbers.get(cell).map_or(count, |&number| number as usize), cell)
        })
    }

    /// That number, for each cell.
    pub fn cell_numbers(&self) -> Vec<u32> {
        let mut numbers = self.share.cell_numbers.clone();
        numbers.resize(self.cell_count(), 0);
        self.numbered_cells().for_each(|(number, cell)| numbers[cell] = number as u32);
        numbers
    }

    /// In the whole mesh.
    pub fn node_number(&self, node: u32) -> u32 {
        self.share.node_numbers.get(node as usize).copied().unwrap_or(node)
    }

    /// For arrays in the given order that have that many items for each cell.
    pub fn collector(&self, items: impl Fn(usize) -> usize) -> Collector {
        Collector::new(
            self.ranks(),
            self.numbered_cells().map(|(number, cell)| (number, items(cell))),
        )
    }

    /// From a value at each node, those of the whole mesh on the root.
    pub fn gather_on_nodes<T: Pod>(&self, values: &[T]) -> Vec<T> {
        let ranks = self.ranks();
        if !ranks.is_root() {
            ranks.send(ROOT, &self.share.node_numbers);
            ranks.send(ROOT, values);
            return Vec::new();
        }
        let mut all = vec![T::zeroed(); self.whole.nodes];
        (0..).zip(values).for_each(|(node, &value)| all[self.node_number(node) as usize] = value);
        for rank in 1..ranks.count {
            let (numbers, values) = (ranks.receive::<u32>(rank), ranks.receive(rank));
            numbers
                .into_iter()
                .zip(values)
                .for_each(|(number, value)| all[number as usize] = value);
        }
        all
    }

    /// Over the whole mesh.
    pub fn sum_over_cells(&self, value: impl Fn(usize) -> f64) -> f64 {
        self.ranks().sum(self.own_cells().map(value).sum())
    }

    /// Of the whole mesh.
    pub fn volume(&self) -> f64 {
        self.sum_over_cells(|cell| self.volumes[cell])
    }

    /// The d-th root of the whole mesh's volume, as it is drawn.
    pub fn span(&self) -> f64 {
        self.sum_over_cells(|cell| self.drawn_volume(cell)).powf(1.0 / self.dimension() as f64)
    }

    pub fn smallest_size(&self) -> f64 {
        let volumes = (0..self.cell_count()).map(|cell| self.drawn_volume(cell));
        self.ranks().min(volumes.fold(f64::INFINITY, f64::min)).powf(1.0 / self.dimension() as f64)
    }

    pub fn smallest_volume(&self) -> f64 {
        self.ranks().min(self.volumes.iter().copied().fold(f64::INFINITY, f64::min))
    }

    pub(super) fn count_whole(&mut self) {
        let (ranks, mut cells) = (self.ranks(), [0; SHAPES.len()]);
        for block in &self.blocks {
            cells[block.shape.rank()] = block.cells.clone().filter(|&cell| self.owns(cell)).count();
        }
        let cells = cells.map(|count| ranks.total(count));
        let halves: usize =
            SHAPES.iter().zip(cells).map(|(shape, count)| count * shape.slots()).sum();
        let nodes = (0..self.nodes.len() as u32).map(|node| self.node_number(node) + 1);
        self.whole = Whole {
            cells,
            faces: (halves + ranks.total(self.own_boundary_faces().count())) / 2,
            nodes: ranks.max(nodes.fold(0, u32::max).into()) as usize,
            extent: Some(ranks.bounds(self.extent())),
        };
    }
}
