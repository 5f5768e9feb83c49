//! The linear algebra program in the form that `linear.wgsl` reads.

use super::dialect::WORKGROUP_SIZE;
use super::encoding::STALLED;
use crate::discrete::chain::{MAX_CHAIN, chain_length};
use crate::discrete::graph::MIRROR;
use crate::discrete::linear::{Action, Home, MAX_TERMS, PARTIAL_SUMS, Program, Scalar};
use crate::discrete::packs::NONE;
use crate::discrete::upwind::{given, link};

/// The spacing of the operations' records, which every adapter allows as a dynamic offset.
pub const RECORD_BYTES: usize = 256;
const _: () = assert!(MAX_CHAIN <= SEQUENCE_OPS);
const _: () = assert!(32 * (1 + MAX_TERMS) + 16 <= RECORD_BYTES);
/// A workgroup of a reduction takes at least this many rows, since its barrier is costly.
pub const ROWS_PER_SUM: usize = 8 * WORKGROUP_SIZE;
/// The most operations in one dispatch of `linear_sequence`, the most rows of each, and its lanes.
pub const SEQUENCE_OPS: usize = 32;
pub const SEQUENCE_ROWS: usize = 1024;
const SEQUENCE_LANES: usize = 256;
/// The records that a dispatch sees.
pub const WINDOW_BYTES: usize = SEQUENCE_OPS * RECORD_BYTES;

/// The sums come last.
fn code(action: Action) -> usize {
    match action {
        Action::Assign | Action::Record { .. } | Action::Evaluate { .. } | Action::Relax { .. } => {
            0
        }
        Action::Invert => 1,
        Action::Gather { .. } => 2,
        Action::Scatter { .. } => 3,
        Action::Sum => 4,
        Action::SetLimit => 5,
        Action::Test => 6,
    }
}

/// The uniform buffer's words: the operations alone, and all again as the starts of their chains. The terms' constants are added to `reals`.
pub fn records(program: &Program, reals: &mut Vec<f64>) -> Vec<u32> {
    let mut words = Vec::new();
    for op in &program.ops {
        let row_length = match op.action {
            Action::Record { row_length } => row_length,
            Action::Relax { nodes, .. } => op.out.length / nodes,
            _ => 0,
        };
        let selection = match op.action {
            Action::Gather { list } | Action::Scatter { list } | Action::Relax { list, .. } => list,
            Action::Evaluate { expression, .. } => expression,
            _ => op.mask.map_or(0, |mask| mask.offset),
        };
        let header = [
            code(op.action),
            op.out.offset,
            op.out.home as usize,
            op.length(),
            op.terms.len(),
            op.iterates.into(),
            row_length,
            selection,
        ];
        words.extend(header.map(|word| word as u32));
        for term in op.terms.iter().take(MAX_TERMS) {
            let spans = [Some(term.vector), term.weights, term.times, term.over];
            let homes =
                u32::from_le_bytes(spans.map(|span| span.map_or(0, |span| span.home as u8)));
            words.extend(spans.map(|span| span.map_or(NONE, |span| span.offset as u32)));
            words.extend([
                homes,
                term.matrix.map_or(NONE, |matrix| matrix.first_slice),
                reals.len() as u32,
                0,
            ]);
            reals.push(term.constant);
        }
        words.resize(words.len().next_multiple_of(RECORD_BYTES / 4), 0);
    }
    let mut chained = words.clone();
    for (number, [alone, chained]) in words
        .chunks_mut(RECORD_BYTES / 4)
        .zip(chained.chunks_mut(RECORD_BYTES / 4))
        .map(<[_; 2]>::from)
        .enumerate()
    {
        let last_vector = RECORD_BYTES / 4 - 4;
        (alone[last_vector], chained[last_vector]) =
            (1, chain_length(&program.ops[number..]) as u32);
    }
    words.extend(chained);
    words.resize(words.len() + WINDOW_BYTES / 4, 0);
    words
}

pub fn constants(program: &Program) -> Vec<(&'static str, usize)> {
    let scalar = |scalar| program.scalar(scalar).offset;
    vec![
        ("RECORD_BYTES", RECORD_BYTES),
        ("STALLED", STALLED as usize),
        ("SEQUENCE_LANES", SEQUENCE_LANES),
        ("HOME_SCRATCH", Home::Scratch as usize),
        ("HOME_START", Home::Start as usize),
        ("HOME_SOURCE", Home::Source as usize),
        ("HOME_TARGET", Home::Target as usize),
        ("HOME_PRESCRIBED", Home::Prescribed as usize),
        ("ACTION_INVERT", code(Action::Invert)),
        ("ACTION_GATHER", code(Action::Gather { list: 0 })),
        ("ACTION_SUM", code(Action::Sum)),
        ("ACTION_SET_LIMIT", code(Action::SetLimit)),
        ("ACTION_TEST", code(Action::Test)),
        ("MIRROR", MIRROR as usize),
        ("GIVEN_INERTIA", given::INERTIA),
        ("GIVEN_DENSITY", given::DENSITY),
        ("GIVEN_FLOW", given::FLOW),
        ("LINK_CONDUCTANCE", link::CONDUCTANCE),
        ("LINK_AREA", link::AREA),
        ("LINK_LEAST_AREA", link::LEAST_AREA),
        ("LINK_REFLECTION", link::REFLECTION),
        ("ROWS_PER_SUM", ROWS_PER_SUM),
        ("MAX_PARTIAL_SUMS", PARTIAL_SUMS),
        ("PARTIAL_SUMS", program.partial_sums()),
        ("SCALAR_ELAPSED", scalar(Scalar::Elapsed)),
        ("SCALAR_DT", scalar(Scalar::Dt)),
        ("SCALAR_RATIO", scalar(Scalar::Ratio)),
        ("SCALAR_IMPLICIT_DT", scalar(Scalar::ImplicitDt)),
        ("SCALAR_HISTORY_WEIGHT", scalar(Scalar::HistoryWeight)),
        ("SCALAR_LIMIT", scalar(Scalar::Limit)),
    ]
}
