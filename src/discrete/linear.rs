//! Linear algebra as data. The solver writes its sums and products down once, as a [`Program`],
//! and either back end runs them with one kernel, on vectors and scalars that stay with it.

use std::ops::Neg;

use super::aggregation::Sharing;
use super::layout::Layout;
use super::packs::PACK_WIDTH;
use super::sparse::{PackedMatrices, Sparse};
use super::upwind::System;
use crate::expr::{Expr, FIRST_INPUT, TIME};

/// The most terms in one operation.
pub const MAX_TERMS: usize = 6;
/// The most partial sums of a reduction on a GPU.
pub const PARTIAL_SUMS: usize = 1024;

/// The buffer that holds a vector. States are named by their part in the stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Home {
    Scratch,
    Start,
    Source,
    Target,
    Prescribed,
}

/// A vector; a scalar is one of length one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub home: Home,
    pub offset: usize,
    pub length: usize,
}

impl Span {
    pub fn part(self, start: usize, length: usize) -> Self {
        assert!(start + length <= self.length);
        Self { offset: self.offset + start, length, ..self }
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.home == other.home
            && self.offset < other.offset + other.length
            && other.offset < self.offset + self.length
    }

    /// This vector as a term.
    pub fn term(self) -> Term {
        Term { constant: 1.0, times: None, over: None, weights: None, matrix: None, vector: self }
    }

    /// The product with another, entry by entry.
    pub fn by(self, other: Span) -> Term {
        self.term().weighted(other)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Matrix {
    pub first_slice: u32,
    rows: usize,
    columns: usize,
    /// The indices and the values that it has added to the [`PackedMatrices`].
    pub words: usize,
    pub values: usize,
    /// The magnitude of its largest entry.
    pub largest: f64,
    /// Whether it needs other ranks' entries of its vector.
    pub reads_copies: bool,
}

impl Matrix {
    pub fn within_rank(self) -> Self {
        Self { reads_copies: false, ..self }
    }

    pub fn of(self, vector: Span) -> Term {
        assert_eq!(self.columns, vector.length);
        Term { matrix: Some(self), ..vector.term() }
    }
}

/// constant · times / over · weights ∘ (matrix · vector). Dividing by zero gives zero, which is
/// what CG wants of a system that is already solved.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub constant: f64,
    pub times: Option<Span>,
    pub over: Option<Span>,
    pub weights: Option<Span>,
    pub matrix: Option<Matrix>,
    pub vector: Span,
}

impl Term {
    pub fn scaled(self, factor: f64) -> Self {
        Self { constant: self.constant * factor, ..self }
    }

    pub fn times(self, scalar: Span) -> Self {
        assert!(self.times.is_none() && scalar.home == Home::Scratch);
        Self { times: Some(scalar), ..self }
    }

    pub fn over(self, scalar: Span) -> Self {
        assert!(self.over.is_none() && scalar.home == Home::Scratch);
        Self { over: Some(scalar), ..self }
    }

    pub fn weighted(self, weights: Span) -> Self {
        assert!(self.weights.is_none() && weights.length == self.length());
        Self { weights: Some(weights), ..self }
    }

    pub fn length(&self) -> usize {
        self.matrix.map_or(self.vector.length, |matrix| matrix.rows)
    }
}

impl Neg for Term {
    type Output = Self;

    fn neg(self) -> Self {
        self.scaled(-1.0)
    }
}

/// A time within the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    Start,
    Middle,
    End,
}

impl When {
    /// The share of the step that is yet to come.
    pub fn rest(self) -> f64 {
        match self {
            Self::Start => 1.0,
            Self::Middle => 0.5,
            Self::End => 0.0,
        }
    }
}

/// What becomes of the sum of an operation's terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Assign,
    /// Assigns its reciprocal, or zero where it is zero.
    Invert,
    /// Assigns it to row `clock.steps` of a table that starts at `out`.
    Record {
        row_length: usize,
    },
    /// Copies the entries of its one vector whose places are listed, from that word of the matrices' lists on.
    Gather {
        list: usize,
    },
    /// Copies its one vector to the listed places.
    Scatter {
        list: usize,
    },
    /// Assigns that one of the program's expressions, point by point. Its inputs are the terms' vectors.
    Evaluate {
        expression: usize,
        time: When,
    },
    /// A sweep of Jacobi's method on a graph. The list has where each node's links start, and then their ends. The
    /// terms are the guess, times the sweep's weight; what the nodes are given; and the links' numbers.
    Relax {
        system: System,
        nodes: usize,
        list: usize,
    },
    /// Adds its entries up into a scalar.
    Sum,
    /// `Sum`, and starts a solve whose squared residual must fall to that.
    SetLimit,
    /// `Sum`, and ends an iteration: the solve has converged unless it exceeds the limit.
    Test,
}

#[derive(Clone, Debug)]
pub struct Op {
    pub action: Action,
    pub out: Span,
    pub terms: Vec<Term>,
    /// Whether it belongs to an iteration, and does nothing once the solve has converged.
    pub iterates: bool,
    /// A sum leaves out the rows where this vector of the scratch buffer is zero.
    pub mask: Option<Span>,
}

impl Op {
    pub fn length(&self) -> usize {
        match self.action {
            Action::Gather { .. } | Action::Evaluate { .. } => self.out.length,
            Action::Relax { nodes, .. } => nodes,
            _ => self.terms[0].length(),
        }
    }

    /// The vectors of which a row may read entries that another rank owns.
    pub fn reads_across(&self) -> impl Iterator<Item = Span> {
        let relaxes = matches!(self.action, Action::Relax { .. });
        let terms = self.terms.iter();
        terms
            .filter(move |term| relaxes || term.matrix.is_some_and(|matrix| matrix.reads_copies))
            .map(|term| term.vector)
    }

    pub fn only_copies(&self) -> bool {
        matches!(self.action, Action::Gather { .. } | Action::Scatter { .. })
    }

    pub fn reduces(&self) -> bool {
        matches!(self.action, Action::Sum | Action::SetLimit | Action::Test)
    }
}

/// The scalars at the start of the work area. The clock kernel writes all but the last.
#[derive(Clone, Copy)]
pub enum Scalar {
    Elapsed,
    Dt,
    /// w = δt / δt_previous; zero where a step is first order.
    Ratio,
    /// BDF2 reads (uⁿ⁺¹ − uⁿ − `HistoryWeight` · (uⁿ − uⁿ⁻¹)) / `ImplicitDt` = du/dt.
    ImplicitDt,
    HistoryWeight,
    Limit,
}

pub struct Program {
    pub ops: Vec<Op>,
    pub matrices: PackedMatrices,
    pub expressions: Vec<Expr>,
    /// The vectors that [`Self::value_of`] has given a variable.
    inputs: Vec<Span>,
    /// The work area follows the cell fields in the scratch buffer, and starts with the [`Scalar`]s and the partial sums.
    work_offset: usize,
    scratch_length: usize,
    /// Each with its place in that buffer, the rest of which starts as zeros.
    pub constants: Vec<(usize, Vec<f64>)>,
    /// The numbers of those that no operation writes.
    shared: Vec<usize>,
    /// The vectors, besides the state's fields, from which all the others' halos follow.
    pub sharings: Vec<(Span, Sharing)>,
}

/// Vectors start on a cache line.
const ALIGNMENT: usize = 16;

impl Program {
    pub fn new(layout: &Layout) -> Self {
        Self {
            ops: Vec::new(),
            expressions: Vec::new(),
            inputs: Vec::new(),
            sharings: Vec::new(),
            shared: Vec::new(),
            matrices: PackedMatrices::default(),
            constants: Vec::new(),
            scratch_length: layout.scratch_length() + ALIGNMENT + PARTIAL_SUMS,
            work_offset: layout.scratch_length(),
        }
    }

    pub fn scratch_length(&self) -> usize {
        self.scratch_length
    }

    pub fn scalar(&self, scalar: Scalar) -> Span {
        Span { home: Home::Scratch, offset: self.work_offset + scalar as usize, length: 1 }
    }

    pub fn partial_sums(&self) -> usize {
        self.work_offset + ALIGNMENT
    }

    pub fn vector(&mut self, length: usize) -> Span {
        let offset = self.scratch_length.next_multiple_of(ALIGNMENT);
        self.scratch_length = offset + length;
        Span { home: Home::Scratch, offset, length }
    }

    pub fn constant(&mut self, values: &[f64]) -> Span {
        let span = self.vector(values.len());
        self.constants.push((span.offset, values.to_vec()));
        span
    }

    /// One that nothing will write, and that is stored only once.
    pub fn shared_constant(&mut self, values: Vec<f64>) -> Span {
        let mut known = self.shared.iter().map(|&number| &self.constants[number]);
        if let Some(&(offset, _)) = known.find(|(_, other)| *other == values) {
            return Span { home: Home::Scratch, offset, length: values.len() };
        }
        self.shared.push(self.constants.len());
        self.constant(&values)
    }

    pub fn matrix(&mut self, matrix: &Sparse) -> Matrix {
        let (before, first_slice) = (self.matrices.lengths(), self.matrices.push(matrix));
        let [words, values] = [0, 1].map(|kind| self.matrices.lengths()[kind] - before[kind]);
        let largest = matrix.data().iter().fold(0.0, |most, value| value.abs().max(most));
        Matrix {
            first_slice,
            rows: matrix.rows(),
            columns: matrix.cols(),
            words,
            values,
            largest,
            reads_copies: true,
        }
    }

    /// Stores places for [`Self::push_listed`].
    pub fn list(&mut self, places: &[u32]) -> usize {
        let first = self.matrices.lists.len();
        self.matrices.lists.extend(places);
        self.matrices.lists.resize((first + places.len()).next_multiple_of(PACK_WIDTH), 0);
        first
    }

    /// Adds a `Gather`, a `Scatter` or a `Relax`, and returns its number.
    pub fn push_listed(&mut self, action: Action, out: Span, terms: &[Term]) -> u32 {
        self.ops.push(Op { action, out, terms: terms.to_vec(), iterates: false, mask: None });
        self.ops.len() as u32 - 1
    }

    /// A vector's entries, for [`Self::push_pointwise`].
    pub fn value_of(&mut self, vector: Span) -> Expr {
        Expr::variable(FIRST_INPUT + place_in(&mut self.inputs, vector))
    }

    /// Adds an `Evaluate` of an expression in the time and in such values, and returns its number.
    pub fn push_pointwise(&mut self, out: Span, expression: &Expr, time: When) -> u32 {
        let mut vectors = Vec::new();
        self.expressions.push(expression.substituted(|variable| match variable {
            TIME => Expr::variable(TIME),
            _ => Expr::variable(
                FIRST_INPUT + place_in(&mut vectors, self.inputs[variable - FIRST_INPUT]),
            ),
        }));
        let terms: Vec<_> = vectors.into_iter().map(Span::term).collect();
        self.push(Action::Evaluate { expression: self.expressions.len() - 1, time }, out, &terms)
    }

    /// Adds any other operation, and returns its number. The checks here let the kernels do without:
    /// every index is in range, and no entry is written while another row reads it.
    pub fn push(&mut self, action: Action, out: Span, terms: &[Term]) -> u32 {
        let op = Op { action, out, terms: terms.to_vec(), iterates: false, mask: None };
        assert!(terms.len() <= MAX_TERMS || matches!(action, Action::Evaluate { .. }));
        assert!(terms.iter().all(|term| term.length() == op.length()));
        assert_eq!(out.length, if op.reduces() { 1 } else { op.length() });
        assert!(!matches!(out.home, Home::Start | Home::Source));
        assert!(terms.iter().all(
            |term| !term.vector.overlaps(out) || (term.matrix.is_none() && term.vector == out)
        ));
        self.ops.push(op);
        self.ops.len() as u32 - 1
    }
}

fn place_in(vectors: &mut Vec<Span>, vector: Span) -> usize {
    vectors.iter().position(|&known| known == vector).unwrap_or_else(|| {
        vectors.push(vector);
        vectors.len() - 1
    })
}
