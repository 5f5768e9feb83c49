//! Operations that can take a row one after the other, before any takes the next row.
//!
//! Such a chain needs one dispatch on a GPU, and on the CPU one pass through the cache.

use super::linear::{Action, Op, Span};

pub const MAX_CHAIN: usize = 8;

/// Of the chain that the first of them starts. Only its last may be a sum.
pub fn chain_length(ops: &[Op]) -> usize {
    let follows = |&next: &usize| ops[..next].iter().all(|earlier| may_follow(earlier, &ops[next]));
    1 + (1..ops.len().min(MAX_CHAIN)).take_while(follows).count()
}

fn may_follow(earlier: &Op, later: &Op) -> bool {
    let assigns = |op: &Op| matches!(op.action, Action::Assign | Action::Invert);
    assigns(earlier)
        && (assigns(later) || later.reduces())
        && (earlier.length(), earlier.iterates) == (later.length(), later.iterates)
        && stays_in_row(later, earlier.out)
        && (later.reduces() || stays_in_row(earlier, later.out))
}

/// Whether each row of an operation meets that vector only in the same row.
fn stays_in_row(op: &Op, vector: Span) -> bool {
    let is_aligned = |span: Span| span == vector || !span.overlaps(vector);
    is_aligned(op.out)
        && op.terms.iter().all(|term| {
            let across_rows = [term.matrix.map(|_| term.vector), term.times, term.over];
            !across_rows.into_iter().flatten().any(|span| span.overlaps(vector))
                && term.weights.into_iter().chain([term.vector]).all(is_aligned)
        })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Case;
    use crate::discrete::linear::Program;
    use crate::discrete::sparse::diagonal;
    use crate::testing::discretize;

    #[test]
    fn a_chain_ends_with_a_sum_or_before_a_product_with_what_it_has_written() {
        let mut program = Program::new(&discretize(&Case::load("sod").unwrap()).layout);
        let ([a, b, c], sum) = ([(); 3].map(|()| program.vector(40)), program.vector(1));
        let matrix = program.matrix(&diagonal(&[2.0; 40]));
        program.push(Action::Assign, b, &[matrix.of(a)]);
        program.push(Action::Assign, c, &[b.by(a)]);
        // The first has read it across the rows.
        program.push(Action::Assign, a, &[c.term()]);
        program.push(Action::Assign, b, &[matrix.of(a)]);
        program.push(Action::Sum, sum, &[b.by(c)]);
        program.push(Action::Assign, c, &[b.term()]);
        let lengths: Vec<_> = (0..6).map(|first| chain_length(&program.ops[first..])).collect();
        assert_eq!(lengths, [2, 2, 1, 2, 1, 1]);
    }
}
