//! The links and the geometry of all packs, for the schedule of one run.

use std::collections::HashMap;

use super::buffer::Storage;
use super::flux_cache::Rings;
use super::links::Transfers;
use super::number::Real;
use super::pack_links::PackLinks;
use super::schedule::{Schedule, Task};
use super::source::Source;
use super::spare::Spare;
use crate::discrete::Discretization;
use crate::discrete::cell_type::CellType;
use crate::discrete::packs::PACK_WIDTH;
use crate::discrete::sparse::intern;
use crate::error::Result;

pub struct Tables<R> {
    /// For each block.
    pub cell_types: Vec<CellType>,
    pub packs: Vec<PackLinks>,
    pub transfers: Transfers,
    /// In the order of their packs.
    pub crossings: Vec<Crossing>,
    /// The length of a state and of the scratch buffer, with the copies.
    pub room: [usize; 2],
    pub geometry: Storage<R>,
    pub tasks: Vec<Task>,
    pub cache_stride: usize,
}

/// A face on an open boundary.
pub struct Crossing {
    /// The first cell of its pack.
    pub first: u32,
    /// Among the boundary faces.
    pub face: u32,
    pub slot: u8,
    pub lane: u8,
}

fn crossings(grid: &Discretization) -> Vec<Crossing> {
    let crossing = |(face, ((cell, slot), _)): (usize, ((usize, usize), usize))| {
        let block = grid.mesh().blocks.iter().find(|block| block.cells.contains(&cell))?;
        let lane = (cell - block.cells.start) % PACK_WIDTH;
        let crossing = Crossing {
            first: (cell - lane) as u32,
            face: face as u32,
            slot: slot as u8,
            lane: lane as u8,
        };
        (grid.boundary[face].kind.is_open() && !grid.constants.is_incompressible)
            .then_some(crossing)
    };
    let mut all: Vec<_> =
        grid.numbering.boundary_faces(grid.mesh()).enumerate().filter_map(crossing).collect();
    all.sort_by_key(|crossing| crossing.first);
    all
}

impl<R: Real> Tables<R> {
    pub fn new(grid: &Discretization, scratch_end: usize, threads: usize) -> Result<Self> {
        let source = Source::new(grid);
        let nodes: Vec<_> = (0..source.count()).map(|pack| source.node(pack)).collect();
        let schedule = Schedule::new(&nodes, source.layer(), threads);
        let caches_fluxes = grid.mesh().has_rows && grid.mesh().has_only_boxes();
        let axes = if caches_fluxes { grid.layout.dimension } else { 0 };
        let rings = Rings::new(&schedule, axes, |pack, axis| source.twins(pack, axis));

        let (mut transfers, mut lines) = (Transfers::default(), Lines::default());
        let spares = Spare::both(&grid.layout, scratch_end, schedule.tasks.len())?;
        let describe = |pack| {
            let first_run = transfers.run_count();
            let mut described = source.describe(pack, &schedule, spares, &mut transfers);
            described.runs = first_run..transfers.run_count();
            let known = lines.values.len();
            described.geometry = lines.split::<R>(source.geometry(pack));
            described.has_new_geometry = lines.values.len() - known == source.geometry(pack).len();
            described.ahead = schedule.ahead(pack).map(|other| source.beginnings(other));
            for axis in 0..axes {
                let [even, odd] = rings.places(pack, axis, &source.twins(pack, axis));
                (described.slots[2 * axis].cached, described.slots[2 * axis + 1].cached) =
                    (even, odd);
            }
            described
        };
        Ok(Self {
            packs: (0..source.count()).map(describe).collect(),
            cell_types: source.packs.blocks.iter().map(|block| block.cell).collect(),
            geometry: Storage::from_f64(&lines.values)?,
            cache_stride: rings.stride(),
            room: spares.map(|spare| spare.room(schedule.tasks.len())),
            tasks: schedule.tasks,
            crossings: crossings(grid),
            transfers,
        })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.packs.as_slice()) + self.transfers.bytes() + self.geometry.bytes()
    }
}

/// The geometry, in records of a cache line of cells. The few of a regular mesh never leave the cache.
#[derive(Default)]
struct Lines {
    values: Vec<f64>,
    known: HashMap<u64, usize>,
}

impl Lines {
    fn split<R: Real>(&mut self, pack: &[f64]) -> [u32; PACK_WIDTH / f64::PER_LINE] {
        let mut starts = [0; _];
        for (start, first) in starts.iter_mut().zip((0..PACK_WIDTH).step_by(R::PER_LINE)) {
            let record: Vec<f64> = pack
                .chunks(PACK_WIDTH)
                .flat_map(|column| &column[first..][..R::PER_LINE])
                .copied()
                .collect();
            *start = (intern(&mut self.values, &mut self.known, &record) / R::PER_LINE) as u32;
        }
        starts
    }
}
