//! Runs the cell kernels over packs, compiled for one dimension and instruction set.

use std::ops::Range;

use fearless_simd::{Level, Simd, dispatch};

use super::kernels::half_step::{half_cells, half_faces};
use super::kernels::linear::{Matrices, linear};
use super::kernels::momentum::momentum;
use super::kernels::slopes::slopes;
use super::kernels::survey::survey;
use super::kernels::totals::totals;
use super::kernels::transport::{Parts, transport};
use super::kernels::watch::Watch;
use super::kernels::water::water;
use super::kernels::{Bindings, Report};
use super::lookahead::Lookahead;
use super::number::{Number, Real, Scalar, Wide};
use super::pack::Pack;
use super::schedule::Step;
use super::tables::Tables;
use crate::discrete::constants::Constants;
use crate::discrete::linear::Op;
use crate::solver::backend::{Finish, WaterPass};

/// The cell kernels for one number type.
pub trait Sweeps<R>: Send + Sync {
    /// Takes the steps of one task, with the `parts` of each transport.
    fn steps(
        &self,
        job: Job<R>,
        steps: &mut dyn Iterator<Item = Step>,
        parts: Parts,
        finish: Finish,
    ) -> Report;
    fn half_steps(&self, job: Job<R>, steps: &mut dyn Iterator<Item = Step>);
    fn slopes(&self, job: Job<R>, packs: &[u32]);
    fn survey(&self, job: Job<R>, packs: &[u32]) -> Report;
    fn water(&self, job: Job<R>, packs: &[u32], pass: WaterPass) -> Report;
    /// Those of each pack.
    fn totals(&self, job: Job<R>, packs: &[u32]) -> Vec<[f64; 3]>;
    fn linear(
        &self,
        bindings: &Bindings<R>,
        matrices: &Matrices<R>,
        chain: &[Op],
        rows: Range<usize>,
        step: usize,
    ) -> f64;
}

#[derive(Clone, Copy)]
pub struct Job<'a, R> {
    pub tables: &'a Tables<R>,
    pub bindings: &'a Bindings<'a, R>,
}

/// The kernels in f64, one cell at a time. Without a fused multiply-add that would be too slow,
/// and would round otherwise than the vectors, so those serve.
pub fn reference(level: Level, dimension: usize) -> Box<dyn Sweeps<f64>> {
    #[cfg(target_arch = "x86_64")]
    let fuses = level.as_avx2().is_some();
    #[cfg(not(target_arch = "x86_64"))]
    let fuses = !level.is_fallback();
    if fuses { in_dimension::<Scalar>((), dimension) } else { vectorized(level, dimension) }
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

/// Narrower numbers are too slow anyway to be worth a second copy of the kernels.
const fn has_plain_kernels<N>() -> bool {
    size_of::<N>() >= if cfg!(target_arch = "x86_64") { 32 } else { 16 }
}

/// One copy serves all dimensions.
#[inline(never)]
fn linear_with<N: Number>(
    token: N::Token,
    bindings: &Bindings<N::Real>,
    matrices: &Matrices<N::Real>,
    chain: &[Op],
    rows: Range<usize>,
    step: usize,
) -> f64 {
    compiled_for!(N, token, linear(bindings, matrices, chain, rows, step))
}

pub(super) struct Sweeper<N: Number, const D: usize>(pub(super) N::Token);

impl<N: Number, const D: usize> Sweeper<N, D> {
    fn each_pack(
        &self,
        job: Job<N::Real>,
        packs: &[u32],
        mut kernel: impl FnMut(&Pack<N>, &Bindings<N::Real>),
    ) {
        for &number in packs {
            let pack = &Pack::new(self.0, job.tables, number as usize);
            pack.prefetch_next_links();
            kernel(pack, job.bindings);
        }
    }
}

impl<N: Number, const D: usize> Sweeps<N::Real> for Sweeper<N, D> {
    fn steps(
        &self,
        job: Job<N::Real>,
        steps: &mut dyn Iterator<Item = Step>,
        parts: Parts,
        finish: Finish,
    ) -> Report {
        let (is_plain, lookahead) =
            (job.bindings.constants.is_plain(), Lookahead::new(job.bindings, false));
        let (mut watch, mut first_order_cells) = (Watch::new(finish != Finish::Predict), 0);
        for step in steps {
            let (Step::Transport(number) | Step::Momentum(number)) = step;
            let pack = &Pack::<N>::new(self.0, job.tables, number as usize);
            pack.prefetch_next_links();
            // A test of the constant alone keeps the compiler from making the copies that no run takes.
            if const { has_plain_kernels::<N>() } {
                let takes_gradients =
                    job.bindings.constants.uses_gradients && step == Step::Transport(number);
                if is_plain && pack.cell.shape.is_box() && !takes_gradients {
                    match step {
                        Step::Transport(_) => {
                            first_order_cells +=
                                transport::<N, D, true>(pack, job.bindings, &lookahead, parts)
                        }
                        Step::Momentum(_) => {
                            momentum::<N, D, true>(pack, job.bindings, finish, &mut watch)
                        }
                    }
                    continue;
                }
            }
            match step {
                Step::Transport(_) => {
                    first_order_cells +=
                        transport::<N, D, false>(pack, job.bindings, &lookahead, parts)
                }
                Step::Momentum(_) => {
                    momentum::<N, D, false>(pack, job.bindings, finish, &mut watch)
                }
            }
        }
        Report { first_order_cells, ..watch.report() }
    }

    fn half_steps(&self, job: Job<N::Real>, steps: &mut dyn Iterator<Item = Step>) {
        let lookahead = &Lookahead::new(job.bindings, true);
        let Constants { uses_gradients, has_heads, .. } = job.bindings.constants;
        let is_plain = job.bindings.constants.is_plain() && !uses_gradients && !has_heads;
        for step in steps {
            let (Step::Transport(number) | Step::Momentum(number)) = step;
            let pack = &Pack::<N>::new(self.0, job.tables, number as usize);
            pack.prefetch_next_links();
            if step == Step::Momentum(number) {
                half_faces::<N, D>(pack, job.bindings);
            } else if const { has_plain_kernels::<N>() } && is_plain && pack.cell.shape.is_box() {
                half_cells::<N, D, true>(pack, job.bindings, lookahead);
            } else {
                half_cells::<N, D, false>(pack, job.bindings, lookahead);
            }
        }
    }

    fn slopes(&self, job: Job<N::Real>, packs: &[u32]) {
        if const { D > 1 } {
            self.each_pack(job, packs, slopes::<N, D>);
        }
    }

    fn survey(&self, job: Job<N::Real>, packs: &[u32]) -> Report {
        let mut watch = Watch::new(true);
        self.each_pack(job, packs, |pack, bindings| survey::<N, D>(pack, bindings, &mut watch));
        watch.report()
    }

    fn water(&self, job: Job<N::Real>, packs: &[u32], pass: WaterPass) -> Report {
        let mut watch = Watch::new(true);
        if const { D == 1 } {
            self.each_pack(job, packs, |pack, bindings| {
                water::<N, 1, 2, false>(pack, bindings, pass, &mut watch)
            });
        } else if const { D == 2 } {
            self.each_pack(job, packs, |pack, bindings| match pack.slots() {
                3 => water::<N, 2, 3, false>(pack, bindings, pass, &mut watch),
                _ if bindings.constants.is_grid => {
                    water::<N, 2, 4, true>(pack, bindings, pass, &mut watch)
                }
                _ => water::<N, 2, 4, false>(pack, bindings, pass, &mut watch),
            });
        }
        let least = if pass == WaterPass::Momentum {
            job.bindings.constants.least_rate as f32
        } else {
            0.0
        };
        watch.report().merge(Report { rate: least, ..Report::default() })
    }

    fn totals(&self, job: Job<N::Real>, packs: &[u32]) -> Vec<[f64; 3]> {
        let mut sums = Vec::with_capacity(packs.len());
        self.each_pack(job, packs, |pack, bindings| sums.push(totals::<N, D>(pack, bindings)));
        sums
    }

    fn linear(
        &self,
        bindings: &Bindings<N::Real>,
        matrices: &Matrices<N::Real>,
        chain: &[Op],
        rows: Range<usize>,
        step: usize,
    ) -> f64 {
        linear_with::<N>(self.0, bindings, matrices, chain, rows, step)
    }
}

/// The name of the processor's widest instruction set.
pub fn instruction_set(level: Level) -> String {
    let name = dispatch!(level, simd => std::any::type_name_of_val(&simd));
    name.rsplit("::").next().unwrap_or(name).to_uppercase()
}
