//! The buffers that the kernels share.

use super::buffer::Storage;
use super::flux_cache::CACHED_FLUXES;
use super::kernels::{Bindings, Derived};
use super::lanes::Columns;
use super::number::Real;
use super::tables::Tables;
use crate::discrete::Discretization;
use crate::discrete::constants::Constants;
use crate::discrete::layout::Layout;
use crate::discrete::linear::Program;
use crate::error::Result;
use crate::solver::backend::{STATE_COUNT, Stage};

pub struct Memory<R> {
    constants: Constants,
    pub layout: Layout,
    pub states: [Storage<R>; STATE_COUNT],
    pub scratch: Storage<R>,
    pub prescribed: Storage<R>,
    /// The rings of all tasks, one after the other.
    flux_cache: Storage<R>,
    cache_stride: usize,
}

impl<R: Real> Memory<R> {
    /// Every state starts as `initial`.
    pub fn new(
        grid: &Discretization,
        tables: &Tables<R>,
        program: &Program,
        initial: &[f64],
    ) -> Result<Self> {
        let Discretization { layout, constants, .. } = *grid;
        let [state_room, scratch_room] = tables.room;
        let state = || Storage::from_parts(0, initial, state_room);
        let force_room =
            if constants.has_acceleration { layout.acceleration(0) + state_room } else { 0 };
        let mut scratch = Storage::from_parts(program.scratch_length(), &[], scratch_room)?;
        program.constants.iter().for_each(|(offset, values)| scratch.overwrite(*offset, values));
        Ok(Self {
            constants,
            layout,
            flux_cache: Storage::zeroed(tables.tasks.len() * CACHED_FLUXES * tables.cache_stride)?,
            cache_stride: tables.cache_stride,
            states: [state()?, state()?, state()?],
            scratch,
            prescribed: Storage::from_parts(0, &grid.forcing.initial, force_room)?,
        })
    }

    pub fn bytes(&self) -> usize {
        self.states
            .iter()
            .chain([&self.scratch, &self.prescribed, &self.flux_cache])
            .map(Storage::bytes)
            .sum()
    }

    pub fn bind(&mut self, stage: Stage, dt: f64) -> Bindings<'_, R> {
        // SAFETY: each kernel keeps to the rule at the top of `kernels`, `Packs` gives every
        // face one owner, and all indices come from the layout that sized the buffers.
        let (states, scratch, prescribed, flux_cache) = unsafe {
            (
                self.states.each_mut().map(|state| state.share()),
                self.scratch.share(),
                self.prescribed.share(),
                self.flux_cache.share(),
            )
        };
        Bindings {
            constants: self.constants,
            layout: self.layout,
            dt,
            start_time: 0.0,
            derived: Derived::new(&self.constants, dt),
            start: states[stage.start],
            source: states[stage.source],
            target: states[stage.target],
            scratch,
            prescribed,
            flux_cache: Columns::new(flux_cache, self.cache_stride),
        }
    }
}
