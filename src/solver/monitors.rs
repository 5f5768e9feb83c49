//! Probes, forces, lines and the rate of change. They are linear in the state, so each is a sparse
//! product on the back end. Every step adds a row to a table, which the host reads after the batch.

use std::cell::LazyCell;

use glam::DVec3;

use super::backend::Clock;
use super::forces::{Balance, Row, Rows, to_matrix};
use super::plan::{Tasks, Writer};
use super::surfaces::SampledSurface;
use super::{MAX_BATCH_STEPS, Solver};
use crate::discrete::Discretization;
use crate::discrete::linear::Home::{Start, Target};
use crate::discrete::linear::{Action, Scalar, Span};
use crate::discrete::sampling::{SAMPLED, cells_near, locate};
use crate::discrete::sparse::{Sparse, diagonal};
use crate::error::Result;

/// A row of the table starts with the time since the batch began, and the mean square change.
const LEADING_COLUMNS: usize = 2;

pub struct Monitors {
    /// The names of the columns after the leading ones.
    pub columns: Vec<String>,
    /// Absent if nothing is monitored.
    pub table: Option<Span>,
    pub lines: Vec<SampledLine>,
    pub surfaces: Vec<SampledSurface>,
}

pub struct SampledLine {
    pub name: String,
    /// Those of its points that are in the mesh.
    pub points: Vec<DVec3>,
    pub tasks: Tasks,
    pub values: Span,
}

/// The points of a line, and the density, the pressure and the velocity at each.
pub struct LineValues {
    pub name: String,
    pub points: Vec<DVec3>,
    pub values: Vec<f64>,
}

impl LineValues {
    /// Each point with its values, in the order of [`SAMPLED`](crate::discrete::sampling::SAMPLED).
    pub fn rows(&self) -> impl Iterator<Item = (&DVec3, &[f64])> {
        self.points.iter().zip(self.values.chunks(self.values.len() / self.points.len()))
    }
}

impl Monitors {
    /// Leaves the tasks that follow a step in the writer.
    pub fn write(writer: &mut Writer, grid: &Discretization) -> Result<Self> {
        let (lines, problem) = (lines(writer, grid)?, &grid.problem);
        let (mut columns, mut rows) = (Vec::new(), Rows::default());
        // It assembles matrices over the whole mesh, which only forces and friction need.
        let balance = LazyCell::new(|| Balance::new(grid));
        problem
            .monitors
            .forces
            .iter()
            .for_each(|force| balance.add(grid, force, &mut columns, &mut rows));
        let sampled = |surface| SampledSurface::write(writer, grid, &balance, surface);
        let surfaces = problem.monitors.surfaces.iter().map(sampled).collect();
        drop(balance);
        for probe in &problem.monitors.probes {
            let near = cells_near(grid.mesh(), [probe.at; 2]);
            let cell = locate(grid.mesh(), &near, probe.at).ok_or_else(|| {
                let message = format!(
                    "probe `{}` is at {}, outside the mesh",
                    probe.name,
                    grid.mesh().describe_point(probe.at)
                );
                problem.error(&probe.key, message).cure("move it inside")
            })?;
            for (name, weights) in SAMPLED.iter().zip(grid.sample(cell, probe.at)) {
                columns.push(format!("{}.{name}", probe.name));
                rows.push(weights, Vec::new(), Vec::new());
            }
        }
        if columns.is_empty() && problem.schedule.steady.is_none() {
            return Ok(Self { columns, table: None, lines, surfaces });
        }

        let row_length = LEADING_COLUMNS + columns.len();
        let table = writer.program.vector(row_length * (MAX_BATCH_STEPS + 1));
        let (record, [elapsed, dt]) = (
            Action::Record { row_length },
            [Scalar::Elapsed, Scalar::Dt].map(|scalar| writer.program.scalar(scalar)),
        );
        writer.op(record, table.part(0, 1), &[elapsed.term()]);
        if problem.schedule.steady.is_some() {
            let change = writer
                .define(&[grid.state(Target).term().over(dt), -grid.state(Start).term().over(dt)]);
            let weights = writer.program.matrix(&change_weights(grid));
            let mean_square = writer.sum(&[weights.of(change).weighted(change)]);
            writer.op(record, table.part(1, 1), &[mean_square.term()]);
        }
        let terms = rows.terms(writer, grid);
        writer.op(record, table.part(LEADING_COLUMNS, columns.len()), &terms);
        Ok(Self { columns, table: Some(table), lines, surfaces })
    }
}

impl Solver {
    /// Takes those rows of the monitors' table, whose times count from `origin`.
    pub(super) fn collect_monitors(
        &mut self,
        origin: f64,
        rows: std::ops::Range<usize>,
    ) -> Result<()> {
        let Some(table) = self.monitors.table.filter(|_| !rows.is_empty()) else { return Ok(()) };
        let length = LEADING_COLUMNS + self.monitors.columns.len();
        let values = self
            .runner
            .backend
            .read_scratch(table.part(rows.start * length, rows.len() * length))?;
        for row in values.chunks(length) {
            self.monitored.values.push((origin + row[0]).min(self.time));
            self.monitored.values.extend(&row[LEADING_COLUMNS..]);
            self.change = row[1].sqrt();
        }
        Ok(())
    }

    pub fn monitor_names(&self) -> &[String] {
        &self.monitors.columns
    }

    pub fn sample_lines(&mut self) -> Result<Vec<LineValues>> {
        let mut all = Vec::new();
        for line in &self.monitors.lines {
            self.runner.run_on(self.state, &line.tasks, Clock::default())?;
            let values = self.runner.backend.read_scratch(line.values)?;
            all.push(LineValues { name: line.name.clone(), points: line.points.clone(), values });
        }
        Ok(all)
    }
}

/// The mean square over the velocities and, relative to their first means, the compressible scalars.
fn change_weights(grid: &Discretization) -> Sparse {
    let (layout, problem) = (&grid.layout, &grid.problem);
    let mut weights = vec![0.0; layout.state_length()];
    (0..layout.dimension).for_each(|axis| {
        weights[layout.velocity(axis)..][..layout.faces].fill(1.0 / layout.faces as f64)
    });
    let scalars = [
        (layout.density(), Some(&problem.initial.density)),
        (layout.pressure(), problem.initial.pressure.as_ref()),
    ];
    for (field, formula) in scalars.into_iter().filter(|_| !grid.constants.is_incompressible) {
        let Some(formula) = formula else { continue };
        let sum: f64 =
            grid.mesh().centroids.iter().map(|&point| formula.expr.eval(point, 0.0)).sum();
        weights[field..][..layout.cells].fill(layout.cells as f64 / (sum * sum));
    }
    diagonal(&weights)
}

fn lines(writer: &mut Writer, grid: &Discretization) -> Result<Vec<SampledLine>> {
    let mut lines = Vec::new();
    for line in &grid.problem.monitors.lines {
        let along = (0..line.points)
            .map(|index| line.from.lerp(line.to, index as f64 / (line.points - 1).max(1) as f64));
        let near = cells_near(grid.mesh(), [line.from, line.to]);
        let found: Vec<_> =
            along.filter_map(|point| Some((locate(grid.mesh(), &near, point)?, point))).collect();
        if found.is_empty() {
            return Err(grid
                .problem
                .error(&line.key, format!("line `{}` misses the mesh", line.name))
                .cure("move it inside"));
        }
        let rows: Vec<Row> =
            found.iter().flat_map(|&(cell, point)| grid.sample(cell, point)).collect();
        let matrix = writer.program.matrix(&to_matrix(&rows, grid.state(Target)));
        let values = writer.define(&[matrix.of(grid.state(Target))]);
        let points = found.into_iter().map(|(_, point)| point).collect();
        lines.push(SampledLine { name: line.name.clone(), points, tasks: writer.take(), values });
    }
    Ok(lines)
}
