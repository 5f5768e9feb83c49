//! Runs one operation of the linear algebra program on a range of its rows.

use std::ops::Range;

use super::Bindings;
use crate::cpu::buffer::{Buffer, Storage};
use crate::cpu::number::Real;
use crate::discrete::linear::{Action, Home, MAX_TERMS, Matrix, Op, Span, Term};
use crate::discrete::packs::{LISTED, PACK_WIDTH};
use crate::discrete::sparse::PackedMatrices;
use crate::error::Result;
use crate::solver::backend::Clock;

/// The rows that are summed before they are stored; they stay in registers.
type Slice<R> = [R; PACK_WIDTH];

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

    /// From that word of the lists on.
    pub fn list(&self, first: usize) -> &[u32] {
        &self.lists[first..]
    }

    /// One slice of rows of the product.
    #[inline(always)]
    fn multiply(&self, matrix: Matrix, slice: usize, vector: Buffer<R>) -> Slice<R> {
        let slice = matrix.first_slice as usize + slice;
        let (mut sums, all_values) = ([R::default(); PACK_WIDTH], self.values.as_slice());
        for &[link, start] in
            &self.entries[self.slices[slice] as usize..self.slices[slice + 1] as usize]
        {
            let values = &all_values[start as usize * PACK_WIDTH..][..PACK_WIDTH];
            if link & LISTED == 0 {
                let run = vector.slice(link as usize, PACK_WIDTH);
                for lane in 0..PACK_WIDTH {
                    sums[lane] += values[lane] * run[lane];
                }
            } else {
                let list = &self.lists[(link & !LISTED) as usize * PACK_WIDTH..][..PACK_WIDTH];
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

/// A [`Term`] with its scalars multiplied out and its vectors found.
#[derive(Clone, Copy)]
struct Resolved<'a, R> {
    factor: R,
    matrix: Option<Matrix>,
    vector: Buffer<'a, R>,
    weights: Option<Buffer<'a, R>>,
}

/// An [`Op`] with all its vectors found.
#[derive(Clone, Copy)]
struct Ready<'a, R> {
    action: Action,
    terms: [Option<Resolved<'a, R>>; MAX_TERMS],
    term_count: usize,
    out: Buffer<'a, R>,
    mask: Option<Buffer<'a, R>>,
}

impl<'a, R: Real> Ready<'a, R> {
    fn new(bindings: &Bindings<'a, R>, op: &Op, step: usize) -> Self {
        let mut terms = [None; MAX_TERMS];
        for (resolved, term) in terms.iter_mut().zip(&op.terms) {
            *resolved = Some(Resolved {
                factor: bindings.factor(term),
                matrix: term.matrix,
                vector: bindings.span(term.vector),
                weights: term.weights.map(|weights| bindings.span(weights)),
            });
        }
        let row = if let Action::Record { row_length } = op.action { step * row_length } else { 0 };
        Self {
            action: op.action,
            terms,
            term_count: op.terms.len(),
            out: bindings.span(op.out).from(row),
            mask: op.mask.map(|mask| bindings.span(mask)),
        }
    }

    #[inline(always)]
    fn run(&self, matrices: &Matrices<R>, first: usize, count: usize, total: &mut Slice<R>) {
        let sums = sum_terms(matrices, &self.terms[..self.term_count], first, count);
        deliver(self.action, sums, (self.out, self.mask), first, count, total);
    }
}

/// `rows` starts on a multiple of the pack width. Returns their sum, if the last operation wants it.
#[inline(always)]
pub fn linear<R: Real>(
    bindings: &Bindings<R>,
    matrices: &Matrices<R>,
    chain: &[Op],
    rows: Range<usize>,
    step: usize,
) -> f64 {
    if chain[0].only_copies() {
        copy(bindings, matrices, &chain[0], rows);
        return 0.0;
    }
    let chain: Vec<_> = chain.iter().map(|op| Ready::new(bindings, op, step)).collect();
    let mut total = [R::default(); PACK_WIDTH];
    let tail = rows.end - rows.len() % PACK_WIDTH;
    // Whole slices have a constant length, so that their loops become a few vector instructions.
    for first in (rows.start..tail).step_by(PACK_WIDTH) {
        for op in &chain {
            op.run(matrices, first, PACK_WIDTH, &mut total);
        }
    }
    for op in chain.iter().filter(|_| tail < rows.end) {
        op.run(matrices, tail, rows.end - tail, &mut total);
    }
    total.into_iter().map(Into::into).sum()
}

/// Packs a message, or unpacks one.
fn copy<R: Real>(bindings: &Bindings<R>, matrices: &Matrices<R>, op: &Op, rows: Range<usize>) {
    let (out, vector) = (bindings.span(op.out), bindings.span(op.terms[0].vector));
    let places = |list: usize| {
        rows.clone()
            .zip(&matrices.lists[list + rows.start..])
            .map(|(row, &place)| (row, place as usize))
    };
    match op.action {
        Action::Gather { list } => {
            places(list).for_each(|(row, place)| out.set_element(row, vector.element(place)))
        }
        Action::Scatter { list } => {
            places(list).for_each(|(row, place)| out.set_element(place, vector.element(row)))
        }
        _ => {}
    }
}

/// `count` rows from `first`, and zeros after them.
#[inline(always)]
fn sum_terms<R: Real>(
    matrices: &Matrices<R>,
    terms: &[Option<Resolved<R>>],
    first: usize,
    count: usize,
) -> Slice<R> {
    let mut sums = [R::default(); PACK_WIDTH];
    for term in terms.iter().flatten() {
        let mut values = match term.matrix {
            None => padded(term.vector.slice(first, count)),
            Some(matrix) => matrices.multiply(matrix, first / PACK_WIDTH, term.vector),
        };
        if let Some(weights) = term.weights {
            let weights = padded(weights.slice(first, count));
            for lane in 0..PACK_WIDTH {
                values[lane] = weights[lane] * values[lane];
            }
        }
        for lane in 0..PACK_WIDTH {
            sums[lane] += term.factor * values[lane];
        }
    }
    sums
}

#[inline(always)]
fn padded<R: Real>(values: &[R]) -> Slice<R> {
    let mut slice = [R::default(); PACK_WIDTH];
    slice[..values.len()].copy_from_slice(values);
    slice
}

#[inline(always)]
fn deliver<R: Real>(
    action: Action,
    mut sums: Slice<R>,
    (out, mask): (Buffer<R>, Option<Buffer<R>>),
    first: usize,
    count: usize,
    total: &mut Slice<R>,
) {
    match action {
        Action::Assign
        | Action::Evaluate { .. }
        | Action::Record { .. }
        | Action::Relax { .. }
        | Action::Gather { .. }
        | Action::Scatter { .. } => out.copy(first, &sums[..count]),
        Action::Invert => {
            for sum in &mut sums {
                *sum = if *sum == R::default() { *sum } else { R::from_f64(1.0) / *sum };
            }
            out.copy(first, &sums[..count]);
        }
        Action::Sum | Action::SetLimit | Action::Test => {
            for (sum, &weight) in
                sums.iter_mut().zip(mask.map_or(&[][..], |mask| mask.slice(first, count)))
            {
                *sum = if weight == R::default() { weight } else { *sum };
            }
            for lane in 0..count {
                total[lane] += sums[lane];
            }
        }
    }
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
    clock.note_sum(op.action, sum, bindings.span(limit).get(0));
}
