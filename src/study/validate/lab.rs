//! What a study works with: it runs cases, and collects findings and pictures.

use super::finding::{Finding, Tolerance};
use crate::case::{Case, Problem};
use crate::error::Result;
use crate::mesh::RawMesh;
use crate::output::fields::Fields;
use crate::output::picture::Figure;
use crate::ranks::Ranks;
use crate::study::converge::{Convergence, converge};
use crate::study::engine::Tolerances;
use crate::study::options::Options;
use crate::study::simulation::Simulation;

pub struct Lab<'a> {
    pub is_full: bool,
    pub findings: Vec<Finding>,
    pub figure: Figure,
    options: &'a Options,
    overrides: &'a [String],
}

impl<'a> Lab<'a> {
    pub fn new(options: &'a Options, is_full: bool, overrides: &'a [String]) -> Self {
        Self { is_full, findings: Vec::new(), figure: Figure::default(), options, overrides }
    }

    pub fn pick<T>(&self, quick: T, full: T) -> T {
        if self.is_full { full } else { quick }
    }

    /// A built-in case, with overrides that are separated by semicolons.
    fn case(&self, name: &str, overrides: &str) -> Result<Case> {
        let own = overrides.split(';').filter(|assignment| !assignment.trim().is_empty());
        own.chain(self.overrides.iter().map(String::as_str))
            .try_fold(Case::load_built_in(name)?, Case::set)
    }

    pub fn start(&self, name: &str, overrides: &str) -> Result<Simulation> {
        Simulation::new(&self.case(name, overrides)?, self.options)
    }

    pub fn solve(&self, name: &str, overrides: &str) -> Result<Simulation> {
        let mut simulation = self.start(name, overrides)?;
        simulation
            .advance_to_end()
            .map_err(|error| error.at(format_args!("built-in case {name}")))?;
        Ok(simulation)
    }

    /// The same on a mesh that the study has made.
    pub fn solve_on(&self, mesh: RawMesh, name: &str, overrides: &str) -> Result<Simulation> {
        let case = self.case(name, overrides)?;
        let problem = || Problem::on_mesh(&case, Ranks::ALONE, Some(mesh));
        let mut simulation = Simulation::of_problem(problem, self.options, Tolerances::USUAL)?;
        simulation.advance_to_end().map(|()| simulation)
    }

    pub fn converge(&self, name: &str, overrides: &str, refinements: u32) -> Result<Convergence> {
        converge(&self.case(name, overrides)?, self.options, refinements, |_| (), |_| ())
    }

    pub fn note(
        &mut self,
        quantity: impl Into<String>,
        ours: f64,
        reference: impl Into<Option<f64>>,
        tolerance: Tolerance,
    ) {
        self.findings.push(Finding::new(quantity.into(), ours, reference.into(), tolerance));
    }

    pub fn note_positive(&mut self, name: &str, fields: &Fields) {
        let least =
            fields.density.iter().chain(&fields.pressure).copied().fold(f64::INFINITY, f64::min);
        self.note(format!("{name}: least density or pressure"), least, None, Tolerance::Positive);
    }

    /// A shock must stand within two cells of its place.
    pub fn note_shock(
        &mut self,
        quantity: impl Into<String>,
        [ours, exact]: [f64; 2],
        cell_size: f64,
    ) {
        self.note(quantity, ours, exact, Tolerance::Absolute(2.0 * cell_size));
    }
}
