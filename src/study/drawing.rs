//! Which pictures a run has.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::norms::exact_at;
use super::simulation::Simulation;
use crate::case::Problem;
use crate::case::exact::Exact;
use crate::case::quantity::Quantity;
use crate::error::Result;
use crate::output::cell_data::{CellData, MEAN_VELOCITY};
use crate::output::close_up::{CloseUp, around_site};
use crate::output::directory::Directory;
use crate::output::field_pictures::{Moment, Painter};
use crate::output::history_pictures;
use crate::output::picture::Figure;
use crate::output::relief::Relief;
use crate::output::run_folder::{
    BLOW_UP_PICTURE, HISTORY_PICTURE, LINES_PICTURE, MEAN_PICTURE, close_up_name, picture_name,
};
use crate::solver::table::Table;

/// Each costs a pass over the mesh.
const MAX_CLOSE_UPS: usize = 24;

/// `data` is that of the whole mesh. All ranks must ask, and the root keeps in step with them even if it cannot write.
pub fn draw(
    simulation: &Simulation,
    directory: &Directory,
    history: &Table,
    data: &CellData,
    curves: Figure,
) -> Result<()> {
    let (problem, mesh) = (&simulation.discretization.problem, simulation.discretization.mesh());
    let time = Moment { time: simulation.time(), is_local: problem.scheme.is_local() };
    let write = |name: &str, figure: &Figure| directory.write(name, |file| figure.write_png(file));
    let mut written = Ok(());
    let bodies = problem.monitors.bodies().into_iter().filter(|_| mesh.dimension() > 1);
    for (name, boundary) in bodies.take(MAX_CLOSE_UPS) {
        let close_up = CloseUp::new(mesh, &|_, _, _| None, boundary);
        if mesh.ranks().is_root() {
            let figure = close_up.figure(name, &close_up_fields(problem, data));
            written = written.and_then(|()| write(&close_up_name(name), &figure));
        }
    }
    if let Some(site) = simulation.solver.failure_site() {
        let figure = around_site(mesh, site, time, || close_up_fields(problem, data));
        written = written.and_then(|()| write(BLOW_UP_PICTURE, &figure));
    }

    let drifting = problem.conserved_totals().map(|(name, _)| name);
    let histories =
        history_pictures::over_time(history, &simulation.solver.monitored, drifting, time.is_local);
    let names = &problem.output.scalar_names;
    let fields = problem.output.quantities.iter().map(|&quantity| {
        (picture_name(quantity.name(names)), quantity.array_name(names), quantity)
    });
    let fields = fields.chain([(MEAN_PICTURE.to_owned(), MEAN_VELOCITY, Quantity::Speed)]);
    written.and(paint(simulation, |painter| {
        let mut figures =
            vec![(HISTORY_PICTURE.to_owned(), histories), (LINES_PICTURE.to_owned(), curves)];
        for (file, array, quantity) in fields {
            let scalars =
                |name: &str, quantity| Some(data.find(name)?.to_scalar(quantity, mesh.dimension()));
            let Some(values) = painter.values(quantity, array, scalars) else { continue };
            let scale = painter.scale(quantity, &values);
            let figure =
                painter.figure(file.trim_end_matches(".png"), quantity, time, values, scale);
            figures.push((file, figure));
        }
        let wanted = figures.par_iter().filter(|(_, figure)| !figure.is_empty());
        wanted.try_for_each(|(name, figure)| write(name, figure))
    }))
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
pub fn paint(
    simulation: &Simulation,
    work: impl FnOnce(&Painter) -> Result<()> + Send,
) -> Result<()> {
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
    let painter =
        Painter::new(&problem.mesh, &exact, problem.output.view).over(Relief::new(problem));
    if problem.mesh.ranks().is_root() {
        simulation.threads().install(|| work(&painter))
    } else {
        Ok(())
    }
}
