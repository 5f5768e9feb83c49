//! The midpoint rule with implicit acoustics. A pressure correction completes its half step, and the
//! conservative stage is the explicit one.

use super::acoustics;
use super::backend::Finish::Replace;
use super::backend::Kernel::{
    Boundary, Clock, Forcing, HalfCells, HalfFaces, HalfForcing, HalfStep, Momentum, Slopes, Stage,
    Survey, Transport,
};
use super::coefficients::Coefficients;
use super::diffusion::Diffusive;
use super::in_state::Moment;
use super::reduced_pressure::{ReducedPressure, remainder};
use super::scalars::Scalars;
use super::step_limit;
use super::writer::{Leg, Tasks, Writer};
use crate::discrete::Discretization;
use crate::discrete::fields::Place;
use crate::discrete::linear::Home::{Source, Start, Target};
use crate::discrete::linear::{Matrix, Scalar, Span, When};
use crate::discrete::sparse::diagonal;
use crate::expr::Expr;

/// Returns the tasks that prepare the initial state, and those of a step.
pub fn write(
    writer: &mut Writer,
    grid: &Discretization,
    coefficients: &Coefficients,
) -> (Tasks, Tasks) {
    let step = Step::new(writer, grid, coefficients);
    step.update_buoyancy(writer);
    writer.launch(&[Boundary]);
    step.limit(writer, Moment::TARGET);
    writer.launch(&[Survey]);
    let prepare = writer.take();

    writer.launch(&[Clock]);
    let pressure = ReducedPressure::new(writer, grid);
    let stiffness = acoustics::stiffness(writer, grid);
    let [background, rise] = step.find_middle(writer, &pressure, stiffness);
    step.advance(writer, background);
    step.diffuse(writer);
    // A stiff cell's own pressure has the solve's residual and the rounding, many times amplified. The next half step
    // takes only half of the rise: with all of it, the exchange would feed short waves above a CFL number of 0.5.
    let lacking =
        writer.define(&[pressure.ones.term().times(pressure.mean), -grid.pressure(Target).term()]);
    writer.assign(
        remainder(grid, Target),
        &[lacking.by(stiffness), pressure.departure.by(stiffness), rise.by(stiffness).scaled(-0.5)],
    );
    (prepare, writer.take())
}

struct Step<'a> {
    grid: &'a Discretization,
    coefficients: &'a Coefficients,
    scalars: Option<Scalars>,
    /// With how fast it has changed the velocity and the pressure in the last step.
    diffusive: Option<(Diffusive, [Span; 2])>,
    /// The divergence per volume.
    expansion: Matrix,
    dt: Span,
}

impl<'a> Step<'a> {
    fn new(writer: &mut Writer, grid: &'a Discretization, coefficients: &'a Coefficients) -> Self {
        let diffusive = grid.problem.fluid.is_viscous().then(|| {
            let rates = [grid.velocity(Start), grid.pressure(Start)]
                .map(|field| writer.program.vector(field.length));
            writer.carry("diffusion_rate.velocity", Place::Faces, rates[0]);
            writer.carry("diffusion_rate.pressure", Place::Cells, rates[1]);
            (Diffusive::new(&mut writer.program, grid, coefficients), rates)
        });
        let per_volume: Vec<_> = grid.mesh().volumes.iter().map(|volume| volume.recip()).collect();
        Self {
            grid,
            coefficients,
            scalars: Scalars::new(writer, grid, coefficients),
            diffusive,
            expansion: writer.program.matrix(&(&diagonal(&per_volume) * &grid.divergence())),
            dt: writer.program.scalar(Scalar::Dt),
        }
    }

    fn update_buoyancy(&self, writer: &mut Writer) {
        self.scalars.iter().for_each(|scalars| scalars.update_buoyancy(writer, self.grid));
    }

    fn limit(&self, writer: &mut Writer, moment: Moment) {
        self.coefficients.update_sources(writer, self.grid, moment);
        step_limit::write(
            writer,
            self.grid,
            self.coefficients,
            vec![Expr::constant(self.grid.constants.least_rate)],
            moment,
        );
    }

    /// Returns the background of its pressure, and what the solve has added to that.
    fn find_middle(
        &self,
        writer: &mut Writer,
        pressure: &ReducedPressure,
        stiffness: Span,
    ) -> [Span; 2] {
        let Self { grid, expansion, dt, .. } = *self;
        let (gamma, departure) = (grid.constants.gamma, pressure.departure);
        self.coefficients.update_sources(writer, grid, Moment { home: Start, time: When::Start });
        writer.assign(grid.state(Target), &[grid.state(Start).term()]);
        pressure.restore(writer, grid);
        pressure.reduce(writer, grid);

        writer.leg = Leg::EndToMiddle;
        writer.launch(if grid.has_whole_stages() { &[HalfStep] } else { &[HalfCells, HalfFaces] });
        self.scalars.iter().for_each(|scalars| scalars.add_to_stage(writer, grid, 0.5));
        self.update_buoyancy(writer);
        // The solve finds the compression anew, so only what the flow has carried is kept.
        let growth = writer.define(&[expansion.of(grid.velocity(Source)).times(dt).scaled(0.5)]);
        let (old_density, density) = (grid.density(Source), grid.density(Target));
        writer.assign(density, &[density.term(), old_density.by(growth)]);
        let excess = if grid.constants.has_energy {
            let old = grid.pressure(Source);
            writer.define(&[
                grid.pressure(Target).term(),
                -old.term(),
                old.by(growth).scaled(gamma),
            ])
        } else {
            writer.computed(
                &format!("{gamma} * p * (new - old) / old"),
                &[("p", grid.pressure(Start)), ("new", density), ("old", old_density)],
            )
        };
        let mut gains = vec![excess.term(), -remainder(grid, Start).term()];
        if let Some((_, [pushing, heating])) = self.diffusive {
            writer.assign(
                grid.velocity(Target),
                &[grid.velocity(Target).term(), pushing.term().times(dt).scaled(0.5)],
            );
            gains.extend(
                [heating.term(), heating.by(stiffness)].map(|gain| gain.times(dt).scaled(0.5)),
            );
        }
        writer.assign(excess, &gains);
        writer.launch(&[HalfForcing]);
        pressure.restore(writer, grid);

        let rise = acoustics::correct(writer, grid, [stiffness, excess, departure]);
        writer.compute(
            rise,
            "max(rise, -0.8 * p)",
            &[("rise", rise), ("p", grid.pressure(Target))],
        );
        writer.assign(departure, &[departure.term(), rise.term()]);
        writer.assign(growth, &[expansion.of(grid.velocity(Target)).times(dt).scaled(0.5)]);
        writer.compute(
            density,
            "rho * max(1 - growth, 0.25)",
            &[("rho", density), ("growth", growth)],
        );
        pressure.restore(writer, grid);
        self.limit(writer, Moment { home: Target, time: When::Middle });
        [pressure.reduce(writer, grid), rise]
    }

    fn advance(&self, writer: &mut Writer, background: Span) {
        let Self { grid, expansion, dt, .. } = *self;
        writer.leg = Leg::MiddleToEnd;
        if grid.layout.looks_behind() {
            writer.launch(&[Slopes]);
        }
        writer.launch(if grid.has_whole_stages() {
            &[Stage(Replace)]
        } else {
            &[Transport, Momentum(Replace)]
        });
        self.scalars.iter().for_each(|scalars| scalars.add_to_stage(writer, grid, 1.0));
        if grid.constants.has_energy {
            let (pressure, factor) = (
                grid.pressure(Target),
                writer.define(&[background.term().times(dt).scaled(grid.constants.gamma)]),
            );
            writer.assign(
                pressure,
                &[pressure.term(), -expansion.of(grid.velocity(Source)).times(factor)],
            );
        }
        self.update_buoyancy(writer);
        writer.launch(&[Forcing, Boundary]);
    }

    fn diffuse(&self, writer: &mut Writer) {
        let Self { grid, dt, .. } = *self;
        if self.diffusive.is_none()
            && grid.problem.scalars.iter().all(|scalar| scalar.diffusivity.is_none())
        {
            return;
        }
        self.coefficients.update_diffusion(writer, grid, Moment::TARGET);
        if let Some((diffusive, rates)) = &self.diffusive {
            let fields = [grid.velocity(Target), grid.pressure(Target)];
            let before = fields.map(|field| writer.define(&[field.term()]));
            diffusive.solve(writer, grid);
            for ((&rate, field), before) in rates.iter().zip(fields).zip(before) {
                writer.assign(rate, &[field.term(), -before.term()]);
                writer.assign(rate, &[rate.term().over(dt)]);
            }
        }
        self.scalars.iter().for_each(|scalars| scalars.solve(writer, grid));
        self.update_buoyancy(writer);
        writer.launch(&[Boundary]);
    }
}
