//! Probes, forces, lines and the rate of change. They are linear in the state, so each is a sparse
//! product on the back end. Every step adds a row to a table, which the host reads after the batch.
//! Each rank has the weights of its own cells, and their results are added up.

use std::cell::LazyCell;

use glam::DVec3;

use super::backend::Clock;
use super::forces::{Balance, Row, Rows, to_matrix};
use super::surfaces::SampledSurface;
use super::writer::{Tasks, Writer};
use super::{MAX_BATCH_STEPS, Solver};
use crate::discrete::Discretization;
use crate::discrete::linear::Home::{Start, Target};
use crate::discrete::linear::{Action, Scalar, Span};
use crate::discrete::sampling::{cells_near, locate};
use crate::discrete::sparse::diagonal;
use crate::error::Result;

/// The column that has the residual of local steps. It comes first.
pub const RESIDUAL: &str = "residual";
/// A row of the table starts with the time since the batch began, and the mean square change or residual.
const LEADING_COLUMNS: usize = 2;

pub struct Monitors {
    /// The names of the columns after the leading ones.
    pub columns: Vec<String>,
    /// What the host adds to each.
    offsets: Vec<f64>,
    /// Absent if nothing is monitored.
    pub table: Option<Span>,
    pub lines: Vec<SampledLine>,
    pub surfaces: Vec<SampledSurface>,
    /// The column of each probe's temperature, and that of its density, which its pressure follows.
    temperatures: Vec<[usize; 2]>,
    /// The tasks that find the mean of the density times each scalar, and their results.
    scalar_means: (Tasks, Vec<Span>),
}

pub struct SampledLine {
    pub name: String,
    /// Those of its points that are in the mesh.
    pub points: Vec<DVec3>,
    /// On terrain, under each.
    beds: Vec<f64>,
    pub tasks: Tasks,
    pub values: Span,
}

/// The points of a line, and the values at each: the density, the pressure, the velocity, and the `extras`.
pub struct LineValues {
    pub name: String,
    pub points: Vec<DVec3>,
    pub values: Vec<f64>,
    pub extras: Vec<String>,
}

impl LineValues {
    /// Each point with its values.
    pub fn rows(&self) -> impl Iterator<Item = (&DVec3, &[f64])> {
        self.points.iter().zip(self.values.chunks(self.values.len() / self.points.len()))
    }
}

impl Monitors {
    /// Leaves the tasks that follow a step in the writer.
    pub fn write(writer: &mut Writer, grid: &Discretization) -> Result<Self> {
        let (lines, problem) = (lines(writer, grid)?, &grid.problem);
        let scalar_means = scalar_means(writer, grid);
        let (mut columns, mut rows, mut temperatures) = (Vec::new(), Rows::default(), Vec::new());
        if grid.constants.is_local {
            columns.push(RESIDUAL.to_owned());
            rows.push(Vec::new(), Vec::new(), Vec::new());
        }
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
            let cell = locate(grid.mesh(), &near, &[probe.at])[0].ok_or_else(|| {
                let message = format!(
                    "probe `{}` is at {}, outside the mesh",
                    probe.name,
                    grid.mesh().describe_point(probe.at)
                );
                problem.error(&probe.key, message).cure("move it inside")
            })?;
            let first = columns.len();
            for (component, weights) in
                grid.components().into_iter().zip(sample(grid, cell, probe.at))
            {
                columns.push(format!("{}.{}", probe.name, component.name));
                rows.push(weights, Vec::new(), Vec::new());
            }
            if let Some(bed) = bed_under(grid, &[cell]).pop() {
                for (name, depth) in
                    [("bed", Row::new()), ("level", sample(grid, cell, probe.at).swap_remove(0))]
                {
                    columns.push(format!("{}.{name}", probe.name));
                    rows.push(depth, Vec::new(), Vec::new());
                    rows.offsets.last_mut().into_iter().for_each(|offset| *offset = bed);
                }
            }
            if problem.output.has_temperature() {
                temperatures.push([columns.len(), first]);
                columns.push(format!("{}.temperature", probe.name));
                rows.push(Vec::new(), Vec::new(), Vec::new());
            }
        }
        if columns.is_empty() && problem.schedule.steady.is_none() {
            return Ok(Self {
                columns,
                offsets: rows.offsets,
                table: None,
                lines,
                surfaces,
                temperatures,
                scalar_means,
            });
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
            let weights = writer.program.matrix(&diagonal(&change_weights(grid, 1.0)));
            let mean_square = writer.sum(&[weights.of(change).weighted(change)]);
            writer.op(record, table.part(1, 1), &[mean_square.term()]);
        }
        if let Some(controls) = writer.controls {
            writer.op(record, table.part(1, 1), &[controls.residual.term()]);
        }
        let departure = rows.split_off_pressure(writer, grid);
        let terms = Vec::from_iter(rows.terms(writer, grid).into_iter().chain(departure));
        writer.op(record, table.part(LEADING_COLUMNS, columns.len()), &terms);
        Ok(Self {
            columns,
            offsets: rows.offsets,
            table: Some(table),
            lines,
            surfaces,
            temperatures,
            scalar_means,
        })
    }
}

impl Solver {
    /// Takes those rows of the monitors' table, whose times count from `origin`.
    pub(super) fn collect_monitors(
        &mut self,
        grid: &Discretization,
        origin: f64,
        rows: std::ops::Range<usize>,
    ) -> Result<()> {
        let Some(table) = self.monitors.table.filter(|_| !rows.is_empty()) else { return Ok(()) };
        let length = LEADING_COLUMNS + self.monitors.columns.len();
        let values = self
            .runner
            .backend
            .read_scratch(table.part(rows.start * length, rows.len() * length))?;
        let mut sums = values.clone();
        self.ranks.add_up(&mut sums);
        let steps = self.steps + 1 - rows.len() as u64..;
        for (step, (row, sums)) in steps.zip(values.chunks(length).zip(sums.chunks_mut(length))) {
            let mut time = (origin + row[0]).min(self.time);
            if let Some((_, convergence)) = self.local.as_mut() {
                if step > 0 {
                    convergence.note(step, row[1].sqrt());
                }
                (time, sums[LEADING_COLUMNS]) = (step as f64, convergence.residual());
            }
            let values = &mut sums[LEADING_COLUMNS..];
            values.iter_mut().zip(&self.monitors.offsets).for_each(|(sum, offset)| *sum += offset);
            for &[column, density] in &self.monitors.temperatures {
                values[column] = grid.temperature(values[density], values[density + 1]);
            }
            self.check_finite("probes or forces", values)?;
            self.monitored.values.push(time);
            self.monitored.values.extend(&*values);
            self.change = row[1].sqrt();
        }
        Ok(())
    }

    pub fn monitor_names(&self) -> &[String] {
        &self.monitors.columns
    }

    /// The integral of the density times each scalar, by the name of its column.
    pub fn scalar_totals(&mut self, grid: &Discretization) -> Result<Vec<(String, f64)>> {
        let (tasks, means) = &self.monitors.scalar_means;
        if !tasks.is_empty() {
            self.runner.run_on(self.state, tasks, Clock::default())?;
        }
        let mut totals = Vec::new();
        for (scalar, &mean) in grid.problem.scalars.iter().zip(means) {
            totals.push((
                scalar.total_name(),
                self.runner.backend.read_scratch(mean)?[0] * grid.volume,
            ));
        }
        totals
            .iter()
            .try_for_each(|(name, total)| self.check_finite(name, &[*total]))
            .map(|()| totals)
    }

    pub fn sample_lines(&mut self, grid: &Discretization) -> Result<Vec<LineValues>> {
        let mut all = Vec::new();
        for line in &self.monitors.lines {
            self.runner.run_on(self.state, &line.tasks, Clock::default())?;
            let mut values = self.runner.backend.read_scratch(line.values)?;
            self.ranks.add_up(&mut values);
            let mut extras = grid.problem.output.scalar_names.clone();
            if grid.problem.output.has_temperature() {
                let rows = values.chunks(values.len() / line.points.len());
                values = rows
                    .flat_map(|row| row.iter().copied().chain([grid.temperature(row[0], row[1])]))
                    .collect();
                extras.push("temperature".to_owned());
            }
            if !line.beds.is_empty() {
                let rows = values.chunks(values.len() / line.points.len()).zip(&line.beds);
                values = rows
                    .flat_map(|(row, &bed)| row.iter().copied().chain([bed, bed + row[0]]))
                    .collect();
                extras.extend(["bed", "level"].map(String::from));
            }
            all.push(LineValues {
                name: line.name.clone(),
                points: line.points.clone(),
                values,
                extras,
            });
        }
        Ok(all)
    }
}

/// The mean square over the velocities, relative to that `speed`, and over the other fields, relative to their sizes.
pub fn change_weights(grid: &Discretization, speed: f64) -> Vec<f64> {
    let (layout, problem, mesh) = (&grid.layout, &grid.problem, grid.mesh());
    let mut weights = vec![0.0; layout.state_length()];
    (0..layout.dimension).for_each(|axis| {
        weights[layout.velocity(axis)..][..layout.faces]
            .fill(speed.powi(-2) / mesh.whole.faces as f64)
    });
    let scalars = [
        (layout.density(), Some(&problem.initial.density)),
        (layout.pressure(), problem.initial.pressure.as_ref()),
    ];
    for (field, formula) in scalars.into_iter().filter(|_| !grid.constants.is_incompressible) {
        let Some(formula) = formula else { continue };
        let sum = mesh.sum_over_cells(|cell| formula.expr.eval(problem.site(cell), 0.0));
        // Dry land has no depth to measure against.
        let sum = if sum > 0.0 { sum } else { mesh.whole.cells() as f64 };
        weights[field..][..layout.cells].fill(mesh.whole.cells() as f64 / (sum * sum));
    }
    for (index, scalar) in problem.scalars.iter().enumerate() {
        weights[layout.scalar(index)..][..layout.cells]
            .fill(scalar.spread().powi(-2) / mesh.whole.cells() as f64);
    }
    weights
}

fn scalar_means(writer: &mut Writer, grid: &Discretization) -> (Tasks, Vec<Span>) {
    if grid.problem.scalars.is_empty() {
        return Default::default();
    }
    let shares = writer.program.constant(
        &grid.mesh().volumes.iter().map(|volume| volume / grid.volume).collect::<Vec<_>>(),
    );
    let masses = writer.define(&[grid.density(Target).by(shares)]);
    let means = (0..grid.layout.scalar_count)
        .map(|index| writer.sum(&[grid.scalar(Target, index).by(masses)]))
        .collect();
    (writer.take(), means)
}

/// Of cells that may be other ranks'; nothing without terrain.
fn bed_under(grid: &Discretization, cells: &[Option<usize>]) -> Vec<f64> {
    let Some(terrain) = &grid.problem.terrain else { return Vec::new() };
    let mut beds: Vec<_> =
        cells.iter().map(|cell| cell.map_or(0.0, |cell| terrain.bed[cell])).collect();
    grid.ranks().add_up(&mut beds);
    beds
}

/// The rows are empty if another rank has the cell.
fn sample(grid: &Discretization, cell: Option<usize>, point: DVec3) -> Vec<Row> {
    cell.map_or_else(|| vec![Row::new(); grid.components().len()], |cell| grid.sample(cell, point))
}

fn lines(writer: &mut Writer, grid: &Discretization) -> Result<Vec<SampledLine>> {
    let mut lines = Vec::new();
    for line in &grid.problem.monitors.lines {
        let along: Vec<_> = (0..line.points)
            .map(|index| line.from.lerp(line.to, index as f64 / (line.points - 1).max(1) as f64))
            .collect();
        let near = cells_near(grid.mesh(), [line.from, line.to]);
        let found: Vec<_> = locate(grid.mesh(), &near, &along)
            .into_iter()
            .zip(along)
            .filter_map(|(cell, point)| Some((cell?, point)))
            .collect();
        if found.is_empty() {
            return Err(grid
                .problem
                .error(&line.key, format!("line `{}` misses the mesh", line.name))
                .cure("move it inside"));
        }
        let rows: Vec<Row> =
            found.iter().flat_map(|&(cell, point)| sample(grid, cell, point)).collect();
        let matrix = writer.program.matrix(&to_matrix(&rows, grid.state(Target)));
        let values = writer.define(&[matrix.of(grid.state(Target))]);
        let (cells, points): (Vec<_>, _) = found.into_iter().unzip();
        let beds = bed_under(grid, &cells);
        lines.push(SampledLine {
            name: line.name.clone(),
            points,
            beds,
            tasks: writer.take(),
            values,
        });
    }
    Ok(lines)
}
