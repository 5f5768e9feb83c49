//! Implicit acoustics, from Gresho's vortex to strong shocks.

use super::finding::Tolerance::{self, AtLeast, AtMost, Relative};
use super::lab::Lab;
use super::measure::{order, speeds};
use crate::error::Result;
use crate::output::picture::{Chart, Map, Panel, Stroke};

pub fn implicit_acoustics(lab: &mut Lab) -> Result<()> {
    let (mut panels, mut first_steps) = (Vec::<Panel>::new(), None);
    for mach in [0.1, 0.01, 0.001] {
        let mut simulation = lab.start("gresho", &format!("define.mach={mach}"))?;
        let energy = simulation.totals()?.kinetic_energy;
        simulation.advance_to_end()?;
        let (name, steps) = (format!("Gresho at Mach {mach}"), simulation.steps() as f64);
        lab.note(
            format!("{name}: kinetic energy kept"),
            simulation.totals()?.kinetic_energy / energy,
            1.0,
            Relative(0.02),
        );
        lab.note(
            format!("{name}: steps"),
            steps,
            first_steps,
            first_steps.map_or(Tolerance::None, |_| Relative(0.1)),
        );
        first_steps.get_or_insert(steps);
        let speeds = speeds(&simulation.fields()?);
        panels = vec![
            Map::of_cells(
                format!("{name}: speed after a turn"),
                simulation.discretization.mesh(),
                &speeds,
            )
            .into(),
        ];
    }
    let mut chart = Chart::new("Shock tubes: L1 error of the density", "h").logarithmic();
    for (case, end) in [("sod", 0.2), ("toro3", 0.012)] {
        let overrides =
            format!("scheme={{acoustics='implicit'}}; time={{end={end}}}; mesh.box.cells=[250]");
        let errors = lab.converge(case, &overrides, 4)?.errors("density");
        lab.note(
            format!("{case}, 4,000 cells: L1 of the density"),
            errors[4][1],
            None,
            AtMost(0.01),
        );
        lab.note(format!("{case}, 250 to 4,000 cells: order"), order(&errors), None, AtLeast(0.7));
        chart.add(case, Stroke::MarkedLine, errors);
    }
    chart.add_slope(1);
    panels.push(chart.into());
    lab.figure.add_row(panels);
    Ok(())
}
