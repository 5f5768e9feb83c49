//! Incompressible flow past the cylinder of Schäfer and Turek (1996).

use super::finding::Tolerance::{self, AtLeast, None as Shown, Relative};
use super::lab::Lab;
use super::measure::speeds;
use crate::error::Result;
use crate::output::picture::{Chart, Map, Stroke};
use crate::study::simulation::Simulation;

const SCHEMES: [&str; 3] = ["upwind", "centered", "muscl"];
const QUANTITIES: [&str; 5] =
    ["Δp", "Strouhal number", "greatest drag", "greatest lift", "least lift"];
const UNPRINTED: f64 = f64::NAN;

/// The cells round the cylinder that give about the paper's count, its time step, and its tables
/// by scheme and quantity.
#[expect(clippy::approx_constant, reason = "a lift of −1.44269 is not log₂ e")]
const PRINTED: [(usize, f64, [[f64; 5]; 3]); 3] = [
    (
        52,
        0.002,
        [
            [2.29620, 0.22257, 3.23134, 0.51332, -0.50646],
            [UNPRINTED, UNPRINTED, 3.20972, 0.15683, -0.14332],
            [2.38970, 0.25112, 3.38864, 0.96980, -0.98392],
        ],
    ),
    (
        92,
        0.000625,
        [
            [2.37170, 0.25077, 3.01118, 1.11934, -0.95858],
            [2.34780, 0.26484, 3.42892, 1.36092, -1.23030],
            [2.52830, 0.27822, 3.19996, 1.75976, -1.43585],
        ],
    ),
    (
        172,
        0.000187,
        [
            [2.53970, 0.27523, 2.81112, 1.50993, -1.44269],
            [3.07140, 0.30252, 3.51592, 2.50430, -2.42746],
            [2.76460, 0.29464, 2.99350, 2.21766, -1.91979],
        ],
    ),
];

/// In the order of [`QUANTITIES`]. Δp is the mean over time.
fn shedding(simulation: &Simulation) -> [f64; 5] {
    let monitors = simulation.monitors();
    let (drag, lift) = (monitors["cylinder.cd"], monitors["cylinder.cl"]);
    let drop = monitors["front.pressure"].mean - monitors["back.pressure"].mean;
    [drop, lift.strouhal.unwrap_or(f64::NAN), drag.max, lift.max, lift.min]
}

fn speed_map(title: String, simulation: &mut Simulation) -> Result<Map> {
    let speeds = speeds(&simulation.fields()?);
    Ok(Map::of_cells(title, simulation.discretization.mesh(), &speeds))
}

pub fn paper(lab: &mut Lab) -> Result<()> {
    let mut charts = Vec::new();
    for (level, &(around, dt, tables)) in PRINTED[..lab.pick(1, 3)].iter().enumerate() {
        let (mut maps, mut lifts) = (Vec::new(), Vec::new());
        let mut chart = None;
        for (scheme, printed) in SCHEMES.into_iter().zip(tables) {
            // As in the paper, the two linear schemes are implicit.
            let overrides = format!(
                "mesh.cylinder_channel.cells_around={around}; time.dt={dt}; solver.tolerance=1e-7; \
                scheme.convection={scheme}; scheme.implicit_convection={}",
                scheme != "muscl"
            );
            let mut simulation = lab.solve("cylinder-re500", &overrides)?;
            let cells = simulation.discretization.layout.cells;
            let (name, ours) = (format!("{scheme}, {cells} cells"), shedding(&simulation));
            for (index, quantity) in QUANTITIES.into_iter().enumerate() {
                // Our meshes are not the paper's. The lift, and all of the centred scheme, depend on them most.
                let tolerance = match (scheme, index) {
                    _ if printed[index].is_nan() => Shown,
                    ("muscl", 1) => Relative([0.1, 0.1, 0.05][level]),
                    ("centered", 0) => Relative(0.15),
                    ("centered", 2) => Relative(0.25),
                    (_, 0) => Relative(0.05),
                    (_, 1) => Relative(0.11),
                    (_, 2) => Relative(0.13),
                    _ => Shown,
                };
                let printed = Some(printed[index]).filter(|value| !value.is_nan());
                lab.note(format!("{name}: {quantity}"), ours[index], printed, tolerance);
            }
            lifts.push(ours[3]);
            let lift = simulation.history("cylinder.cl").into_iter().filter(|point| point[0] > 3.5);
            chart.get_or_insert_with(|| Chart::new(format!("Lift on {cells} cells"), "t")).add(
                scheme,
                Stroke::Line,
                lift,
            );
            maps.push(
                speed_map(format!("{name}: speed at t = 5"), &mut simulation)?
                    .within([0.0, 0.0], [1.1, 0.41]),
            );
        }
        let quantity = format!("mesh {}: greatest lift, MUSCL over upwind", level + 1);
        lab.note(quantity, lifts[2] / lifts[0].abs(), tables[2][3] / tables[0][3], AtLeast(1.0));
        lab.figure.add_row(maps);
        charts.extend(chart);
    }
    lab.figure.add_row(charts);
    Ok(())
}

/// The references are the converged values of John (2004) and FeatFlow.
/// The lift is 0.15% of the drag, and needs a finer mesh than the case's. Half of the duct is enough.
const HALF_DUCT: &str = "mesh.cylinder_channel.cells_around=80; mesh.cylinder_channel.layers=14; \
    mesh.cylinder_channel.depth=0.205; boundary.zmax.type=slip; \
    force=[{name='cylinder', boundary='cylinder', reference={density=1, velocity=0.2, area=0.0205}}]";

pub fn dfg(lab: &mut Lab) -> Result<()> {
    let mut steady =
        dfg_steady(lab, "dfg-2d1", "", [5.579535, 0.01061895, 0.1175202], [0.002, 0.03, 0.003])?;
    lab.figure.add_row([speed_map("dfg-2d1: speed".to_owned(), &mut steady)?]);
    if !lab.is_full {
        return Ok(());
    }
    dfg_steady(lab, "dfg-3d1", HALF_DUCT, [6.18533, 0.009401, 0.170827], [0.01, 0.03, 0.03])?;
    let mut unsteady = lab.solve("dfg-2d2", "")?;
    let expected: [(usize, f64, Tolerance); 3] =
        [(1, 0.30184, Relative(0.01)), (2, 3.22739, Relative(0.01)), (3, 0.98657, Relative(0.04))];
    for (index, reference, tolerance) in expected {
        lab.note(
            format!("dfg-2d2: {}", QUANTITIES[index]),
            shedding(&unsteady)[index],
            reference,
            tolerance,
        );
    }
    lab.figure.add_row([speed_map("dfg-2d2: speed".to_owned(), &mut unsteady)?]);
    Ok(())
}

fn dfg_steady(
    lab: &mut Lab,
    case: &str,
    overrides: &str,
    references: [f64; 3],
    shares: [f64; 3],
) -> Result<Simulation> {
    let simulation = lab.solve(case, overrides)?;
    let monitors = simulation.monitors();
    let last = |column: &str| monitors[column].last;
    let ours = [
        ("drag", last("cylinder.cd")),
        ("lift", last("cylinder.cl")),
        ("Δp", last("front.pressure") - last("back.pressure")),
    ];
    for (index, (quantity, value)) in ours.into_iter().enumerate() {
        lab.note(format!("{case}: {quantity}"), value, references[index], Relative(shares[index]));
    }
    Ok(simulation)
}
