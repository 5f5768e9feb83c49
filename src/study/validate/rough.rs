//! Errors and orders of a travelling vortex, on meshes whose nodes are moved at random.

use super::finding::Tolerance::{AtLeast, AtMost};
use super::lab::Lab;
use super::measure::order;
use crate::error::{Error, Result};
use crate::mesh::shape::{HEXAHEDRON, PRISM, QUADRILATERAL, Shape, TETRAHEDRON, TRIANGLE};
use crate::mesh::specimen::rough_block;
use crate::output::picture::{Chart, Stroke};

const SIDE: f64 = 10.0;
const LAYERS: usize = 2;

/// What they change in `isentropic-vortex`, which then passes the middle of the block.
const PLACE: &str = "define.a=x - 4 - t; define.b=y - 4 - t; define.u=1 - spin * b; \
    define.v=1 + spin * a; define.spin=strength * exp((1 - a^2 - b^2) / 2)";
const GAS: &str = "define.strength=5 / (2 * pi); \
    boundary.default={type='inflow', density='rho', pressure='rho * temperature', velocity=['u','v']}";
const SLAB: &str = "initial.velocity=['u','v',0]; exact.velocity=['u','v',0]; boundary.default.velocity=['u','v',0]";
const WATER: &str = "define.strength=0.5; define.rho=1 - spin^2 / 2; model={equations='shallow-water', gravity=1}; \
    initial={density='rho', velocity=['u','v']}; exact={density='rho'}; \
    boundary.default={type='inflow', density='rho', velocity=['u','v']}";
const INCOMPRESSIBLE: &str = "define.strength=0.8; model={equations='incompressible', viscosity=0}; solver.tolerance=1e-6; \
    initial={velocity=['u','v'], pressure='-spin^2 / 2'}; exact={velocity=['u','v']}; \
    boundary={default={type='inflow', velocity=['u','v']}, exit={type='outflow', where='max(x, y) > 9.999'}}";

pub fn vortices(lab: &mut Lab) -> Result<()> {
    let plane: &[&'static Shape] = &[&TRIANGLE, &QUADRILATERAL];
    let all = [plane, &[&TETRAHEDRON, &PRISM, &HEXAHEDRON]].concat();
    let mut charts = Vec::new();
    for (flow, overrides, field, shapes) in [
        ("Gas", GAS, "density", &all[..]),
        ("Shallow water", WATER, "density", plane),
        ("Incompressible", INCOMPRESSIBLE, "velocity", plane),
    ] {
        let mut chart = Chart::new(format!("{flow}: L1 error of the {field}"), "h").logarithmic();
        for &shape in shapes {
            let coarsest = if shape.dimension == 2 { 64 } else { 24 };
            let counts: Vec<usize> = (0..lab.pick(2, 3)).map(|level| coarsest << level).collect();
            let errors = counts.iter().map(|&count| error(lab, shape, count, overrides, field));
            let (errors, finest) = (errors.collect::<Result<Vec<_>>>()?, counts[counts.len() - 1]);
            let name = format!("{flow}, {}", shape.name);
            lab.note(
                format!("{name}, {finest} across: L1 of the {field}"),
                errors[errors.len() - 1][1],
                None,
                AtMost(0.2),
            );
            let least = if shape.dimension == 2 { 1.8 } else { 1.6 };
            lab.note(
                format!("{name}, {coarsest} to {finest} across: order"),
                order(&errors),
                2.0,
                AtLeast(least),
            );
            chart.add(shape.name, Stroke::MarkedLine, errors);
        }
        chart.add_slope(2);
        charts.push(chart);
    }
    lab.figure.add_row(charts);
    Ok(())
}

/// The size of the cells, and the error per unit depth.
fn error(
    lab: &Lab,
    shape: &'static Shape,
    count: usize,
    overrides: &str,
    field: &str,
) -> Result<[f64; 2]> {
    let size = SIDE / count as f64;
    let (mut overrides, mut depth) = (format!("{PLACE}; {overrides}"), 1.0);
    if shape.dimension == 3 {
        depth = LAYERS as f64 * size;
        overrides += &format!(
            "; {SLAB}; boundary.lids={{type='slip', where='min(z, {depth:?} - z) < 1e-9'}}"
        );
    }
    let mesh =
        rough_block(shape, [count, count, LAYERS], size, if shape.is_box() { 0.25 } else { 0.2 });
    let errors = lab.solve_on(mesh, "isentropic-vortex", &overrides)?.errors()?;
    let missing =
        || Error::input("this study needs the case's exact solution").cure("do not override it");
    Ok([size, errors.get(field).ok_or_else(missing)?.l1 / depth])
}
