//! Finds out whether `mpirun` or `srun` has started the program, and joins the other ranks.

use std::time::Duration;

use super::{ROOT, Ranks};
use crate::error::{Error, Result};

/// Where Open MPI, MPICH and Intel MPI, MVAPICH and Slurm put the number of ranks, and the rank.
const VARIABLES: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// What the launcher says.
pub struct Launch {
    variable: &'static str,
    count: usize,
    rank: usize,
}

impl Launch {
    /// `None` unless there are several ranks.
    pub fn detect() -> Option<Self> {
        let number = |name| std::env::var(name).ok()?.parse().ok();
        let launch = VARIABLES.into_iter().find_map(|[variable, rank]| {
            Some(Self { variable, count: number(variable)?, rank: number(rank).unwrap_or(0) })
        });
        launch.filter(|launch| launch.count > 1)
    }

    #[cfg(feature = "mpi")]
    pub fn join(&self) -> Result<Ranks> {
        let ranks = super::mpi::start()?;
        if ranks.is_alone() {
            ranks.part();
            return Err(self.refusal("its MPI library does not find the others").cure(
                "use the `mpirun` of the library that dualflux was built with, or `srun --mpi=pmix`",
            ));
        }
        Ok(ranks)
    }

    #[cfg(not(feature = "mpi"))]
    pub fn join(&self) -> Result<Ranks> {
        Err(self.refusal("it was built without MPI").cure(
            "build it with `cargo install --locked --path . --features mpi`, or start it once, without mpirun",
        ))
    }

    /// Comes before an error that every rank finds alike. The first rank's exit makes the launcher
    /// end the others, so that there is one message; if it does not, they still fail.
    pub fn let_the_first_speak(&self) {
        if self.rank != ROOT {
            std::thread::sleep(Duration::from_secs(5));
        }
    }

    pub fn refusal(&self, reason: &str) -> Error {
        Error::input(format!("dualflux was started as {} ranks, but {reason}", self.count))
            .note(format!("to run unrelated cases side by side, unset {} in each", self.variable))
    }
}
