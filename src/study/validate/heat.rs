//! Buoyancy, and a viscosity that depends on the temperature.

use super::finding::Tolerance::{AtLeast, AtMost, Relative};
use super::lab::Lab;
use super::measure::order;
use crate::error::{Error, Result};
use crate::output::picture::{Chart, Map, Panel, Stroke};

/// The Rayleigh number, and the mean Nusselt number of de Vahl Davis (1983).
const NUSSELT: [(f64, f64); 2] = [(1e5, 4.519), (1e6, 8.800)];

pub fn heat(lab: &mut Lab) -> Result<()> {
    let (mut panels, cells) = (Vec::<Panel>::new(), lab.pick(48, 96));
    for (rayleigh, nusselt) in NUSSELT {
        let mut simulation = lab.solve(
            "heated-cavity",
            &format!("define.rayleigh={rayleigh:e}; mesh.box.cells=[{cells},{cells}]"),
        )?;
        let (grid, state) = (simulation.discretization.clone(), simulation.solver.read_state()?);
        let surfaces = simulation.solver.sample_surfaces(&grid, &state)?;
        let Some((wall, (_, fluxes))) =
            surfaces.first().and_then(|wall| Some((wall, wall.extras.get(1)?)))
        else {
            return Err(Error::input("this study needs the case's scalar and its surface")
                .cure("do not override them"));
        };
        let flow: f64 =
            wall.faces.iter().zip(fluxes).map(|(face, flux)| face.normal.length() * flux).sum();
        let name = format!("Ra = {rayleigh:e}, {cells}²");
        lab.note(
            format!("{name}: Nusselt number"),
            flow / grid.problem.scalars[0].reference_diffusivity,
            nusselt,
            Relative(0.01),
        );
        let heat = simulation.fields()?.scalars.into_values().next().unwrap_or_default();
        panels.push(Map::of_cells(format!("{name}: heat"), grid.mesh(), &heat).into());
    }

    // On more cells, f32's rounding would be as large as the density's error.
    let convergence = lab.converge("couette-hot", "mesh.box.cells=[1,4]", 2)?;
    let mut chart = Chart::new("Hot Couette flow: L1 error", "h").logarithmic();
    for field in ["density", "velocity"] {
        let errors = convergence.errors(field);
        lab.note(
            format!("hot Couette flow, 16 cells: L1 of the {field}"),
            errors[2][1],
            None,
            AtMost(1e-3),
        );
        lab.note(
            format!("hot Couette flow, 4 to 16 cells: order of the {field}"),
            order(&errors),
            2.0,
            AtLeast(1.8),
        );
        chart.add(field, Stroke::MarkedLine, errors);
    }
    chart.add_slope(2);
    panels.push(chart.into());
    lab.figure.add_row(panels);
    Ok(())
}
