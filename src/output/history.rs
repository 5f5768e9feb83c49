//! `history.csv`: the totals and the monitors over time.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use super::directory::{Directory, HISTORY, write_failure};
use crate::error::Result;

/// Integrals over the domain.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// The mass.
    pub mass: f64,
    /// The kinetic energy, summed over the dual cells.
    pub kinetic_energy: f64,
    /// Kinetic plus internal energy; in barotropic flow, kinetic plus elastic potential energy.
    pub total_energy: f64,
}

pub struct History {
    path: PathBuf,
    file: File,
}

impl History {
    pub fn create(directory: &Directory, monitors: &[String]) -> Result<Self> {
        let path = directory.path_of(HISTORY);
        let file = File::create(&path).map_err(|error| write_failure(&path, &error))?;
        let mut history = Self { path, file };
        let monitors: String = monitors.iter().flat_map(|name| [",", name]).collect();
        history.write(&format!("step,time,dt,mass,kinetic_energy,total_energy{monitors}\n"))?;
        Ok(history)
    }

    pub fn record(
        &mut self,
        step: u64,
        time: f64,
        dt: f64,
        totals: Totals,
        monitors: &[f64],
    ) -> Result<()> {
        let Totals { mass, kinetic_energy, total_energy } = totals;
        let monitors: String = monitors.iter().map(|value| format!(",{value:?}")).collect();
        self.write(&format!(
            "{step},{time:?},{dt:?},{mass:?},{kinetic_energy:?},{total_energy:?}{monitors}\n"
        ))
    }

    /// A row goes out whole and at once, so that the file can be plotted during the run.
    fn write(&mut self, row: &str) -> Result<()> {
        self.file.write_all(row.as_bytes()).map_err(|error| write_failure(&self.path, &error))
    }
}
