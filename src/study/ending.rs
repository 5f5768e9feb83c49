//! What a run writes at its end, be that its last step or a failure.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::norms::exact_at;
use super::recorder::Recorder;
use super::report;
use super::simulation::Simulation;
use super::summary::Summary;
use crate::case::Problem;
use crate::case::exact::Exact;
use crate::case::quantity::Quantity;
use crate::error::{Error, Result};
use crate::output::cell_data::{CellData, MEAN_VELOCITY};
use crate::output::close_up::CloseUp;
use crate::output::field_pictures::{Moment, Painter};
use crate::output::picture::Figure;
use crate::output::run_folder::{
    FINAL, HISTORY_PICTURE, LAST_GOOD, LINES_PICTURE, MEAN_PICTURE, REPORT, SUMMARY, close_up_name,
    picture_name,
};
use crate::output::{animation, history_pictures, samples};

/// Each costs a pass over the mesh.
const MAX_CLOSE_UPS: usize = 24;

pub fn write_results(simulation: &mut Simulation, mut recorder: Recorder) -> Result<Summary> {
    // The last frame and checkpoint go first, or their copies of the state would add to these.
    recorder.background.finish()?;
    let (grid, directory) = (&recorder.vtu.grid, &recorder.vtu.directory);
    let state = simulation.solver.read_state()?;
    let (lines, surfaces) =
        (simulation.solver.sample_lines(grid)?, simulation.solver.sample_surfaces(grid, &state)?);
    let mut data = CellData::new(grid, &state);
    if let Some(moments) = simulation.solver.moments()? {
        data.add_averages(grid, &moments);
    }
    drop(state);
    let data = recorder.vtu.prepare(data);
    recorder.vtu.write(FINAL, &data)?;
    lines.iter().try_for_each(|line| samples::write_line(directory, line))?;
    surfaces.iter().try_for_each(|surface| samples::write_surface(directory, surface))?;
    let summary = Summary::new(simulation, &recorder.history.table)?;

    let curves = history_pictures::along_curves(&lines, &surfaces, grid.layout.dimension);
    draw(simulation, &recorder, data, curves)?;
    grid.ranks().meet();
    // The summary does not wait for the animation, which may take long.
    directory.write_json(SUMMARY, &summary)?;
    if let Some(quantity) = grid.problem.output.animation {
        paint(simulation, |painter| {
            animation::write(directory, painter, &recorder.frames, quantity, &grid.problem)
        })?;
    }
    let page = report::page(directory, &grid.problem, &summary);
    directory.write(REPORT, |file| file.write_all(page.as_bytes()))?;
    Ok(summary)
}

/// Writes the last good state, if the back end can still give it. The run's own error is the one to report.
pub fn salvage(simulation: &mut Simulation, mut recorder: Recorder, error: Error) -> Error {
    // The other ranks know of a blow-up, but not of a lost device.
    let ranks = simulation.discretization.ranks();
    if !ranks.is_alone() && !simulation.solver.has_failed() {
        return error;
    }
    let Ok(state) = simulation.solver.read_state() else { return error };
    let data = recorder.vtu.prepare(CellData::new(&recorder.vtu.grid, &state));
    let _ = recorder.record_row(simulation);
    let path = match recorder.vtu.write(LAST_GOOD, &data) {
        Ok(name) => recorder.vtu.directory.path_of(&name),
        Err(failure) => return error.note(format!("the last good state is lost: {failure}")),
    };
    let _ = draw(simulation, &recorder, data, Figure::default());
    // The first rank to give up would end those that still write.
    let _ = recorder.background.finish();
    ranks.meet();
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
    let problem = &recorder.vtu.grid.problem;
    let time = Moment { time: simulation.time(), is_local: problem.scheme.is_local() };
    if !problem.output.has_pictures {
        return Ok(());
    }
    let data = if recorder.vtu.has_pieces() { data.gathered(&problem.mesh) } else { data };
    let drifting = problem.conserved_totals().map(|(name, _)| name);
    let histories = history_pictures::over_time(
        &recorder.history.table,
        &simulation.solver.monitored,
        drifting,
        problem.scheme.is_local(),
    );
    let names = &problem.output.scalar_names;
    let fields = problem.output.quantities.iter().map(|&quantity| {
        (picture_name(quantity.name(names)), quantity.array_name(names), quantity)
    });
    let fields = fields.chain([(MEAN_PICTURE.to_owned(), MEAN_VELOCITY, Quantity::Speed)]);
    let directory = &recorder.vtu.directory;
    let bodies = problem.monitors.bodies().into_iter().filter(|_| problem.mesh.dimension() > 1);
    for (name, boundary) in bodies.take(MAX_CLOSE_UPS) {
        let close_up = CloseUp::new(&problem.mesh, &|_, _, _| None, boundary);
        if problem.mesh.ranks().is_root() {
            let figure = close_up.figure(name, &close_up_fields(problem, &data));
            directory.write(&close_up_name(name), |file| figure.write_png(file))?;
        }
    }
    paint(simulation, |painter| {
        let mut figures =
            vec![(HISTORY_PICTURE.to_owned(), histories), (LINES_PICTURE.to_owned(), curves)];
        for (file, array, quantity) in fields {
            let Some(array) = data.find(array) else { continue };
            let values = array.to_scalar(quantity, problem.mesh.dimension());
            let scale = painter.scale(quantity, &values);
            let figure =
                painter.figure(file.trim_end_matches(".png"), quantity, time, values, scale);
            figures.push((file, figure));
        }
        let wanted = figures.par_iter().filter(|(_, figure)| !figure.is_empty());
        wanted.try_for_each(|(name, figure)| directory.write(name, |file| figure.write_png(file)))
    })
}

/// The pressure, and the Mach number or else the speed.
fn close_up_fields<'a>(
    problem: &'a Problem,
    data: &CellData,
) -> Vec<(&'a str, Quantity, Arc<[f64]>)> {
    let field = |quantity: Quantity| {
        let values =
            data.find(quantity.array_name(&[]))?.to_scalar(quantity, problem.mesh.dimension());
        Some((quantity.name(&[]), quantity, values.into()))
    };
    let has_mach = problem.output.quantities.contains(&Quantity::Mach);
    [Quantity::Pressure, if has_mach { Quantity::Mach } else { Quantity::Speed }]
        .into_iter()
        .filter_map(field)
        .collect()
}

/// Runs `work` on the root's threads.
fn paint(simulation: &Simulation, work: impl FnOnce(&Painter) -> Result<()> + Send) -> Result<()> {
    let problem = &simulation.discretization.problem;
    let exact = |quantity: Quantity, time: f64, places: &[f64]| {
        if let (Quantity::Scalar(index), Some(Exact::Formulas { scalars, .. })) =
            (quantity, &problem.exact)
        {
            return places
                .iter()
                .map(|&x| Some(scalars[index].as_ref()?.expr.eval(DVec3::X * x, time)))
                .collect();
        }
        let field = [Quantity::Density, Quantity::Pressure, Quantity::Velocity]
            .iter()
            .position(|&each| each == quantity)?;
        let exact = exact_at(problem.model, problem.exact.as_ref()?, time);
        places.iter().map(|&x| exact(DVec3::X * x)[field]).collect()
    };
    let painter = Painter::new(&problem.mesh, &exact, problem.output.view);
    if problem.mesh.ranks().is_root() {
        simulation.threads().install(|| work(&painter))
    } else {
        Ok(())
    }
}
