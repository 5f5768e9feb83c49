//! Runs a case on finer and finer meshes, and finds the order of its errors.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;

use serde::Serialize;

use super::norms::Norms;
use super::options::{Options, Platform};
use super::simulation::Simulation;
use super::summary::Summary;
use crate::case::Case;
use crate::case::time::TimeStep;
use crate::error::Result;
use crate::output::directory::Directory;
use crate::output::picture::{Chart, Figure, Stroke};
use crate::solver::table::Table;

pub const FILES: [&str; 2] = ["convergence.json", "convergence.png"];

/// An error below this has no order.
const ROUNDING: f64 = 1e-14;
/// Changes that fall by less or more than this from level to level have not reached their order.
const PLAUSIBLE_FALL: RangeInclusive<f64> = 1.2..=16.0;
/// As many as a chart has colours.
const MAX_CURVES: usize = 6;

#[derive(Debug, Serialize)]
pub struct Convergence {
    pub case: String,
    #[serde(flatten)]
    pub platform: Platform,
    pub levels: Vec<Level>,
}

#[derive(Debug, Serialize)]
pub struct Level {
    pub cells: usize,
    /// The side of a cube of the mean cell's measure.
    pub h: f64,
    pub steps: u64,
    pub stepping_seconds: f64,
    pub errors: BTreeMap<String, Norms>,
    /// Of those errors, from the level before.
    pub orders: BTreeMap<String, Norms>,
    /// What can be watched without an exact solution.
    pub quantities: BTreeMap<String, Quantity>,
}

#[derive(Debug, Serialize)]
pub struct Quantity {
    pub value: f64,
    /// From this level and the two before, if the changes fall at a plausible rate.
    pub order: Option<f64>,
    /// Richardson's limit, with that order.
    pub extrapolated: Option<f64>,
}

/// Runs the case as it is, and then with its mesh halved that many times. `watch` sees the
/// simulation before each batch of steps, and `finished` each level as it ends.
pub fn converge(
    case: &Case,
    options: &Options,
    refinements: u32,
    mut watch: impl FnMut(&Simulation),
    finished: impl Fn(&Level),
) -> Result<Convergence> {
    let mut simulation = Simulation::new(case, options)?;
    let problem = &simulation.discretization.problem;
    let (schedule, first_refinement) = (problem.schedule, problem.refinements);
    if schedule.steps.is_some() {
        return Err(problem
            .error(
                &["time", "steps"],
                "a number of steps ends each mesh's run at another time".to_owned(),
            )
            .cure("give `end` or `steady` instead"));
    }
    let growth = 2_f64.powi((refinements as usize * problem.mesh.dimension()) as i32);
    let counts =
        problem.mesh.blocks.iter().map(|block| (block.shape, block.cells.len() as f64 * growth));
    problem.budget.check_all(counts).map_err(|error| {
        error
            .at(format_args!("--levels {refinements}"))
            .cure("lower --levels, or start from a coarser mesh")
    })?;
    let mut convergence = Convergence {
        case: case.name().to_owned(),
        platform: simulation.platform(),
        levels: Vec::new(),
    };
    for level in 1.. {
        simulation.watch_to_end(&mut watch)?;
        let result = Level::new(&mut simulation, &convergence.levels)?;
        finished(&result);
        convergence.levels.push(result);
        if level > refinements {
            break;
        }
        let mut finer = case.clone().set(&format!("mesh.refine={}", first_refinement + level))?;
        if let (TimeStep::Fixed(dt), false) = (schedule.time_step, schedule.dt_follows_mesh) {
            finer = finer.set(&format!("time.dt={:e}", dt * 0.5_f64.powi(level as i32)))?;
        }
        drop(simulation);
        simulation = Simulation::new(&finer, options)?;
    }
    Ok(convergence)
}

impl Level {
    fn new(simulation: &mut Simulation, coarser: &[Self]) -> Result<Self> {
        let summary = Summary::new(simulation, &Table::default())?;
        let mesh = simulation.discretization.mesh();
        let h = (mesh.sum_over_cells(|cell| mesh.drawn_volume(cell)) / summary.cells as f64)
            .powf(1.0 / mesh.dimension() as f64);
        let orders = coarser.last().into_iter().flat_map(|before| {
            let order = move |old: f64, new: f64| {
                if old.min(new) > ROUNDING {
                    (old / new).ln() / (before.h / h).ln()
                } else {
                    f64::NAN
                }
            };
            summary.errors.iter().zip(before.errors.values()).map(move |((field, new), old)| {
                let (l1, l2, linf) =
                    (order(old.l1, new.l1), order(old.l2, new.l2), order(old.linf, new.linf));
                (field.clone(), Norms { l1, l2, linf })
            })
        });
        let values = [("kinetic_energy".to_owned(), simulation.totals()?.kinetic_energy)]
            .into_iter()
            .chain(
                summary
                    .stream_function
                    .iter()
                    .map(|(end, &value)| (format!("stream_function.{end}"), value)),
            )
            .chain(summary.monitors.iter().map(|(name, monitor)| {
                (name.clone(), if summary.steady { monitor.last } else { monitor.mean })
            }));
        let quantity = |(name, value): (String, f64)| {
            let earlier: Vec<f64> =
                coarser.iter().map(|level| level.quantities[&name].value).collect();
            (name, Quantity::new(&earlier, value))
        };
        Ok(Self {
            cells: summary.cells,
            h,
            steps: summary.steps,
            stepping_seconds: summary.stepping_seconds,
            orders: orders.collect(),
            quantities: values.map(quantity).collect(),
            errors: summary.errors.clone(),
        })
    }
}

impl Quantity {
    fn new(earlier: &[f64], value: f64) -> Self {
        let Some(&[first, second]) = earlier.last_chunk() else {
            return Self { value, order: None, extrapolated: None };
        };
        let ratio = Some((second - first) / (value - second))
            .filter(|ratio| PLAUSIBLE_FALL.contains(ratio));
        Self {
            value,
            order: ratio.map(f64::log2),
            extrapolated: ratio.map(|ratio| value + (value - second) / (ratio - 1.0)),
        }
    }
}

impl Convergence {
    /// The cell size and the L1 error on each level.
    pub fn errors(&self, field: &str) -> Vec<[f64; 2]> {
        self.levels.iter().map(|level| [level.h, level.errors[field].l1]).collect()
    }

    pub fn write(&self, out: &Path) -> Result<()> {
        let directory = Directory::new(out);
        directory.write_json(FILES[0], self)?;
        let mut figure = Figure::default();
        figure.add_row([self.chart()]);
        directory.write(FILES[1], |file| figure.write_png(file))
    }

    fn chart(&self) -> Chart {
        let first = &self.levels[0];
        if !first.errors.is_empty() {
            let mut chart = Chart::new(format!("{}: L1 error", self.case), "h").logarithmic();
            first
                .errors
                .keys()
                .for_each(|field| chart.add(field, Stroke::MarkedLine, self.errors(field)));
            chart.add_slope(2);
            return chart;
        }
        let mut chart =
            Chart::new(format!("{}: change from the level before", self.case), "h").logarithmic();
        let last = &self.levels[self.levels.len() - 1];
        let changes =
            |name: &&String| first.quantities[*name].value != last.quantities[*name].value;
        for name in first.quantities.keys().filter(changes).take(MAX_CURVES) {
            let change = |pair: &[Level]| {
                [pair[1].h, (pair[1].quantities[name].value - pair[0].quantities[name].value).abs()]
            };
            chart.add(name, Stroke::MarkedLine, self.levels.windows(2).map(change));
        }
        chart.add_slope(2);
        chart
    }
}
