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

const SET_BY_SRUN: [&str; 2] = ["PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

/// What the launcher says.
pub struct Launch {
    variable: &'static str,
    count: usize,
    rank: usize,
}

impl Launch {
    /// `None` unless there are several ranks.
    pub fn detect() -> Option<Self> {
        // Ranks that were started from `srun`'s shell inherit its variables, but not its terminal.
        // Without MPI that does not matter, since the other ranks refuse.
        let may_be_in_shell = !cfg!(feature = "mpi") || std::fs::File::open("/dev/tty").is_ok();
        Self::from_variables(|name| std::env::var(name).ok()?.parse().ok(), may_be_in_shell)
    }

    fn from_variables(
        number: impl Fn(&str) -> Option<usize>,
        may_be_in_shell: bool,
    ) -> Option<Self> {
        let launch = VARIABLES.into_iter().find_map(|[variable, rank]| {
            Some(Self { variable, count: number(variable)?, rank: number(rank).unwrap_or(0) })
        })?;
        // `srun -n 4 --pty bash` makes the shell the first of four tasks, and no other runs dualflux.
        let is_in_shell = may_be_in_shell
            && number("SLURM_PTY_PORT").is_some()
            && launch.rank == ROOT
            && SET_BY_SRUN.contains(&launch.variable);
        (launch.count > 1 && !is_in_shell).then_some(launch)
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

#[cfg(test)]
mod tests {
    use super::*;

    fn count(variables: &str, may_be_in_shell: bool) -> Option<usize> {
        let number = |name: &str| {
            variables
                .split(' ')
                .find_map(|entry| entry.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
        };
        Launch::from_variables(number, may_be_in_shell).map(|launch| launch.count)
    }

    #[test]
    fn a_shell_that_srun_started_is_no_launch() {
        let shell = "PMIX_RANK=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=40123";
        assert_eq!(count("PMIX_RANK=0 SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=1", true), None);
        assert_eq!(count(shell, true), None);
        assert_eq!(count(&format!("{shell} PMI_SIZE=4 PMI_RANK=0"), true), None);

        assert_eq!(count("PMIX_RANK=0 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4", true), Some(4));
        assert_eq!(count(shell, false), Some(4));
        assert_eq!(count(&shell.replace("PROCID=0", "PROCID=1"), true), Some(4));
        assert_eq!(count(&format!("{shell} OMPI_COMM_WORLD_SIZE=2"), true), Some(2));
    }
}
