//! The turbulence models on a flat plate and in a channel.

use super::finding::Tolerance::Relative;
use super::lab::Lab;
use super::measure::{crossings, greatest, profile};
use super::steady::solve;
use crate::error::{Error, Result};
use crate::output::cell_data::{CellData, MEAN_VELOCITY};
use crate::output::picture::{Chart, Panel, Stroke};
use crate::solver::surfaces::FRICTION_COEFFICIENT;

/// A place on the plate, and its cf on the finest grids of NASA's Turbulence Modeling Resource.
const STATION: [f64; 2] = [0.97, 0.002706];
/// Of `turbulent-plate`: the speed, and the kinematic viscosity.
const STREAM: [f64; 2] = [0.2, 0.2 / 5e6];
/// y+ and u+ of Moser, Kim and Mansour (1999).
const CHANNEL: [[f64; 2]; 7] = [
    [7.67, 6.989],
    [17.1, 11.55],
    [30.02, 13.87],
    [46.14, 15.10],
    [86.55, 16.76],
    [134.8, 17.91],
    [160.7, 18.24],
];

pub fn models(lab: &mut Lab) -> Result<()> {
    let mut panels = plate(lab)?;
    laminar_channel(lab)?;
    if lab.is_full {
        panels.push(channel(lab)?);
    }
    lab.figure.add_row(panels);
    Ok(())
}

/// Linear between a profile's points.
fn at(points: &[[f64; 2]], place: f64) -> f64 {
    let turned: Vec<_> = points.iter().map(|&[place, value]| [value, place]).collect();
    crossings(&turned, place).first().copied().unwrap_or(f64::NAN)
}

fn wall_chart(title: &str, (name, reference): (&str, &[[f64; 2]]), found: &[[f64; 2]]) -> Panel {
    let mut chart = Chart::new(format!("{title}: u+"), "log10 of y+");
    let logarithmic = |&[y, u]: &[f64; 2]| [f64::log10(y), u];
    chart.add(name, Stroke::ReferenceLine, reference.iter().map(logarithmic));
    chart.add("dualflux", Stroke::MarkedLine, found.iter().map(logarithmic));
    chart.into()
}

fn plate(lab: &mut Lab) -> Result<Vec<Panel>> {
    let mut simulation =
        solve(lab, "plate", "turbulent-plate", lab.pick("time.residual=1e-3", ""))?;
    let (grid, state) = (simulation.discretization.clone(), simulation.solver.read_state()?);
    let surfaces = simulation.solver.sample_surfaces(&grid, &state)?;
    let friction = surfaces.first().and_then(|wall| {
        let (_, values) = wall.extras.iter().find(|column| column.0 == FRICTION_COEFFICIENT)?;
        Some(
            wall.faces
                .iter()
                .zip(values)
                .map(|(face, &cf)| [face.centre.x, cf])
                .collect::<Vec<_>>(),
        )
    });
    let friction = friction.ok_or_else(|| {
        Error::input("this study needs the case's surface").cure("do not override it")
    })?;
    lab.note("plate: cf at x = 0.97", at(&friction, STATION[0]), STATION[1], Relative(0.03));

    let off = |point: &&[f64; 2]| (point[0] - STATION[0]).abs();
    let [x, cf] =
        friction.iter().min_by(|a, b| off(a).total_cmp(&off(b))).copied().unwrap_or(STATION);
    let (fields, unit) = (simulation.fields()?, STREAM[0] * (0.5 * cf).sqrt());
    let speeds: Vec<_> = fields.velocity.iter().map(|velocity| velocity[0] / unit).collect();
    let layer = profile(&fields, &speeds, |at| {
        ((at.x - x).abs() < 1e-6 && at.y < 0.05).then(|| at.y * unit / STREAM[1])
    });
    let law = |y: f64| [y, y.min(y.max(10.0).ln() / 0.41 + 5.0)];
    for y in [2.0, 100.0, 300.0] {
        lab.note(
            format!("plate: u+ at y+ = {y}, against the law of the wall"),
            at(&layer, y),
            law(y)[1],
            Relative(0.03),
        );
    }
    let mut chart = Chart::new("Plate: cf", "x");
    chart.add("NASA", Stroke::MarkedLine, [STATION]);
    chart.add("dualflux", Stroke::Line, friction.into_iter().filter(|point| point[0] > 0.02));
    let law: Vec<_> = layer.iter().map(|point| law(point[0])).collect();
    Ok(vec![chart.into(), wall_chart("Plate", ("law of the wall", &law), &layer)])
}

fn laminar_channel(lab: &mut Lab) -> Result<()> {
    let overrides = "mesh.box.cells=[4,16,4]; initial.velocity=['90 * (1 - y^2)', 0, 0]; time={steps=10}; output={}";
    let mut simulation = lab.solve("turbulent-channel", overrides)?;
    let (grid, state) = (simulation.discretization.clone(), simulation.solver.read_state()?);
    let ratios: Vec<_> = (0..grid.layout.cells)
        .map(|cell| grid.eddy_viscosity_in(&state, cell, 0.0) / grid.problem.fluid.viscosity)
        .collect();
    lab.note(
        "laminar channel: the viscosity with Vreman's, over the fluid's",
        1.0 + greatest(&ratios),
        1.0,
        Relative(0.001),
    );
    Ok(())
}

fn channel(lab: &mut Lab) -> Result<Panel> {
    let mut simulation = lab.solve("turbulent-channel", "")?;
    let (grid, fields) = (simulation.discretization.clone(), simulation.fields()?);
    let mut data = CellData { on_cells: Vec::new(), on_nodes: Vec::new() };
    simulation.solver.moments()?.iter().for_each(|moments| data.add_averages(&grid, moments));
    let means: Vec<_> = data
        .find(MEAN_VELOCITY)
        .map_or(Vec::new(), |array| array.values.iter().step_by(3).copied().collect());
    let points = profile(&fields, &means, |at| Some(180.0 * (1.0 - at.y.abs())));
    let mean = |plane: &[[f64; 2]]| {
        [plane[0][0], plane.iter().map(|point| point[1]).sum::<f64>() / plane.len() as f64]
    };
    let layer: Vec<_> = points.chunk_by(|a, b| b[0] - a[0] < 1e-6).map(mean).collect();
    for [y, u] in CHANNEL {
        lab.note(format!("channel: u+ at y+ = {y}"), at(&layer, y), u, Relative(0.06));
    }
    Ok(wall_chart("Channel", ("Moser, Kim and Mansour", &CHANNEL), &layer))
}
