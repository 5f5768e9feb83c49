//! The implicit sound of the half step: Helmholtz's equation for the pressure's rise.
//!
//! Its unknown is an impulse, in a unit that makes it and every residual a velocity.

use super::cg::{self, SHARE_OF_CHANGE, System};
use super::cycle::Cycle;
use super::prediction::overrelaxation;
use super::writer::Writer;
use crate::case::boundary::Kind;
use crate::discrete::Discretization;
use crate::discrete::fields::Place;
use crate::discrete::linear::Home::{Start, Target};
use crate::discrete::linear::{Action, Scalar, Span};
use crate::discrete::sparse::{diagonal, row, transposed};

/// The square of the acoustic CFL number at which a cell is half way from the midpoint rule to backward Euler.
const HALF_STIFF: f64 = 4.0;
/// Where sound is stiff, the solve may leave noise of this share of the pressure's departure from its mean.
const PRESSURE_NOISE: f64 = 0.003;

/// From 0 in a cell that resolves sound in time, to 1 in one whose sound must be damped.
pub fn stiffness(writer: &mut Writer, grid: &Discretization) -> Span {
    let (mesh, dt) = (grid.mesh(), writer.program.scalar(Scalar::Dt));
    let weight = |cell: usize| {
        let squares: f64 = mesh.slots(cell).map(|slot| mesh.depth(cell, slot).powi(-2)).sum();
        0.5 * grid.constants.gamma * squares / HALF_STIFF
    };
    let weights = writer.program.constant(&(0..grid.layout.cells).map(weight).collect::<Vec<_>>());
    let stiffness = writer.define(&[weights.term().times(dt)]);
    writer.assign(stiffness, &[grid.pressure(Start).by(stiffness).times(dt)]);
    writer.compute(stiffness, "a / (a + rho)", &[("a", stiffness), ("rho", grid.density(Start))]);
    stiffness
}

/// Corrects the target's velocity, and returns the pressure's rise. `excess` is the rise that a velocity without divergence would leave.
pub fn correct(
    writer: &mut Writer,
    grid: &Discretization,
    [stiffness, excess, departure]: [Span; 3],
) -> Span {
    let (mesh, gamma, dt) = (grid.mesh(), grid.constants.gamma, writer.program.scalar(Scalar::Dt));
    let (falls, inertia, divergence) =
        (grid.pressure_falls(), grid.face_inertia(), grid.divergence());
    let densities = grid.problem.in_cells(&grid.problem.initial.density.expr);
    let mobility = |face: usize| {
        row(&inertia, face).map(|(cell, weight)| weight * densities[cell]).sum::<f64>().recip()
    };
    let mobilities: Vec<f64> = (0..grid.layout.faces).map(mobility).collect();
    let unit_mobility = grid.halos.faces.mean(&mobilities);
    let unit_area =
        mesh.sum_over_cells(|cell| mesh.face_normal(cell, 0).length()) / mesh.whole.cells() as f64;
    let net_outflow = transposed(&falls);
    let laplacian =
        &(&net_outflow * &diagonal(&mobilities)).map(|value| value / unit_mobility) * &falls;

    let program = &mut writer.program;
    let divergence = divergence.map(|area| area / unit_area);
    let [gross_flux, divergence, falls, net_outflow, inertia, to_velocity] = [
        divergence.map(|area| area * area),
        divergence,
        falls,
        net_outflow,
        inertia,
        grid.flux_to_velocity(),
    ]
    .map(|matrix| program.matrix(&matrix));
    let [shift, impulse] = [(); 2].map(|()| program.vector(grid.layout.cells));
    let (flux, cycle) = (
        program.vector(grid.layout.faces),
        Cycle::new(program, laplacian, &grid.halos.cells, Some(shift)),
    );
    let volumes = program.constant(
        &mesh.volumes.iter().map(|volume| 2.0 * volume / (gamma * unit_area)).collect::<Vec<_>>(),
    );

    // The speed at which a cell takes up fluid for a unit rise of its pressure.
    let (pressure, velocity) = (grid.pressure(Start), grid.velocity(Target));
    let compliance = writer.define(&[pressure.term().times(dt), pressure.by(stiffness).times(dt)]);
    writer.op(Action::Invert, compliance, &[compliance.term()]);
    writer.assign(compliance, &[compliance.by(volumes)]);
    let shortfall = writer.define(&[excess.by(compliance), -divergence.of(velocity)]);
    let mut yields = vec![compliance.term()];
    if grid.problem.conditions.iter().any(|condition| condition.kind == Kind::Farfield) {
        let areas = writer.program.constant(
            &grid
                .far_areas()
                .iter()
                .map(|area| area / (unit_area * gamma.sqrt()))
                .collect::<Vec<_>>(),
        );
        yields.push(
            writer
                .computed(
                    "area / sqrt(p * rho)",
                    &[("area", areas), ("p", pressure), ("rho", grid.density(Start))],
                )
                .term(),
        );
    }
    let per_impulse = overrelaxation(grid) * unit_area / unit_mobility;
    writer.assign(
        shift,
        &yields.iter().map(|term| term.scaled(per_impulse).over(dt)).collect::<Vec<_>>(),
    );
    cycle.update(writer);
    let mobility = writer.invert(&[inertia.of(grid.density(Target)).scaled(unit_mobility)]);

    let allowance = writer.has_default_tolerance.then(|| {
        let noise = writer.define(&[departure.by(stiffness).scaled(PRESSURE_NOISE)]);
        let parts = [
            writer.define(&[noise.by(compliance)]),
            writer.define(&[impulse.by(shift).scaled(SHARE_OF_CHANGE)]),
        ];
        writer.define(&parts.map(|part| part.by(part))).term()
    });
    let squares = writer.define(&[velocity.by(velocity)]);
    let system = System {
        name: "pressure",
        operator: &|writer, impulse| {
            writer.assign(flux, &[falls.of(impulse).weighted(mobility)]);
            vec![impulse.by(shift), net_outflow.of(flux)]
        },
        precondition: &|writer, residual, out| cycle.apply(writer, 0, residual, out),
        scale: gross_flux.of(squares),
        allowance,
        singular_rows: None,
    };
    writer.carry("guess.pressure", Place::Cells, impulse);
    cg::solve(writer, &system, shortfall, impulse);
    writer.assign(flux, &[falls.of(impulse).weighted(mobility)]);
    writer.assign(velocity, &[velocity.term(), to_velocity.of(flux).scaled(unit_area)]);
    writer.define(&[impulse.term().scaled(per_impulse).over(dt)])
}
