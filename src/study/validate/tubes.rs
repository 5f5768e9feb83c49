//! Riemann problems, against their exact solutions.

use super::finding::Tolerance::{Absolute, AtLeast, AtMost, None as Shown};
use super::lab::Lab;
use super::measure::{crossings, order, profile};
use crate::case::exact::Exact;
use crate::error::{Error, Result};
use crate::output::fields::Fields;
use crate::output::picture::{Chart, Stroke};
use crate::study::riemann::Riemann;
use crate::study::simulation::Simulation;

/// The left and the right density, velocity and pressure, and the end, of the tests in chapter 4
/// of Toro's Riemann Solvers and Numerical Methods for Fluid Dynamics.
const TORO: [([f64; 3], [f64; 3], f64); 5] = [
    ([1.0, 0.0, 1.0], [0.125, 0.0, 0.1], 0.25),
    ([1.0, -2.0, 0.4], [1.0, 2.0, 0.4], 0.15),
    ([1.0, 0.0, 1000.0], [1.0, 0.0, 0.01], 0.012),
    ([1.0, 0.0, 0.01], [1.0, 0.0, 100.0], 0.035),
    ([5.99924, 19.5975, 460.894], [5.99242, -6.19633, 46.095], 0.035),
];

const CELLS: usize = 400;

/// A solved Riemann problem between x = 0 and 1.
pub struct Tube {
    simulation: Simulation,
    fields: Fields,
    exact: Riemann,
    origin: f64,
}

impl Tube {
    /// In 2D and 3D, the tube is one periodic row of squares or cubes.
    pub fn solve(
        lab: &Lab,
        case: &str,
        cells: usize,
        dimension: usize,
        overrides: &str,
    ) -> Result<Self> {
        let across = |entry: String| format!(", {entry}").repeat(dimension - 1);
        let all = format!(
            "mesh.box={{max=[1{}], cells=[{cells}{}]}}; mesh.periodic={:?}; {overrides}",
            across(format!("'1 / {cells}'")),
            across("1".to_owned()),
            &["y", "z"][..dimension - 1],
        );
        Self::new(lab.solve(case, &all)?)
    }

    fn new(mut simulation: Simulation) -> Result<Self> {
        let problem = &simulation.discretization.problem;
        let Some(Exact::Riemann { at, left, right }) = problem.exact else {
            return Err(Error::input("this study needs the case's `exact.riemann`")
                .cure("do not override [exact]"));
        };
        let exact = Riemann::solve(problem.model, left, right);
        Ok(Self { fields: simulation.fields()?, simulation, exact, origin: at })
    }

    /// The L1 error over the tube's cross-section.
    pub fn error(&mut self, field: &str) -> Result<f64> {
        Ok(self.simulation.errors()?[field].l1 / self.fields.volume.iter().sum::<f64>())
    }

    fn densities(&self) -> Vec<[f64; 2]> {
        profile(&self.fields, &self.fields.density, |at| Some(at.x))
    }

    fn exact_densities(&self) -> impl Iterator<Item = [f64; 2]> {
        let points = (0..=2000).map(|index| f64::from(index) / 2000.0);
        points.map(|x| [x, self.exact.sample((x - self.origin) / self.simulation.time()).density])
    }

    pub fn chart(&self, name: &str) -> Chart {
        let mut chart = Chart::new(format!("{name}: density"), "x");
        chart.add("exact", Stroke::ReferenceLine, self.exact_densities());
        chart.add("dualflux", Stroke::Line, self.densities());
        chart
    }

    /// Ours and the exact place of each shock: where the density is half way through its jump.
    fn shocks(&self) -> Vec<[f64; 2]> {
        let place = |(side, (speed, density)): (usize, (f64, f64))| {
            let found = crossings(&self.densities(), density);
            let outermost = if side == 0 { found.first() } else { found.last() };
            [outermost.copied().unwrap_or(f64::NAN), self.origin + speed * self.simulation.time()]
        };
        let sides = self.exact.shocks().into_iter().enumerate();
        sides.filter_map(|(side, shock)| Some(place((side, shock?)))).collect()
    }

    fn note_shocks(&self, lab: &mut Lab, name: &str) {
        for shock in self.shocks() {
            lab.note_shock(
                format!("{name}: place of the shock"),
                shock,
                1.0 / self.fields.volume.len() as f64,
            );
        }
    }
}

/// The overrides that make `sod` another of Toro's tests.
fn toro(test: usize, dimension: usize) -> String {
    let (left, right, end) = TORO[test - 1];
    let [density, velocity, pressure] =
        [0, 1, 2].map(|field| format!("'if(x < 0.5, {}, {})'", left[field], right[field]));
    format!(
        "initial={{density={density}, velocity=[{velocity}{}], pressure={pressure}}}; time.end={end}; \
        exact.riemann={{at=0.5, left={left:?}, right={right:?}}}",
        ", 0".repeat(dimension - 1)
    )
}

/// A shock that runs into a near vacuum does not come within five cells: a single cell of the dense
/// fluid, mixed as the jump opens, outweighs hundreds ahead. The full suite reports that miss.
fn note_thin_front(lab: &mut Lab, name: &str, case: &str) -> Result<Chart> {
    let mut misses = Vec::new();
    let tubes = [Tube::solve(lab, case, CELLS, 2, "")?, Tube::solve(lab, case, 4 * CELLS, 2, "")?];
    for tube in &tubes {
        let (cells, [ours, exact]) =
            (tube.fields.volume.len(), tube.shocks().pop().unwrap_or([f64::NAN; 2]));
        lab.note_positive(&format!("{name} on {cells} cells"), &tube.fields);
        lab.note(
            format!("{name} on {cells} cells: the shock's lead, in cells"),
            (ours - exact) * cells as f64,
            0.0,
            lab.pick(Shown, Absolute(5.0)),
        );
        misses.push([1.0 / cells as f64, (ours - exact).abs()]);
    }
    lab.note(format!("{name}: order of the shock's place"), order(&misses), 1.0, AtLeast(0.7));
    Ok(tubes[0].chart(name).logarithmic_y())
}

pub fn default(lab: &mut Lab) -> Result<()> {
    let mut charts = Vec::new();
    for test in 1..=TORO.len() {
        for dimension in 1..=3 {
            let tube = Tube::solve(lab, "sod", CELLS, dimension, &toro(test, dimension))?;
            let name = format!("Toro {test} in {dimension}D");
            lab.note_positive(&name, &tube.fields);
            tube.note_shocks(lab, &name);
            charts.extend((dimension == 2).then(|| tube.chart(&name)));
        }
    }
    for (name, case) in [("LeBlanc", "leblanc"), ("Dam break", "dam-break")] {
        charts.push(note_thin_front(lab, name, case)?);
    }

    let mut errors = Vec::new();
    for cells in (0..lab.pick(4, 6)).map(|level| 500 << level) {
        let error = Tube::solve(lab, "sod", cells, 1, &toro(3, 1))?.error("density")?;
        let bound = errors.last().map_or(Shown, |&[_, coarser]: &[f64; 2]| AtMost(0.75 * coarser));
        lab.note(format!("Toro 3 on {cells} cells: L1 of the density"), error, 0.0, bound);
        errors.push([1.0 / cells as f64, error]);
    }
    let mut convergence = Chart::new("Toro 3: L1 error", "h").logarithmic();
    convergence.add("density", Stroke::MarkedLine, errors);
    charts.push(convergence);
    while !charts.is_empty() {
        lab.figure.add_row(charts.drain(..charts.len().min(3)));
    }
    Ok(())
}

pub fn paper(lab: &mut Lab) -> Result<()> {
    let variant = |overrides: &str| Tube::new(lab.solve("toro3", overrides)?);
    let mut muscl = variant("")?;
    let mut uncorrected = variant("scheme.energy_correction=false")?;
    let mut upwind = variant("scheme.convection=upwind; scheme.scalar_convection=upwind")?;
    let mut strip = Tube::new(lab.solve("toro3-strip", "")?)?;

    let error = muscl.error("density")?;
    lab.note("MUSCL: L1 of the density", error, 0.0, Shown);
    lab.note(
        "without the correction: L1, ten times that",
        uncorrected.error("density")?,
        None,
        AtLeast(10.0 * error),
    );
    lab.note(
        "upwind: L1, twice that of MUSCL",
        upwind.error("density")?,
        None,
        AtLeast(2.0 * error),
    );
    lab.note(
        "2D strip: L1, up to twice that of 1D",
        strip.error("density")?,
        None,
        AtMost(2.0 * error),
    );
    muscl.note_shocks(lab, "MUSCL");
    strip.note_shocks(lab, "2D strip");
    // This step slowly amplifies rounding, which shows in f32 on finer meshes.
    let convergence = lab.converge("toro3", "mesh.box.cells=[250]", 3)?;
    for (field, printed) in [("density", 0.8), ("pressure", 1.0), ("velocity", 1.0)] {
        let quantity = format!("250 to 2000 cells: order of the {field}");
        lab.note(quantity, order(&convergence.errors(field)), printed, Absolute(0.2));
    }

    let is_near_shock = |point: &[f64; 2]| (0.68..0.84).contains(&point[0]);
    let others = [("uncorrected", uncorrected), ("upwind", upwind), ("2D strip", strip)];
    lab.figure.add_row(others.map(|(name, other)| {
        let mut chart = Chart::new(format!("Density: {name}"), "x");
        chart.add("exact", Stroke::ReferenceLine, muscl.exact_densities().filter(is_near_shock));
        chart.add("MUSCL", Stroke::Line, muscl.densities().into_iter().filter(is_near_shock));
        chart.add(name, Stroke::Line, other.densities().into_iter().filter(is_near_shock));
        chart
    }));
    Ok(())
}
