//! `history.csv`: the totals and the monitors over time.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use super::directory::{Directory, write_failure};
use super::run_folder::HISTORY;
use crate::error::Result;
use crate::solver::table::Table;

/// The monitors' columns follow, then the mass flows, and the scalars' totals.
pub const COLUMNS: [&str; 6] = ["step", "time", "dt", "mass", "kinetic_energy", "total_energy"];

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
    pub table: Table,
    path: PathBuf,
    file: Option<File>,
}

impl History {
    /// Writes the `earlier` rows anew. Their columns stay, even if the case has dropped a monitor.
    pub fn create(directory: &Directory, monitors: &[String], earlier: &Table) -> Result<Self> {
        let mut names: Vec<String> = earlier.columns.iter().skip(COLUMNS.len()).cloned().collect();
        names.extend(monitors.iter().filter(|name| !earlier.columns.contains(name)).cloned());
        let mut table = Table::new(&COLUMNS, &names);
        table.append(earlier);
        directory.write(HISTORY, |file| {
            writeln!(
                file,
                "{}",
                table.columns.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(",")
            )?;
            table.rows().try_for_each(|row| file.write_all(line(row).as_bytes()))
        })?;
        let path = directory.path_of(HISTORY);
        let file =
            (!directory.is_inert).then(|| File::options().append(true).open(&path)).transpose();
        Ok(Self { file: file.map_err(|error| write_failure(&path, &error))?, table, path })
    }

    pub fn last_step(&self) -> Option<u64> {
        self.table.rows().next_back().map(|row| row[0] as u64)
    }

    /// `named` are the values of the other columns.
    pub fn record(
        &mut self,
        step: u64,
        [time, dt]: [f64; 2],
        totals: Totals,
        named: impl Iterator<Item = (String, f64)>,
    ) -> Result<()> {
        let Totals { mass, kinetic_energy, total_energy } = totals;
        let (names, values): (Vec<_>, Vec<_>) = named.unzip();
        let mut row = Table::new(&COLUMNS, &names);
        row.values =
            [&[step as f64, time, dt, mass, kinetic_energy, total_energy], &values[..]].concat();
        let first = self.table.values.len();
        self.table.append(&row);

        // A row goes out whole and at once, so that the file can be plotted during the run.
        let Some(file) = &mut self.file else { return Ok(()) };
        let written = file.metadata().and_then(|before| {
            let text = line(&self.table.values[first..]);
            file.write_all(text.as_bytes()).inspect_err(|_| drop(file.set_len(before.len())))
        });
        written.map_err(|error| write_failure(&self.path, &error))
    }
}

/// The change of a total since the first row, over its value there; on land that was dry, over the largest.
pub fn drift(history: &Table, column: &str) -> Vec<[f64; 2]> {
    let series = history.series(column);
    let first = series.first().map_or(0.0, |point| point[1]);
    let size = if first == 0.0 {
        series.iter().map(|point| point[1]).fold(f64::MIN_POSITIVE, f64::max)
    } else {
        first
    };
    series.iter().map(|&[time, value]| [time, (value - first) / size]).collect()
}

/// A boundary's name comes from the mesh, and may be anything. A spreadsheet would run a formula.
fn quoted(name: &str) -> String {
    let name =
        if name.starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name.to_owned() };
    if name.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name
    }
}

fn line(row: &[f64]) -> String {
    let cell = |(column, value): (usize, &f64)| match column {
        0 => format!("{value}"),
        _ if value.is_nan() => ",".to_owned(),
        _ => format!(",{value:?}"),
    };
    row.iter().enumerate().map(cell).collect::<String>() + "\n"
}
