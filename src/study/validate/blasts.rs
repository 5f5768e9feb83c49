//! Strong shocks in more than one direction, which must leave every state positive.

use glam::DVec3;

use super::finding::Tolerance::Relative;
use super::lab::Lab;
use super::measure::{front, greatest, profile};
use crate::error::Result;
use crate::output::fields::Fields;
use crate::output::picture::{Chart, Map, Panel, Stroke};
use crate::study::simulation::Simulation;

/// A finished run on a grid of squares or cubes.
struct Blast {
    name: &'static str,
    simulation: Simulation,
    fields: Fields,
    h: f64,
}

impl Blast {
    fn solve(lab: &mut Lab, name: &'static str, case: &str, overrides: &str) -> Result<Self> {
        let mut simulation = lab.solve(case, overrides)?;
        let fields = simulation.fields()?;
        lab.note_positive(name, &fields);
        let h = fields.volume[0].powf(1.0 / simulation.discretization.layout.dimension as f64);
        Ok(Self { name, simulation, fields, h })
    }

    fn densities(&self, coordinate: impl Fn(DVec3) -> Option<f64>) -> Vec<[f64; 2]> {
        profile(&self.fields, &self.fields.density, coordinate)
    }

    /// Checks the radius of a round shock, and draws the density along the x axis and the diagonal.
    /// `level` gives the density half way up the shock, from its peak.
    fn note_radius(&self, lab: &mut Lab, radius: f64, level: fn(f64) -> f64) -> Chart {
        let (h, dimension) = (self.h, self.simulation.discretization.layout.dimension);
        let is_on_diagonal =
            |at: DVec3| (1..dimension).all(|axis| (at[axis] - at.x).abs() < 0.5 * h);
        let rays = [
            ("axis", self.densities(|at| (at.y.max(at.z) < h).then(|| at.length()))),
            ("diagonal", self.densities(|at| is_on_diagonal(at).then(|| at.length()))),
        ];
        let mut chart = Chart::new(format!("{}: density", self.name), "r");
        let peak = greatest(&self.fields.density);
        chart.add("exact shock", Stroke::ReferenceLine, [[radius, 0.0], [radius, peak]]);
        for (ray, densities) in rays {
            let quantity = format!("{}: radius on the {ray}", self.name);
            lab.note_shock(quantity, [front(&densities, level(peak)), radius], h);
            chart.add(ray, Stroke::Line, densities);
        }
        chart
    }

    fn map(&self) -> Map {
        Map::of_cells(
            format!("{}: density", self.name),
            self.simulation.discretization.mesh(),
            &self.fields.density,
        )
    }
}

pub fn strong_shocks(lab: &mut Lab) -> Result<()> {
    let sizes = lab.pick([64, 24, 64, 60, 50], [160, 48, 160, 200, 120]);
    let [sedov, sedov_3d, noh, double_mach, step] = sizes;
    let sedov = Blast::solve(lab, "Sedov in 2D", "sedov", &format!("define.n={sedov}"))?;
    let sedov_3d = Blast::solve(lab, "Sedov in 3D", "sedov3d", &format!("define.n={sedov_3d}"))?;
    let noh = Blast::solve(lab, "Noh", "noh", &format!("mesh.box.cells=[{noh},{noh}]"))?;
    let half_way = |peak: f64| 0.5 * (1.0 + peak);
    let charts = [
        sedov.note_radius(lab, 0.75, half_way),
        sedov_3d.note_radius(lab, 1.0, half_way),
        noh.note_radius(lab, 2.0 / 3.0, |_| 10.0),
    ];
    lab.figure.add_row(charts);
    let plateau =
        noh.densities(|at| Some(at.length()).filter(|radius| (0.1..0.6).contains(radius)));
    let mean = plateau.iter().map(|point| point[1]).sum::<f64>() / plateau.len() as f64;
    lab.note("Noh: mean density behind the shock", mean, 16.0, Relative(lab.pick(0.03, 0.02)));

    let waves = Blast::solve(lab, "Woodward-Colella", "blast-waves", "")?;
    let mut chart = Chart::new("Woodward-Colella: density", "x");
    chart.add("dualflux", Stroke::Line, waves.densities(|at| Some(at.x)));
    lab.figure.add_row([sedov.map().into(), noh.map().into(), Panel::from(chart)]);

    let cells = |height: usize| format!("mesh.box.cells=[{},{height}]", 3 * height);
    let reflection =
        Blast::solve(lab, "Double Mach reflection", "double-mach", &cells(double_mach))?;
    // Above the triple point the incident shock is undisturbed.
    let y = ((0.7 / reflection.h).floor() + 0.5) * reflection.h;
    let row = reflection.densities(|at| ((at.y - y).abs() < 0.5 * reflection.h).then_some(at.x));
    let places = [front(&row, 0.5 * (1.4 + 8.0)), (y + 20.0 * 0.2) / 3_f64.sqrt()];
    lab.note_shock("Double Mach reflection: place of the incident shock", places, reflection.h);
    lab.figure.add_row([reflection.map()]);
    let step = Blast::solve(lab, "Forward step", "forward-step", &cells(step))?;
    lab.figure.add_row([step.map()]);
    Ok(())
}
