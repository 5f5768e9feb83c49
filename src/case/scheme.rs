//! `[scheme]`: a preset, and the keys that override it.

use super::closure::Closure;
use super::fluid::Fluid;
use super::model::Model;
use super::section::{NOT_NEGATIVE, Range, Section};
use crate::error::Result;
use crate::mesh::Mesh;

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
    Midpoint,
    /// For incompressible flow.
    Bdf2,
    /// Each cell takes its own step, and only the steady state has a meaning.
    Local,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stabilization {
    Auto,
    /// ν, in units of mass flux.
    Constant(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scheme {
    pub convection: Convection,
    pub scalar_convection: Convection,
    /// Whether the limiter starts from a third-order value, or from the centred one.
    pub third_order: bool,
    /// Whether the upstream neighbours stand in for a missing opposite cell, or the slope across all.
    pub looks_upstream: bool,
    /// Whether the cells' gradients give what lies behind a face, as they must on a rough mesh.
    pub uses_gradients: bool,
    /// Whether van Albada's smooth limiter takes the place of the algebraic one.
    pub is_van_albada: bool,
    pub xi_plus: f64,
    pub xi_minus: f64,
    pub stepping: Stepping,
    /// Whether Heun's first stage lets the pressure feel the change of the velocity.
    pub verlet_correction: bool,
    pub default_cfl: f64,
    pub default_residual: f64,
    /// Whether a stage that would lose positivity falls back to first order or to a shorter step.
    pub recovers: bool,
    pub energy_correction: bool,
    pub pressure_exchange: bool,
    pub stabilization: Stabilization,
    /// Whether the limiter acts on e, as in the paper, or on ρe.
    pub limits_specific_energy: bool,
    /// Whether a missing opposite dual cell is a mirror image, or makes the flux upwind.
    pub mirrors_boundary: bool,
    /// Whether it makes the flux centred at a given velocity. Upwind would drag a moving wall's speed inwards.
    pub centres_boundary: bool,
    /// Whether the viscous stress is μ (∇u + ∇uᵀ), or the term is written as a Laplacian.
    pub symmetric_stress: bool,
    /// Whether it has the penalty that keeps thin cells from zigzagging.
    pub ties_layers: bool,
    /// Whether a shear stress acts on an open boundary, which else is free of traction.
    pub passes_shear: bool,
    pub implicit_diffusion: bool,
    pub implicit_convection: bool,
    /// Of compressible flow.
    pub implicit_acoustics: bool,
}

impl Scheme {
    /// How many cells away a stage reads: two in each flux, and one more in the momentum. The
    /// compressible Euler step first needs its neighbours' new pressure. On a rough mesh, the ghost
    /// pressures of incompressible flow come from one cell further than on others.
    pub(super) fn reach(&self, model: Model, may_be_rough: bool) -> usize {
        3 + usize::from(match model.is_incompressible() {
            true => may_be_rough && !self.looks_upstream,
            false => self.stepping == Stepping::Euler,
        })
    }

    pub(super) fn on(self, mesh: &Mesh) -> Self {
        Self { uses_gradients: !self.looks_upstream && mesh.is_rough(), ..self }
    }

    /// Terrain has kernels of its own, with no switches. A shorter step would mend none of their faults.
    pub(super) fn on_terrain(
        self,
        root: &Section,
        (model, fluid): (Model, &Fluid),
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let usual = Self::read(root.section("scheme")?.emptied(), model, fluid, false)?;
        if usual != (Self { uses_gradients: false, ..self }) {
            warnings.push("shallow water with a bed or dry land has one scheme, so [scheme] has no effect; take it out".to_owned());
        }
        Ok(Self { recovers: false, ..usual })
    }

    pub fn is_local(&self) -> bool {
        self.stepping == Stepping::Local
    }

    pub(super) fn read(
        mut section: Section,
        model: Model,
        fluid: &Fluid,
        is_local: bool,
    ) -> Result<Self> {
        const XI: Range = Range(|xi| (0.0..=2.0).contains(&xi), "between 0 and 2");
        const CONVECTIONS: [(&str, Convection); 3] = [
            ("muscl", Convection::Muscl),
            ("upwind", Convection::Upwind),
            ("centered", Convection::Centered),
        ];
        section.refuse_unknown()?;
        section.default("preset", "default");
        let paper = section.choice("preset", &[("default", false), ("paper", true)])?;
        let papers_euler_step = paper && model.has_energy();
        section.default("convection", "muscl");
        section.default("scalar_convection", "muscl");
        section.default("limiter", if is_local { "van-albada" } else { "algebraic" });
        section.default("tentative", if paper { "centered" } else { "third-order" });
        section.default("neighbours", if paper { "upstream" } else { "slope" });
        section.default("xi_plus", if paper { 1 } else { 2 });
        section.default("xi_minus", if papers_euler_step { 1 } else { 2 });
        let incompressible = model.is_incompressible();
        const EULER: (&str, Stepping) = ("euler", Stepping::Euler);
        // Explicit steps could not cross the wall layers that the model needs.
        let has_thin_layers = fluid.closure == Some(Closure::SpalartAllmaras);
        section.default(
            "acoustics",
            if incompressible || has_thin_layers && is_local { "implicit" } else { "explicit" },
        );
        let either = &[("implicit", true), ("explicit", false)];
        let is_slow = section.choice("acoustics", &either[..if incompressible { 1 } else { 2 }])?;
        let implicit_acoustics = is_slow && !incompressible;
        if implicit_acoustics && paper {
            return Err(section
                .error("acoustics", "the paper's sound is explicit")
                .cure("take out `preset` or `acoustics`"));
        }
        if has_thin_layers && is_local && !is_slow {
            return Err(section
                .error(
                    "acoustics",
                    "local steps with explicit sound cannot follow an eddy viscosity",
                )
                .cure("take it out; for transonic flow, take `time.local` out"));
        }
        let steppings: &[_] = match incompressible {
            false if implicit_acoustics => &[("midpoint", Stepping::Midpoint)],
            true => &[("bdf2", Stepping::Bdf2), EULER],
            false => &[("midpoint", Stepping::Midpoint), ("heun", Stepping::Heun), EULER],
        };
        let papers_step = if papers_euler_step || incompressible { "euler" } else { "heun" };
        section.default("time", if paper { papers_step } else { steppings[0].0 });
        section.default(
            "viscous_form",
            if incompressible && !paper && fluid.varying_viscosity.is_none() {
                "laplacian"
            } else {
                "symmetric"
            },
        );
        section
            .default("diffusion", if is_slow || has_thin_layers { "implicit" } else { "explicit" });
        let diffusions = &either[..if is_slow { 1 } else { 2 }];
        section.default("energy_correction", true);
        section.default("pressure_exchange", !paper);
        section.default("recovery", !paper);
        section.default("stabilization", if paper { toml::Value::from(0) } else { "auto".into() });

        section.default("implicit_convection", false);
        let implicit_convection = section.flag("implicit_convection")?;
        if implicit_convection && !incompressible {
            return Err(section
                .error("implicit_convection", "only incompressible flow has implicit convection")
                .cure("take it out"));
        }

        let stabilization = match section.text("stabilization") {
            Ok(word) if word.trim().eq_ignore_ascii_case("auto") => Stabilization::Auto,
            _ => Stabilization::Constant(section.number("stabilization", NOT_NEGATIVE).map_err(
                |error| error.cure("give \"auto\", or a constant that is zero or more"),
            )?),
        };
        let symmetric_stress =
            section.choice("viscous_form", &[("symmetric", true), ("laplacian", false)])?;
        if !symmetric_stress && fluid.varying_viscosity.is_some() {
            return Err(section
                .error(
                    "viscous_form",
                    "the Laplacian form of the stress holds only for a constant viscosity",
                )
                .cure("use \"symmetric\""));
        }
        let stepping = section.choice("time", steppings)?;
        let stepping = if is_local { Stepping::Local } else { stepping };
        let implicit_diffusion = section.choice("diffusion", diffusions)?;
        if is_local && implicit_diffusion && !is_slow {
            return Err(section
                .error("diffusion", "local steps of compressible flow have explicit diffusion")
                .cure("take it out: each cell's step allows for its viscosity"));
        }
        Ok(Self {
            convection: section.choice("convection", &CONVECTIONS)?,
            scalar_convection: section.choice("scalar_convection", &CONVECTIONS[..2])?,
            is_van_albada: section
                .choice("limiter", &[("algebraic", false), ("van-albada", true)])?,
            xi_plus: section.number("xi_plus", XI)?,
            xi_minus: section.number("xi_minus", XI)?,
            third_order: section
                .choice("tentative", &[("third-order", true), ("centered", false)])?,
            looks_upstream: section
                .choice("neighbours", &[("slope", false), ("upstream", true)])?,
            uses_gradients: false,
            stepping,
            verlet_correction: !paper && stepping == Stepping::Heun,
            default_cfl: match stepping {
                Stepping::Midpoint if !paper => 0.9,
                Stepping::Heun if !paper => 0.8,
                Stepping::Local => 0.9,
                _ => 0.45,
            },
            // A few cells at a sharp edge take ten thousand steps more, long after the forces have settled.
            default_residual: if has_thin_layers { 1e-4 } else { 1e-6 },
            recovers: section.flag("recovery")? && !incompressible,
            energy_correction: section.flag("energy_correction")?,
            pressure_exchange: section.flag("pressure_exchange")?,
            stabilization,
            limits_specific_energy: papers_euler_step,
            implicit_convection: implicit_convection && !is_local,
            mirrors_boundary: !paper,
            centres_boundary: !paper && fluid.is_viscous(),
            symmetric_stress,
            ties_layers: !paper,
            passes_shear: !paper && symmetric_stress && fluid.is_viscous(),
            // The residual of a gas's local steps is explicit, and their cycles do the rest.
            implicit_diffusion: implicit_diffusion && !(is_local && implicit_acoustics),
            implicit_acoustics,
        })
    }
}
