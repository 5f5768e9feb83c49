//! The keys of `[model]` that give the viscosity and the heat conduction, and `[solver]`.

use super::closure::Closure;
use super::model::Model;
use super::section::{COUNT, Formula, NOT_NEGATIVE, POSITIVE, Range, Section};
use crate::error::Result;
use crate::expr::Expr;

#[derive(Clone, Debug)]
pub struct Fluid {
    /// Dynamic. If it varies, this is the largest at the start, and the operators take the rest as a ratio to that.
    pub viscosity: f64,
    pub varying_viscosity: Option<Formula>,
    pub closure: Option<Closure>,
    pub prandtl: f64,
    /// R in p = ρ R T, which only gives the temperature its unit.
    pub gas_constant: f64,
}

impl Fluid {
    pub(super) fn read(section: &mut Section, model: Model) -> Result<Self> {
        section.default("viscosity", 0);
        let closure = Closure::read(section)?;
        let varying_viscosity = Some(section.coefficient("viscosity")?)
            .filter(|formula| formula.expr.as_constant().is_none() || closure.is_some());
        let viscosity = if varying_viscosity.is_some() {
            1.0
        } else {
            section.number("viscosity", NOT_NEGATIVE)?
        };
        let mut fluid =
            Self { viscosity, varying_viscosity, closure, prandtl: 1.0, gas_constant: 1.0 };
        if model.has_energy() && fluid.is_viscous() {
            section.default("prandtl", 0.71);
            section.default("gas_constant", 1);
            fluid.prandtl = section.number("prandtl", POSITIVE)?;
        }
        fluid.gas_constant =
            section.optional("gas_constant", |key| section.number(key, POSITIVE))?.unwrap_or(1.0);
        Ok(fluid)
    }

    pub fn is_viscous(&self) -> bool {
        self.viscosity > 0.0
    }

    pub fn temperature(&self, density: &Expr, pressure: &Expr) -> Expr {
        Expr::compose(
            "p / (rho * r)",
            &[("p", pressure), ("rho", density), ("r", &Expr::constant(self.gas_constant))],
        )
    }

    /// k / c_v: the flux of (γ − 1) ρe for a unit gradient of p / ρ.
    pub fn conductivity(&self, model: Model) -> f64 {
        if model.has_energy() { model.gamma() * self.viscosity / self.prandtl } else { 0.0 }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct SolverSettings {
    /// The default depends on the precision.
    pub tolerance: Option<f64>,
    pub max_iterations: u32,
}

impl SolverSettings {
    pub(super) fn read(section: &Section) -> Result<Self> {
        const FRACTION: Range = Range(|value| value > 0.0 && value < 1.0, "between 0 and 1");
        section.refuse_unknown()?;
        let max_iterations =
            section.optional("max_iterations", |key| section.number(key, COUNT))?;
        Ok(Self {
            tolerance: section.optional("tolerance", |key| section.number(key, FRACTION))?,
            max_iterations: max_iterations.map_or(10_000, |count| count.min(1e6) as u32),
        })
    }
}
