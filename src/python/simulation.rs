//! A simulation with its history. All work is done without the GIL.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use super::arrays::{Elements, FieldArrays, cell_fields};
use super::case::{Choices, PyCase};
use super::errors::to_json;
use super::watch::Watch;
use crate::discrete::Discretization;
use crate::discrete::replacement::Replacement;
use crate::output::directory::Directory;
use crate::output::fields::as_given;
use crate::output::samples;
use crate::solver::table::Table;
use crate::study::logbook::Logbook;
use crate::{Error, Result, Simulation, Summary};

type Vector<'py, T = f64> = Bound<'py, PyArray1<T>>;
type Matrix<'py> = Bound<'py, PyArray2<f64>>;
/// The names of the columns, and the values row after row.
type Columns<'py> = (Vec<String>, Vector<'py>);
type Corners<'py> = (Vector<'py, u8>, Vector<'py, u32>);

#[pyclass(name = "Simulation", module = "dualflux._native", frozen)]
pub struct PySimulation {
    grid: Arc<Discretization>,
    flow: Mutex<Flow>,
}

struct Flow {
    simulation: Simulation,
    /// It makes the steps land where those of `run` do, which gives the same bits.
    logbook: Logbook,
}

#[pymethods]
impl PySimulation {
    #[new]
    fn new(py: Python<'_>, case: &PyCase, choices: Choices) -> Result<Self> {
        py.detach(|| {
            let mut simulation = Simulation::new(&case.0, &choices.options()?)?;
            let (logbook, grid) =
                (first_row(&mut simulation)?, Arc::clone(&simulation.discretization));
            Ok(Self { grid, flow: Mutex::new(Flow { simulation, logbook }) })
        })
    }

    /// The time, the steps, the residual, and whether the case has reached its end.
    fn status(&self, py: Python<'_>) -> Result<(f64, u64, Option<f64>, bool)> {
        self.with_flow(py, |Flow { simulation, .. }| {
            Ok((
                simulation.time(),
                simulation.steps(),
                simulation.residual(),
                simulation.is_finished(),
            ))
        })
    }

    /// To that time, by that many steps, or else to the case's end. Returns the warnings.
    fn advance(
        &self,
        py: Python<'_>,
        time: Option<f64>,
        steps: Option<u64>,
        progress: Py<PyAny>,
    ) -> PyResult<Vec<String>> {
        let mut watch = Watch::new(progress);
        let warnings = self.with_flow(py, |flow| flow.advance(time, steps, &mut watch));
        watch.finish().and(Ok(warnings?))
    }

    /// The centroids and the volumes.
    fn geometry<'py>(&self, py: Python<'py>) -> (Vector<'py>, Vector<'py>) {
        let mesh = self.grid.mesh();
        let centroids = as_given(mesh, |cell| mesh.centroids[cell].to_array()).into_flattened();
        (centroids.into_pyarray(py), as_given(mesh, |cell| mesh.volumes[cell]).into_pyarray(py))
    }

    /// The velocity, the vorticity, and the other fields' names with a row of values for each.
    fn fields<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Matrix<'py>, Matrix<'py>, Vec<String>, Matrix<'py>)> {
        let cells = self.grid.layout.cells;
        let names: Vec<_> = cell_fields(&self.grid).into_iter().map(|field| field.0).collect();
        let [velocity, vorticity, on_cells] = [[cells, 3], [cells, 3], [names.len(), cells]]
            .map(|shape| PyArray2::<f64>::zeros(py, shape, false));
        let mut borrowed = [&velocity, &vorticity, &on_cells].map(|array| array.readwrite());
        let [first, second, third] = &mut borrowed;
        let arrays = FieldArrays {
            velocity: first.as_slice_mut()?.as_chunks_mut().0,
            vorticity: second.as_slice_mut()?.as_chunks_mut().0,
            on_cells: third.as_slice_mut()?,
        };
        self.with_flow(py, |Flow { simulation: Simulation { machine, solver, .. }, .. }| {
            machine.pool.install(|| solver.with_state(|state| arrays.fill(&self.grid, state)))
        })?;
        drop(borrowed);
        Ok((velocity, vorticity, names, on_cells))
    }

    /// The height of the ground in each cell, on terrain.
    fn bed<'py>(&self, py: Python<'py>) -> Option<Vector<'py>> {
        let bed = &self.grid.problem.terrain.as_ref()?.bed;
        Some(PyArray1::from_vec(py, as_given(self.grid.mesh(), |cell| bed[cell])))
    }

    fn set_fields(
        &self,
        py: Python<'_>,
        fields: Vec<(String, PyReadonlyArrayDyn<'_, f64>)>,
    ) -> Result<()> {
        let copy = |(name, array): (String, PyReadonlyArrayDyn<'_, f64>)| Replacement {
            name,
            shape: array.shape().to_vec(),
            values: array.as_array().iter().copied().collect(),
        };
        let replacements: Vec<_> = fields.into_iter().map(copy).collect();
        self.with_flow(py, |Flow { simulation, logbook }| {
            let Simulation { machine, solver, .. } = simulation;
            machine.pool.install(|| {
                let state = self.grid.replace_fields(solver.read_state()?, &replacements)?;
                solver.replace_state(&self.grid, &state)
            })?;
            simulation.is_steady = false;
            if simulation.steps() == 0 {
                *logbook = first_row(simulation)?;
            }
            Ok(())
        })
    }

    /// The nodes, the cells, and the faces of each boundary.
    fn mesh<'py>(
        &self,
        py: Python<'py>,
    ) -> (Vector<'py>, Corners<'py>, Vec<(String, Corners<'py>)>) {
        let mesh = self.grid.mesh();
        let arrays =
            |Elements { sizes, corners }| (sizes.into_pyarray(py), corners.into_pyarray(py));
        let boundaries = mesh.boundaries.iter().zip(Elements::faces(mesh));
        (
            PyArray1::from_slice(py, bytemuck::cast_slice(&mesh.nodes)),
            arrays(Elements::cells(mesh)),
            boundaries.map(|(boundary, faces)| (boundary.name.clone(), arrays(faces))).collect(),
        )
    }

    fn history<'py>(&self, py: Python<'py>) -> Result<Columns<'py>> {
        Ok(columns(py, self.with_flow(py, |flow| Ok(flow.logbook.history.table.clone()))?))
    }

    fn lines<'py>(&self, py: Python<'py>) -> Result<Vec<(String, Columns<'py>)>> {
        let lines = self.with_flow(
            py,
            |Flow { simulation: Simulation { machine, solver, .. }, .. }| {
                machine.pool.install(|| solver.sample_lines(&self.grid))
            },
        )?;
        Ok(lines
            .iter()
            .map(|line| (line.name.clone(), columns(py, samples::of_line(line))))
            .collect())
    }

    fn surfaces<'py>(&self, py: Python<'py>) -> Result<Vec<(String, Columns<'py>)>> {
        let all =
            self.with_flow(py, |Flow { simulation: Simulation { solver, .. }, .. }| {
                let state = solver.read_state()?;
                solver.sample_surfaces(&self.grid, &state)
            })?;
        Ok(all
            .iter()
            .map(|one| (one.name.clone(), columns(py, samples::of_surface(one))))
            .collect())
    }

    /// As JSON.
    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        to_json(&self.with_flow(py, |flow| {
            Summary::new(&mut flow.simulation, &flow.logbook.history.table)
        })?)
    }
}

impl PySimulation {
    fn with_flow<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Flow) -> Result<T> + Send,
    ) -> Result<T> {
        // To wait for the lock would hang a signal handler that looks at the simulation.
        py.detach(|| {
            let mut flow = self.flow.try_lock().map_err(|_| {
                Error::input("the simulation is busy").cure(
                    "wait until the other thread's call has returned, or give each thread its own",
                )
            })?;
            work(&mut flow)
        })
    }
}

impl Flow {
    fn advance(
        &mut self,
        time: Option<f64>,
        steps: Option<u64>,
        watch: &mut Watch,
    ) -> Result<Vec<String>> {
        let Self { simulation, logbook } = self;
        let (first_time, first_step) = (simulation.time(), simulation.steps());
        let goal @ (last_time, last_step) = match (time, steps) {
            (Some(time), _) => simulation.check_ahead(time).map(|()| (time, u64::MAX))?,
            (_, Some(steps)) => (f64::INFINITY, first_step.saturating_add(steps)),
            _ => simulation.end(),
        };
        let has_own_goal = time.is_some() || steps.is_some();
        while simulation.time() < last_time
            && simulation.steps() < last_step
            && (has_own_goal || !simulation.is_finished())
        {
            let share = match (time, steps) {
                (Some(time), _) => (simulation.time() - first_time) / (time - first_time),
                (_, Some(steps)) => (simulation.steps() - first_step) as f64 / steps as f64,
                _ => simulation.share_done(),
            };
            if watch.look(simulation, share).is_break() {
                break;
            }
            logbook.advance(simulation, goal)?;
            logbook.note(simulation)?;
        }
        logbook.add_row(simulation).map(|()| simulation.warnings())
    }
}

fn first_row(simulation: &mut Simulation) -> Result<Logbook> {
    let nowhere = Directory { path: PathBuf::new(), is_inert: true };
    let mut logbook = Logbook::start(simulation, &nowhere, &Table::default())?;
    logbook.note(simulation).map(|_| logbook)
}

fn columns(py: Python<'_>, Table { columns, values }: Table) -> Columns<'_> {
    (columns, values.into_pyarray(py))
}
