//! Cuts a rank's cells out of a mesh, with some layers of copies round them.
//!
//! A piece keeps the order of the whole, so its kernels round as those of one process would. The
//! faces where it was cut out form one more boundary, which has no name.

use std::collections::HashSet;

use bytemuck::{Pod, Zeroable};
use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::shape::{MAX_FACES, SHAPES};
use super::share::Share;
use super::{Across, Boundary, Given, Mesh, partition};
use crate::error::Result;
use crate::ranks::{ROOT, Ranks, from_json, to_json};

/// Lies across the faces of a generated part of a mesh, where the rest is missing.
pub(super) const MISSING: Across = Across::Cell { cell: u32::MAX, slot: 0, turn: 0 };

#[derive(Serialize, Deserialize)]
struct Header {
    boundaries: Vec<Boundary>,
    closed: Vec<Boundary>,
    warnings: Vec<String>,
    given: Given,
    has_rows: bool,
    slot_stride: usize,
    corner_stride: usize,
    shared_normals: Option<[[f64; 3]; MAX_FACES]>,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Cell {
    volume: f64,
    centroid: DVec3,
    number: u32,
    owner: u32,
    shape: u64,
}

pub(super) struct Piece {
    header: Header,
    cells: Vec<Cell>,
    corners: Vec<u32>,
    /// The cell or the boundary; and the slot, the turn and whether it is a boundary, a byte each.
    across: Vec<[u32; 2]>,
    heights: Vec<f64>,
    nodes: Vec<DVec3>,
    node_numbers: Vec<u32>,
    /// Of the own cells, in the given order.
    labels: Vec<u64>,
}

/// Shares a mesh that only the root builds. `depth` is the layers of copies.
pub fn distribute(
    ranks: Ranks,
    depth: usize,
    build: impl FnOnce() -> Result<Mesh>,
) -> Result<Mesh> {
    if ranks.is_alone() {
        return build();
    }
    if !ranks.is_root() {
        return Ok(Piece::receive(ranks).into_mesh(ranks));
    }
    let mut whole = build()?;
    partition::check_count(whole.cell_count(), ranks.count)?;
    whole.share.owners = partition::along_curve(&whole, ranks.count);
    let (numbers, mut members) = (whole.cell_numbers(), vec![Vec::new(); ranks.count]);
    (0..).zip(&whole.share.owners).for_each(|(cell, &owner)| members[owner as usize].push(cell));
    let mut pieces =
        members.into_iter().map(|own| Piece::cut(&whole, &numbers, own, depth)).enumerate().rev();
    pieces.by_ref().take(ranks.count - 1).for_each(|(rank, piece)| piece.send(ranks, rank));
    let (_, mut own) = pieces.next().expect("the root has a piece");
    own.add_loose_nodes(&whole);
    drop(whole);
    Ok(own.into_mesh(ranks))
}

impl Piece {
    /// `numbers` are the mesh's `cell_numbers`.
    pub(super) fn cut(mesh: &Mesh, numbers: &[u32], own: Vec<u32>, depth: usize) -> Self {
        let mut own_numbers: Vec<_> = own.iter().map(|&cell| numbers[cell as usize]).collect();
        own_numbers.sort_unstable();
        let labels = own_numbers
            .into_iter()
            .map_while(|number| mesh.labels.get(number as usize))
            .copied()
            .collect();
        let cells = surround(mesh, own, depth);
        let corners = cells.iter().flat_map(|&cell| {
            &mesh.corners[cell as usize * mesh.corner_stride..][..mesh.corner_stride]
        });
        let mut nodes: Vec<u32> = corners.clone().copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.shrink_to_fit();

        let [new_cells, new_nodes] = [&cells, &nodes].map(|kept| Places::new(kept));
        let cut = [mesh.boundaries.len() as u32, u32::from_le_bytes([0, 0, 1, 0])];
        let across = |(cell, slot): (usize, usize)| match mesh.across(cell, slot) {
            _ if !mesh.slots(cell).contains(&slot) => [0; 2],
            Across::Boundary(boundary) => [boundary, cut[1]],
            Across::Cell { cell, slot, turn } => new_cells
                .of(cell)
                .map_or(cut, |cell| [cell, u32::from_le_bytes([slot, turn, 0, 0])]),
        };
        let describe = |cell: usize| Cell {
            volume: mesh.volumes[cell],
            centroid: mesh.centroids[cell],
            number: numbers[cell],
            owner: mesh.owner(cell) as u32,
            shape: mesh.shape(cell).rank() as u64,
        };
        let halves = cells
            .iter()
            .flat_map(|&cell| (0..mesh.slot_stride).map(move |slot| (cell as usize, slot)));
        Self {
            header: Header {
                boundaries: mesh.boundaries.clone(),
                closed: mesh.closed.clone(),
                warnings: mesh.warnings.clone(),
                given: mesh.given,
                has_rows: mesh.has_rows,
                slot_stride: mesh.slot_stride,
                corner_stride: mesh.corner_stride,
                shared_normals: mesh.shared_normals.map(|normals| normals.map(Into::into)),
            },
            cells: cells.iter().map(|&cell| describe(cell as usize)).collect(),
            corners: corners.filter_map(|&node| new_nodes.of(node)).collect(),
            across: halves.map(across).collect(),
            heights: cells
                .iter()
                .map_while(|&cell| mesh.heights.get(cell as usize).copied())
                .collect(),
            nodes: nodes.iter().map(|&node| mesh.nodes[node as usize]).collect(),
            node_numbers: nodes.iter().map(|&node| mesh.node_number(node)).collect(),
            labels,
        }
    }

    /// The output has the nodes that no cell uses too.
    fn add_loose_nodes(&mut self, mesh: &Mesh) {
        let mut is_loose = vec![true; mesh.nodes.len()];
        mesh.corners.iter().for_each(|&node| is_loose[node as usize] = false);
        for node in (0..mesh.nodes.len()).filter(|&node| is_loose[node]) {
            self.nodes.push(mesh.nodes[node]);
            self.node_numbers.push(node as u32);
        }
    }

    fn send(&self, ranks: Ranks, to: usize) {
        ranks.send(to, &to_json(&self.header));
        ranks.send(to, &self.cells);
        ranks.send(to, &self.corners);
        ranks.send(to, &self.across);
        ranks.send(to, &self.heights);
        ranks.send(to, &self.nodes);
        ranks.send(to, &self.node_numbers);
        ranks.send(to, &self.labels);
    }

    fn receive(ranks: Ranks) -> Self {
        Self {
            header: from_json(&ranks.receive(ROOT)),
            cells: ranks.receive(ROOT),
            corners: ranks.receive(ROOT),
            across: ranks.receive(ROOT),
            heights: ranks.receive(ROOT),
            nodes: ranks.receive(ROOT),
            node_numbers: ranks.receive(ROOT),
            labels: ranks.receive(ROOT),
        }
    }

    pub(super) fn into_mesh(self, ranks: Ranks) -> Mesh {
        let Self { header, cells, corners, across, heights, nodes, node_numbers, labels } = self;
        let mut renumbered: Vec<u32> = (0..)
            .zip(&cells)
            .filter(|(_, cell)| cell.owner as usize == ranks.rank)
            .map(|cell| cell.0)
            .collect();
        renumbered.sort_unstable_by_key(|&cell| cells[cell as usize].number);
        let decode = |[index, rest]: [u32; 2]| match rest.to_le_bytes() {
            [slot, turn, 0, _] => Across::Cell { cell: index, slot, turn },
            _ => Across::Boundary(index),
        };
        let mut mesh = Mesh {
            nodes,
            volumes: cells.iter().map(|cell| cell.volume).collect(),
            centroids: cells.iter().map(|cell| cell.centroid).collect(),
            heights,
            blocks: Vec::new(),
            boundaries: header.boundaries,
            closed: header.closed,
            warnings: header.warnings,
            given: header.given,
            has_rows: header.has_rows,
            is_revolved: false,
            slot_stride: header.slot_stride,
            whole: Default::default(),
            share: Share {
                ranks,
                owners: cells.iter().map(|cell| cell.owner).collect(),
                cell_numbers: cells.iter().map(|cell| cell.number).collect(),
                node_numbers,
            },
            shared_normals: header.shared_normals.map(|normals| normals.map(Into::into)),
            corner_stride: header.corner_stride,
            shapes: cells.iter().map(|cell| SHAPES[cell.shape as usize]).collect(),
            corners,
            across: across.into_iter().map(decode).collect(),
            links: Default::default(),
            renumbered,
            labels,
        };
        mesh.find_blocks();
        mesh.count_whole();
        mesh
    }
}

/// Those cells and all within that many faces of them, in order.
fn surround(mesh: &Mesh, mut cells: Vec<u32>, depth: usize) -> Vec<u32> {
    let (owner, mut layer) = (mesh.owner(cells[0] as usize), 0..cells.len());
    let mut seen = HashSet::new();
    for _ in 0..depth {
        for index in layer.clone() {
            for slot in mesh.slots(cells[index] as usize) {
                match mesh.across(cells[index] as usize, slot) {
                    MISSING | Across::Boundary(_) => {}
                    Across::Cell { cell, .. } => {
                        let is_new = mesh.owner(cell as usize) != owner && seen.insert(cell);
                        cells.extend(is_new.then_some(cell));
                    }
                }
            }
        }
        layer = layer.end..cells.len();
    }
    cells.sort_unstable();
    cells
}

/// The place of each number in a sorted list.
struct Places {
    first: u32,
    places: Vec<u32>,
}

impl Places {
    fn new(sorted: &[u32]) -> Self {
        let (first, last) = (sorted[0], sorted[sorted.len() - 1]);
        // Zeroed pages cost nothing until they are touched.
        let mut places = vec![0; (last - first) as usize + 1];
        (1..).zip(sorted).for_each(|(place, number)| places[(number - first) as usize] = place);
        Self { first, places }
    }

    fn of(&self, number: u32) -> Option<u32> {
        self.places.get(number.checked_sub(self.first)? as usize)?.checked_sub(1)
    }
}
