//! The lid-driven cavity at Re = 5000.

use glam::DVec3;

use super::finding::Tolerance::{Absolute, AtMost, Relative};
use super::lab::Lab;
use super::measure::Streams;
use crate::error::Result;
use crate::output::picture::{Chart, Map, Panel, Stroke};

/// The amplitude of ψ, and the x and y of the primary and of the lower right vortex.
type Vortices = (f64, [[f64; 2]; 2]);

/// Bruneau and Saad (2006) on 1024² cells, as the paper quotes them.
const CONVERGED: Vortices = (0.1249994, [[0.51465, 0.53516], [0.80566, 0.073242]]);

/// The paper's two tables, by grid and scheme.
const PRINTED: [(usize, &str, Vortices); 6] = [
    (128, "muscl", (0.1066407, [[0.516, 0.539], [0.812, 0.078]])),
    (128, "centered", (0.0877255, [[0.516, 0.539], [0.820, 0.078]])),
    (128, "upwind", (0.1539811, [[0.516, 0.547], [0.820, 0.086]])),
    (256, "muscl", (0.1155036, [[0.512, 0.535], [0.809, 0.074]])),
    (256, "centered", (0.1081858, [[0.512, 0.539], [0.812, 0.074]])),
    (256, "upwind", (0.1551107, [[0.516, 0.543], [0.812, 0.078]])),
];

/// y and u on x = 0.5, from Erturk, Corke and Gökçöl (2005).
#[rustfmt::skip]
const ERTURK: [[f64; 2]; 11] = [
    [0.02, -0.2223], [0.04, -0.3480], [0.08, -0.4419], [0.12, -0.3876], [0.16, -0.3467],
    [0.20, -0.3100], [0.50, -0.0319], [0.90, 0.4155], [0.93, 0.4582], [0.96, 0.4739], [0.98, 0.5159],
];

/// What a solve leaves over does not build up in a steady flow, so one iteration a step is enough.
const SETTINGS: &str = "model.viscosity=0.0002; solver.tolerance=1e-6";

fn note_vortices(
    lab: &mut Lab,
    name: &str,
    (streams, extremes): (&Streams, [DVec3; 2]),
    (amplitude, centres): Vortices,
    [share, distance]: [f64; 2],
) -> Map {
    lab.note(
        format!("{name}: amplitude of ψ"),
        extremes[1].z - extremes[0].z,
        amplitude,
        Relative(share),
    );
    for ((vortex, found), centre) in ["primary", "corner"].into_iter().zip(extremes).zip(centres) {
        for (axis, coordinate) in ["x", "y"].into_iter().enumerate() {
            lab.note(
                format!("{name}: {coordinate} of the {vortex} vortex"),
                found[axis],
                centre[axis],
                Absolute(distance),
            );
        }
    }
    let primary = (1..16).map(|level| -0.01 * f64::from(level));
    streams.map(format!("{name}: streamlines"), primary.chain([-1e-3, 1e-5, 2e-4, 1e-3, 2e-3]))
}

pub fn paper(lab: &mut Lab) -> Result<()> {
    let (rows, end) = lab.pick((&PRINTED[..1], 70), (&PRINTED[..], 200));
    for grid in rows.chunks(3) {
        let mut maps = Vec::new();
        for &(cells, scheme, printed) in grid {
            // The steady state is the same either way, and explicit steps are cheaper where they are stable.
            let is_implicit = (scheme, cells) == ("centered", 256);
            let overrides = format!(
                "{SETTINGS}; mesh.box.cells=[{cells},{cells}]; time={{end={end}, dt=0.0025}}; \
                scheme={{preset='paper', convection='{scheme}', implicit_convection={is_implicit}}}"
            );
            let mut simulation = lab.solve("cavity", &overrides)?;
            // One cell, and the rounding of the printed place.
            let tolerances = [0.07, 1.0 / cells as f64 + 5e-4];
            // The paper too gives nodes.
            let streams = Streams::of(&mut simulation)?;
            maps.push(note_vortices(
                lab,
                &format!("{scheme}, {cells}²"),
                (&streams, streams.extremes()),
                printed,
                tolerances,
            ));
        }
        lab.figure.add_row(maps);
    }
    Ok(())
}

pub fn default(lab: &mut Lab) -> Result<()> {
    // The core spins up slowly: it has 3% to go at t = 150.
    let (cells, end) = lab.pick((64, 150), (128, 300));
    let overrides = format!(
        "{SETTINGS}; mesh.box.cells=[{cells},{cells}]; time={{end={end}}}; \
        line=[{{name='u', from=[0.5,0], to=[0.5,1], points=101}}]"
    );
    let mut simulation = lab.solve("cavity", &overrides)?;
    let (name, tolerances) = (format!("{cells}²"), [0.04, 1.0 / f64::from(cells)]);
    let streams = Streams::of(&mut simulation)?;
    let map = note_vortices(
        lab,
        &name,
        (&streams, streams.summits(1.0 / f64::from(cells))),
        CONVERGED,
        tolerances,
    );

    let lines = simulation.solver.sample_lines(&simulation.discretization)?;
    let point = |(at, values): (&DVec3, &[f64])| [at.y, values[2]];
    let ours: Vec<[f64; 2]> = lines.iter().flat_map(|line| line.rows().map(point)).collect();
    let miss = |&[y, u]: &[f64; 2]| {
        ours.iter()
            .find(|point| (point[0] - y).abs() < 1e-6)
            .map_or(f64::INFINITY, |point| (point[1] - u).abs())
    };
    lab.note(
        format!("{name}: largest difference from Erturk's u"),
        ERTURK.iter().map(miss).fold(0.0, f64::max),
        None,
        AtMost(lab.pick(0.06, 0.02)),
    );
    let mut chart = Chart::new("u on x = 0.5", "y");
    chart.add("dualflux", Stroke::Line, ours);
    chart.add("Erturk et al.", Stroke::ReferenceMarks, ERTURK);
    lab.figure.add_row([Panel::from(map), chart.into()]);
    Ok(())
}
