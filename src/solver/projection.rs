//! The projection scheme for incompressible flow: BDF2 or backward Euler, with explicit convection.
//!
//! Masses are divided by their mean and areas by theirs. Every residual is then a velocity,
//! whatever the size of the mesh, and its square does not underflow in f32.

use super::backend::Kernel;
use super::cg::{self, Diffusion, System};
use super::coupling;
use super::cycle::Cycle;
use super::momentum_system::MomentumSystem;
use super::plan::{Leg, Tasks, Writer};
use crate::discrete::Discretization;
use crate::discrete::given_order::Place;
use crate::discrete::linear::Home::{Source, Start, Target};
use crate::discrete::linear::{Matrix, Scalar, Span};
use crate::discrete::multigrid::Hierarchy;
use crate::discrete::sparse::{Sparse, diagonal, diagonal_of, row, transposed};

/// The weight of the latest step in the pressure's trend. The exchange feeds the extrapolated
/// pressure back into the next one, and amplifies short waves if it follows too closely.
const TREND_SMOOTHING: f64 = 0.2;
/// The exchange takes back half or more of the projection's push, so the pressure must rise by
/// that much more. Two would be unstable in a cell without the exchange.
const OVERRELAXATION: f64 = 1.8;

fn overrelaxation(grid: &Discretization) -> f64 {
    if grid.problem.scheme.pressure_exchange && grid.layout.dimension > 1 {
        OVERRELAXATION
    } else {
        1.0
    }
}

/// Returns the tasks that prepare the initial state, and those of a step.
pub fn write(writer: &mut Writer, grid: &Discretization) -> (Tasks, Tasks) {
    let density = grid.problem.model.constant_density();
    let dual_mass = grid.dual_mass();
    let masses: Vec<f64> = (0..dual_mass.rows())
        .map(|index| density * row(&dual_mass, index).map(|entry| entry.1).sum::<f64>())
        .collect();
    let unit_mass = grid.halos.velocity.mean(&masses);
    let masses: Vec<f64> = masses.iter().map(|mass| mass / unit_mass).collect();
    let projection = Projection::new(writer, grid, &masses);

    // The initial field need not be solenoidal; the impulse that makes it so is no pressure.
    projection.apply(writer, grid, "initial");
    writer.launch(&[Kernel::Survey]);
    let prepare = writer.take();

    writer.launch(&[Kernel::Clock, Kernel::Forcing]);
    let prediction = predict(writer, grid, &masses, unit_mass);
    let projected @ Projected { impulse, .. } = projection.apply(writer, grid, "pressure");
    writer.carry("guess.pressure", Place::Cells, impulse);
    let (pressure, reach) = (grid.pressure(Target), writer.program.scalar(Scalar::Reach));
    let per_impulse = overrelaxation(grid) * unit_mass / projection.unit_area;
    let rise = impulse.term().scaled(per_impulse).over(reach);
    writer.assign(pressure, &[grid.pressure(Start).term(), rise]);
    coupling::write(writer, grid, &prediction, &projection, &projected);
    if grid.is_enclosed {
        remove_mean(writer, grid, pressure, &grid.mesh().volumes);
    }
    writer.launch(&[Kernel::Survey]);
    (prepare, writer.take())
}

/// What the coupling takes up again of a step's first part.
pub struct Prediction {
    pub system: MomentumSystem,
    pub mass: Span,
    pub unit_mass: f64,
    pub gradient: Matrix,
    /// The one that has driven the velocity.
    pub pressure: Span,
    /// Finds the correction for the imbalance.
    pub viscous_solve: Tasks,
    pub imbalance: Span,
    pub correction: Span,
}

/// Leaves the velocity that the old pressure would give in the target state.
fn predict(
    writer: &mut Writer,
    grid: &Discretization,
    masses: &[f64],
    unit_mass: f64,
) -> Prediction {
    let [ratio, reach, memory] =
        [Scalar::Ratio, Scalar::Reach, Scalar::Memory].map(|scalar| writer.program.scalar(scalar));
    let system @ MomentumSystem { freedom, viscous, constrained, diagonal } =
        MomentumSystem::new(&mut writer.program, grid, unit_mass);
    let hydrostatic = grid.hydrostatic();
    let [mass, resting, weight] = [masses, &hydrostatic.cells, &grid.weight(&hydrostatic)]
        .map(|values| writer.program.constant(values));
    let mut matrix =
        |matrix: Sparse, factor: f64| writer.program.matrix(&matrix.map(|value| value * factor));
    let (given_velocity, ghost_pressure) =
        (matrix(grid.given_velocity(), 1.0), matrix(grid.ghost_pressure(), 1.0));
    let [outflow, gradient, given_pressure] =
        [transposed(&grid.to_half_faces()), transposed(&grid.divergence()), grid.given_pressure()]
            .map(|force| matrix(force, unit_mass.recip()));

    // Until it is overwritten, the state at the end of the step is that of the step before.
    writer.leg = Leg::StartToEnd;
    let velocity_change =
        writer.define(&[grid.velocity(Start).term(), -grid.velocity(Target).term()]);
    let trend = writer.program.vector(grid.layout.cells);
    writer.carry("previous_velocity", Place::Faces, grid.velocity(Target));
    writer.carry("previous_pressure", Place::Cells, grid.pressure(Target));
    writer.carry("pressure_trend", Place::Cells, trend);
    let [new, old] = [Start, Target]
        .map(|state| grid.pressure(state).term().times(ratio).scaled(TREND_SMOOTHING));
    writer.assign(trend, &[new, -old, trend.term().times(ratio).scaled(1.0 - TREND_SMOOTHING)]);

    // Convection, the body force and the pressure exchange take the state extrapolated to the end.
    writer.leg = Leg::StartToMiddle;
    let extrapolated = [
        freedom.of(grid.velocity(Start)),
        freedom.of(velocity_change).times(ratio),
        given_velocity.of(grid.boundary_values()),
    ];
    writer.assign(grid.velocity(Target), &extrapolated);
    writer.assign(
        grid.pressure(Target),
        &[grid.pressure(Start).term(), trend.term(), -resting.term()],
    );
    let ghosts = grid
        .state(Target)
        .part(grid.layout.pressure() + grid.layout.first_ghost, grid.layout.boundary_faces());
    writer.assign(ghosts, &[ghost_pressure.of(grid.pressure(Target))]);
    writer.leg = Leg::MiddleToEnd;
    let (guess, velocity) = (grid.velocity(Source), grid.velocity(Target));
    if grid.constants.implicit_convection {
        writer.assign(velocity, &[guess.term()]);
    }
    // The projection gives only a part of the pressure's rise; the trend stands in for the rest.
    let rest = 1.0 - overrelaxation(grid).recip();
    let pressure = writer.define(&[grid.pressure(Start).term(), trend.term().scaled(rest)]);
    let imbalance_of = |writer: &mut Writer, velocity: Span| {
        // The density has no slopes.
        if grid.layout.has_velocity_bounds() {
            writer.launch(&[Kernel::Slopes]);
        }
        writer.launch(&[Kernel::Convection]);
        let force = writer.define(&[
            gradient.of(pressure),
            -given_pressure.of(grid.boundary_values()),
            weight.term().scaled(unit_mass.recip()),
            -outflow.of(grid.outflow()),
            -viscous.of(velocity),
        ]);
        let gained = writer.define(&[
            velocity.term(),
            -grid.velocity(Start).term(),
            -velocity_change.term().times(memory),
        ]);
        writer.define(&[freedom.of(force).times(reach), -freedom.of(gained).weighted(mass)])
    };
    let imbalance = imbalance_of(writer, guess);
    let diffusion = Diffusion {
        name: "velocity",
        place: Place::Faces,
        mass,
        step: reach,
        stiffness: constrained,
        diagonal,
    };
    let (correction, viscous_solve) =
        writer.keeping(|writer| cg::solve_diffusion(writer, &diffusion, imbalance, guess));
    writer.assign(velocity, &[guess.term(), correction.term()]);

    if grid.constants.implicit_convection {
        // Deferred correction. A mass that grows with the square of the local CFL number makes
        // the sweeps converge at any step, for centred fluxes too.
        let squared_cfl = writer.program.matrix(&grid.squared_cfl());
        let squares = writer.define(&[guess.by(guess).times(reach)]);
        let inertia = squared_cfl.of(squares).weighted(mass).times(reach);
        let relaxation =
            writer.invert(&[mass.term(), inertia, diagonal.term().times(reach).scaled(2.0)]);
        let momentum = writer.define(&[velocity.by(mass)]);
        cg::iterate(writer, "convection", momentum.by(momentum), |writer| {
            let imbalance = imbalance_of(writer, velocity);
            writer.assign(velocity, &[velocity.term(), imbalance.by(relaxation)]);
            imbalance
        });
    }
    Prediction { system, mass, unit_mass, gradient, pressure, viscous_solve, imbalance, correction }
}

pub struct Projected {
    /// The volume that each cell lacked, and the impulse of pressure that brings it.
    pub shortfall: Span,
    pub impulse: Span,
    /// Finds both for the target's velocity.
    pub solve: Tasks,
}

pub struct Projection {
    pub divergence: Matrix,
    /// M⁻¹ P Dᵀ: the velocity that an impulse of pressure gives.
    pub response: Matrix,
    laplacian: Matrix,
    /// Gives each cell's sum of squared fluxes from the squared velocities.
    gross_flux: Matrix,
    cycle: Cycle,
    pub unit_area: f64,
}

impl Projection {
    fn new(writer: &mut Writer, grid: &Discretization, masses: &[f64]) -> Self {
        let divergence = grid.divergence();
        let sum = |of_entry: fn(f64) -> f64| {
            grid.mesh()
                .sum_over_cells(|cell| row(&divergence, cell).map(|entry| of_entry(entry.1)).sum())
        };
        let (total_area, entries) = (sum(f64::abs), sum(|_| 1.0));
        let unit_area = if total_area > 0.0 { total_area / entries } else { 1.0 };
        let divergence = divergence.map(|value| value / unit_area);
        let lightness: Vec<f64> =
            masses.iter().map(|&mass| if mass > 0.0 { mass.recip() } else { 0.0 }).collect();
        let response = &(&diagonal(&lightness) * &grid.freedom()) * &transposed(&divergence);
        let laplacian = tied_down(grid, &divergence * &response);
        let program = &mut writer.program;
        Self {
            gross_flux: program.matrix(&divergence.map(|value| value * value)),
            divergence: program.matrix(&divergence),
            response: program.matrix(&response),
            laplacian: program.matrix(&laplacian),
            cycle: Cycle::new(program, Hierarchy::new(laplacian, &grid.halos.cells)),
            unit_area,
        }
    }

    /// Makes the target's velocity solenoidal.
    fn apply(&self, writer: &mut Writer, grid: &Discretization, name: &'static str) -> Projected {
        let ([shortfall, impulse], solve) = writer.keeping(|writer| self.solve(writer, grid, name));
        let velocity = grid.velocity(Target);
        writer.assign(velocity, &[velocity.term(), self.response.of(impulse)]);
        Projected { shortfall, impulse, solve }
    }

    fn solve(&self, writer: &mut Writer, grid: &Discretization, name: &'static str) -> [Span; 2] {
        let (velocity, is_singular) = (grid.velocity(Target), grid.regions.is_one_and_sealed());
        let shortfall = writer.define(&[-self.divergence.of(velocity)]);
        if is_singular {
            remove_mean(writer, grid, shortfall, &vec![1.0; shortfall.length]);
        }
        let squares = writer.define(&[velocity.by(velocity)]);
        let system = System {
            name,
            operator: &|impulse| vec![self.laplacian.of(impulse)],
            precondition: &|writer, residual, out| self.cycle.apply(writer, 0, residual, out),
            scale: self.gross_flux.of(squares),
            singular_rows: is_singular.then(|| grid.mesh().whole.cells()),
        };
        let impulse = writer.program.vector(shortfall.length);
        cg::solve(writer, &system, shortfall, impulse);
        if is_singular {
            // It is the next step's guess, so its level would drift and eat its digits.
            remove_mean(writer, grid, impulse, &vec![1.0; shortfall.length]);
        }
        [shortfall, impulse]
    }
}

/// Holds the impulse at zero in one cell of each sealed region, unless that is the whole mesh.
fn tied_down(grid: &Discretization, laplacian: Sparse) -> Sparse {
    let regions = &grid.regions;
    if regions.sealed.is_empty() || regions.is_one_and_sealed() {
        return laplacian;
    }
    let tie = |(entry, number): (f64, u32)| {
        if regions.sealed.contains(&number) { entry.max(1.0) } else { 0.0 }
    };
    &laplacian
        + &diagonal(
            &diagonal_of(&laplacian)
                .into_iter()
                .zip(grid.mesh().cell_numbers())
                .map(tie)
                .collect::<Vec<_>>(),
        )
}

fn remove_mean(writer: &mut Writer, grid: &Discretization, field: Span, weights: &[f64]) {
    let total = grid.halos.cells.sum(weights);
    let (weights, ones) =
        (writer.program.constant(weights), writer.program.constant(&vec![1.0; field.length]));
    let mean = writer.sum(&[field.by(weights).scaled(total.recip())]);
    writer.assign(field, &[field.term(), -ones.term().times(mean)]);
}
