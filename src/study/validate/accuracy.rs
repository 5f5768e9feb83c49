//! Errors and orders against exact solutions. The peers' errors are from `benches/side_by_side.py`.

use super::finding::Tolerance::{Absolute, AtLeast, AtMost};
use super::lab::Lab;
use super::measure::order;
use super::tubes::Tube;
use crate::error::Result;
use crate::output::picture::{Chart, Stroke};

const FIELDS: [&str; 2] = ["density", "velocity"];

pub fn sod(lab: &mut Lab) -> Result<()> {
    const PYCLAW: f64 = 1.73e-3;
    let mut charts = Vec::new();
    for dimension in 1..=3 {
        let mut tube = Tube::solve(lab, "sod", 256, dimension, "")?;
        let error = tube.error("density")?;
        lab.note(
            format!("{dimension}D: L1 of the density, beside PyClaw"),
            error,
            PYCLAW,
            AtMost(1.1 * PYCLAW),
        );
        charts.push(tube.chart(&format!("{dimension}D")));
    }
    lab.figure.add_row(charts);
    Ok(())
}

/// Moves the nodes of a square by up to a twenty-fifth of its side, and changes the cells' sizes by half.
fn distortion(min: f64, side: f64) -> String {
    let wave = |axis: &str| format!("sin(2 * pi * ({axis} - ({min})) / {side})");
    let shift = format!("{side} / 25 * {} * {}", wave("x"), wave("y"));
    format!("mesh.map=['x + {shift}', 'y + {shift}']")
}

pub fn vortices(lab: &mut Lab) -> Result<()> {
    // PyClaw's errors on 128² cells, and the bounds that round them up.
    const PYCLAW: [[f64; 2]; 2] = [[6.93e-5, 7e-5], [1.04e-2, 1.1e-2]];
    let mut charts = ["Depth", "Velocity", "Isentropic vortex: density"]
        .map(|title| Chart::new(format!("{title}, L1 error"), "h").logarithmic());
    let (start, refinements) = ("mesh.box.cells=[64,64]", lab.pick(2, 3));
    let meshes = [
        ("uniform", String::new(), String::new()),
        ("distorted", distortion(-1.2, 3.2), distortion(-7.0, 16.0)),
    ];
    for (mesh, water_map, gas_map) in meshes {
        let water = lab.converge("vortex", &format!("{start}; {water_map}"), refinements)?;
        let gas = lab.converge("isentropic-vortex", &format!("{start}; {gas_map}"), refinements)?;
        let curves = [
            ("depth", water.errors("density")),
            ("velocity", water.errors("velocity")),
            ("isentropic density", gas.errors("density")),
        ];
        for (index, (name, errors)) in curves.into_iter().enumerate() {
            if let (Some(&[pyclaw, bound]), true) = (PYCLAW.get(index), water_map.is_empty()) {
                lab.note(
                    format!("128²: L1 of the {name}, beside PyClaw"),
                    errors[1][1],
                    pyclaw,
                    AtMost(bound),
                );
            }
            let least = errors.windows(2).map(order).fold(f64::INFINITY, f64::min);
            let finest = 64 << refinements;
            lab.note(
                format!("{mesh}, 64² to {finest}²: least order of the {name}"),
                least,
                2.0,
                AtLeast(1.8),
            );
            charts[index].add(mesh, Stroke::MarkedLine, errors);
        }
    }
    for (chart, [pyclaw, _]) in charts.iter_mut().zip(PYCLAW) {
        chart.add("PyClaw", Stroke::ReferenceMarks, [[3.2 / 128.0, pyclaw]]);
    }
    charts.iter_mut().for_each(|chart| chart.add_slope(2));
    lab.figure.add_row(charts);
    Ok(())
}

pub fn paper_vortex(lab: &mut Lab) -> Result<()> {
    const PRINTED: [f64; 2] = [2.0, 1.8];
    let mut charts =
        FIELDS.map(|field| Chart::new(format!("L1 error of the {field}"), "h").logarithmic());
    for (scheme, refinements) in [("muscl", lab.pick(2, 3)), ("upwind", lab.pick(1, 3))] {
        let overrides = format!(
            "mesh.box.cells=[32,32]; time.dt='h / 32'; \
            scheme={{preset='paper', convection='{scheme}', scalar_convection='{scheme}'}}"
        );
        let convergence = lab.converge("viscous-vortex", &overrides, refinements)?;
        for ((field, printed), chart) in FIELDS.into_iter().zip(PRINTED).zip(&mut charts) {
            let errors = convergence.errors(field);
            let quantity = format!("{scheme}, 32² to {}²: order of the {field}", 32 << refinements);
            if scheme == "muscl" {
                lab.note(quantity, order(&errors), printed, Absolute(0.25));
            } else {
                lab.note(quantity, order(&errors), None, AtMost(1.2));
            }
            chart.add(scheme, Stroke::MarkedLine, errors);
        }
    }
    charts.iter_mut().for_each(|chart| chart.add_slope(2));
    lab.figure.add_row(charts);
    Ok(())
}
