//! The kernels of shallow water on terrain, for cells with `S` faces. Their twins are in `shaders/water`.
//!
//! A pack sleeps only if all its cells do. That changes no value, so any layout gives the same bits.

pub mod boundary;
mod cell;
mod fluxes;
mod momentum;
mod surface;
mod transport;

use super::Bindings;
use super::watch::Watch;
use crate::cpu::number::Number;
use crate::cpu::pack::Pack;
use crate::solver::backend::WaterPass;

pub fn water<N: Number, const D: usize, const S: usize, const GRID: bool>(
    pack: &Pack<N>,
    bindings: &Bindings<N::Real>,
    pass: WaterPass,
    watch: &mut Watch<N::Real>,
) {
    match pass {
        WaterPass::Fluxes => fluxes::fluxes::<N, D, S, GRID>(pack, bindings),
        WaterPass::Transport => transport::transport::<N, D, S, GRID>(pack, bindings, watch),
        WaterPass::Momentum => momentum::momentum::<N, D, S, GRID>(pack, bindings, watch),
    }
}
