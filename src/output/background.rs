//! A thread that writes files while the steps go on.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::{self, JoinHandle};

use crate::error::{Error, Result};

type Job = Box<dyn FnOnce() -> Result<()> + Send>;

/// Jobs run in order, and none after one has failed: a checkpoint never names a frame that is missing.
pub struct Background(Option<(SyncSender<Job>, JoinHandle<Result<()>>)>);

impl Background {
    pub fn start() -> Result<Self> {
        let (sender, jobs) = sync_channel::<Job>(0);
        let work = move || jobs.into_iter().try_for_each(|job| job());
        let thread = thread::Builder::new().name("output".into()).spawn(work).map_err(|error| {
            Error::failure(format!("cannot start the output's thread: {error}"))
                .cure("lower --threads")
        })?;
        Ok(Self(Some((sender, thread))))
    }

    /// The error is that of an earlier job.
    pub fn push(&mut self, job: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
        match &self.0 {
            Some((sender, _)) => sender.send(Box::new(job)).or_else(|_| self.finish()),
            None => job(),
        }
    }

    /// Waits for the job that is running. Each holds a copy of the state, and two would be too much.
    pub fn make_room(&mut self) -> Result<()> {
        self.push(|| Ok(()))
    }

    /// The error of a job that has failed, without waiting.
    pub fn check(&mut self) -> Result<()> {
        let has_failed = self.0.as_ref().is_some_and(|(_, thread)| thread.is_finished());
        if has_failed { self.finish() } else { Ok(()) }
    }

    /// Waits for all the jobs.
    pub fn finish(&mut self) -> Result<()> {
        let Some((sender, thread)) = self.0.take() else { return Ok(()) };
        drop(sender);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Background {
    /// A run that fails has an error of its own to report, but keeps what it had handed over.
    fn drop(&mut self) {
        let _ = self.finish();
    }
}
