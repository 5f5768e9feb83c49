//! `[model]`: the equations, and the fields that make a state of them.

use super::section::{Formula, POSITIVE, Range, Section};
use crate::error::Result;
use crate::expr::SPACE_TIME;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    /// An ideal gas: p = (γ − 1) ρ e.
    Euler { gamma: f64 },
    /// p = a ρ^γ. Shallow water is the case a = g / 2, γ = 2.
    Barotropic { a: f64, gamma: f64 },
}

type Reader = fn(&mut Section) -> Result<Model>;

impl Model {
    pub(super) fn read(section: &mut Section) -> Result<Self> {
        section.allow(&["equations", "gamma", "a", "gravity", "acceleration"])?;
        let readers: [(&str, Reader); 3] =
            [("euler", euler), ("barotropic", barotropic), ("shallow-water", shallow_water)];
        section.choice("equations", &readers)?(section)
    }

    pub fn gamma(self) -> f64 {
        match self {
            Self::Euler { gamma } | Self::Barotropic { gamma, .. } => gamma,
        }
    }

    pub fn has_energy(self) -> bool {
        matches!(self, Self::Euler { .. })
    }

    /// The pressure that goes with a density: `given`, unless the density alone sets it.
    pub fn pressure(self, density: f64, given: f64) -> f64 {
        match self {
            Self::Euler { .. } => given,
            Self::Barotropic { a, gamma } => a * density.powf(gamma),
        }
    }

    pub fn sound_speed(self, density: f64, pressure: f64) -> f64 {
        (self.gamma() * pressure / density).sqrt()
    }

    /// The keys that give a state.
    pub(super) fn fields(self) -> &'static [&'static str] {
        if self.has_energy() {
            &["density", "velocity", "pressure"]
        } else {
            &["density", "velocity"]
        }
    }
}

fn euler(section: &mut Section) -> Result<Model> {
    section.allow(&["equations", "gamma", "acceleration"])?;
    section.default("gamma", 1.4);
    let gamma = section.number("gamma", Range(|gamma| gamma > 1.0, "greater than 1"))?;
    Ok(Model::Euler { gamma })
}

fn barotropic(section: &mut Section) -> Result<Model> {
    section.allow(&["equations", "a", "gamma", "acceleration"])?;
    Ok(Model::Barotropic {
        a: section.number("a", POSITIVE)?,
        gamma: section.number("gamma", Range(|gamma| gamma >= 1.0, "1 or more"))?,
    })
}

fn shallow_water(section: &mut Section) -> Result<Model> {
    section.allow(&["equations", "gravity", "acceleration"])?;
    section.default("gravity", 9.81);
    Ok(Model::Barotropic { a: section.number("gravity", POSITIVE)? / 2.0, gamma: 2.0 })
}

/// The formulas of an initial, inflow or far-field state.
#[derive(Clone, Debug)]
pub struct State {
    pub density: Formula,
    pub velocity: Vec<Formula>,
    /// Absent in barotropic flow.
    pub pressure: Option<Formula>,
}

impl State {
    pub(super) fn read(section: &Section, model: Model, dimension: usize) -> Result<Self> {
        Ok(Self {
            density: section.formula("density", SPACE_TIME)?,
            velocity: section.formulas("velocity", dimension, SPACE_TIME)?,
            pressure: model
                .has_energy()
                .then(|| section.formula("pressure", SPACE_TIME))
                .transpose()?,
        })
    }
}
