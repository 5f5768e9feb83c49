//! Runs each kernel on a back end and on the reference. After each, the back end is given the
//! reference's result, so a difference belongs to the kernel that shows it.

use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;

use super::differences::{Scales, largest, relative};
use super::engine::{Engine, Tolerances};
use crate::case::Problem;
use crate::discrete::constants::CALM_JUMP;
use crate::discrete::fields::Field;
use crate::discrete::layout::{crossing, field, slope, water};
use crate::discrete::linear::{Action, Home, Op, Scalar, Span};
use crate::discrete::{Discretization, InitialState};
use crate::error::Result;
use crate::solver::Solver;
use crate::solver::backend::{Backend, Clock, Kernel, Stage, WaterPass};
use crate::solver::profile::Profile;

/// The largest difference in any launch of a kernel.
#[derive(Clone, Debug, Serialize)]
pub struct KernelDifference {
    pub name: &'static str,
    pub launches: u64,
    pub difference: f64,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct KernelDifferences {
    /// In the order of their first launches.
    pub kernels: Vec<KernelDifference>,
    pub first_wrong_kernel: Option<&'static str>,
}

/// Takes that many steps, but none past the case's end or a blow-up of the reference.
pub fn compare_kernels(
    engine: &Engine,
    problem: Problem,
    steps: u64,
    tolerance: f64,
) -> Result<KernelDifferences> {
    let grid = Arc::new(Discretization { shows_passes: true, ..Discretization::new(problem)? });
    let initial = InitialState::new(&grid)?;
    let (plan, program) = engine.plan(&grid, Tolerances::TIGHT)?;
    let (ops, scalars) = (program.ops.clone(), program.scalar(Scalar::Elapsed));
    let findings = Arc::new(Mutex::new(KernelDifferences::default()));
    let lockstep = Lockstep {
        tested: engine.worker(&grid, &plan, program, &initial.values)?,
        reference: Engine::Reference.worker(
            &grid,
            &plan,
            engine.plan(&grid, Tolerances::TIGHT)?.1,
            &initial.values,
        )?,
        scalars: Span { length: Scalar::Limit as usize, ..scalars },
        largest_area: largest(
            grid.mesh().half_faces().map(|(cell, slot)| grid.normal(cell, slot).length()),
        ),
        grid: Arc::clone(&grid),
        ops,
        tolerance,
        findings: Arc::clone(&findings),
    };
    let mut solver = Solver::new(&grid, plan, Box::new(lockstep), initial.rate)?;
    let end = grid.problem.schedule.end.unwrap_or(f64::INFINITY);
    while solver.steps < steps && solver.time < end && !solver.has_failed() {
        solver
            .advance(&grid, end, steps - solver.steps)
            .or_else(|error| if solver.has_failed() { Ok(()) } else { Err(error) })?;
    }
    solver.totals()?;
    Ok(findings.lock().unwrap_or_else(PoisonError::into_inner).clone())
}

struct Lockstep {
    tested: Box<dyn Backend>,
    reference: Box<dyn Backend>,
    grid: Arc<Discretization>,
    ops: Vec<Op>,
    /// Those that the clock writes.
    scalars: Span,
    largest_area: f64,
    tolerance: f64,
    findings: Arc<Mutex<KernelDifferences>>,
}

/// What a kernel writes, and the size of what it was made from: a sum that cancels is only rounding.
type Output = (Span, f64);

fn read(backend: &mut dyn Backend, span: Span, stage: Stage) -> Result<Vec<f64>> {
    let state = match span.home {
        Home::Scratch | Home::Prescribed => return backend.read_scratch(span),
        Home::Start => stage.start,
        Home::Source => stage.source,
        Home::Target => stage.target,
    };
    Ok(backend.read_state(state)?[span.offset..][..span.length].to_vec())
}

impl Lockstep {
    fn launch(&mut self, kernel: Kernel, stage: Stage, before: Clock) -> Result<Clock> {
        let outputs = self.outputs(kernel, stage, before)?;
        let tested = self.tested.execute(&[(kernel, stage)], before)?;
        let clock = self.reference.execute(&[(kernel, stage)], before)?;
        if clock.fault.is_some() || clock.stopped {
            return Ok(clock);
        }
        // The rate is an f32 in any precision.
        let rates = relative(&[tested.rate.into()], &[clock.rate.into()], 0.0);
        let mut differences = vec![
            relative(&[tested.dt], &[clock.dt], 0.0),
            if rates <= f32::EPSILON.into() { 0.0 } else { rates },
            if tested.fault.is_some() || tested.stopped { f64::INFINITY } else { 0.0 },
        ];
        for &(span, scale) in &outputs {
            let expected = read(self.reference.as_mut(), span, stage)?;
            differences.push(relative(&read(self.tested.as_mut(), span, stage)?, &expected, scale));
            if span.home == Home::Scratch {
                self.tested.write_scratch(span, &expected)?;
            }
        }
        if outputs.iter().any(|(span, _)| span.home == Home::Target) {
            self.tested.write_state(stage.target, &self.reference.read_state(stage.target)?)?;
        }
        if !outputs.is_empty() || kernel == Kernel::Survey {
            self.note(kernel.name(), largest(differences));
        }
        Ok(clock)
    }

    fn note(&self, name: &'static str, difference: f64) {
        let mut findings = self.findings.lock().unwrap_or_else(PoisonError::into_inner);
        if difference > self.tolerance || difference.is_nan() {
            findings.first_wrong_kernel.get_or_insert(name);
        }
        match findings.kernels.iter_mut().find(|kernel| kernel.name == name) {
            Some(kernel) => {
                (kernel.launches, kernel.difference) =
                    (kernel.launches + 1, largest([kernel.difference, difference]))
            }
            None => findings.kernels.push(KernelDifference { name, launches: 1, difference }),
        }
    }

    fn outputs(&mut self, kernel: Kernel, stage: Stage, clock: Clock) -> Result<Vec<Output>> {
        if let Kernel::Linear(op) = kernel {
            return Ok(vec![self.linear_output(&self.ops[op as usize].clone(), stage, clock)?]);
        }
        let (grid, layout) = (&self.grid, &self.grid.layout);
        let scales @ Scales { density, pressure, velocity } =
            Scales::of(grid, &self.reference.read_state(stage.source)?);
        let span = |home, offset, length| Span { home, offset, length };
        let cells = |field: usize| span(Home::Scratch, field * layout.cell_stride, layout.cells);
        // A block has fields for as many faces as its own cells have.
        let by_slot = |first: usize, scales: &[f64]| {
            let mut outputs = Vec::new();
            for block in &grid.mesh().blocks {
                for (index, &scale) in scales.repeat(block.shape.slots()).iter().enumerate() {
                    outputs.push((
                        cells(first + index).part(block.cells.start, block.cells.len()),
                        scale,
                    ));
                }
            }
            outputs
        };
        let force = self.largest_area * (pressure + density * velocity * velocity);
        let outflows = by_slot(field::OUTFLOW, &vec![force; layout.dimension]);
        let mut convected = outflows.clone();
        convected.extend(grid.constants.has_energy.then(|| (cells(field::HEAT), pressure)));
        let crossings = |fields: &[usize], scale: f64| {
            let is_open = |face: &usize| grid.boundary[*face].kind.is_open();
            let faces: Vec<_> = (0..layout.boundary_faces()).filter(is_open).collect();
            let runs: Vec<_> = faces.chunk_by(|a, b| a + 1 == *b).collect();
            let output = |field: usize, run: &[usize]| {
                (
                    span(Home::Scratch, layout.crossing(field) + run[0], run.len()),
                    scale * self.largest_area * density * velocity,
                )
            };
            fields
                .iter()
                .flat_map(|&field| runs.iter().map(move |run| output(field, run)))
                .collect::<Vec<_>>()
        };
        let carried = [
            vec![(cells(field::DENSITY), density)],
            crossings(&[crossing::LATEST, crossing::EARLIER], 1.0),
        ]
        .concat();
        let tallied = [
            crossings(&[crossing::FLOW], 1.0),
            crossings(&[crossing::PASSED[clock.steps as usize % 2]], clock.dt),
        ]
        .concat();
        let whole = |field: &Field| (grid.span(Home::Target, field), scales.least_for(grid, field));
        let ghosts = |field: &Field| {
            (
                span(Home::Target, field.offset + layout.first_ghost, layout.boundary_faces()),
                whole(field).1,
            )
        };
        let ghosts: Vec<_> = grid.fields().filter(|field| field.has_ghosts).map(ghosts).collect();
        let scalars: Vec<_> =
            (0..layout.scalar_count).map(|index| (grid.scalar(Home::Target, index), 0.0)).collect();
        Ok(match kernel {
            Kernel::Clock => {
                (0..self.scalars.length).map(|index| (self.scalars.part(index, 1), 0.0)).collect()
            }
            Kernel::Forcing | Kernel::HalfForcing if grid.forcing.unsteady.is_empty() => Vec::new(),
            Kernel::Forcing | Kernel::HalfForcing => {
                vec![(span(Home::Prescribed, 0, grid.forcing.initial.len()), 0.0)]
            }
            Kernel::Boundary => {
                [ghosts, vec![(grid.velocity(Home::Target), velocity)], tallied].concat()
            }
            Kernel::HalfBoundary => {
                [ghosts, vec![(grid.velocity(Home::Target), velocity)]].concat()
            }
            Kernel::HalfCells => {
                let fields = [
                    (grid.density(Home::Target), density),
                    (grid.pressure(Home::Target), pressure),
                ];
                [fields.to_vec(), scalars, outflows].concat()
            }
            Kernel::HalfFaces => vec![(grid.velocity(Home::Target), velocity)],
            Kernel::Slopes if layout.has_gradients() => {
                let (fields, dimension) = (layout.gradients, layout.dimension);
                let size = |field: usize| match field {
                    _ if field >= fields.scalars => {
                        grid.problem.scalars[(field - fields.scalars) / (dimension + 2)].magnitude()
                    }
                    _ if field < fields.force => velocity,
                    _ if field == fields.calm => grid.constants.least_size / CALM_JUMP,
                    _ if (fields.density..=fields.steepest).contains(&field) => density,
                    _ => pressure,
                };
                let output = |field| {
                    (
                        cells(layout.gradient_field() + field),
                        size(field) / grid.constants.least_size,
                    )
                };
                (0..fields.count).map(output).collect()
            }
            Kernel::Slopes => {
                let bounds = vec![velocity; layout.scalar_slope(0) - slope::VELOCITY_BOUNDS];
                let sizes = grid.problem.scalars.iter().map(|scalar| scalar.magnitude()).collect();
                by_slot(layout.slope_field(0), &[vec![density, pressure], bounds, sizes].concat())
            }
            Kernel::ScalarGhosts => ghosts[ghosts.len() - scalars.len()..].to_vec(),
            Kernel::Scalars if grid.constants.is_incompressible => scalars,
            Kernel::Scalars => {
                [carried, scalars, vec![(cells(field::PRESSURE), pressure)]].concat()
            }
            Kernel::Convection => convected,
            Kernel::Transport => [carried, scalars, convected].concat(),
            Kernel::Water(WaterPass::Fluxes) => {
                let vectors = (0..layout.dimension)
                    .flat_map(|axis| [water::MEAN_VELOCITY + axis, water::VELOCITY_GAIN + axis]);
                let own = [
                    (water::MIDDLE_DEPTH, density),
                    (water::MAX_DEPTH, density),
                    (water::MAX_SPEED, velocity),
                ];
                let own = own.into_iter().chain(vectors.map(|field| (field, velocity)));
                // An opening has no bound where it does not matter, so the velocities stand for it.
                let fluxes = by_slot(
                    layout.slope_field(0),
                    &[self.largest_area * density * velocity, f64::INFINITY],
                );
                [
                    own.map(|(field, scale)| (grid.water(field), scale)).collect(),
                    fluxes,
                    crossings(&[crossing::LATEST], 1.0),
                ]
                .concat()
            }
            Kernel::Water(WaterPass::Transport) => {
                let depths = [
                    grid.density(Home::Target),
                    cells(field::DENSITY),
                    grid.water(water::REMAINDER),
                ];
                let others =
                    [(grid.pressure(Home::Target), pressure), (cells(field::PRESSURE), 0.0)];
                [&depths.map(|span| (span, density))[..], &others, &outflows].concat()
            }
            Kernel::Water(WaterPass::Momentum) => vec![(grid.velocity(Home::Target), velocity)],
            Kernel::Tally => tallied,
            Kernel::Momentum(_) | Kernel::Stage(_) | Kernel::HalfStep => {
                let is_advanced = |field: &&Field| {
                    !grid.constants.has_buoyancy || field.offset != layout.buoyancy
                };
                grid.fields().filter(is_advanced).map(whole).collect()
            }
            Kernel::Survey | Kernel::Linear(_) => Vec::new(),
        })
    }

    fn linear_output(&mut self, op: &Op, stage: Stage, clock: Clock) -> Result<Output> {
        let mut scale = 0.0;
        for term in op.terms.iter().filter(|_| {
            !matches!(op.action, Action::Invert | Action::Evaluate { .. } | Action::Relax { .. })
        }) {
            let mut size = |span: Option<Span>| {
                span.map_or(Ok(1.0), |span| read(self.reference.as_mut(), span, stage).map(largest))
            };
            let (factor, divisor) =
                (term.constant.abs() * size(term.times)? * size(term.weights)?, size(term.over)?);
            let values = read(self.reference.as_mut(), term.vector, stage)?;
            let size = if op.reduces() {
                values.iter().map(|value| value.abs()).sum()
            } else {
                largest(values)
            };
            if divisor != 0.0 {
                scale += factor / divisor * term.matrix.map_or(1.0, |matrix| matrix.largest) * size;
            }
        }
        let row = if let Action::Record { row_length } = op.action {
            row_length * clock.steps as usize
        } else {
            0
        };
        Ok((Span { offset: op.out.offset + row, ..op.out }, scale))
    }
}

impl Backend for Lockstep {
    fn execute(&mut self, launches: &[(Kernel, Stage)], clock: Clock) -> Result<Clock> {
        launches.iter().try_fold(clock, |clock, &(kernel, stage)| self.launch(kernel, stage, clock))
    }

    fn read_state(&mut self, state: usize) -> Result<Vec<f64>> {
        self.reference.read_state(state)
    }

    fn read_scratch(&mut self, span: Span) -> Result<Vec<f64>> {
        self.reference.read_scratch(span)
    }

    fn write_state(&mut self, state: usize, values: &[f64]) -> Result<()> {
        self.tested.write_state(state, values)?;
        self.reference.write_state(state, values)
    }

    fn write_scratch(&mut self, span: Span, values: &[f64]) -> Result<()> {
        self.tested.write_scratch(span, values)?;
        self.reference.write_scratch(span, values)
    }

    fn totals(&mut self, state: usize) -> Result<[f64; 3]> {
        let (found, expected) = (self.tested.totals(state)?, self.reference.totals(state)?);
        self.note(
            "totals",
            largest([
                relative(&found[..1], &expected[..1], 0.0),
                relative(&found[1..], &expected[1..], 0.0),
            ]),
        );
        Ok(expected)
    }

    fn bytes(&self) -> usize {
        self.tested.bytes()
    }

    fn batch_work(&self) -> usize {
        self.tested.batch_work()
    }

    fn profile(&mut self) -> &mut Option<Profile> {
        self.tested.profile()
    }

    fn copy_bandwidth(&self) -> Result<f64> {
        self.tested.copy_bandwidth()
    }
}
