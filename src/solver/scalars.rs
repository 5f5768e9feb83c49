//! What changes the scalars besides their convection: diffusion, given fluxes and sources. And their buoyancy.

use super::coefficients::Coefficients;
use super::conductor::{Conductor, given_inflow, row_volumes};
use super::writer::Writer;
use crate::discrete::Discretization;
use crate::discrete::conduction::Conduction;
use crate::discrete::fields::Place;
use crate::discrete::linear::Home::{self, Source, Start, Target};
use crate::discrete::linear::{Program, Scalar, Span, Term, When};
use crate::expr::Expr;

pub struct Scalars {
    all: Vec<Balance>,
    /// The same in every cell.
    ones: Span,
    /// Each cell's volume over its `row_volumes`, and the reciprocal of that.
    volumes: Span,
    per_volume: Span,
}

struct Balance {
    index: usize,
    /// Of its solve and its arrays in a checkpoint.
    name: String,
    level: f64,
    conductor: Option<Conductor>,
    /// Of a diffusivity that varies, to its reference.
    ratio: Option<Span>,
    given_inflow: Option<Term>,
    source: Option<Span>,
    /// See [`Coefficients::stiffness`]. Implicit diffusion takes such a source along.
    stiffness: Option<Span>,
    /// In incompressible flow: what all these have added in the last step.
    last_gain: Option<Span>,
}

impl Scalars {
    /// None if the case has none.
    pub fn new(
        writer: &mut Writer,
        grid: &Discretization,
        coefficients: &Coefficients,
    ) -> Option<Self> {
        let (scalars, is_incompressible) =
            (&grid.problem.scalars, grid.constants.is_incompressible);
        scalars.first()?;
        let mut all = Vec::new();
        for (index, scalar) in scalars.iter().enumerate() {
            let (conduction, program) = (Conduction::of_scalar(grid, index), &mut writer.program);
            let [ratio, source] = [&coefficients.diffusivities, &coefficients.sources]
                .map(|all| all[index].as_ref().map(|each| each.values));
            let varies = ratio.is_some() || !is_incompressible;
            let conductor = scalar
                .diffusivity
                .is_some()
                .then(|| Conductor::new(program, grid, conduction, varies));
            let given_inflow = given_inflow(program, grid, conduction);
            let gains = conductor.is_some() || given_inflow.is_some() || source.is_some();
            let last_gain = (gains && is_incompressible && !grid.constants.is_local)
                .then(|| program.vector(grid.layout.cells));
            let name = format!("scalar.{}", scalar.name);
            last_gain
                .into_iter()
                .for_each(|gain| writer.carry(&format!("gain.{name}"), Place::Cells, gain));
            all.push(Balance {
                index,
                name,
                level: scalar.level,
                conductor,
                ratio,
                given_inflow,
                source,
                stiffness: coefficients.stiffness(index),
                last_gain,
            });
        }
        let volumes: Vec<f64> = grid
            .mesh()
            .volumes
            .iter()
            .zip(row_volumes(grid))
            .map(|(volume, unit)| volume / unit)
            .collect();
        let [ones, volumes, per_volume] = [0, 1, -1].map(|power| {
            writer
                .program
                .constant(&volumes.iter().map(|volume| volume.powi(power)).collect::<Vec<_>>())
        });
        Some(Self { all, ones, volumes, per_volume })
    }

    fn departure(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        balance: &Balance,
        home: Home,
    ) -> Span {
        let field = grid.scalar(home, balance.index);
        if balance.level == 0.0 {
            field
        } else {
            writer.define(&[field.term(), -self.ones.term().scaled(balance.level)])
        }
    }

    /// Gives the conductors of compressible flow the density of that state, and their diffusivities.
    pub fn update_conductors(
        &self,
        writer: &mut Writer,
        grid: &Discretization,
        home: Home,
        with_diagonal: bool,
    ) {
        for balance in &self.all {
            let Some(conductor) = &balance.conductor else { continue };
            let factor = balance
                .ratio
                .map_or(grid.density(home), |ratio| writer.define(&[ratio.by(grid.density(home))]));
            conductor.update(writer, factor, with_diagonal);
        }
    }

    /// What explicit diffusion adds to the CFL number per unit time.
    pub fn rates(&self, program: &mut Program, grid: &Discretization, home: Home) -> Vec<Expr> {
        let density = program.value_of(grid.density(home));
        let rate = |balance: &Balance| {
            let diagonal = program.value_of(balance.conductor.as_ref()?.diagonal);
            let stiffness =
                balance.stiffness.map_or(Expr::constant(0.0), |rate| program.value_of(rate));
            Some(Expr::compose(
                "a / rho + b",
                &[("a", &diagonal), ("rho", &density), ("b", &stiffness)],
            ))
        };
        self.all.iter().filter_map(rate).collect()
    }

    /// Follows a compressible stage, which counts by that `share` in its target.
    pub fn add_to_stage(&self, writer: &mut Writer, grid: &Discretization, share: f64) {
        let (dt, is_explicit, mut lightness) =
            (writer.program.scalar(Scalar::Dt), !grid.problem.scheme.implicit_diffusion, None);
        for balance in &self.all {
            let mut gains = Vec::from_iter(
                balance.source.filter(|_| is_explicit || balance.stiffness.is_none()).map(
                    |mut source| {
                        if grid.constants.is_local {
                            source = writer.define(&[source.by(self.volumes)]);
                        }
                        writer.define(&[source.by(grid.density(Source))]).term()
                    },
                ),
            );
            match &balance.conductor {
                Some(_) if !is_explicit => {}
                Some(conductor) => {
                    let departure = self.departure(writer, grid, balance, Source);
                    gains.extend(
                        conductor
                            .inflow(writer, grid, departure)
                            .into_iter()
                            .chain(balance.given_inflow),
                    );
                }
                None if is_explicit => gains.extend(balance.given_inflow),
                None => gains.extend(
                    balance
                        .given_inflow
                        .map(|inflow| writer.define(&[inflow.weighted(self.per_volume)]).term()),
                ),
            }
            if !gains.is_empty() {
                let lightness =
                    *lightness.get_or_insert_with(|| writer.invert(&[grid.density(Target).term()]));
                let field = grid.scalar(Target, balance.index);
                let gains =
                    gains.into_iter().map(|gain| gain.weighted(lightness).times(dt).scaled(share));
                writer.assign(field, &gains.chain([field.term()]).collect::<Vec<_>>());
            }
        }
    }

    /// Implicit diffusion in compressible flow: a backward Euler step of the target state.
    pub fn solve(&self, writer: &mut Writer, grid: &Discretization) {
        let dt = writer.program.scalar(Scalar::Dt);
        self.update_conductors(writer, grid, Target, true);
        for balance in &self.all {
            let Some(conductor) = &balance.conductor else { continue };
            let (field, departure) =
                (grid.scalar(Target, balance.index), self.departure(writer, grid, balance, Target));
            let inflow =
                conductor.inflow(writer, grid, departure).into_iter().chain(balance.given_inflow);
            let gain = writer.define(&inflow.map(|term| term.times(dt)).collect::<Vec<_>>());
            let mass = writer.define(&[grid.density(Target).by(self.volumes)]);
            if let Some((source, stiffness)) = balance.source.zip(balance.stiffness) {
                writer.assign(gain, &[gain.term(), source.by(mass).times(dt)]);
                writer.assign(mass, &[mass.term(), mass.by(stiffness).times(dt)]);
            }
            let [known, rest] = conductor.solve(writer, &balance.name, [mass, dt], gain, departure);
            let lightness = writer.invert(&[mass.term()]);
            writer.assign(
                field,
                &[known.weighted(lightness), rest.weighted(lightness), field.term()],
            );
        }
    }

    /// Follows the first convection of an incompressible step, and makes its result a guess for the end.
    pub fn predict(&self, writer: &mut Writer, grid: &Discretization) {
        let step_ratio = writer.program.scalar(Scalar::Ratio);
        for balance in &self.all {
            let field = grid.scalar(Target, balance.index);
            balance.last_gain.into_iter().for_each(|gain| {
                writer.assign(field, &[field.term(), gain.term().times(step_ratio)])
            });
        }
    }

    /// Follows the second. Convection takes Heun's mean, which keeps the bounds, and BDF2 integrates the rest.
    pub fn correct(&self, writer: &mut Writer, grid: &Discretization) {
        let [step_ratio, implicit_dt, history_weight] =
            [Scalar::Ratio, Scalar::ImplicitDt, Scalar::HistoryWeight]
                .map(|scalar| writer.program.scalar(scalar));
        for balance in &self.all {
            let [old, new] = [Start, Target].map(|home| grid.scalar(home, balance.index));
            let [more, less] = [new.term().scaled(0.5), old.term().scaled(-0.5)];
            let Some(gain) = balance.last_gain else {
                writer.assign(new, &[more, -less]);
                continue;
            };
            let carried = writer.define(&[more, less, gain.term().times(step_ratio).scaled(-0.5)]);
            let source = balance.source.map(|source| source.term().times(implicit_dt));
            let mut gains =
                Vec::from_iter(source.into_iter().chain([gain.term().times(history_weight)]));
            let given = balance
                .given_inflow
                .map(|inflow| inflow.scaled(grid.problem.model.constant_density().recip()));
            if let Some(conductor) = &balance.conductor {
                balance.ratio.into_iter().for_each(|ratio| conductor.update(writer, ratio, true));
                let departure = self.departure(writer, grid, balance, Start);
                let inflow = conductor
                    .inflow(writer, grid, departure)
                    .into_iter()
                    .chain(given)
                    .map(|term| term.times(implicit_dt));
                let explicit = gains
                    .into_iter()
                    .chain([carried.term()])
                    .map(|term| term.weighted(self.volumes));
                let known = writer.define(&explicit.chain(inflow).collect::<Vec<_>>());
                let (mut mass, mut lightness) = (self.volumes, self.per_volume);
                if let Some(stiffness) = balance.stiffness {
                    mass = writer.define(&[mass.term(), stiffness.by(mass).times(implicit_dt)]);
                    lightness = writer.invert(&[mass.term()]);
                }
                let all =
                    conductor.solve(writer, &balance.name, [mass, implicit_dt], known, departure);
                gains =
                    vec![all[0].weighted(lightness), all[1].weighted(lightness), -carried.term()];
            } else {
                gains.extend(
                    given.map(|inflow| inflow.weighted(self.per_volume).times(implicit_dt)),
                );
            }
            writer.assign(gain, &gains);
            writer.assign(new, &[carried.term(), gain.term(), old.term()]);
        }
    }

    /// What diffusion and sources add to the source's scalar in incompressible flow, per unit time and times the volume.
    pub fn gains(&self, writer: &mut Writer, grid: &Discretization, index: usize) -> Option<Span> {
        let balance = &self.all[index];
        let mut gains = Vec::from_iter(balance.source.map(|source| source.by(self.volumes)));
        gains.extend(
            balance
                .given_inflow
                .map(|inflow| inflow.scaled(grid.problem.model.constant_density().recip())),
        );
        if let Some(conductor) = &balance.conductor {
            balance.ratio.into_iter().for_each(|ratio| conductor.update(writer, ratio, false));
            let departure = self.departure(writer, grid, balance, Source);
            gains.extend(conductor.inflow(writer, grid, departure));
        }
        let unit = row_volumes(grid)[0];
        let gains: Vec<_> = gains.into_iter().map(|gain| gain.scaled(unit)).collect();
        (!gains.is_empty()).then(|| writer.define(&gains))
    }

    pub fn update_buoyancy(&self, writer: &mut Writer, grid: &Discretization) {
        if !grid.constants.has_buoyancy {
            return;
        }
        let mut buoyancy = Expr::constant(0.0);
        for (index, scalar) in
            grid.problem.scalars.iter().enumerate().filter(|(_, scalar)| scalar.expansion != 0.0)
        {
            let (value, [level, expansion]) = (
                writer.program.value_of(grid.scalar(Target, index)),
                [scalar.level, scalar.expansion].map(Expr::constant),
            );
            buoyancy = Expr::compose(
                "sum - beta * (value - level)",
                &[("sum", &buoyancy), ("beta", &expansion), ("value", &value), ("level", &level)],
            );
        }
        writer.evaluate(grid.buoyancy(Target), &buoyancy, When::End);
    }
}
