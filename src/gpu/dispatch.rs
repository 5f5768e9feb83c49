//! Turns the solver's launches into as few dispatches as it can.

use std::collections::BTreeSet;
use std::ops::Range;

use super::dialect::{Dialect, WORKGROUP_SIZE};
use super::program::{ROWS_PER_SUM, SEQUENCE_OPS, SEQUENCE_ROWS};
use crate::discrete::linear::{Action, Op, PARTIAL_SUMS};
use crate::discrete::upwind::System;
use crate::solver::backend::{Kernel, Part, Stage, launches_in_chain};
use crate::solver::traffic::Traffic;

pub const SEQUENCE: &str = "linear_sequence";
pub const TOTALS: &str = "totals";

#[derive(Clone, Copy)]
pub struct Dispatch {
    pub entry_point: &'static str,
    pub block: usize,
    pub groups: [u32; 2],
    pub stage: Stage,
    /// The first operation whose record is bound.
    pub op: u32,
    pub bytes: usize,
}

pub struct Dispatcher {
    /// For each shape.
    pub block_cells: Vec<usize>,
    pub boundary_faces: usize,
    pub unsteady_values: usize,
    /// Whether the half step takes one pass.
    pub joins_half_step: bool,
    pub ops: Vec<Op>,
    pub traffic: Traffic,
    pub dialect: Dialect,
}

/// That of an operation which shares no dispatch.
fn own_entry_point(op: &Op) -> Option<&'static str> {
    match op.action {
        Action::Gather { .. } | Action::Scatter { .. } => Some("parcel"),
        Action::Evaluate { .. } => Some("pointwise"),
        Action::Relax { system: System::Waves, .. } => Some("relax_waves"),
        Action::Relax { system: System::Convection(_), .. } => Some("relax_convection"),
        _ => None,
    }
}

impl Dispatcher {
    pub fn dispatches(&self, mut launches: &[(Kernel, Stage)], part: Part) -> Vec<Dispatch> {
        let mut all = Vec::new();
        while let Some(&(kernel, stage)) = launches.first() {
            let count = match kernel {
                Kernel::Linear(op) if self.ops[op as usize].length() > SEQUENCE_ROWS => {
                    let count = launches_in_chain(launches, &self.ops);
                    self.push_chain(&mut all, op as usize..op as usize + count, stage);
                    count
                }
                _ => {
                    self.push(&mut all, kernel, stage, part);
                    1
                }
            };
            launches = &launches[count..];
            if let [.., tick, half_step, half_boundary] = &mut all[..]
                && [tick.entry_point, half_step.entry_point, half_boundary.entry_point]
                    == ["tick", "half_step", "half_boundary"]
            {
                half_step.entry_point = "half_step_before_tick";
                half_boundary.entry_point = "half_boundary_and_tick";
                all.remove(all.len() - 3);
            }
        }
        all
    }

    fn push(&self, all: &mut Vec<Dispatch>, kernel: Kernel, stage: Stage, part: Part) {
        let is_counted_later = part == Part::Rim
            && matches!(kernel, Kernel::Momentum(_) | Kernel::HalfFaces | Kernel::Water(_));
        let bytes = if is_counted_later { 0 } else { self.traffic.bytes(kernel, &self.ops) };
        let mut alone = |entry_point, invocations| {
            all.extend((invocations > 0).then(|| Dispatch {
                entry_point,
                block: 0,
                groups: self.grid(invocations),
                stage,
                op: 0,
                bytes,
            }));
        };
        match kernel {
            Kernel::Clock => alone("tick", 1),
            Kernel::Forcing => alone("forcing", self.unsteady_values),
            Kernel::Boundary => alone("boundary", self.boundary_faces),
            Kernel::HalfForcing => alone("half_forcing", self.unsteady_values),
            Kernel::HalfBoundary => alone("half_boundary", self.boundary_faces),
            Kernel::Tally => alone("tally", self.boundary_faces),
            Kernel::ScalarGhosts => alone("scalar_ghosts", self.boundary_faces),
            Kernel::Linear(op) => self.push_short(
                all,
                Dispatch { entry_point: SEQUENCE, block: 0, groups: [1, 1], stage, op, bytes },
            ),
            Kernel::Stage(finish) => [Kernel::Transport, Kernel::Momentum(finish)]
                .into_iter()
                .skip(usize::from(part == Part::Interior))
                .for_each(|pass| self.push(all, pass, stage, part)),
            Kernel::HalfStep if self.joins_half_step => {
                all.extend(self.over_cells("half_step", stage, bytes))
            }
            Kernel::HalfStep => [Kernel::HalfCells, Kernel::HalfFaces]
                .into_iter()
                .skip(usize::from(part == Part::Interior))
                .for_each(|pass| self.push(all, pass, stage, part)),
            Kernel::HalfCells
            | Kernel::HalfFaces
            | Kernel::Slopes
            | Kernel::Scalars
            | Kernel::Convection
            | Kernel::Transport
            | Kernel::Momentum(_)
            | Kernel::Water(_)
            | Kernel::Survey => {
                all.extend(self.over_cells(kernel.name(), stage, bytes));
            }
        }
    }

    pub fn over_cells(
        &self,
        entry_point: &'static str,
        stage: Stage,
        bytes: usize,
    ) -> impl Iterator<Item = Dispatch> {
        let per_cell = bytes as f64 / self.block_cells.iter().sum::<usize>() as f64;
        self.block_cells.iter().enumerate().map(move |(block, &cells)| Dispatch {
            entry_point,
            block,
            groups: self.grid(cells),
            stage,
            op: 0,
            bytes: (per_cell * cells as f64) as usize,
        })
    }

    /// For long operations.
    fn push_chain(&self, all: &mut Vec<Dispatch>, chain: Range<usize>, stage: Stage) {
        let (last, bytes) =
            (&self.ops[chain.end - 1], self.traffic.chain_bytes(&self.ops[chain.clone()]));
        let record = chain.start + if chain.len() > 1 { self.ops.len() } else { 0 };
        let whole = Dispatch {
            entry_point: "linear",
            block: 0,
            groups: self.grid(last.length()),
            stage,
            op: record as u32,
            bytes,
        };
        if last.reduces() {
            let groups = [last.length().div_ceil(ROWS_PER_SUM).min(PARTIAL_SUMS) as u32, 1];
            all.push(Dispatch { entry_point: "partial_sums", groups, ..whole });
            all.push(Dispatch {
                entry_point: "finish_sum",
                groups: [1, 1],
                op: chain.end as u32 - 1,
                bytes: 0,
                ..whole
            });
        } else {
            all.push(Dispatch { entry_point: own_entry_point(last).unwrap_or("linear"), ..whole });
        }
    }

    /// Short operations in a row, such as those of the coarse multigrid levels, share one workgroup.
    /// The dispatch's second dimension tells it how many they are.
    fn push_short(&self, all: &mut Vec<Dispatch>, short: Dispatch) {
        let op = &self.ops[short.op as usize];
        if let Some(entry_point) = own_entry_point(op) {
            let dispatch = Dispatch { entry_point, groups: self.grid(op.length()), ..short };
            return all.extend((op.length() > 0).then_some(dispatch));
        }
        match all.last_mut() {
            Some(last)
                if (last.entry_point, last.stage, last.op + last.groups[1])
                    == (SEQUENCE, short.stage, short.op)
                    && (last.groups[1] as usize) < SEQUENCE_OPS =>
            {
                last.groups[1] += 1;
                last.bytes += short.bytes;
            }
            _ => all.push(short),
        }
    }

    fn grid(&self, invocations: usize) -> [u32; 2] {
        let (groups, row) = (invocations.div_ceil(WORKGROUP_SIZE), self.dialect.groups_per_row());
        let grid = if groups <= self.dialect.max_workgroups {
            [groups, 1]
        } else {
            [row, groups.div_ceil(row)]
        };
        grid.map(|count| count as u32)
    }

    /// Each block and entry point that those kernels, the program and the totals need.
    pub fn entry_points(&self, kernels: &[Kernel]) -> BTreeSet<(usize, &'static str)> {
        let stage = Stage { start: 0, source: 0, target: 0 };
        let all =
            kernels.iter().copied().chain((0..self.ops.len() as u32).rev().map(Kernel::Linear));
        // Ranks may launch any operation alone, which the reverse order stands for.
        let launches: Vec<_> = all.map(|kernel| (kernel, stage)).collect();
        let dispatches = self
            .dispatches(&launches, Part::All)
            .into_iter()
            .chain(self.over_cells(TOTALS, stage, 0));
        dispatches.map(|dispatch| (dispatch.block, dispatch.entry_point)).collect()
    }
}
