//! `model.turbulence`: the models' formulas, and what they add to a case.
//!
//! The eddy viscosity is one more variable of the viscosity and the diffusivities, and Spalart and Allmaras's ν̃ one more scalar.

use super::Problem;
use super::boundary::Kind;
use super::closure::{Closure, NU_TILDE};
use super::scalars::{ScalarCondition, TransportedScalar};
use super::section::{Formula, Section};
use super::variables::{DENSITY, FIRST_SCALAR};
use crate::error::Result;
use crate::expr::Expr;

/// ν̃ / ν in the free stream. From 3 on, the layers are turbulent from their start.
const FREE_STREAM: f64 = 3.0;
const TURBULENT_PRANDTL: f64 = 0.9;
const TURBULENT_SCHMIDT: f64 = 0.7;

/// SA-neg of NASA's Turbulence Modeling Resource. `n` is ν̃, and `near` is 1 / d².
const SPALART_ALLMARAS: &[(&str, &str)] = &[
    ("cb1", "0.1355"),
    ("cb2", "0.622"),
    ("sigma", "2 / 3"),
    ("kappa2", "0.41^2"),
    ("cw1", "cb1 / kappa2 + (1 + cb2) / sigma"),
    ("chi", "n / nu"),
    ("chi3", "chi * chi * chi"),
    ("fv1", "max(chi3, 0) / (max(chi3, 0) + 7.1^3)"),
    ("fn", "(16 + min(chi3, 0)) / (16 - min(chi3, 0))"),
    ("ft2", "1.2 * exp(-0.5 * min(chi * chi, 100))"),
    ("damped", "n * near / kappa2"),
    ("bar", "damped * (1 - chi / (1 + chi * fv1))"),
    (
        "s",
        "omega + if(bar >= -0.7 * omega, bar, omega * (0.49 * omega + 0.9 * bar) / max(-0.5 * omega - bar, 1e-30))",
    ),
    ("r", "clamp(damped, 0, 10 * s) / max(s, 1e-30)"),
    ("rr", "if(s > 0, r, 10)"),
    ("r3", "rr * rr * rr"),
    ("g", "rr + 0.3 * (r3 * r3 - rr)"),
    ("g3", "g * g * g"),
    ("fw", "g * (65 / (g3 * g3 + 64))^(1 / 6)"),
    ("positive", "cb1 * (1 - ft2) * s * n - (cw1 * fw - cb1 / kappa2 * ft2) * n * n * near"),
    ("negative", "cb1 * (1 - 1.2) * omega * n + cw1 * n * n * near"),
];

#[derive(Clone, Debug)]
pub struct Turbulence {
    /// In the variables of a coefficient.
    density: Expr,
    laminar_viscosity: Expr,
    /// The number of ν̃ among the scalars.
    pub scalar: Option<usize>,
    /// The viscosity that gives the whole heat conduction, at the laminar Prandtl number.
    pub conductive_viscosity: Formula,
}

impl Turbulence {
    /// Kinematic.
    pub fn laminar(&self) -> Expr {
        Expr::compose("mu / rho", &[("mu", &self.laminar_viscosity), ("rho", &self.density)])
    }

    pub fn dynamic(&self, kinematic: &Expr) -> Expr {
        Expr::compose("nu * rho", &[("nu", kinematic), ("rho", &self.density)])
    }

    /// A text in the names of [`SPALART_ALLMARAS`], for that value of ν̃.
    pub fn spalart_allmaras(&self, text: &str, nu_tilde: &Expr, parts: &[(&str, &Expr)]) -> Expr {
        let laminar = self.laminar();
        Expr::compose_with(
            text,
            SPALART_ALLMARAS,
            &[&[("n", nu_tilde), ("nu", &laminar)], parts].concat(),
        )
    }
}

impl Problem {
    /// The variable that holds the dynamic eddy viscosity. It follows the scalars.
    pub fn eddy_variable(&self) -> usize {
        FIRST_SCALAR + self.scalars.len()
    }

    pub fn nu_tilde(&self) -> Option<usize> {
        self.turbulence.as_ref()?.scalar
    }

    pub(super) fn add_turbulence(&mut self, model: &Section) -> Result<()> {
        let Some((closure, laminar)) = self.fluid.closure.zip(self.fluid.varying_viscosity.clone())
        else {
            return Ok(());
        };
        self.check_closure(closure, &laminar, model)?;
        let formula = |expr| Formula { expr, key: model.key_path("turbulence") };
        let scalar = (closure == Closure::SpalartAllmaras).then(|| {
            self.scalars.iter().position(|scalar| scalar.name == NU_TILDE).unwrap_or_else(|| {
                self.scalars.push(TransportedScalar::passive(NU_TILDE, model.zero("turbulence")));
                self.scalars.len() - 1
            })
        });
        let eddy = Expr::variable(self.eddy_variable());
        let with_eddies = |Formula { expr, key }: Formula, share: &Expr| Formula {
            expr: Expr::compose(
                "own + share * eddy",
                &[("own", &expr), ("share", share), ("eddy", &eddy)],
            ),
            key,
        };
        let turbulence = Turbulence {
            density: if self.model.is_incompressible() {
                self.initial.density.expr.clone()
            } else {
                Expr::variable(DENSITY)
            },
            conductive_viscosity: with_eddies(
                laminar.clone(),
                &Expr::constant(self.fluid.prandtl / TURBULENT_PRANDTL),
            ),
            laminar_viscosity: laminar.expr.clone(),
            scalar,
        };
        self.fluid.varying_viscosity = Some(with_eddies(laminar, &Expr::constant(1.0)));
        let mixing = Expr::compose(
            "1 / (sc * rho)",
            &[("sc", &Expr::constant(TURBULENT_SCHMIDT)), ("rho", &turbulence.density)],
        );
        for (_, carried) in
            self.scalars.iter_mut().enumerate().filter(|(index, _)| Some(*index) != scalar)
        {
            let own = carried.diffusivity.take().unwrap_or_else(|| model.zero("turbulence"));
            carried.diffusivity = Some(with_eddies(own, &mixing));
        }
        if let Some(index) = scalar {
            let laminar = self.typical(&formula(turbulence.laminar())).expr;
            let free_stream = formula(Expr::compose(
                "ratio * nu",
                &[("ratio", &Expr::constant(FREE_STREAM)), ("nu", &laminar)],
            ));
            let own = &mut self.scalars[index];
            if own.diffusivity.is_some() || own.source.is_some() || own.expansion != 0.0 {
                return Err(model
                    .error(
                        "turbulence",
                        format!("the model gives the scalar `{NU_TILDE}` its equation"),
                    )
                    .cure("leave only `name` and `initial` in that [[scalar]]"));
            }
            if own.initial.expr.as_constant() == Some(0.0) {
                own.initial = free_stream.clone();
            }
            let value = Expr::variable(FIRST_SCALAR + index);
            own.diffusivity =
                Some(formula(turbulence.spalart_allmaras("(nu + n * fn) / sigma", &value, &[])));
            // The solver fills it in.
            own.source = Some(model.zero("turbulence"));
            for condition in &mut self.conditions {
                let default = match condition.kind {
                    Kind::Wall => Some(model.zero("turbulence")),
                    kind if kind.is_open() && !kind.is_outflow() || condition.is_reservoir => {
                        Some(free_stream.clone())
                    }
                    _ => None,
                };
                condition.scalars.resize(self.scalars.len(), ScalarCondition::default());
                let value = &mut condition.scalars[index].value;
                *value =
                    value.take().filter(|given| !ScalarCondition::is_default(given)).or(default);
            }
        }
        self.turbulence = Some(turbulence);
        Ok(())
    }

    fn check_closure(&self, closure: Closure, laminar: &Formula, model: &Section) -> Result<()> {
        let (message, cure) = match closure {
            Closure::SpalartAllmaras if laminar.expr.as_constant() == Some(0.0) => (
                "Spalart and Allmaras's model needs the fluid's own viscosity",
                "give `model.viscosity`, which is 1.8e-5 for air in SI units",
            ),
            Closure::Vreman if self.scheme.is_local() => (
                "large eddies have no steady state for local steps to find",
                "take `time.local` out, or use \"spalart-allmaras\"",
            ),
            Closure::Vreman if self.mesh.is_revolved => {
                ("large eddies are not axisymmetric", "give a 3D mesh, or use \"spalart-allmaras\"")
            }
            _ => return Ok(()),
        };
        Err(model.error("turbulence", message).cure(cure))
    }
}
