//! The viscosity, the diffusivities and the sources that vary, as cell fields on the back end.

use super::in_state::{Moment, in_state, in_state_with};
use super::turbulence::{Eddies, Transported};
use super::writer::Writer;
use crate::case::Formula;
use crate::discrete::Discretization;
use crate::discrete::linear::{Program, Span};
use crate::expr::Expr;

/// A ratio this far below zero is taken for rounding, or for an undershoot of what it depends on.
/// One further below is stored as a tiny negative number: that harms no solve, and `step_limit.rs` sees it.
const CLIPPED_RATIO: &str = "if(ratio >= -1e-3, max(ratio, 0), -1e-30)";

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
    /// In a turbulent gas. Otherwise heat follows the viscosity.
    conduction: Option<Coefficient>,
    eddies: Option<Eddies>,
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
            conduction: (problem.turbulence.as_ref().filter(|_| problem.model.has_energy())).map(
                |model| coefficient(&model.conductive_viscosity, Some(problem.fluid.viscosity)),
            ),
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
        all.eddies = Eddies::new(program, grid, |index| {
            all.sources[index].as_ref().expect("ν̃ has one").values
        });
        all
    }

    /// Of the viscosity to its reference, if it varies.
    pub fn viscosity_ratio(&self) -> Option<Span> {
        self.viscosity.as_ref().map(|viscosity| viscosity.values)
    }

    pub fn conduction_ratio(&self) -> Option<Span> {
        self.conduction.as_ref().map(|conduction| conduction.values).or(self.viscosity_ratio())
    }

    fn transported(&self) -> Option<&Transported> {
        self.eddies.as_ref()?.transported.as_ref()
    }

    /// How fast a scalar's source falls as the scalar rises, if that is too fast for an explicit step.
    pub fn stiffness(&self, index: usize) -> Option<Span> {
        self.transported().filter(|own| own.index == index).map(|own| own.stiffness)
    }

    /// Those that change in the course of a run.
    pub fn changing(&self) -> impl Iterator<Item = &Coefficient> {
        let all = self
            .diffusivities
            .iter()
            .chain(&self.sources)
            .chain([&self.viscosity, &self.conduction]);
        all.flatten().filter(|each| !each.formula.expr.is_fixed())
    }

    /// The viscosity and the diffusivities, and the source that acts with them.
    pub fn update_diffusion(&self, writer: &mut Writer, grid: &Discretization, moment: Moment) {
        self.eddies.iter().for_each(|eddies| eddies.update(writer, grid, moment));
        if let Some((transported, model)) = self.transported().zip(grid.problem.turbulence.as_ref())
        {
            transported.update(writer, grid, model, moment);
        }
        let eddy_viscosity = self.eddies.as_ref().map(|eddies| eddies.viscosity);
        for Coefficient { formula, reference, values } in self.changing() {
            let Some(reference) = reference else { continue };
            let value = in_state_with(
                &mut writer.program,
                grid,
                &formula.expr,
                moment.home,
                eddy_viscosity.as_slice(),
            );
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
