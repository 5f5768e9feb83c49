//! The mass that crosses each open boundary, from the very fluxes of the scheme.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::backend::Backend;
use crate::discrete::Discretization;
use crate::discrete::layout::crossing::{FLOW, PASSED};
use crate::discrete::linear::{Home, Span};
use crate::error::Result;

/// What leaves through one boundary. It is negative where the fluid enters.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MassFlow {
    /// Per unit time, in the last step.
    pub mass_flow: f64,
    /// Since the start; zero with local steps.
    pub mass: f64,
}

pub struct MassFlows {
    /// Each open boundary, with its faces among all boundary faces.
    open: Vec<(String, Range<usize>)>,
    /// A restart may bring boundaries that are closed by now.
    pub by_name: BTreeMap<String, MassFlow>,
    /// False after a checkpoint that did not have them.
    pub are_from_start: bool,
    /// With local steps: what enters and what leaves per unit time, added up without their signs.
    pub gross_flow: f64,
    /// What it has added since the start, less what it has taken.
    pub rain: Option<f64>,
}

impl MassFlows {
    pub fn new(grid: &Discretization) -> Self {
        let boundaries: Vec<_> =
            grid.numbering.boundary_faces(grid.mesh()).map(|face| face.1).collect();
        let faces = |boundary: usize| {
            boundaries.partition_point(|&other| other < boundary)
                ..boundaries.partition_point(|&other| other <= boundary)
        };
        let names = grid.mesh().boundary_names().into_iter().enumerate();
        let open = names.filter(|&(boundary, _)| grid.problem.conditions[boundary].kind.is_open());
        Self {
            open: open.map(|(boundary, name)| (name.to_owned(), faces(boundary))).collect(),
            by_name: BTreeMap::new(),
            are_from_start: true,
            gross_flow: 0.0,
            rain: grid.constants.has_rain.then_some(0.0),
        }
    }

    /// After a batch with that many good steps, and perhaps one that failed.
    pub fn collect(
        &mut self,
        grid: &Discretization,
        backend: &mut dyn Backend,
        good_steps: u32,
        has_failed: bool,
    ) -> Result<()> {
        if self.open.is_empty() || has_failed && good_steps == 0 {
            return Ok(());
        }
        let (layout, passed) = (&grid.layout, PASSED[good_steps as usize % 2]);
        let (first, count) = (passed.min(FLOW), layout.boundary_faces());
        let values = backend.read_scratch(Span {
            home: Home::Scratch,
            offset: layout.crossing(first),
            length: 2 * count,
        })?;
        let sum = |field: usize, faces: &Range<usize>| {
            faces
                .clone()
                .filter(|&face| grid.boundary[face].is_own)
                .map(|face| values[(field - first) * count + face])
                .sum::<f64>()
        };
        let mut sums: Vec<_> =
            self.open.iter().map(|(_, faces)| [sum(FLOW, faces), sum(passed, faces)]).collect();
        grid.ranks().add_up(sums.as_flattened_mut());
        if grid.constants.is_local {
            let faces = self
                .open
                .iter()
                .flat_map(|(_, faces)| faces.clone())
                .map(|face| sum(FLOW, &(face..face + 1)).abs());
            self.gross_flow = grid.ranks().sum(faces.sum());
            // No time has passed.
            sums.iter_mut().for_each(|[_, mass]| *mass = 0.0);
        }
        for ((name, _), [flow, mass]) in self.open.iter().zip(sums) {
            let known = self.by_name.entry(name.clone()).or_default();
            *known = MassFlow {
                mass_flow: if has_failed { known.mass_flow } else { flow },
                mass: known.mass + mass,
            };
        }
        Ok(())
    }

    /// The history's columns, with their latest values.
    pub fn columns(&self) -> impl Iterator<Item = (String, f64)> {
        self.open.iter().map(|(name, _)| {
            (
                format!("{name}.mass_flow"),
                self.by_name.get(name).map_or(f64::NAN, |flow| flow.mass_flow),
            )
        })
    }
}
