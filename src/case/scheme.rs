//! `[scheme]`: a preset, and the keys that override it.

use super::model::Model;
use super::section::{NOT_NEGATIVE, Range, Section};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convection {
    Muscl,
    Upwind,
    Centered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stepping {
    Euler,
    Heun,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stabilization {
    Auto,
    /// ν, in units of mass flux.
    Constant(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Scheme {
    pub convection: Convection,
    pub scalar_convection: Convection,
    pub xi_plus: f64,
    pub xi_minus: f64,
    pub stepping: Stepping,
    pub energy_correction: bool,
    pub pressure_exchange: bool,
    pub stabilization: Stabilization,
    /// Whether the limiter acts on e, as in the paper, or on ρe.
    pub limits_specific_energy: bool,
    /// Whether a missing opposite dual cell is a mirror image, or makes the flux upwind.
    pub mirrors_boundary: bool,
}

impl Scheme {
    pub(super) fn read(mut section: Section, model: Model) -> Result<Self> {
        const XI: Range = Range(|xi| (0.0..=2.0).contains(&xi), "between 0 and 2");
        const CONVECTIONS: [(&str, Convection); 3] = [
            ("muscl", Convection::Muscl),
            ("upwind", Convection::Upwind),
            ("centered", Convection::Centered),
        ];
        section.allow(&[
            "preset",
            "convection",
            "scalar_convection",
            "xi_plus",
            "xi_minus",
            "time",
            "energy_correction",
            "pressure_exchange",
            "stabilization",
        ])?;
        section.default("preset", "default");
        let paper = section.choice("preset", &[("default", false), ("paper", true)])?;
        let papers_euler_step = paper && model.has_energy();
        section.default("convection", "muscl");
        section.default("scalar_convection", "muscl");
        section.default("xi_plus", 1);
        section.default("xi_minus", if papers_euler_step { 1 } else { 2 });
        section.default("time", if papers_euler_step { "euler" } else { "heun" });
        section.default("energy_correction", true);
        section.default("pressure_exchange", !paper);
        section.default("stabilization", if paper { toml::Value::from(0) } else { "auto".into() });

        let stabilization = match section.text("stabilization") {
            Ok("auto") => Stabilization::Auto,
            _ => Stabilization::Constant(section.number("stabilization", NOT_NEGATIVE).map_err(
                |error| error.cure("give \"auto\", or a constant that is zero or more"),
            )?),
        };
        Ok(Self {
            convection: section.choice("convection", &CONVECTIONS)?,
            scalar_convection: section.choice("scalar_convection", &CONVECTIONS[..2])?,
            xi_plus: section.number("xi_plus", XI)?,
            xi_minus: section.number("xi_minus", XI)?,
            stepping: section
                .choice("time", &[("heun", Stepping::Heun), ("euler", Stepping::Euler)])?,
            energy_correction: section.flag("energy_correction")?,
            pressure_exchange: section.flag("pressure_exchange")?,
            stabilization,
            limits_specific_energy: papers_euler_step,
            mirrors_boundary: !paper,
        })
    }
}
