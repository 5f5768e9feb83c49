//! The step of shallow water on terrain, and what the host keeps of a flood.

use super::Solver;
use super::backend::Kernel::{Boundary, Clock, Forcing, Water};
use super::backend::{self, WaterPass};
use super::coefficients::Coefficients;
use super::in_state::in_state;
use super::writer::{Tasks, Writer};
use crate::discrete::Discretization;
use crate::discrete::aggregation::Sharing;
use crate::discrete::fields::Place;
use crate::discrete::layout::water::{
    ARRIVAL_TIME, MAX_DEPTH, MAX_SPEED, RAIN, RAINFALL, REMAINDER,
};
use crate::discrete::linear::{Home, Span, When};
use crate::error::Result;

/// The array that only a checkpoint of terrain has.
pub const MAX_DEPTH_ARRAY: &str = "max_depth";
/// The arrival time of a cell that has never been wet.
pub const NEVER: f64 = -1.0;

/// Returns the tasks that prepare the initial state, and those of a step.
pub fn write(writer: &mut Writer, grid: &Discretization, _: &Coefficients) -> (Tasks, Tasks) {
    writer.program.constants.extend(grid.ground());
    for (name, field) in [
        (MAX_DEPTH_ARRAY, MAX_DEPTH),
        ("max_speed", MAX_SPEED),
        ("arrival_time", ARRIVAL_TIME),
        ("depth_remainder", REMAINDER),
    ] {
        writer.carry(name, Place::Cells, grid.water(field));
    }
    writer.launch(&[Boundary]);
    let prepare = writer.take();

    writer.launch(&[Clock]);
    if let Some(rain) = grid.problem.rain().filter(|rain| !rain.expr.is_fixed()) {
        let rain = in_state(&mut writer.program, grid, &rain.expr, Home::Source);
        writer.evaluate(grid.water(RAIN), &rain, When::Middle);
    }
    writer.launch(&[WaterPass::Fluxes, WaterPass::Transport, WaterPass::Momentum].map(Water));
    writer.launch(&[Forcing, Boundary]);
    (prepare, writer.take())
}

/// Adds up the volume that the rain has added, and starts the count again.
pub struct RainGauge {
    tasks: Tasks,
    volume: Span,
}

impl RainGauge {
    pub fn write(writer: &mut Writer, grid: &Discretization) -> Self {
        let rainfall = grid.water(RAINFALL);
        writer.program.sharings.push((rainfall, Sharing::Split(grid.halos.cells.clone())));
        let volume = writer.sum(&[rainfall.term()]);
        writer.assign(rainfall, &[rainfall.term().scaled(0.0)]);
        Self { tasks: writer.take(), volume }
    }
}

impl Solver {
    pub(super) fn read_rain_gauge(&mut self) -> Result<()> {
        let Some(RainGauge { tasks, volume }) = &self.rain_gauge else { return Ok(()) };
        self.runner.run_on(self.state, tasks, backend::Clock::default())?;
        *self.mass_flows.rain.get_or_insert(0.0) += self.runner.backend.read_scratch(*volume)?[0];
        Ok(())
    }

    /// The greatest depth, the greatest speed and the arrival time in each cell, on terrain.
    /// A step notes the state that it starts from, so the current one is added here.
    pub fn flood_maps(
        &mut self,
        grid: &Discretization,
        state: &[f64],
    ) -> Result<Option<[Vec<f64>; 3]>> {
        if !grid.constants.has_terrain {
            return Ok(None);
        }
        let mut read = |field| self.runner.backend.read_scratch(grid.water(field));
        let [mut depths, mut speeds, mut times] =
            [read(MAX_DEPTH)?, read(MAX_SPEED)?, read(ARRIVAL_TIME)?];
        let wet = grid.constants.wet_depth;
        for (cell, &depth) in state[grid.layout.density()..][..grid.layout.cells].iter().enumerate()
        {
            if depths[cell] < wet {
                times[cell] = if depth < wet { NEVER } else { self.time };
            }
            if depth >= wet {
                speeds[cell] = speeds[cell].max(grid.cell_velocity(state, cell).length());
            }
            depths[cell] = depths[cell].max(depth);
        }
        Ok(Some([depths, speeds, times]))
    }
}
