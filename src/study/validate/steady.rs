//! Steady flows of a gas, by local steps.

use super::finding::Tolerance::{self, Absolute, AtLeast, AtMost, Relative};
use super::lab::Lab;
use super::measure::{crossings, front, order, profile};
use crate::case::quantity::Quantity;
use crate::error::Result;
use crate::output::close_up::CloseUp;
use crate::output::picture::{Chart, Map, Stroke};
use crate::study::simulation::Simulation;

/// Notes whether it has converged, which f32 may do at its rounding.
pub fn solve(lab: &mut Lab, name: &str, case: &str, overrides: &str) -> Result<Simulation> {
    let simulation = lab.solve(case, &format!("time.steps=20000; {overrides}"))?;
    lab.note(
        format!("{name}: is steady"),
        f64::from(u8::from(simulation.is_steady)),
        None,
        Tolerance::Positive,
    );
    lab.note(format!("{name}: steps"), simulation.steps() as f64, None, Tolerance::None);
    Ok(simulation)
}

fn last(simulation: &Simulation, column: &str) -> f64 {
    simulation.history(column).last().map_or(f64::NAN, |point| point[1])
}

pub fn aerofoil(lab: &mut Lab) -> Result<()> {
    let around = lab.pick(96, 256);
    // Vassberg and Jameson's (2010) values for vanishing cells. The drag's error is absolute.
    for (mach, lift, drag, drag_error) in
        [(0.8, 0.352, 0.0225, lab.pick(4e-3, 1e-3)), (0.5, 0.180, 0.0, lab.pick(4e-3, 5e-4))]
    {
        let name = format!("Mach {mach}, {around} cells round");
        let mut simulation = solve(
            lab,
            &name,
            "aerofoil",
            &format!("mesh.aerofoil.cells_around={around}; define.mach={mach}"),
        )?;
        lab.note(format!("{name}: cl"), last(&simulation, "body.cl"), lift, Relative(0.04));
        lab.note(format!("{name}: cd"), last(&simulation, "body.cd"), drag, Absolute(drag_error));

        let (fields, problem) = (simulation.fields()?, &simulation.discretization.problem);
        let close_up =
            CloseUp::new(&problem.mesh, &|_, _, _| None, problem.monitors.forces[0].boundary);
        lab.figure.add_row(close_up.maps(
            &format!("{name}: pressure"),
            Quantity::Pressure,
            &fields.pressure.into(),
        ));
    }
    Ok(())
}

pub fn ducts(lab: &mut Lab) -> Result<()> {
    let cells = lab.pick([150, 8], [600, 16]);
    let name = format!("nozzle, {} cells long", cells[0]);
    let mut simulation = solve(lab, &name, "nozzle", &format!("mesh.box.cells={cells:?}"))?;
    let fields = simulation.fields()?;
    let width = |x: f64| 0.05 * (1.0 + 2.2 * (x - 1.5).powi(2));
    let row = profile(&fields, &fields.pressure, |at| {
        (at.y < width(at.x) / f64::from(cells[1])).then_some(at.x)
    });
    // Quasi-1D theory has a pressure of 0.115 before the shock, and 0.555 behind it.
    lab.note(format!("{name}: place of the shock"), front(&row, 0.335), 2.099, Relative(0.01));
    let flow =
        simulation.solver.mass_flows.by_name.get("xmax").map_or(f64::NAN, |flow| flow.mass_flow);
    lab.note(
        format!("{name}: mass flow"),
        flow,
        1.4_f64.sqrt() / 1.2_f64.powi(3) * width(1.5),
        Relative(0.005),
    );
    let mut pressure = Chart::new("Nozzle: the pressure on its axis", "x");
    pressure.add("", Stroke::Line, row);

    let mut errors = Vec::new();
    for rows in lab.pick([16, 32], [64, 128]) {
        let name = format!("bump, {rows} rows");
        let fields = solve(lab, &name, "bump", &format!("mesh.box.cells=[{}, {rows}]", 3 * rows))?
            .fields()?;
        let square = |cell: usize| {
            fields.volume[cell]
                * (fields.pressure[cell] / (fields.density[cell] / 1.4).powf(1.4) - 1.0).powi(2)
        };
        let error = ((0..fields.volume.len()).map(square).sum::<f64>()
            / fields.volume.iter().sum::<f64>())
        .sqrt();
        lab.note(
            format!("{name}: L2 error of the entropy"),
            error,
            None,
            AtMost(0.3 / f64::from(rows * rows)),
        );
        errors.push([f64::from(rows).recip(), error]);
    }
    lab.note("bump: order of the entropy", order(&errors), 2.0, AtLeast(1.9));
    let mut entropy = Chart::new("Bump: the entropy's error", "h").logarithmic();
    entropy.add("", Stroke::MarkedLine, errors);
    lab.figure.add_row([pressure, entropy]);
    Ok(())
}

pub fn bodies_of_revolution(lab: &mut Lab) -> Result<()> {
    let cells = lab.pick([88, 48], [352, 192]);
    let name = format!("cone, {} cells long", cells[0]);
    let mut simulation = solve(lab, &name, "cone", &format!("mesh.box.cells={cells:?}"))?;
    let fields = simulation.fields()?;
    // The drag is that of the wall's pressure on the base's area.
    let wall_pressure = 1.0 + last(&simulation, "body.cd") * 0.5 * 1.4 * 9.0;
    lab.note(format!("{name}: pressure on the wall"), wall_pressure, 2.0906, Relative(0.01));
    let h = 1.1 / f64::from(cells[0]);
    let column = profile(&fields, &fields.pressure, |at| {
        (at.x > 0.9 && at.x < 0.9 + h).then(|| at.y.atan2(at.x).to_degrees())
    });
    // Behind a shock at that angle the pressure is 1.745.
    lab.note(format!("{name}: angle of the shock"), front(&column, 1.37), 25.26, Relative(0.01));
    lab.figure.add_row([Map::of_cells(
        format!("{name}: pressure"),
        simulation.discretization.mesh(),
        &fields.pressure,
    )]);

    let rows = lab.pick(32, 96);
    let name = format!("sphere, {rows} rows");
    let mut simulation =
        solve(lab, &name, "bow-shock", &format!("mesh.box.cells=[{rows}, {rows}]"))?;
    let fields = simulation.fields()?;
    let is_on_axis =
        |at: glam::DVec3| at.y.atan2(-at.x) < std::f64::consts::FRAC_PI_2 / f64::from(rows);
    let axis = profile(&fields, &fields.pressure, |at| is_on_axis(at).then(|| at.length() - 1.0));
    // The normal shock raises the pressure to 10.33.
    let stand_off = crossings(&axis, 5.67).first().copied().unwrap_or(f64::NAN);
    lab.note(format!("{name}: stand-off"), stand_off, 0.205, Relative(0.05));
    lab.figure.add_row([Map::of_cells(
        format!("{name}: pressure"),
        simulation.discretization.mesh(),
        &fields.pressure,
    )]);
    Ok(())
}
