//! The viscosity, the diffusivities and the sources that vary, as cell fields on the back end.

use super::writer::Writer;
use crate::case::Formula;
use crate::case::variables::{DENSITY, FIRST_SCALAR, PRESSURE, TEMPERATURE};
use crate::discrete::Discretization;
use crate::discrete::linear::{Home, Program, Span, When};
use crate::expr::{Expr, TIME};

/// A ratio this far below zero is taken for rounding, or for an undershoot of what it depends on.
/// One further below is stored as a tiny negative number: that harms no solve, and `step_limit.rs` sees it.
const CLIPPED_RATIO: &str = "if(ratio >= -1e-3, max(ratio, 0), -1e-30)";

/// The state that coefficients are taken from.
#[derive(Clone, Copy)]
pub struct Moment {
    pub home: Home,
    pub time: When,
}

impl Moment {
    pub const TARGET: Self = Self { home: Home::Target, time: When::End };
}

#[derive(Clone)]
pub struct Coefficient {
    pub formula: Formula,
    /// A viscosity or a diffusivity is stored as its ratio to this.
    pub reference: Option<f64>,
    pub values: Span,
}

#[derive(Clone, Default)]
pub struct Coefficients {
    pub viscosity: Option<Coefficient>,
    /// For each scalar. A constant diffusivity has none.
    pub diffusivities: Vec<Option<Coefficient>>,
    pub sources: Vec<Option<Coefficient>>,
}

impl Coefficients {
    pub fn new(program: &mut Program, grid: &Discretization) -> Self {
        let (problem, centroids) = (&grid.problem, &grid.mesh().centroids);
        let mut coefficient = |formula: &Formula, reference: Option<f64>| {
            let value = |&point| {
                if formula.expr.is_fixed() {
                    formula.expr.eval(point, 0.0) / reference.unwrap_or(1.0)
                } else {
                    0.0
                }
            };
            let values = program.constant(&centroids.iter().map(value).collect::<Vec<_>>());
            Coefficient { formula: formula.clone(), reference, values }
        };
        let mut all = Self {
            viscosity: (problem.fluid.varying_viscosity.as_ref())
                .map(|formula| coefficient(formula, Some(problem.fluid.viscosity))),
            ..Self::default()
        };
        for scalar in &problem.scalars {
            let varying =
                scalar.diffusivity.as_ref().filter(|formula| formula.expr.as_constant().is_none());
            all.diffusivities.push(
                varying.map(|formula| coefficient(formula, Some(scalar.reference_diffusivity))),
            );
            all.sources.push(scalar.source.as_ref().map(|formula| coefficient(formula, None)));
        }
        all
    }

    /// Those that change in the course of a run.
    pub fn changing(&self) -> impl Iterator<Item = &Coefficient> {
        let all = self.diffusivities.iter().chain(&self.sources).chain([&self.viscosity]);
        all.flatten().filter(|each| !each.formula.expr.is_fixed())
    }

    /// The viscosity and the diffusivities.
    pub fn update_diffusion(&self, writer: &mut Writer, grid: &Discretization, moment: Moment) {
        for Coefficient { formula, reference, values } in self.changing() {
            let Some(reference) = reference else { continue };
            let value = in_state(&mut writer.program, grid, &formula.expr, moment.home);
            let ratio = Expr::compose(
                "value * scale",
                &[("value", &value), ("scale", &Expr::constant(reference.recip()))],
            );
            writer.evaluate(
                *values,
                &Expr::compose(CLIPPED_RATIO, &[("ratio", &ratio)]),
                moment.time,
            );
        }
    }

    pub fn update_sources(&self, writer: &mut Writer, grid: &Discretization, moment: Moment) {
        for source in self.changing().filter(|each| each.reference.is_none()) {
            let value = in_state(&mut writer.program, grid, &source.formula.expr, moment.home);
            writer.evaluate(source.values, &value, moment.time);
        }
    }
}

/// An expression of the case, as one in the vectors of that state.
pub fn in_state(program: &mut Program, grid: &Discretization, expr: &Expr, home: Home) -> Expr {
    let [density, pressure] =
        [grid.density(home), grid.pressure(home)].map(|field| program.value_of(field));
    let first_part = FIRST_SCALAR + grid.layout.scalar_count;
    let (expr, parts) = expr.hoisted(first_part);
    expr.substituted(|variable| match variable {
        TIME => Expr::variable(TIME),
        DENSITY => density.clone(),
        PRESSURE => pressure.clone(),
        TEMPERATURE => grid.problem.fluid.temperature(&density, &pressure),
        _ if variable < first_part => program.value_of(grid.scalar(home, variable - FIRST_SCALAR)),
        _ => {
            let values =
                program.shared_constant(grid.problem.in_cells(&parts[variable - first_part]));
            program.value_of(values)
        }
    })
}
