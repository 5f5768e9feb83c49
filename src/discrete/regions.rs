//! The parts of a mesh that no face joins. In incompressible flow each needs a way out, or a
//! level for its pressure.

use std::collections::{BTreeSet, HashMap};

use crate::case::Problem;
use crate::case::boundary::Kind;
use crate::mesh::{Across, Mesh};

/// Empty unless the steps have a projection.
#[derive(Default)]
pub struct Regions {
    /// The region of each cell, which goes by the least number of its cells in the whole mesh.
    pub of_cell: Vec<u32>,
    /// Those without an outflow, on all ranks.
    pub sealed: BTreeSet<u32>,
    pub count: usize,
}

impl Regions {
    pub(super) fn new(problem: &Problem) -> Self {
        if !(problem.model.is_incompressible()
            || problem.corrects_pressure() && problem.scheme.is_local())
        {
            return Self::default();
        }
        let (mesh, numbers) = (&problem.mesh, problem.mesh.cell_numbers());
        let mut of_cell = flood(mesh, &numbers);
        join_across_ranks(mesh, &numbers, &mut of_cell);
        let everywhere =
            |own: BTreeSet<u32>| BTreeSet::from_iter(mesh.ranks().pool(Vec::from_iter(own)));
        let all = everywhere(
            mesh.own_cells()
                .filter(|&cell| of_cell[cell] == numbers[cell])
                .map(|cell| numbers[cell])
                .collect(),
        );
        let drains = |kind: Kind| kind.is_open() && kind != Kind::Inflow;
        let outflows =
            mesh.own_boundary_faces().filter(|face| drains(problem.conditions[face.2].kind));
        let drained = everywhere(outflows.map(|face| of_cell[face.0]).collect());
        Self { of_cell, sealed: &all - &drained, count: all.len() }
    }

    /// Whether the pressure's matrix has just the constants for its kernel. Any other sealed
    /// regions are tied down at one cell each.
    pub fn is_one_and_sealed(&self) -> bool {
        (self.count, self.sealed.len()) == (1, 1)
    }
}

fn neighbours(mesh: &Mesh, cell: usize) -> impl Iterator<Item = usize> {
    mesh.slots(cell).filter_map(move |slot| match mesh.across(cell, slot) {
        Across::Cell { cell, .. } => Some(cell as usize),
        Across::Boundary(_) => None,
    })
}

/// The regions of this rank's piece.
fn flood(mesh: &Mesh, numbers: &[u32]) -> Vec<u32> {
    let mut regions = vec![u32::MAX; mesh.cell_count()];
    for seed in 0..mesh.cell_count() {
        if regions[seed] != u32::MAX {
            continue;
        }
        let (mut members, mut next) = (vec![seed], 0);
        regions[seed] = 0;
        while let Some(&cell) = members.get(next) {
            members.extend(
                neighbours(mesh, cell)
                    .filter(|&other| std::mem::replace(&mut regions[other], 0) == u32::MAX),
            );
            next += 1;
        }
        let least = members.iter().map(|&cell| numbers[cell]).min().unwrap_or_default();
        members.into_iter().for_each(|cell| regions[cell] = least);
    }
    regions
}

/// Two ranks both know the cells on either side of their border.
fn join_across_ranks(mesh: &Mesh, numbers: &[u32], regions: &mut [u32]) {
    if mesh.ranks().is_alone() {
        return;
    }
    let border = mesh.own_cells().flat_map(|cell| {
        neighbours(mesh, cell)
            .filter(|&other| !mesh.owns(other))
            .flat_map(move |other| [cell, other])
    });
    let mut lower: HashMap<u32, u32> = HashMap::new();
    let root = |lower: &HashMap<u32, u32>, number: u32| {
        std::iter::successors(Some(number), |at| lower.get(at).copied()).last().unwrap_or(number)
    };
    for pair in mesh.ranks().pool(border.map(|cell| [regions[cell], numbers[cell]]).collect()) {
        let [first, second] = pair.map(|number| root(&lower, number));
        if first != second {
            lower.insert(first.max(second), first.min(second));
        }
    }
    let mut known = HashMap::new();
    regions.iter_mut().for_each(|region| {
        *region = *known.entry(*region).or_insert_with(|| root(&lower, *region))
    });
}
