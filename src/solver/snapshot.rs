//! All that a solver needs to go on as if it had never stopped, in a form that no back end,
//! precision or numbering has shaped. `docs/checkpoints.md` lists it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Solver;
use super::averages::{Moments, Window};
use super::backend::STATE_COUNT;
use super::cg::Iterations;
use super::convergence::Convergence;
use super::mass_flows::MassFlow;
use super::recovery::{Recovery, Retries};
use super::table::Table;
use super::writer::{Carried, next_state};
use crate::discrete::Discretization;
use crate::discrete::fields::{IfAbsent, Place};
use crate::discrete::given_order::GivenOrder;
use crate::discrete::linear::{Home, Span};
use crate::error::{Error, Result};

const MEAN: &str = "average.mean";
const VARIANCE: &str = "average.variance";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Progress {
    pub time: f64,
    pub steps: u64,
    dt: f64,
    allowed_dt: f64,
    longest_dt: f64,
    cfl_rate: f64,
    halvings: f64,
    /// Absent unless the case watches it.
    change: Option<f64>,
    recovery: Recovery,
    iterations: BTreeMap<String, Iterations>,
    pub average: Option<Window>,
    /// Absent in a closed domain, and in the checkpoints of the first release.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    mass_flows: BTreeMap<String, MassFlow>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    counts_mass_from_start: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rain: Option<f64>,
    /// Only local steps have it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub convergence: Option<Convergence>,
}

pub struct Snapshot {
    pub progress: Progress,
    pub monitored: Table,
    pub arrays: BTreeMap<String, Vec<f64>>,
}

/// The parts of the current state.
pub fn state_parts(grid: &Discretization) -> Vec<Carried> {
    let mut parts = Vec::new();
    for field in grid.fields() {
        let (name, span, if_absent) =
            (field.stored_as.clone(), grid.span(Home::Start, field), field.if_absent);
        let ghosts = Span {
            offset: span.offset + grid.layout.first_ghost,
            length: grid.layout.boundary_faces(),
            ..span
        };
        parts.extend(field.has_ghosts.then(|| Carried {
            name: format!("ghost_{name}"),
            place: Place::BoundaryFaces,
            span: ghosts,
            if_absent,
        }));
        parts.push(Carried { name, place: field.place, span, if_absent });
    }
    parts
}

impl Solver {
    /// Only the root's has the arrays of the cells and faces.
    pub fn snapshot(&mut self, grid: &Discretization) -> Result<Snapshot> {
        let (order, mut arrays) = (GivenOrder::new(grid), BTreeMap::new());
        for (home, index) in [(Home::Start, self.state), (Home::Target, next_state(self.state))] {
            let mut parts = self.carried.iter().filter(|part| part.span.home == home).peekable();
            let state = if parts.peek().is_some() {
                self.runner.backend.read_state(index)?
            } else {
                continue;
            };
            self.check_state(&state)?;
            for Carried { name, place, span, .. } in parts {
                let values = &state[span.offset..][..span.length];
                arrays.insert(name.clone(), order.gather(*place, values));
            }
        }
        for part in self.carried.iter().filter(|part| part.span.home == Home::Scratch) {
            let values = self.runner.backend.read_scratch(part.span)?;
            arrays.insert(part.name.clone(), order.gather(part.place, &values));
        }
        if let Some(Moments { mean, variance }) = self.averages.as_ref().map(|all| &all.moments) {
            arrays.insert(MEAN.into(), order.gather(Place::Cells, mean));
            arrays.insert(VARIANCE.into(), order.gather(Place::Cells, variance));
        }
        let is_watched = grid.problem.schedule.steady.is_some() && self.change.is_finite();
        let progress = Progress {
            time: self.time,
            steps: self.steps,
            dt: self.dt,
            // JSON has no infinity.
            allowed_dt: self.allowed_dt.min(f64::MAX),
            longest_dt: self.longest_dt.min(f64::MAX),
            cfl_rate: self.rate().min(f64::MAX),
            halvings: self.retries.halvings,
            change: is_watched.then_some(self.change),
            recovery: self.recovery,
            iterations: self.iterations().map(|(name, count)| (name.to_owned(), count)).collect(),
            mass_flows: self.mass_flows.by_name.clone(),
            rain: self.mass_flows.rain,
            counts_mass_from_start: self.mass_flows.are_from_start,
            convergence: self.local.map(|(_, convergence)| convergence),
            average: self.averages.as_ref().and_then(|averages| averages.window),
        };
        Ok(Snapshot { progress, monitored: self.monitored.clone(), arrays })
    }

    /// The snapshot is of the same mesh and equations. What only the new case has starts from zero.
    pub fn restore(&mut self, grid: &Discretization, snapshot: &Snapshot) -> Result<()> {
        let (Snapshot { progress, monitored, arrays }, order) = (snapshot, GivenOrder::new(grid));
        let find = |name: &str, place, values: &mut [f64]| {
            order.scatter(place, arrays.get(name).map(Vec::as_slice), values)
        };
        let backend = &mut self.runner.backend;
        let mut state = backend.read_state(self.state)?;
        for home in [Home::Start, Home::Target, Home::Scratch] {
            for Carried { name, place, span, if_absent } in
                self.carried.iter().filter(|part| part.span.home == home)
            {
                // The ghosts where a piece was cut out are in no checkpoint, and must stay positive.
                let mut values = if *if_absent == IfAbsent::Zero {
                    vec![0.0; span.length]
                } else {
                    state[span.offset..][..span.length].to_vec()
                };
                if !find(name, *place, &mut values) && *if_absent == IfAbsent::Refuse {
                    return Err(Error::input(format!("the checkpoint has no whole `{name}`"))
                        .cure("restart from one that dualflux wrote for this case"));
                }
                if home == Home::Scratch {
                    backend.write_scratch(*span, &values)?;
                    continue;
                }
                state[span.offset..][..span.length].copy_from_slice(&values);
                if *place == Place::Cells {
                    let padding = span.offset + span.length..span.offset + grid.layout.first_ghost;
                    state[padding].fill(values[span.length - 1]);
                }
            }
            match home {
                Home::Start => {
                    (0..STATE_COUNT).try_for_each(|index| backend.write_state(index, &state))?;
                }
                Home::Target => backend.write_state(next_state(self.state), &state)?,
                _ => {}
            }
        }

        if let Some(averages) = &mut self.averages {
            let mut moments = averages.moments.clone();
            if progress.average.is_some_and(|window| window.wanted_from == averages.wanted_from)
                && find(MEAN, Place::Cells, &mut moments.mean)
                && find(VARIANCE, Place::Cells, &mut moments.variance)
            {
                (averages.window, averages.moments) = (progress.average, moments);
            }
        }
        for (solve, count) in self.runner.solves.iter().zip(&mut self.runner.iterations) {
            *count = progress.iterations.get(&solve.name).copied().unwrap_or_default();
        }
        self.monitored.values.clear();
        self.monitored.append(monitored);
        (self.time, self.steps, self.dt) = (progress.time, progress.steps, progress.dt);
        (self.allowed_dt, self.longest_dt) = (progress.allowed_dt, progress.longest_dt);
        (self.rate, self.recovery) = (progress.cfl_rate as f32, progress.recovery);
        self.mass_flows.by_name.clone_from(&progress.mass_flows);
        self.mass_flows.rain = progress.rain.or(self.mass_flows.rain);
        self.mass_flows.are_from_start = progress.counts_mass_from_start;
        self.local =
            self.local.map(|(controls, fresh)| (controls, progress.convergence.unwrap_or(fresh)));
        self.retries = Retries { halvings: progress.halvings };
        self.change = progress.change.unwrap_or(f64::INFINITY);
        Ok(())
    }
}
