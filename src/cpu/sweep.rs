//! Runs a cell kernel over a range of cells, compiled for one dimension and instruction set.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};

use super::kernels::linear::{Matrices, linear};
use super::kernels::momentum::momentum;
use super::kernels::slopes::slopes;
use super::kernels::survey::survey;
use super::kernels::totals::totals;
use super::kernels::transport::transport;
use super::kernels::{Bindings, Report};
use super::number::{Number, Real, Wide};
use super::pack::{Pack, Tables, Workspace};
use crate::discrete::linear::Op;
use crate::discrete::packs::{PACK_WIDTH, PackBlock};
use crate::solver::backend::{Fault, Finish};

/// The cell kernels for one number type.
pub trait Sweeps<R>: Send + Sync {
    fn slopes(&self, job: Job<R>);
    fn transport(&self, job: Job<R>, scalars: bool, momentum: bool) -> Report;
    fn momentum(&self, job: Job<R>, finish: Finish) -> Report;
    fn survey(&self, job: Job<R>) -> Report;
    fn totals(&self, job: Job<R>) -> [f64; 3];
    /// The job's range is of the operation's rows.
    fn linear(&self, job: Job<R>, matrices: &Matrices<R>, op: &Op, step: usize) -> f64;
}

pub struct Job<'a, R> {
    pub tables: &'a Tables<R>,
    pub bindings: &'a Bindings<'a, R>,
    pub block: &'a PackBlock,
    /// A part of the block, from the start of a pack.
    pub cells: Range<usize>,
}

/// The kernels in plain f64, one cell at a time.
pub fn reference(dimension: usize) -> Box<dyn Sweeps<f64>> {
    in_dimension::<f64>((), dimension)
}

/// The kernels in the widest vectors of `level`.
pub fn vectorized<R: Real>(level: Level, dimension: usize) -> Box<dyn Sweeps<R>> {
    fn with<R: Real, S: Simd>(simd: S, dimension: usize) -> Box<dyn Sweeps<R>> {
        in_dimension::<Wide<R, S>>(simd, dimension)
    }
    // SSE4.2 would add a third to the compile time, and little speed.
    #[cfg(target_arch = "x86_64")]
    match (level.as_avx512(), level.as_avx2(), level.as_sse2()) {
        (Some(simd), ..) => with(simd, dimension),
        (_, Some(simd), _) => with(simd, dimension),
        (.., simd) => with(simd.expect("every x86-64 processor has SSE2"), dimension),
    }
    #[cfg(not(target_arch = "x86_64"))]
    dispatch!(level, simd => with(simd, dimension))
}

fn in_dimension<N: Number>(token: N::Token, dimension: usize) -> Box<dyn Sweeps<N::Real>> {
    match dimension {
        1 => Box::new(Sweeper::<N, 1>(token)),
        2 => Box::new(Sweeper::<N, 2>(token)),
        _ => Box::new(Sweeper::<N, 3>(token)),
    }
}

struct Sweeper<N: Number, const D: usize>(N::Token);

impl<N: Number, const D: usize> Sweeper<N, D> {
    #[inline(always)]
    fn each_pack(
        &self,
        job: Job<N::Real>,
        mut kernel: impl for<'a> FnMut(&mut Pack<'a, N::Real>, &Bindings<'a, N::Real>),
    ) {
        N::enable(
            self.0,
            #[inline(always)]
            || {
                // A local copy cannot alias the buffers, so its values stay in registers.
                let bindings = Bindings { cell: job.block.cell, ..*job.bindings };
                let mut workspace = Workspace::new();
                for first in job.cells.step_by(PACK_WIDTH) {
                    kernel(&mut Pack::new(job.tables, job.block, first, &mut workspace), &bindings);
                }
            },
        );
    }

    fn transport_in<const BOX: bool>(
        &self,
        job: Job<N::Real>,
        scalars: bool,
        momentum: bool,
    ) -> Report {
        let mut report = Report::default();
        self.each_pack(
            job,
            #[inline(always)]
            |pack, bindings| {
                report.first_order_cells +=
                    transport::<N, D, BOX>(self.0, pack, bindings, scalars, momentum);
            },
        );
        report
    }

    fn momentum_in<const BOX: bool>(&self, job: Job<N::Real>, finish: Finish) -> Report {
        let mut watch = Watch::<N>::new(self.0, &job, finish != Finish::Predict);
        self.each_pack(
            job,
            #[inline(always)]
            |pack, bindings| {
                momentum::<N, D, BOX>(
                    self.0,
                    pack,
                    bindings,
                    finish,
                    #[inline(always)]
                    |first, rate| watch.see(first, rate),
                );
            },
        );
        watch.report()
    }
}

impl<N: Number, const D: usize> Sweeps<N::Real> for Sweeper<N, D> {
    fn slopes(&self, job: Job<N::Real>) {
        if const { D > 1 } {
            self.each_pack(
                job,
                #[inline(always)]
                |pack, bindings| slopes::<N, D>(self.0, pack, bindings),
            );
        }
    }

    fn transport(&self, job: Job<N::Real>, scalars: bool, momentum: bool) -> Report {
        if const { D > 1 } && !job.block.cell.shape.is_box() {
            return self.transport_in::<false>(job, scalars, momentum);
        }
        self.transport_in::<true>(job, scalars, momentum)
    }

    fn momentum(&self, job: Job<N::Real>, finish: Finish) -> Report {
        if const { D > 1 } && !job.block.cell.shape.is_box() {
            return self.momentum_in::<false>(job, finish);
        }
        self.momentum_in::<true>(job, finish)
    }

    fn survey(&self, job: Job<N::Real>) -> Report {
        let mut watch = Watch::<N>::new(self.0, &job, true);
        self.each_pack(
            job,
            #[inline(always)]
            |pack, bindings| {
                survey::<N, D>(
                    self.0,
                    pack,
                    bindings,
                    #[inline(always)]
                    |first, rate| watch.see(first, rate),
                );
            },
        );
        watch.report()
    }

    fn linear(&self, job: Job<N::Real>, matrices: &Matrices<N::Real>, op: &Op, step: usize) -> f64 {
        let mut sum = 0.0;
        N::enable(
            self.0,
            #[inline(always)]
            || sum = linear(job.bindings, matrices, op, job.cells, step),
        );
        sum
    }

    fn totals(&self, job: Job<N::Real>) -> [f64; 3] {
        let mut sums = [0.0; 3];
        self.each_pack(
            job,
            #[inline(always)]
            |pack, bindings| totals::<N, D>(self.0, pack, bindings, &mut sums),
        );
        sums
    }
}

/// Finds the largest rate of a sweep, and its first unsound cell.
struct Watch<N> {
    fastest: N,
    fault: Option<Fault>,
    /// The end of the block.
    cells: usize,
    ends_step: bool,
}

impl<N: Number> Watch<N> {
    fn new(token: N::Token, job: &Job<N::Real>, ends_step: bool) -> Self {
        Self { fastest: N::splat(token, 0.0), fault: None, cells: job.block.cells.end, ends_step }
    }

    #[inline(always)]
    fn see(&mut self, first: usize, mut rate: N) {
        if first + N::WIDTH > self.cells {
            // The lanes past the block's end mean nothing.
            rate = N::from_fn(rate.token(), |lane| {
                if first + lane < self.cells { rate.lanes()[lane] } else { Default::default() }
            });
        }
        let sound_lanes =
            N::bits(rate.constant(f32::MAX.into()).exceeds(rate)).trailing_ones() as usize;
        if sound_lanes < N::WIDTH {
            self.fault.get_or_insert(Fault::new(first + sound_lanes, self.ends_step));
        }
        self.fastest = self.fastest.max(rate);
    }

    fn report(self) -> Report {
        let rate = self.fastest.lanes().iter().map(|&lane| lane.into()).fold(0.0, f64::max);
        let rate = if self.ends_step { rate as f32 } else { 0.0 };
        Report { rate, fault: self.fault, ..Report::default() }
    }
}

/// The name of the processor's widest instruction set.
pub fn instruction_set(level: Level) -> String {
    let name = dispatch!(level, simd => std::any::type_name_of_val(&simd));
    name.rsplit("::").next().unwrap_or(name).to_uppercase()
}
