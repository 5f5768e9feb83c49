//! The viscosity, and the scalars with their diffusivities and sources, in the initial state.

use glam::DVec3;

use super::Problem;
use super::section::Formula;
use super::variables::{DENSITY, FIRST_SCALAR, PRESSURE, TEMPERATURE};
use crate::error::Result;
use crate::expr::{Expr, Interval};

impl Problem {
    /// Those that may depend on the flow.
    pub fn coefficient_formulas(&self) -> impl Iterator<Item = &Formula> {
        let of_scalars =
            self.scalars.iter().flat_map(|scalar| [&scalar.diffusivity, &scalar.source]);
        of_scalars.chain([&self.fluid.varying_viscosity]).flatten()
    }

    /// Finds their sizes, and refuses any that is unsound at the start. All ranks must ask.
    pub(super) fn measure_coefficients(&mut self) -> Result<()> {
        for index in 0..self.scalars.len() {
            let initial = self.range_at_start(&self.scalars[index].initial, false)?;
            let given = self.mesh.own_boundary_faces().filter_map(|(cell, slot, boundary)| {
                let formula = self.conditions[boundary].scalar(index).value.as_ref()?;
                Some(formula.expr.eval(self.mesh.face_centre(cell, slot), 0.0))
                    .filter(|value| value.is_finite())
            });
            let range = self.over_ranks(Interval::around(given.chain([initial.low, initial.high])));
            let scalar = &mut self.scalars[index];
            (scalar.level, scalar.range) = (0.5 * (initial.low + initial.high), range);
        }
        for index in 0..self.scalars.len() {
            if let Some(source) = &self.scalars[index].source {
                self.range_at_start(source, false)?;
            }
            if let Some(diffusivity) = &self.scalars[index].diffusivity {
                self.scalars[index].reference_diffusivity = self.reference(diffusivity)?;
            }
        }
        if let Some(viscosity) = &self.fluid.varying_viscosity {
            self.fluid.viscosity = self.reference(viscosity)?;
        }
        Ok(())
    }

    /// The formula in space and time alone, for the initial gas and a sizeable value of each scalar.
    pub fn typical(&self, formula: &Formula) -> Formula {
        let sizeable = |index: usize| {
            Expr::constant(self.scalars[index].level + 0.37 * self.scalars[index].spread())
        };
        Formula { expr: self.in_initial_state(&formula.expr, sizeable), key: formula.key.clone() }
    }

    fn in_initial_state(&self, expr: &Expr, scalar: impl Fn(usize) -> Expr) -> Expr {
        let density = &self.initial.density.expr;
        let pressure = || match &self.initial.pressure {
            Some(formula) => formula.expr.clone(),
            None => {
                let [factor, gamma] =
                    [self.model.pressure(1.0, 0.0), self.model.gamma()].map(Expr::constant);
                Expr::compose("a * rho^g", &[("a", &factor), ("rho", density), ("g", &gamma)])
            }
        };
        expr.substituted(|variable| match variable {
            DENSITY => density.clone(),
            PRESSURE => pressure(),
            TEMPERATURE => self.fluid.temperature(density, &pressure()),
            _ if variable == self.eddy_variable() => Expr::constant(0.0),
            FIRST_SCALAR.. => scalar(variable - FIRST_SCALAR),
            _ => Expr::variable(variable),
        })
    }

    /// One that is zero everywhere at the start may still grow.
    fn reference(&self, formula: &Formula) -> Result<f64> {
        let largest = self.range_at_start(formula, true)?.high;
        Ok(if largest > 0.0 { largest } else { 1.0 })
    }

    fn range_at_start(&self, formula: &Formula, needs_sign: bool) -> Result<Interval> {
        let expr =
            self.in_initial_state(&formula.expr, |index| self.scalars[index].initial.expr.clone());
        let values: Vec<f64> =
            self.mesh.centroids.iter().map(|&point| expr.eval(point, 0.0)).collect();
        self.mesh.centroids.iter().try_for_each(|&point| self.check_gap(formula, point))?;
        let is_wrong = |&(&value, &point): &(&f64, &DVec3)| {
            (!value.is_finite() || needs_sign && value < 0.0) && self.has_sound_gas_at(point)
        };
        if let Some((value, &point)) = values.iter().zip(&self.mesh.centroids).find(is_wrong) {
            let message = format!(
                "{} is {value} at {}",
                self.describe(formula),
                self.mesh.describe_point(point)
            );
            let wanted = if needs_sign { "zero or more" } else { "finite" };
            return Err(self
                .error(&formula.key, message)
                .cure(format!("make it {wanted} everywhere")));
        }
        Ok(self.over_ranks(Interval::around(values)))
    }

    /// If not, the initial state is at fault, and gets an error of its own.
    fn has_sound_gas_at(&self, point: DVec3) -> bool {
        let mut fields = self.initial.pressure.iter().chain([&self.initial.density]);
        self.model.is_incompressible() || fields.all(|formula| formula.expr.eval(point, 0.0) > 0.0)
    }

    fn over_ranks(&self, Interval { low, high }: Interval) -> Interval {
        let [low, high] = self.mesh.ranks().maxima([-low, high]);
        Interval::new(-low, high)
    }

    /// A formula's key, for a message.
    pub fn describe(&self, formula: &Formula) -> String {
        let scalar = |index: &String| self.scalars.get(index.parse::<usize>().ok()?);
        match &formula.key[..] {
            [kind, index, key] if kind == "scalar" => {
                format!(
                    "`{key}` of scalar `{}`",
                    scalar(index).map_or(index, |scalar| &scalar.name)
                )
            }
            key => format!("`{}`", key.join(".")),
        }
    }
}
