//! The Taylor-Green vortex at Re = 1600.

use super::finding::Tolerance::{None as Shown, Relative};
use super::lab::Lab;
use crate::error::Result;
use crate::output::picture::{Chart, Stroke};

/// The mean kinetic energy and its dissipation at t = 0, 1, ..., from the spectral solution on 512³
/// points of the International Workshop on High-Order CFD Methods.
#[rustfmt::skip]
const SPECTRAL: [[f64; 2]; 15] = [
    [0.12500, 0.000469], [0.12452, 0.000519], [0.12392, 0.000708], [0.12302, 0.001127],
    [0.12151, 0.002066], [0.11844, 0.004127], [0.11358, 0.005531], [0.10702, 0.007365],
    [0.09829, 0.010373], [0.08640, 0.012855], [0.07448, 0.011272], [0.06366, 0.010098],
    [0.05444, 0.008361], [0.04719, 0.006336], [0.04131, 0.005424],
];
/// The time and the height of its peak.
const PEAK: [f64; 2] = [8.97, 0.0128575];
const SAMPLES_PER_UNIT: usize = 5;

pub fn dissipation(lab: &mut Lab) -> Result<()> {
    let mut charts =
        ["Mean kinetic energy", "Dissipation, −dE/dt"].map(|title| Chart::new(title, "t"));
    for (column, chart) in charts.iter_mut().enumerate() {
        let points = SPECTRAL.iter().enumerate().map(|(time, row)| [time as f64, row[column]]);
        chart.add("spectral, 512³", Stroke::ReferenceMarks, points);
    }
    for &cells in lab.pick(&[32][..], &[32, 48, 80]) {
        // The flow keeps its mirror planes, so an eighth of the cube between slip walls is enough.
        let overrides = format!(
            "mesh={{box={{max=['pi','pi','pi'], cells=[{cells},{cells},{cells}]}}}}; \
            boundary.default.type=slip; time.end={}; solver.tolerance=1e-6",
            SPECTRAL.len() - 1
        );
        let mut simulation = lab.start("taylor-green", &overrides)?;
        let mut energies = Vec::new();
        for sample in 0..=(SPECTRAL.len() - 1) * SAMPLES_PER_UNIT {
            simulation.advance_to(sample as f64 / SAMPLES_PER_UNIT as f64)?;
            let totals = simulation.totals()?;
            energies.push([simulation.time(), totals.kinetic_energy / totals.mass]);
        }
        let rate = |pair: &[[f64; 2]]| {
            [0.5 * (pair[0][0] + pair[1][0]), (pair[0][1] - pair[1][1]) / (pair[1][0] - pair[0][0])]
        };
        let rates: Vec<[f64; 2]> = energies.windows(2).map(rate).collect();
        let [time, peak] =
            rates.iter().copied().max_by(|a, b| a[1].total_cmp(&b[1])).unwrap_or([f64::NAN; 2]);

        let name = format!("{}³", 2 * cells);
        // The small scales that come later need more cells than any of these meshes has.
        let [laminar, turbulent] =
            [4, 10].map(|time| (energies[time * SAMPLES_PER_UNIT][1], SPECTRAL[time][0]));
        lab.note(format!("{name}: energy at t = 4"), laminar.0, laminar.1, Relative(0.02));
        lab.note(format!("{name}: energy at t = 10"), turbulent.0, turbulent.1, Relative(0.2));
        lab.note(format!("{name}: peak of the dissipation"), peak, PEAK[1], Shown);
        lab.note(format!("{name}: time of the peak"), time, PEAK[0], Shown);
        charts[0].add(&name, Stroke::Line, energies);
        charts[1].add(name, Stroke::Line, rates);
    }
    lab.figure.add_row(charts);
    Ok(())
}
