//! A local step of subsonic flow with implicit acoustics: that of incompressible flow, on the residuals of a gas,
//! and a cycle for its temperature.

use super::backend::Kernel::{Boundary, Clock, Slopes, Survey, Transport};
use super::coefficients::Coefficients;
use super::convergence::Controls;
use super::correction::Correction;
use super::diffusion::Diffusive;
use super::in_state::Moment;
use super::local_compressible::mean_densities;
use super::local_scalars;
use super::projection::{Projection, dual_masses};
use super::reduced_pressure::ReducedPressure;
use super::scalars::Scalars;
use super::simplec::Simplec;
use super::step_limit;
use super::writer::{Leg, Tasks, Writer};
use crate::case::model::Model;
use crate::discrete::Discretization;
use crate::discrete::conduction::Conduction;
use crate::discrete::linear::Home::{Scratch, Source, Start, Target};
use crate::discrete::linear::{Scalar, Span};
use crate::discrete::sparse::diagonal;
use crate::discrete::upwind::{System, given};

/// Halves a relative change of a fifth.
const LIMITED: &str = "change / (old + 5 * abs(change))";
/// All of an upwind correction would amplify the waves that the limited fluxes do not damp.
const HEAT_SHARE: f64 = 0.5;

/// Returns the tasks that prepare the initial state, and those of a step.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
) -> (Tasks, Tasks) {
    let local = grid.local.as_ref().expect("the steps are local");
    let scalars = Scalars::new(writer, grid, coefficients);
    let settle = |writer: &mut Writer| {
        scalars.iter().for_each(|scalars| scalars.update_buoyancy(writer, grid));
        writer.launch(&[Boundary]);
        step_limit::write(writer, grid, coefficients, Vec::new(), Moment::TARGET);
        writer.launch(&[Survey]);
    };
    let (masses, unit_mass) = dual_masses(grid);
    let simplec = Simplec::new(&mut writer.program, grid, unit_mass, coefficients);
    let impedance = grid.mean_density() * grid.mean_sound_speed();
    let projection = Projection::new(writer, grid, &masses, |unit_area| {
        simplec.typical_rise(unit_area) / impedance
    });
    let wanted = projection.expansion.expect("a gas has it");
    // The impulse that turns a uniform flow round a body is no pressure.
    writer.launch(&[Boundary]);
    writer.assign(wanted, &[wanted.term().scaled(0.0)]);
    projection.apply(writer, grid, "initial", None);
    settle(writer);
    let prepare = writer.take();

    writer.launch(&[Clock]);
    writer.leg = Leg::StartToMiddle;
    writer.assign(grid.state(Target), &[grid.state(Start).term()]);
    coefficients.update_diffusion(writer, grid, Moment::TARGET);
    coefficients.update_sources(writer, grid, Moment::TARGET);
    let reduced = ReducedPressure::new(writer, grid);
    let background = reduced.reduce(writer, grid);
    writer.leg = Leg::MiddleToEnd;
    let controls = simplec.controls;
    writer.controls = Some(controls);
    let capacities = writer.program.constant(
        &grid.capacities().iter().map(|capacity| capacity / local.unit_dt).collect::<Vec<_>>(),
    );
    let residuals = Residuals::write(writer, grid, coefficients, scalars.as_ref(), background);
    let (viscous, old) = (grid.viscous(), grid.velocity(Source));
    let free_part = writer.program.matrix(&grid.free_part());
    let imbalance =
        writer.define(&[free_part.of(residuals.force).scaled(simplec.unit_flux.recip())]);
    // Gas that enters from a far field brings its velocity along.
    let far_outflow = writer.program.matrix(&grid.far_outflow());
    let leaving = writer.define(&[far_outflow.of(old)]);
    writer.compute(
        imbalance,
        "if(leaving < 0, 0, imbalance)",
        &[("leaving", leaving), ("imbalance", imbalance)],
    );
    simplec.advance_velocity(writer, (&viscous, free_part), &masses, imbalance);

    let squeeze =
        compress(writer, grid, coefficients, (simplec, &projection), [residuals.mass, capacities]);
    reduced.raise(writer, grid, squeeze.by(grid.pressure(Source)));

    let density = grid.density(Source);
    let flow = local_scalars::cell_velocities(writer, grid);
    let (gamma, fields) = (
        grid.constants.gamma,
        [("rho", density), ("squeeze", squeeze), ("p", grid.pressure(Target))],
    );
    if let Model::Barotropic { a, .. } = grid.problem.model {
        writer.compute(grid.density(Target), &format!("(p / {a:e})^(1 / {gamma})"), &fields);
    } else {
        let warming = warm(writer, grid, coefficients, &residuals, (&flow, capacities, controls));
        writer.compute(
            grid.density(Target),
            &format!("rho * (1 + squeeze / {gamma}) / (1 + warming)"),
            &[&fields[..], &[("warming", warming)]].concat(),
        );
    }
    for (index, &rate) in residuals.scalars.iter().enumerate() {
        local_scalars::measure(writer, grid, coefficients, controls, (index, rate));
    }
    local_scalars::correct(
        writer,
        grid,
        coefficients,
        (&flow, capacities, controls),
        residuals.scalars,
    );
    if !grid.constants.has_open_boundary {
        let ([old, new], density) = (mean_densities(writer, grid), grid.density(Target));
        writer.assign(density, &[density.term().times(old).over(new)]);
        let growth = writer.computed("(old - new) / new", &[("old", old), ("new", new)]);
        reduced.raise(writer, grid, grid.pressure(Source).term().times(growth));
    }
    settle(writer);
    (prepare, writer.take())
}

/// Those of the source. All but the force are what a field would gain in the unit step.
struct Residuals {
    force: Span,
    mass: Span,
    pressure: Span,
    scalars: Vec<Span>,
}

impl Residuals {
    /// The first pass of an explicit stage has all but the force and the work of the pressure.
    /// The source's pressure lacks the `background`. Afterwards both it and the target are like the start.
    fn write(
        writer: &mut Writer,
        grid: &Discretization,
        coefficients: &Coefficients,
        scalars: Option<&Scalars>,
        background: Span,
    ) -> Self {
        let local = grid.local.as_ref().expect("the steps are local");
        let (layout, dt) = (&grid.layout, writer.program.scalar(Scalar::Dt));
        writer.assign(grid.state(Target), &[grid.state(Start).term()]);
        writer.launch(if layout.looks_behind() { &[Slopes, Transport] } else { &[Transport] });
        let [density, heat] = [layout.density(), layout.heat()].map(|offset| Span {
            home: Scratch,
            offset,
            length: layout.cells,
        });
        let (mass, pressure) = (
            writer.define(&[density.term().scaled(local.unit_dt).over(dt)]),
            grid.pressure(Source),
        );
        let gain = writer.define(&[heat.term()]);
        let [of_cells, of_ghosts] = grid.pressure_force();
        let mut pushes = vec![writer.program.matrix(&of_cells).of(pressure)];
        if layout.boundary_faces() > 0 {
            pushes.push(writer.program.matrix(&of_ghosts).of(grid.ghost_pressures(Source)));
        }
        let push = writer.define(&pushes);
        writer.leg = Leg::StartToMiddle;
        let with_ghosts = |home| Span { length: layout.cell_stride, ..grid.pressure(home) };
        writer.assign(with_ghosts(Target), &[with_ghosts(Start).term()]);
        writer.leg = Leg::MiddleToEnd;
        if grid.problem.fluid.is_viscous() {
            Diffusive::new(&mut writer.program, grid, coefficients)
                .add_to_fluxes(writer, grid, gain, 1.0);
        }
        let shares: Vec<_> =
            grid.capacities().iter().map(|capacity| local.unit_dt / capacity).collect();
        let expansion = writer.program.matrix(&(&diagonal(&shares) * &grid.divergence()));
        let growth = writer.define(&[expansion.of(grid.velocity(Source))]);
        writer.assign(
            gain,
            &[
                gain.term().scaled(local.unit_dt).over(dt),
                growth.by(pressure).scaled(1.0 - grid.constants.gamma),
                -growth.term().times(background),
            ],
        );

        let forces = [push.term(), -writer.program.matrix(&grid.to_faces()).of(grid.outflow())];
        if let Some(scalars) = scalars {
            local_scalars::convect_nu_tilde(writer, grid);
            scalars.update_conductors(writer, grid, Source, false);
            scalars.add_to_stage(writer, grid, 1.0);
        }
        let of_scalar = |index: usize| {
            let [old, new] = [Source, Target].map(|home| grid.scalar(home, index));
            let rate = writer.define(&[new.term(), -old.term()]);
            writer.assign(rate, &[rate.term().scaled(local.unit_dt).over(dt)]);
            writer.assign(new, &[old.term()]);
            rate
        };
        Self {
            scalars: (0..layout.scalar_count).map(of_scalar).collect(),
            force: writer.define(&forces),
            mass,
            pressure: gain,
        }
    }
}

/// Corrects the target's velocity for the `gain` of mass, and returns the pressure's relative rise.
fn compress(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
    (simplec, projection): (Simplec, &Projection),
    [gain, capacities]: [Span; 2],
) -> Span {
    let (old, wanted) = (grid.velocity(Source), projection.expansion.expect("a gas has it"));
    let (density, pressure) = (grid.density(Source), grid.pressure(Source));
    let compression = writer.computed("gain / rho", &[("gain", gain), ("rho", density)]);
    writer.assign(
        wanted,
        &[
            compression.by(capacities).scaled(projection.unit_area.recip()),
            projection.divergence.of(old),
        ],
    );
    // It counts as the speed that would carry it off through the cell's largest face.
    let (mesh, speed) = (grid.mesh(), grid.local.as_ref().expect("the steps are local").speed);
    let per_flux = |cell| {
        mesh.slots(cell)
            .map(|slot| speed * grid.normal(cell, slot).length())
            .fold(0.0, f64::max)
            .recip()
    };
    let per_flux =
        writer.program.constant(&(0..mesh.cell_count()).map(per_flux).collect::<Vec<_>>());
    let relative = writer.computed(
        "compression * capacity * per_flux",
        &[("compression", compression), ("capacity", capacities), ("per_flux", per_flux)],
    );
    local_scalars::add_to_residual(writer, grid, simplec.controls, relative);
    let squeeze = simplec.project(writer, projection);
    // In a thin cell that the flow crosses, the rise also drives out gas by making it denser.
    let (viscosity, squares) = (
        projection.rotational_weights(writer, grid, coefficients.viscosity_ratio()),
        writer.define(&[old.by(old)]),
    );
    let crossing = writer.define(&[projection.gross_flux.of(squares)]);
    writer.compute(
        squeeze,
        "rise / (1 + 3 * viscosity * sqrt(crossing) / p)",
        &[("rise", squeeze), ("viscosity", viscosity), ("crossing", crossing), ("p", pressure)],
    );
    writer.compute(squeeze, LIMITED, &[("change", squeeze), ("old", pressure)]);
    squeeze
}

/// The relative rise of the temperature that would make up for the entropy's residual.
fn warm(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
    residuals: &Residuals,
    (flow, capacities, controls): (&[Span], Span, Controls),
) -> Span {
    let (local, gamma, conduction) = (
        grid.local.as_ref().expect("the steps are local"),
        grid.constants.gamma,
        Conduction::of_heat(grid),
    );
    let (density, pressure) = (grid.density(Source), grid.pressure(Source));
    let conductance = |cell: usize, slot: usize| conduction.conductance(cell, slot) / gamma;
    let cycle = Correction::new(
        &mut writer.program,
        System::Convection(1),
        grid.cell_graph(conductance),
        flow.len(),
        grid.mean_density() * local.speed,
    );
    let fields = [
        ("of_pressure", residuals.pressure),
        ("of_mass", residuals.mass),
        ("p", pressure),
        ("rho", density),
    ];
    let rate = writer.computed(&format!("of_pressure / ({gamma} * p) - of_mass / rho"), &fields);
    let ratio = coefficients
        .conduction_ratio()
        .unwrap_or_else(|| writer.program.shared_constant(vec![1.0; density.length]));
    let spreading = local_scalars::diffusion_numbers(writer, grid, conductance);
    let relative = writer.computed(
        "rate / (1 + ratio * spreading / rho)",
        &[("rate", rate), ("ratio", ratio), ("spreading", spreading), ("rho", density)],
    );
    local_scalars::add_to_residual(writer, grid, controls, relative);

    let pressures = writer.define(&[pressure.by(capacities)]);
    writer.assign(cycle.residuals(0, 1), &[rate.by(pressures)]);
    writer.assign(cycle.given(given::INERTIA, 1), &[density.by(capacities).over(controls.cfl)]);
    writer.assign(cycle.given(given::DENSITY, 1), &[ratio.term()]);
    for (axis, &speed) in flow.iter().enumerate() {
        writer.assign(cycle.given(given::FLOW + axis, 1), &[density.by(speed)]);
    }
    let change = cycle.cycle(writer);
    let warming =
        writer.define(&[change.by(density).scaled(HEAT_SHARE).times(controls.relaxation)]);
    writer.compute(warming, LIMITED, &[("change", warming), ("old", pressure)]);
    warming
}
