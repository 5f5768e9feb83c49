//! Runs one operation of the linear algebra program on a range of its rows.

use std::ops::Range;

use super::Bindings;
use crate::cpu::buffer::{Buffer, Storage};
use crate::cpu::number::Real;
use crate::discrete::linear::{Action, Home, Matrix, Op, Span, Term};
use crate::discrete::packs::{LISTED, PACK_WIDTH};
use crate::discrete::sparse::PackedMatrices;
use crate::error::Result;
use crate::solver::backend::Clock;

/// The rows that are summed before they are stored; they stay in the first cache.
const BLOCK: usize = 8 * PACK_WIDTH;

/// [`PackedMatrices`] in the run's precision.
pub struct Matrices<R> {
    slices: Vec<u32>,
    entries: Vec<[u32; 2]>,
    lists: Vec<u32>,
    values: Storage<R>,
}

impl<R: Real> Matrices<R> {
    pub fn new(packed: PackedMatrices) -> Result<Self> {
        let PackedMatrices { slices, entries, lists, values, .. } = packed;
        Ok(Self { slices, entries, lists, values: Storage::from_f64(&values)? })
    }

    pub fn bytes(&self) -> usize {
        4 * (self.slices.len() + 2 * self.entries.len() + self.lists.len()) + self.values.bytes()
    }

    /// One slice of rows of the product.
    #[inline(always)]
    fn multiply(&self, matrix: Matrix, slice: usize, vector: Buffer<R>) -> [R; PACK_WIDTH] {
        let slice = matrix.first_slice as usize + slice;
        let (mut sums, all_values) = ([R::default(); PACK_WIDTH], self.values.as_slice());
        for &[link, start] in
            &self.entries[self.slices[slice] as usize..self.slices[slice + 1] as usize]
        {
            let values = &all_values[start as usize..][..PACK_WIDTH];
            if link & LISTED == 0 {
                let run = vector.slice(link as usize, PACK_WIDTH);
                for lane in 0..PACK_WIDTH {
                    sums[lane] += values[lane] * run[lane];
                }
            } else {
                let list = &self.lists[(link & !LISTED) as usize..][..PACK_WIDTH];
                for lane in 0..PACK_WIDTH {
                    sums[lane] += values[lane] * vector.element(list[lane] as usize);
                }
            }
        }
        sums
    }
}

impl<'a, R: Real> Bindings<'a, R> {
    #[inline(always)]
    pub fn span(&self, span: Span) -> Buffer<'a, R> {
        let buffer = match span.home {
            Home::Scratch => self.scratch,
            Home::Start => self.start,
            Home::Source => self.source,
            Home::Target => self.target,
            Home::Prescribed => self.prescribed,
        };
        buffer.from(span.offset)
    }

    fn factor(&self, term: &Term) -> R {
        let [times, over] = [term.times, term.over]
            .map(|scalar| scalar.map_or(1.0, |scalar| self.span(scalar).get(0)));
        R::from_f64(if over == 0.0 { 0.0 } else { term.constant * times / over })
    }
}

/// `rows` starts on a multiple of the block. Returns their sum, if the operation wants it.
#[inline(always)]
pub fn linear<R: Real>(
    bindings: &Bindings<R>,
    matrices: &Matrices<R>,
    op: &Op,
    rows: Range<usize>,
    step: usize,
) -> f64 {
    let mut total = [R::default(); PACK_WIDTH];
    let (mut sums, mut product) = ([R::default(); BLOCK], [R::default(); BLOCK]);
    for first in rows.clone().step_by(BLOCK) {
        let count = BLOCK.min(rows.end - first);
        let sums = &mut sums[..count];
        sums.fill(R::default());
        for term in &op.terms {
            let (factor, vector) = (bindings.factor(term), bindings.span(term.vector));
            let values = match term.matrix {
                None => vector.slice(first, count),
                Some(matrix) => {
                    for (index, slice) in product
                        .chunks_exact_mut(PACK_WIDTH)
                        .take(count.div_ceil(PACK_WIDTH))
                        .enumerate()
                    {
                        slice.copy_from_slice(&matrices.multiply(
                            matrix,
                            first / PACK_WIDTH + index,
                            vector,
                        ));
                    }
                    &product[..count]
                }
            };
            match term.weights.map(|weights| bindings.span(weights).slice(first, count)) {
                None => (0..count).for_each(|row| sums[row] += factor * values[row]),
                Some(weights) => {
                    (0..count).for_each(|row| sums[row] += factor * (weights[row] * values[row]))
                }
            }
        }
        match op.action {
            Action::Assign => bindings.span(op.out).copy(first, sums),
            Action::Record { row_length } => {
                bindings.span(op.out).copy(step * row_length + first, sums)
            }
            Action::Invert => {
                sums.iter_mut()
                    .filter(|sum| **sum != R::default())
                    .for_each(|sum| *sum = R::from_f64(1.0) / *sum);
                bindings.span(op.out).copy(first, sums);
            }
            Action::Sum | Action::SetLimit | Action::Test => {
                sums.chunks(PACK_WIDTH).for_each(|chunk| {
                    total.iter_mut().zip(chunk).for_each(|(total, &sum)| *total += sum)
                });
            }
        }
    }
    total.into_iter().map(Into::into).sum()
}

/// Stores a sum, and keeps the state of the solve.
pub fn finish_sum<R: Real>(
    bindings: &Bindings<R>,
    op: &Op,
    sum: f64,
    limit: Span,
    clock: &mut Clock,
) {
    bindings.span(op.out).set(0, sum);
    match op.action {
        Action::SetLimit => (clock.converged, clock.iterations) = (false, 0),
        Action::Test => {
            clock.iterations += 1;
            clock.excess =
                if sum == 0.0 { 0.0 } else { (sum / bindings.span(limit).get(0)) as f32 };
            clock.converged = clock.excess <= 1.0 || !(sum as f32).is_finite();
        }
        _ => {}
    }
}
