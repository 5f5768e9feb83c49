//! The keys of `[model]` that give the viscosity and the heat conduction, and `[solver]`.

use super::model::Model;
use super::section::{COUNT, NOT_NEGATIVE, POSITIVE, Range, Section};
use crate::error::Result;

#[derive(Clone, Copy, Debug)]
pub struct Fluid {
    /// Dynamic.
    pub viscosity: f64,
    pub prandtl: f64,
    /// R in p = ρ R T, which only gives a wall's temperature its unit.
    pub gas_constant: f64,
}

impl Fluid {
    pub(super) fn read(section: &mut Section, model: Model) -> Result<Self> {
        section.default("viscosity", 0);
        let mut fluid = Self {
            viscosity: section.number("viscosity", NOT_NEGATIVE)?,
            prandtl: 1.0,
            gas_constant: 1.0,
        };
        if model.has_energy() && fluid.is_viscous() {
            section.default("prandtl", 0.71);
            section.default("gas_constant", 1);
            fluid.prandtl = section.number("prandtl", POSITIVE)?;
            fluid.gas_constant = section.number("gas_constant", POSITIVE)?;
        }
        Ok(fluid)
    }

    pub fn is_viscous(self) -> bool {
        self.viscosity > 0.0
    }

    /// k / c_v: the flux of (γ − 1) ρe for a unit gradient of p / ρ.
    pub fn conductivity(self, model: Model) -> f64 {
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
        section.allow(&["tolerance", "max_iterations"])?;
        let max_iterations =
            section.optional("max_iterations", |key| section.number(key, COUNT))?;
        Ok(Self {
            tolerance: section.optional("tolerance", |key| section.number(key, FRACTION))?,
            max_iterations: max_iterations.map_or(10_000, |count| count.min(1e6) as u32),
        })
    }
}
