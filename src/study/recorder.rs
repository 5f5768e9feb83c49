//! Writes the history, the frames, the checkpoints and the report when they are due.

use std::sync::Arc;
use std::time::Instant;

use super::live_report::LiveReport;
use super::logbook::{Cadence, Logbook};
use super::options::Precision;
use super::simulation::Simulation;
use crate::error::Result;
use crate::output::background::Background;
use crate::output::cell_data::CellData;
use crate::output::checkpoint::{Checkpoint, Fingerprint, Found, Run};
use crate::output::run_folder::{RunFolder, frame_name};
use crate::output::series::{self, Frame};
use crate::output::vtu::VtuWriter;
use crate::ranks::ROOT;
use crate::solver::table::Table;

pub struct Recorder {
    pub vtu: Arc<VtuWriter>,
    pub background: Background,
    pub logbook: Logbook,
    pub report: LiveReport,
    pub frames: Vec<Frame>,
    /// Steps do not land on these, so that checkpoints leave the results as they are.
    checkpoint_times: Cadence,
    last_checkpoint: (Option<u64>, Instant),
    /// How many of the frames would outlast a power cut.
    synced_frames: usize,
}

impl Recorder {
    /// Takes the folder back to the checkpoint that the simulation resumes, or else empties it.
    pub fn start(
        folder: &RunFolder,
        simulation: &Simulation,
        found: Option<Found>,
    ) -> Result<Self> {
        let (directory, grid) = (&folder.directory, &simulation.discretization);
        let (mut frames, mut rows, mut saved_step) = (Vec::new(), Table::default(), None);
        if let Some(found) = found {
            found.adopt(directory)?;
            let Checkpoint { run, history, .. } = found.checkpoint;
            (frames, rows, saved_step) = (run.frames, history, Some(simulation.steps()));
            let next_frame = series::next_index(&frames);
            // Users delete frames to save space, and copy a checkpoint without them.
            frames.retain(|frame| directory.has(&frame.file_name()));
            series::write(directory, &frames)?;
            folder.rewind(next_frame)?;
        } else {
            folder.clear()?;
        }
        folder.write_case(&grid.problem)?;
        // This also keeps the other ranks' pieces out until the folder is clear.
        let frames = grid.ranks().tell(ROOT, || frames);

        let (output, now) = (&grid.problem.output, simulation.time());
        let double = simulation.platform().precision == Precision::F64;
        Ok(Self {
            vtu: VtuWriter::new(Arc::clone(grid), directory.clone(), double)?.into(),
            background: Background::start()?,
            logbook: Logbook::start(simulation, directory, &rows)?,
            report: LiveReport::start(directory, simulation),
            checkpoint_times: Cadence::new(output.checkpoint_every, None, now),
            last_checkpoint: (saved_step, Instant::now()),
            synced_frames: frames.len(),
            frames,
        })
    }

    pub fn record(&mut self, simulation: &mut Simulation, is_last: bool) -> Result<()> {
        self.background.check()?;
        let (time, step) = (simulation.time(), simulation.steps());
        if self.logbook.note(simulation)? {
            self.record_frame(simulation)?;
        }
        let waited = self.last_checkpoint.1.elapsed().as_secs_f64();
        let grid = &simulation.discretization;
        let is_overdue = grid.ranks().any(waited >= grid.problem.output.checkpoint_seconds);
        if self.checkpoint_times.take_due(time, step) || is_overdue || is_last {
            self.record_checkpoint(simulation)?;
        }
        // The checkpoint does not know of an interruption's row and frame, so a restart drops them.
        if is_last {
            self.logbook.add_row(simulation)?;
            return self.record_frame(simulation);
        }
        self.report.refresh(simulation, &self.logbook.history.table)
    }

    fn record_frame(&mut self, simulation: &mut Simulation) -> Result<()> {
        let (index, time) = (series::next_index(&self.frames), simulation.time());
        if self.frames.last().is_some_and(|frame| frame.time == time) {
            return Ok(());
        }
        self.frames.push(Frame { index, time, has_pieces: self.vtu.has_pieces() });
        self.background.make_room()?;
        let (state, frames, vtu) =
            (simulation.solver.read_state()?, self.frames.clone(), Arc::clone(&self.vtu));
        let data = self.later_if_alone(move |vtu| {
            let own = CellData::new(&vtu.grid, &state);
            drop(state);
            vtu.prepare(own)
        });
        self.background.push(move || {
            vtu.write(&frame_name(index), &data(&vtu))?;
            series::write(&vtu.directory, &frames)
        })
    }

    /// Leaves work to the output's thread, unless it takes other ranks, which that may not talk to.
    fn later_if_alone<T: Send + 'static>(
        &self,
        work: impl FnOnce(&VtuWriter) -> T + Send + 'static,
    ) -> Box<dyn FnOnce(&VtuWriter) -> T + Send> {
        if self.vtu.grid.ranks().is_alone() {
            return Box::new(work);
        }
        let result = work(&self.vtu);
        Box::new(|_| result)
    }

    fn record_checkpoint(&mut self, simulation: &mut Simulation) -> Result<()> {
        if self.last_checkpoint.0 == Some(simulation.steps()) {
            return Ok(());
        }
        self.background.make_room()?;
        let (problem, vtu) = (&self.vtu.grid.problem, Arc::clone(&self.vtu));
        let run = Run {
            case: problem.as_run.clone(),
            model: problem.model,
            stepping_seconds: simulation.stepping_seconds,
            frames: self.frames.clone(),
        };
        let (snapshot, history) =
            (simulation.solver.snapshot(&vtu.grid)?, self.logbook.history.table.clone());
        let fingerprint = self.later_if_alone(|vtu| Fingerprint::of(vtu.grid.mesh()));
        let synced = std::mem::replace(&mut self.synced_frames, self.frames.len());
        self.background.push(move || {
            run.frames[synced..]
                .iter()
                .try_for_each(|frame| vtu.directory.sync(&frame.file_name()))?;
            Checkpoint { run, mesh: fingerprint(&vtu), snapshot, history }.save(&vtu.directory)
        })?;
        self.last_checkpoint = (Some(simulation.steps()), Instant::now());
        Ok(())
    }
}
