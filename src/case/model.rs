//! `[model]`: the equations, and the fields that make a state of them.

use serde::{Deserialize, Serialize};

use super::section::{Formula, POSITIVE, Range, Section};
use super::terrain::depth_under_level;
use crate::error::Result;
use crate::expr::{Expr, SPACE_TIME};

/// Checkpoints store it under these names.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "equations", rename_all = "lowercase")]
pub enum Model {
    /// An ideal gas: p = (γ − 1) ρ e.
    Euler {
        gamma: f64,
    },
    /// p = a ρ^γ. Shallow water is the case a = g / 2, γ = 2.
    Barotropic {
        a: f64,
        gamma: f64,
    },
    Incompressible {
        density: f64,
    },
}

type Reader = fn(&mut Section) -> Result<Model>;

impl Model {
    pub(super) fn read(section: &mut Section) -> Result<Self> {
        section.refuse_unknown()?;
        let readers: [(&str, Reader); 4] = [
            ("euler", euler),
            ("barotropic", barotropic),
            ("shallow-water", shallow_water),
            ("incompressible", incompressible),
        ];
        section.choice("equations", &readers)?(section)
    }

    pub fn gamma(self) -> f64 {
        match self {
            Self::Euler { gamma } | Self::Barotropic { gamma, .. } => gamma,
            // No kernel of incompressible flow uses it.
            Self::Incompressible { .. } => 1.0,
        }
    }

    pub fn is_incompressible(self) -> bool {
        matches!(self, Self::Incompressible { .. })
    }

    /// Panics unless the flow is incompressible.
    pub fn constant_density(self) -> f64 {
        let Self::Incompressible { density } = self else {
            unreachable!("only incompressible flow has a constant density");
        };
        density
    }

    /// Of shallow water, whose pressure is g h² / 2.
    pub fn gravity(self) -> f64 {
        2.0 * self.pressure(1.0, 0.0)
    }

    pub fn has_energy(self) -> bool {
        matches!(self, Self::Euler { .. })
    }

    /// The pressure that goes with a density: `given`, unless the density alone sets it.
    pub fn pressure(self, density: f64, given: f64) -> f64 {
        match self {
            Self::Euler { .. } | Self::Incompressible { .. } => given,
            Self::Barotropic { a, gamma } => a * density.powf(gamma),
        }
    }

    /// The density that goes with a pressure, if that alone sets it.
    pub fn density(self, pressure: f64) -> Option<f64> {
        match self {
            Self::Euler { .. } => None,
            Self::Barotropic { a, gamma } => Some((pressure / a).powf(gamma.recip())),
            Self::Incompressible { density } => Some(density),
        }
    }

    /// Zero in incompressible flow, whose step no sound limits, and on dry land.
    pub fn sound_speed(self, density: f64, pressure: f64) -> f64 {
        if self.is_incompressible() || density == 0.0 {
            0.0
        } else {
            (self.gamma() * pressure / density).sqrt()
        }
    }

    /// The keys that give a state.
    pub(super) fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Euler { .. } => &["density", "velocity", "pressure"],
            Self::Barotropic { .. } => &["density", "velocity"],
            Self::Incompressible { .. } => &["velocity"],
        }
    }
}

fn allow(section: &Section, own_keys: &[&str]) -> Result<()> {
    if let Some(key) =
        ["bed", "manning", "rain"].iter().find(|key| section.has(key) && !own_keys.contains(key))
    {
        return Err(section
            .error(key, format!("only shallow water has `model.{key}`"))
            .cure("set `equations = \"shallow-water\"`, or take it out"));
    }
    section.allow(&[&["equations", "viscosity", "acceleration", "axisymmetric"], own_keys].concat())
}

fn incompressible(section: &mut Section) -> Result<Model> {
    allow(section, &["density", "turbulence"])?;
    section.default("density", 1);
    Ok(Model::Incompressible { density: section.number("density", POSITIVE)? })
}

fn euler(section: &mut Section) -> Result<Model> {
    allow(section, &["gamma", "prandtl", "gas_constant", "turbulence"])?;
    section.default("gamma", 1.4);
    let gamma = section.number("gamma", Range(|gamma| gamma > 1.0, "greater than 1"))?;
    Ok(Model::Euler { gamma })
}

fn barotropic(section: &mut Section) -> Result<Model> {
    allow(section, &["a", "gamma", "turbulence"])?;
    Ok(Model::Barotropic {
        a: section.number("a", POSITIVE)?,
        gamma: section.number("gamma", Range(|gamma| gamma >= 1.0, "1 or more"))?,
    })
}

fn shallow_water(section: &mut Section) -> Result<Model> {
    allow(section, &["gravity", "bed", "manning", "rain"])?;
    section.default("gravity", 9.81);
    Ok(Model::Barotropic { a: section.number("gravity", POSITIVE)? / 2.0, gamma: 2.0 })
}

/// The formulas of an initial, inflow or far-field state.
#[derive(Clone, Debug)]
pub struct State {
    pub density: Formula,
    pub velocity: Vec<Formula>,
    /// Absent in barotropic flow, and optional in incompressible flow.
    pub pressure: Option<Formula>,
}

impl State {
    pub(super) fn read(section: &Section, model: Model, dimension: usize) -> Result<Self> {
        let scalar = |key: &str| section.formula(key, SPACE_TIME);
        Ok(Self {
            density: match model {
                Model::Incompressible { density } => {
                    Formula { expr: Expr::constant(density), key: section.key_path("density") }
                }
                _ if section.has("level") => depth_under_level(section)?,
                _ => scalar("density")?,
            },
            velocity: section.formulas("velocity", dimension, SPACE_TIME)?,
            pressure: if model.has_energy() {
                Some(scalar("pressure")?)
            } else {
                section.optional("pressure", scalar)?
            },
        })
    }
}
