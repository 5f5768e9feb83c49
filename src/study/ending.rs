//! What a run writes at its end, be that its last step or a failure.

use super::drawing::{self, paint};
use super::recorder::Recorder;
use super::report::{self, Standing};
use super::simulation::Simulation;
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::output::cell_data::CellData;
use crate::output::picture::Figure;
use crate::output::run_folder::{FINAL, LAST_GOOD, LINES_PICTURE, SUMMARY};
use crate::output::{animation, history_pictures, rasters, samples};

pub fn write_results(simulation: &mut Simulation, recorder: &mut Recorder) -> Result<Summary> {
    // The last frame and checkpoint go first, or their copies of the state would add to these.
    recorder.background.finish()?;
    let (grid, directory) = (&recorder.vtu.grid, &recorder.vtu.directory);
    let state = simulation.solver.read_state()?;
    let (lines, surfaces) =
        (simulation.solver.sample_lines(grid)?, simulation.solver.sample_surfaces(grid, &state)?);
    let mut data = CellData::new(grid, &state);
    data.add_flood_maps(grid.mesh(), simulation.solver.flood_maps(grid, &state)?);
    if let Some(moments) = simulation.solver.moments()? {
        data.add_averages(grid, &moments);
    }
    drop(state);
    let data = recorder.vtu.prepare(data);
    recorder.vtu.write(FINAL, &data)?;
    lines
        .iter()
        .try_for_each(|line| samples::write(directory, &line.name, &samples::of_line(line)))?;
    surfaces.iter().try_for_each(|surface| {
        samples::write(directory, &surface.name, &samples::of_surface(surface))
    })?;
    let summary = Summary::new(simulation, &recorder.logbook.history.table)?;

    let curves = history_pictures::along_curves(&lines, &surfaces, grid.layout.dimension);
    draw(simulation, recorder, data, curves)?;
    grid.ranks().meet();
    // The summary does not wait for the animation, which may take long.
    directory.write_json(SUMMARY, &summary)?;
    if let Some(quantity) = grid.problem.output.animation {
        paint(simulation, |painter| {
            animation::write(directory, painter, &recorder.frames, quantity, &grid.problem)
        })?;
    }
    let standing = Standing::Ended(summary.outcome());
    report::write(directory, &grid.problem, standing, &summary.warnings, Some(&summary))?;
    Ok(summary)
}

/// Writes the last good state, if the back end can still give it. The run's own error is the one to report.
pub fn salvage(simulation: &mut Simulation, recorder: &mut Recorder, error: Error) -> Error {
    // The other ranks know of a blow-up, but not of a lost device.
    let ranks = simulation.discretization.ranks();
    if !ranks.is_alone() && !simulation.solver.has_failed() {
        return error;
    }
    let Ok(state) = simulation.solver.read_state() else { return error };
    let (grid, maps) =
        (&recorder.vtu.grid, simulation.solver.flood_maps(&recorder.vtu.grid, &state));
    let mut data = CellData::new(grid, &state);
    data.add_flood_maps(grid.mesh(), maps.ok().flatten());
    let data = recorder.vtu.prepare(data);
    let _ = recorder.logbook.add_row(simulation);
    let path = match recorder.vtu.write(LAST_GOOD, &data) {
        Ok(name) => recorder.vtu.directory.path_of(&name),
        Err(failure) => return error.note(format!("the last good state is lost: {failure}")),
    };
    let _ = draw(simulation, recorder, data, Figure::default());
    // They would be of an earlier step.
    let _ = recorder.vtu.directory.remove(LINES_PICTURE);
    recorder.report.summary = Summary::new(simulation, &recorder.logbook.history.table).ok();
    let _ = recorder.background.finish();
    error.note(format!(
        "the last good state, of step {}, is in {}",
        simulation.steps(),
        path.display()
    ))
}

fn draw(
    simulation: &Simulation,
    recorder: &Recorder,
    data: CellData,
    curves: Figure,
) -> Result<()> {
    let (vtu, history) = (&recorder.vtu, &recorder.logbook.history.table);
    let problem = &vtu.grid.problem;
    if !problem.output.has_pictures && problem.terrain.is_none() {
        return Ok(());
    }
    let data = if vtu.has_pieces() { data.gathered(vtu.grid.mesh()) } else { data };
    // The root keeps in step with the others even if it cannot write.
    let written = rasters::write(&vtu.directory, problem, &data);
    match problem.output.has_pictures {
        true => written.and(drawing::draw(simulation, &vtu.directory, history, &data, curves)),
        false => written,
    }
}
