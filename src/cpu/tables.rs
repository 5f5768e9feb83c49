//! The links and the geometry of all packs, for the schedule of one run.

use std::collections::HashMap;
use std::ops::Range;

use super::buffer::Storage;
use super::echoes::{Echo, Rings, Twins};
use super::links::{Indices, KINDS, Kind, Transfers};
use super::lookahead::Beginnings;
use super::number::Real;
use super::schedule::{Node, Schedule, Task};
use super::spare::Spare;
use crate::discrete::Discretization;
use crate::discrete::cell_type::CellType;
use crate::discrete::packs::{NONE, PACK_WIDTH, Packs, geometry, link};
use crate::discrete::sparse::intern;
use crate::error::Result;
use crate::mesh::Across;
use crate::mesh::shape::{MAX_DUAL_FACES, MAX_FACES, Shape};

pub struct Tables<R> {
    /// For each block.
    pub cell_types: Vec<CellType>,
    pub packs: Vec<PackLinks>,
    pub transfers: Transfers,
    /// The length of a state and of the scratch buffer, with the copies.
    pub room: [usize; 2],
    pub geometry: Storage<R>,
    pub tasks: Vec<Task>,
    pub echo_stride: usize,
}

#[derive(Default)]
#[repr(C)]
pub struct PackLinks {
    /// The position of its first cell.
    pub first: u32,
    /// The lanes that are this rank's cells. Those that are no cells compute rubbish, and store none of it.
    pub own_lanes: u32,
    pub block: u8,
    /// Whether it has a boundary face.
    pub is_outer: bool,
    /// Whether no earlier pack has any of its geometry, which must then come from memory.
    pub has_new_geometry: bool,
    /// For each cache line of cells, the line at which their geometry starts.
    pub geometry: [u32; PACK_WIDTH / f64::PER_LINE],
    /// Its transfers are in the order of their kinds, each of which has a bit if it has any.
    pub first_transfer: u32,
    pub transfer_ends: [u8; KINDS + 1],
    pub irregular_kinds: u16,
    /// The index that each kind of link gives its first cell.
    pub own: u32,
    pub home: u32,
    pub slopes: u32,
    /// Of the packs whose source is first read soon, and whose momentum pass comes soon.
    pub ahead: [Beginnings; 2],
    pub slots: [SlotLinks; MAX_FACES],
    /// For each end of each dual face.
    pub behind: [[u32; 2]; MAX_DUAL_FACES],
}

#[derive(Clone, Copy, Default)]
pub struct SlotLinks {
    pub face: u32,
    /// `NONE` if no cell of the pack owns it.
    pub owned: u32,
    pub near: u32,
    pub far: u32,
    pub twin: u32,
    pub near_home: u32,
    /// The lanes in which it is a boundary face.
    pub outer: u32,
    pub echo: Echo,
}

impl<R: Real> Tables<R> {
    pub fn new(grid: &Discretization, scratch_end: usize, threads: usize) -> Result<Self> {
        let source = Source::new(grid);
        let nodes: Vec<_> = (0..source.count()).map(|pack| source.node(pack)).collect();
        let schedule = Schedule::new(&nodes, source.layer(), threads);
        let has_echoes = grid.mesh().has_rows && grid.mesh().has_only_boxes();
        let axes = if has_echoes { grid.layout.dimension } else { 0 };
        let rings = Rings::new(&schedule, axes, |pack, axis| source.twins(pack, axis));

        let (mut transfers, mut lines) = (Transfers::default(), Lines::default());
        let spares = Spare::both(&grid.layout, scratch_end);
        let describe = |pack| {
            let mut described = source.describe(pack, &schedule, spares, &mut transfers);
            let known = lines.values.len();
            described.geometry = lines.split::<R>(source.geometry(pack));
            described.has_new_geometry = lines.values.len() - known == source.geometry(pack).len();
            described.ahead = schedule.ahead(pack).map(|other| source.beginnings(other));
            for axis in 0..axes {
                let [even, odd] = rings.echoes(pack, axis, &source.twins(pack, axis));
                (described.slots[2 * axis].echo, described.slots[2 * axis + 1].echo) = (even, odd);
            }
            described
        };
        Ok(Self {
            packs: (0..source.count()).map(describe).collect(),
            cell_types: source.packs.blocks.iter().map(|block| block.cell).collect(),
            geometry: Storage::from_f64(&lines.values)?,
            echo_stride: rings.stride(),
            room: spares.map(|spare| spare.room(schedule.tasks.len())),
            tasks: schedule.tasks,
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

/// The packs of all blocks, numbered through.
struct Source<'a> {
    grid: &'a Discretization,
    packs: Packs,
    /// For each block, and one more.
    first_packs: Vec<usize>,
}

impl<'a> Source<'a> {
    fn new(grid: &'a Discretization) -> Self {
        let (packs, mut first_packs) = (Packs::new(grid), vec![0]);
        for (number, block) in packs.blocks.iter().enumerate() {
            first_packs.push(first_packs[number] + block.cells.len().div_ceil(PACK_WIDTH));
        }
        Self { grid, packs, first_packs }
    }

    fn count(&self) -> usize {
        self.first_packs[self.packs.blocks.len()]
    }

    /// Its block, and its number in that.
    fn place(&self, pack: usize) -> (usize, usize) {
        let block = self.first_packs.partition_point(|&first| first <= pack) - 1;
        (block, pack - self.first_packs[block])
    }

    fn shape(&self, pack: usize) -> &'static Shape {
        self.packs.blocks[self.place(pack).0].cell.shape
    }

    fn cells(&self, pack: usize) -> Range<usize> {
        let (block, number) = self.place(pack);
        let all = &self.packs.blocks[block].cells;
        let first = all.start + number * PACK_WIDTH;
        first..all.end.min(first + PACK_WIDTH)
    }

    /// The pack and the lane of a position, unless it is a ghost's.
    fn locate(&self, position: u32) -> Option<(usize, usize)> {
        let mut blocks = self.packs.blocks.iter().zip(&self.first_packs);
        let (block, first_pack) =
            blocks.find(|(block, _)| (position as usize) < block.cells.end)?;
        let cell = position as usize - block.cells.start;
        Some((first_pack + cell / PACK_WIDTH, cell % PACK_WIDTH))
    }

    fn words(&self, pack: usize) -> &[u32] {
        let (block, number) = self.place(pack);
        let block = &self.packs.blocks[block];
        &self.packs.links[block.first_link + number * link::count(block.cell.shape)..]
    }

    fn geometry(&self, pack: usize) -> &[f64] {
        &self.packs.geometry[self.words(pack)[0] as usize * PACK_WIDTH..]
            [..geometry::count(self.shape(pack)) * PACK_WIDTH]
    }

    fn follow(&self, pack: usize, slot: usize, column: usize) -> Indices {
        self.packs.follow(self.words(pack)[slot * link::PER_SLOT + column])
    }

    fn node(&self, pack: usize) -> Node {
        let (mesh, cells, (block, number)) = (self.grid.mesh(), self.cells(pack), self.place(pack));
        let near = mesh.slots(cells.start).flat_map(|slot| self.follow(pack, slot, link::NEAR));
        let mut neighbours = vec![pack as u32];
        for (other, _) in near.filter_map(|position| self.locate(position)) {
            if !neighbours.contains(&(other as u32)) {
                neighbours.push(other as u32);
            }
        }
        let monitors = &self.grid.problem.monitors;
        let forces = monitors.forces.iter().map(|force| force.boundary);
        let mut monitored = forces.chain(monitors.surfaces.iter().map(|surface| surface.boundary));
        let touches = |boundary: usize| {
            let is_on_it =
                |cell, slot| mesh.across(cell, slot) == Across::Boundary(boundary as u32);
            cells.clone().any(|cell| mesh.slots(cell).any(|slot| is_on_it(cell, slot)))
        };
        Node {
            progress: number as f32
                / (self.first_packs[block + 1] - self.first_packs[block]) as f32,
            is_pinned: !self.grid.has_whole_stages()
                || cells.len() < PACK_WIDTH
                || monitored.any(touches),
            is_rim: self.packs.roles[pack].is_rim,
            neighbours,
            cells,
        }
    }

    /// The step from a cell to its furthest neighbour, if most packs have the same.
    fn layer(&self) -> Option<usize> {
        let reach = |pack: usize| {
            let first = self.cells(pack).start;
            let near =
                (0..self.shape(pack).slots()).map(|slot| self.follow(pack, slot, link::NEAR)[0]);
            let inner = near.filter(|&position| self.locate(position).is_some());
            inner.map(|position| first.abs_diff(position as usize)).fold(1, usize::max)
        };
        let mut reaches: Vec<_> = (0..self.count()).map(reach).collect();
        reaches.sort_unstable();
        let mut groups = reaches.chunk_by(|a, b| a == b);
        groups.find(|same| 2 * same.len() > reaches.len()).map(|same| same[0])
    }

    fn beginnings(&self, pack: usize) -> Beginnings {
        let owned = |slot| self.follow(pack, slot, link::OWNED);
        let faces = |run: usize| match self.grid.mesh().has_rows && self.shape(pack).is_box() {
            true => owned((2 * run + 1) % self.shape(pack).slots())[0],
            false => (0..self.shape(pack).slots())
                .flat_map(owned)
                .fold(NONE, u32::min)
                .saturating_add((run * PACK_WIDTH) as u32),
        };
        let [x, y, z] = [0, 1, 2].map(|run| faces(run).min(self.grid.layout.faces as u32));
        [self.cells(pack).start as u32, x, y, z]
    }

    fn twins(&self, pack: usize, axis: usize) -> Twins {
        let [near, twin] =
            [link::NEAR, link::TWIN].map(|column| self.follow(pack, 2 * axis, column));
        let opposite = self.grid.layout.outflow(2 * axis + 1) as u32;
        std::array::from_fn(|lane| {
            self.locate(near[lane]).filter(|_| twin[lane] - near[lane] == opposite)
        })
    }

    fn describe(
        &self,
        pack: usize,
        schedule: &Schedule,
        [in_state, in_scratch]: [Spare; 2],
        transfers: &mut Transfers,
    ) -> PackLinks {
        let (cells, shape, first_transfer) =
            (self.cells(pack), self.shape(pack), transfers.all.len());
        let mut links = PackLinks {
            first: cells.start as u32,
            own_lanes: self.packs.roles[pack].own_lanes,
            block: self.place(pack).0 as u8,
            first_transfer: first_transfer as u32,
            ..PackLinks::default()
        };
        // The kinds must come in their order.
        let mut resolve = |kind: Kind, indices: Indices, must_copy: bool| {
            let is_consecutive = (0..)
                .zip(indices)
                .all(|(lane, index)| index != NONE && index.wrapping_sub(lane) == indices[0]);
            if is_consecutive && !must_copy || indices == [NONE; _] {
                return indices[0];
            }
            let is_scratch =
                matches!(kind, Kind::NearHome | Kind::Twin | Kind::Home | Kind::Slopes)
                    || kind == Kind::Far && self.grid.layout.has_slopes();
            let number = transfers.all.len() - first_transfer;
            let place = if is_scratch { in_scratch } else { in_state }
                .place(schedule.turns[pack].0, number);
            transfers.push(&indices, place);
            links.transfer_ends[kind as usize + 1..].fill(number as u8 + 1);
            links.irregular_kinds |= 1 << kind as u8;
            place
        };
        let home_of = |position: u32| match self.locate(position) {
            Some((other, lane)) => (self.cells(schedule.homes[other] as usize).start + lane) as u32,
            None => position,
        };
        let follow = |slot, column| self.follow(pack, slot, column);
        let own: Indices =
            std::array::from_fn(|lane| cells.clone().nth(lane).map_or(NONE, |cell| cell as u32));

        let slots = &mut links.slots[..shape.slots()];
        for (slot, links) in slots.iter_mut().enumerate() {
            let outer = (0..)
                .zip(follow(slot, link::NEAR))
                .filter(|&(_, near)| self.locate(near).is_none());
            (links.outer, links.echo) =
                (outer.map(|(lane, _)| 1 << lane).sum(), Echo::silent(slot));
            links.face = resolve(Kind::Face, follow(slot, link::FACE), false);
        }
        (0..slots.len()).for_each(|slot| {
            slots[slot].near = resolve(Kind::Near, follow(slot, link::NEAR), false)
        });
        (0..slots.len())
            .for_each(|slot| slots[slot].far = resolve(Kind::Far, follow(slot, link::FAR), false));
        let behind = links
            .behind
            .as_flattened_mut()
            .iter_mut()
            .zip(&self.words(pack)[link::first_behind(shape)..]);
        for ((link, &word), &slot) in behind.zip(shape.dual_faces.as_flattened()) {
            // `behind::complete` changes these.
            let must_copy = shape.faces[slot].len() == 3 || slots[slot].outer != 0;
            *link = resolve(Kind::Behind, self.packs.follow(word), must_copy);
        }
        (0..slots.len()).for_each(|slot| {
            slots[slot].near_home =
                resolve(Kind::NearHome, follow(slot, link::NEAR).map(home_of), false)
        });
        for (slot, links) in slots.iter_mut().enumerate() {
            let (near, twin) = (follow(slot, link::NEAR), follow(slot, link::TWIN));
            links.twin = resolve(
                Kind::Twin,
                std::array::from_fn(|lane| twin[lane] - near[lane] + home_of(near[lane])),
                false,
            );
        }
        links.home = resolve(Kind::Home, own.map(home_of), false);
        (0..slots.len()).for_each(|slot| {
            slots[slot].owned = resolve(Kind::Owned, follow(slot, link::OWNED), false)
        });
        links.own = resolve(Kind::Own, own, false);
        links.slopes = resolve(Kind::Slopes, own, false);
        links.is_outer = slots.iter().any(|slot| slot.outer != 0);
        links
    }
}
