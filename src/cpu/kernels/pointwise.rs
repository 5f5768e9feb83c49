//! Evaluates an expression of the program on a range of rows.

use std::ops::Range;

use super::Bindings;
use crate::cpu::number::Real;
use crate::discrete::linear::Op;
use crate::expr::{Expr, FIRST_INPUT, ROWS, TIME};

pub fn pointwise<R: Real>(
    bindings: &Bindings<R>,
    op: &Op,
    expression: &Expr,
    rows: Range<usize>,
    time: f64,
) {
    let (out, mut work) = (bindings.span(op.out), Vec::new());
    for first in rows.clone().step_by(ROWS) {
        let count = ROWS.min(rows.end - first);
        let values = expression.eval_rows(&mut work, |variable, values| {
            if variable == TIME {
                return values.fill(time);
            }
            let input = bindings.span(op.terms[variable - FIRST_INPUT].vector).slice(first, count);
            values.iter_mut().zip(input).for_each(|(value, &given)| *value = given.into());
        });
        values[..count].iter().enumerate().for_each(|(row, &value)| out.set(first + row, value));
    }
}
