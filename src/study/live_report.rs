//! Rewrites `report.html` while the run goes on, in a small share of its time.

use std::time::Instant;

use super::drawing;
use super::pace::Pace;
use super::report::{self, Standing};
use super::simulation::Simulation;
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::output::cell_data::CellData;
use crate::output::directory::Directory;
use crate::output::history_pictures;
use crate::output::run_folder::REPORT;
use crate::solver::table::Table;

/// The shares of the run's time that the pictures may take, and the page alone.
const PICTURES_SHARE: f64 = 0.02;
const PAGE_SHARE: f64 = 0.004;
/// What the first pictures are expected to take: in all, and for each cell.
const FIRST_SECONDS: [f64; 2] = [0.3, 1e-6];

/// When a task was last done, and how long it took.
struct Chore {
    done: Instant,
    seconds: f64,
}

impl Chore {
    fn since(begun: Instant) -> Self {
        Self { done: Instant::now(), seconds: begun.elapsed().as_secs_f64() }
    }

    fn has_waited(&self, seconds: f64) -> bool {
        self.done.elapsed().as_secs_f64() >= seconds
    }

    fn is_affordable(&self, share: f64) -> bool {
        self.has_waited((self.seconds / share).max(report::RELOAD_SECONDS.into()))
    }
}

pub struct LiveReport {
    directory: Directory,
    pace: Pace,
    pictures: Chore,
    page: Chore,
    /// Of the state that the pictures show.
    pub summary: Option<Summary>,
    warnings: Vec<String>,
}

impl LiveReport {
    pub fn start(directory: &Directory, simulation: &Simulation) -> Self {
        let cells = simulation.discretization.mesh().whole.cells() as f64;
        let mut report = Self {
            directory: directory.clone(),
            pace: Pace::new(simulation),
            pictures: Chore {
                done: Instant::now(),
                seconds: FIRST_SECONDS[0] + FIRST_SECONDS[1] * cells,
            },
            page: Chore::since(Instant::now()),
            summary: None,
            warnings: simulation.warnings(),
        };
        report.write_page(simulation);
        report
    }

    /// All ranks must ask.
    pub fn refresh(&mut self, simulation: &mut Simulation, history: &Table) -> Result<()> {
        let (ranks, output) =
            (simulation.discretization.ranks(), &simulation.discretization.problem.output);
        let is_due = match output.report_seconds {
            Some(seconds) => self.pictures.has_waited(seconds),
            None => self.pictures.is_affordable(PICTURES_SHARE),
        };
        let draws = ranks.any(is_due && ranks.is_root());
        if draws {
            let (begun, grid) = (Instant::now(), &simulation.discretization);
            if grid.problem.output.has_pictures {
                let state = simulation.solver.read_state()?;
                let (lines, surfaces) = (
                    simulation.solver.sample_lines(grid)?,
                    simulation.solver.sample_surfaces(grid, &state)?,
                );
                let curves =
                    history_pictures::along_curves(&lines, &surfaces, grid.layout.dimension);
                let mut data = CellData::new(grid, &state);
                data.add_flood_maps(grid.mesh(), simulation.solver.flood_maps(grid, &state)?);
                let data = data.gathered(grid.mesh());
                drop(state);
                // A report that cannot be written is no reason to stop.
                let _ = drawing::draw(simulation, &self.directory, history, &data, curves);
            }
            self.summary = Some(Summary::new(simulation, history)?);
            self.pictures = Chore::since(begun);
        }
        if draws || self.page.is_affordable(PAGE_SHARE) {
            self.write_page(simulation);
        }
        Ok(())
    }

    fn write_page(&mut self, simulation: &Simulation) {
        let begun = Instant::now();
        let _ = self.write(simulation, Standing::Running(self.pace.describe(simulation)));
        self.page = Chore::since(begun);
    }

    /// No page is better than one which says that the run goes on.
    pub fn tell_of(&self, simulation: &Simulation, error: &Error) {
        if self.write(simulation, Standing::Failed(error)).is_err() {
            let _ = self.directory.remove(REPORT);
        }
    }

    fn write(&self, simulation: &Simulation, standing: Standing) -> Result<()> {
        let warnings = self.summary.as_ref().map_or(&self.warnings, |summary| &summary.warnings);
        report::write(
            &self.directory,
            &simulation.discretization.problem,
            standing,
            warnings,
            self.summary.as_ref(),
        )
    }
}
