//! Turns the packs that both back ends share into the CPU's links.

use std::ops::Range;

use super::flux_cache::{CachedFlux, Twins};
use super::links::{Indices, Kind, Transfers};
use super::pack_links::{Beginnings, PackLinks};
use super::schedule::{Node, Schedule};
use super::spare::Spare;
use crate::discrete::Discretization;
use crate::discrete::packs::{NONE, PACK_WIDTH, Packs, link};
use crate::mesh::Across;
use crate::mesh::shape::Shape;

/// The packs of all blocks, numbered through.
pub struct Source<'a> {
    grid: &'a Discretization,
    pub packs: Packs,
    /// For each block, and one more.
    first_packs: Vec<usize>,
}

impl<'a> Source<'a> {
    pub fn new(grid: &'a Discretization) -> Self {
        let (packs, mut first_packs) = (Packs::new(grid), vec![0]);
        for (number, block) in packs.blocks.iter().enumerate() {
            first_packs.push(first_packs[number] + block.cells.len().div_ceil(PACK_WIDTH));
        }
        Self { grid, packs, first_packs }
    }

    pub fn count(&self) -> usize {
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

    pub fn geometry(&self, pack: usize) -> &[f64] {
        &self.packs.geometry[self.words(pack)[0] as usize * PACK_WIDTH..]
            [..self.packs.blocks[self.place(pack).0].cell.columns * PACK_WIDTH]
    }

    fn follow(&self, pack: usize, slot: usize, column: usize) -> Indices {
        self.packs.follow(self.words(pack)[slot * link::PER_SLOT + column])
    }

    pub fn node(&self, pack: usize) -> Node {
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
    pub fn layer(&self) -> Option<usize> {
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

    pub fn beginnings(&self, pack: usize) -> Beginnings {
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

    pub fn twins(&self, pack: usize, axis: usize) -> Twins {
        let [near, twin] =
            [link::NEAR, link::TWIN].map(|column| self.follow(pack, 2 * axis, column));
        let opposite = self.grid.layout.outflow(2 * axis + 1) as u32;
        std::array::from_fn(|lane| {
            self.locate(near[lane]).filter(|_| twin[lane] - near[lane] == opposite)
        })
    }

    pub fn describe(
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
        let (has_gradients, mut places) = (self.grid.layout.has_gradients(), 0..);
        // The kinds must come in their order.
        let mut resolve = |kind: Kind, indices: Indices, must_copy: bool| {
            let is_consecutive = (0..)
                .zip(indices)
                .all(|(lane, index)| index != NONE && index.wrapping_sub(lane) == indices[0]);
            if (is_consecutive || indices == [NONE; _]) && !must_copy {
                return indices[0];
            }
            let is_scratch =
                matches!(kind, Kind::NearHome | Kind::Twin | Kind::Home | Kind::Slopes)
                    || kind == Kind::Far && self.grid.layout.looks_behind();
            let place = if is_scratch { in_scratch } else { in_state }
                .place(schedule.turns[pack].0, places.next().unwrap_or_default());
            if indices != [NONE; _] {
                transfers.push(&indices, place);
                links.transfer_ends[kind as usize + 1..]
                    .fill((transfers.all.len() - first_transfer) as u8);
                links.irregular_kinds |= 1 << kind as u8;
            }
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
            (links.outer, links.cached) =
                (outer.map(|(lane, _)| 1 << lane).sum(), CachedFlux::uncached(slot));
            links.face = resolve(Kind::Face, follow(slot, link::FACE), false);
        }
        (0..slots.len()).for_each(|slot| {
            slots[slot].near = resolve(Kind::Near, follow(slot, link::NEAR), false)
        });
        let far = if has_gradients { link::NEAR } else { link::FAR };
        (0..slots.len())
            .for_each(|slot| slots[slot].far = resolve(Kind::Far, follow(slot, far), false));
        let behind = links
            .behind
            .as_flattened_mut()
            .iter_mut()
            .zip(&self.words(pack)[link::first_behind(shape)..]);
        for ((link, &word), &slot) in behind.zip(shape.dual_faces.as_flattened()) {
            // `behind::complete` changes these.
            let must_copy = has_gradients || shape.faces[slot].len() == 3 || slots[slot].outer != 0;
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
