//! The linear algebra program in the form that `linear.wgsl` reads.

use super::shader::WORKGROUP_SIZE;
use crate::discrete::linear::{Action, Home, MAX_TERMS, Op, PARTIAL_SUMS, Program, Scalar, Span};
use crate::discrete::packs::NONE;

/// The spacing of the operations' records, which every adapter allows as a dynamic offset.
pub const RECORD_BYTES: usize = 256;
pub const HOME_SHIFT: usize = 29;
/// A workgroup of a reduction takes at least this many rows, since its barrier is costly.
const ROWS_PER_SUM: usize = 8 * WORKGROUP_SIZE;

fn address(span: Span) -> u32 {
    ((span.home as usize) << HOME_SHIFT | span.offset) as u32
}

fn code(action: Action) -> usize {
    match action {
        Action::Invert => 1,
        Action::SetLimit => 2,
        Action::Test => 3,
        Action::Assign | Action::Record { .. } | Action::Sum => 0,
    }
}

/// The uniform buffer's words. The terms' constants are added to `reals`.
pub fn records(program: &Program, reals: &mut Vec<f64>) -> Vec<u32> {
    let mut words = Vec::new();
    for op in &program.ops {
        let row_length = if let Action::Record { row_length } = op.action { row_length } else { 0 };
        let header = [
            code(op.action),
            address(op.out) as usize,
            op.length(),
            op.terms.len(),
            op.iterates.into(),
            row_length,
            0,
            0,
        ];
        words.extend(header.map(|word| word as u32));
        for term in &op.terms {
            let [weights, times, over] =
                [term.weights, term.times, term.over].map(|span| span.map_or(NONE, address));
            let first_slice = term.matrix.map_or(NONE, |matrix| matrix.first_slice);
            words.extend([
                address(term.vector),
                weights,
                first_slice,
                reals.len() as u32,
                times,
                over,
                0,
                0,
            ]);
            reals.push(term.constant);
        }
        words.resize(words.len().next_multiple_of(RECORD_BYTES / 4), 0);
    }
    // The binding must exist even if no operation does.
    words.resize(words.len().max(RECORD_BYTES / 4), 0);
    words
}

/// The entry points that run an operation, with their invocations.
pub fn dispatches(op: &Op) -> Vec<(&'static str, usize)> {
    if !op.reduces() {
        return vec![("linear", op.length())];
    }
    let groups = op.length().div_ceil(ROWS_PER_SUM).min(PARTIAL_SUMS);
    vec![("partial_sums", groups * WORKGROUP_SIZE), ("finish_sum", WORKGROUP_SIZE)]
}

pub fn constants(program: &Program) -> Vec<(&'static str, usize)> {
    let scalar = |scalar| program.scalar(scalar).offset;
    vec![
        ("MAX_TERMS", MAX_TERMS),
        ("HOME_SHIFT", HOME_SHIFT),
        ("ADDRESS_MASK", (1 << HOME_SHIFT) - 1),
        ("HOME_SCRATCH", Home::Scratch as usize),
        ("HOME_START", Home::Start as usize),
        ("HOME_SOURCE", Home::Source as usize),
        ("HOME_TARGET", Home::Target as usize),
        ("HOME_PRESCRIBED", Home::Prescribed as usize),
        ("ACTION_INVERT", code(Action::Invert)),
        ("ACTION_SET_LIMIT", code(Action::SetLimit)),
        ("ACTION_TEST", code(Action::Test)),
        ("ROWS_PER_SUM", ROWS_PER_SUM),
        ("MAX_PARTIAL_SUMS", PARTIAL_SUMS),
        ("PARTIAL_SUMS", program.partial_sums()),
        ("SCALAR_ELAPSED", scalar(Scalar::Elapsed)),
        ("SCALAR_DT", scalar(Scalar::Dt)),
        ("SCALAR_RATIO", scalar(Scalar::Ratio)),
        ("SCALAR_REACH", scalar(Scalar::Reach)),
        ("SCALAR_MEMORY", scalar(Scalar::Memory)),
        ("SCALAR_LIMIT", scalar(Scalar::Limit)),
    ]
}
