//! A tiny problem that takes the same kernels, with the same switches, as a user's.
//!
//! Its values are its own: the user's may be uniform, and would then try nothing.

use std::fmt::Write;

use super::boundary::Kind;
use super::model::Model;
use super::scalars::TransportedScalar;
use super::scheme::{Scheme, Stabilization};
use super::time::TimeStep;
use super::{Case, Problem};
use crate::error::Result;
use crate::mesh::specimen::{boxes_per_side, specimen};
use crate::ranks::Ranks;

impl Problem {
    pub fn specimen(&self) -> Result<Self> {
        let mut shapes: Vec<_> = self.mesh.whole.shapes().map(|(shape, _)| shape).collect();
        if self.mesh.dimension() == 1 {
            // Six ends, for the six kinds of boundary.
            shapes = shapes.repeat(3);
        }
        let case = Case::from_toml(&self.specimen_text())?;
        let mut problem = Self::on_mesh(&case, Ranks::ALONE, Some(specimen(&shapes)))?;
        let stabilization = match self.scheme.stabilization {
            Stabilization::Constant(nu) if nu > 0.0 => Stabilization::Constant(1e-3),
            other => other,
        };
        // That includes whether the mesh counts as rough.
        problem.scheme = Scheme { stabilization, ..self.scheme };
        Ok(problem)
    }

    fn specimen_text(&self) -> String {
        let dimension = self.mesh.dimension();
        let (side, vector) =
            (boxes_per_side(dimension), |all: [&str; 3]| format!("{:?}", &all[..dimension]));
        let time = if self.forcing_formulas().any(|formula| formula.expr.depends_on_time()) {
            "t"
        } else {
            "0"
        };
        let mut text = format!(
            "define = {{ a = 'sin({side} * (x + 0.6*y - 0.3*z))', b = 'cos({side} * (0.5*x - y + 0.7*z))', \
             jump = 'mod(x, 2) + 0.3*y > 0.57', swing = 'sin(3 * {time} + y) * exp(-{time})' }}\n"
        );
        // A faulty device must not take long to fail.
        text += "solver.max_iterations = 200\n";
        if self.scheme.implicit_acoustics {
            text += "scheme.acoustics = 'implicit'\n";
        }
        text += &match self.schedule.time_step {
            _ if self.scheme.is_local() => "time = { steps = 0, local = true }\n".to_owned(),
            TimeStep::Fixed(_) => format!("time = {{ steps = 0, dt = '0.02 / {side}' }}\n"),
            TimeStep::Adaptive { .. } => "time = { steps = 0, cfl = 0.3 }\n".to_owned(),
        };
        let (model, scalars) = match self.model {
            Model::Euler { gamma } => (
                format!("'euler'\ngamma = {gamma:?}"),
                "density = '1 + 0.1*a + 0.3*jump'\npressure = '1 + 0.1*b + 0.3*jump'",
            ),
            _ if self.terrain.is_some() => {
                (self.specimen_terrain(), "level = '1 + 0.05*a + 0.1*jump'")
            }
            Model::Barotropic { gamma, .. } => (
                format!("'barotropic'\na = {:?}\ngamma = {gamma:?}", gamma.recip()),
                "density = '1 + 0.05*a + 0.1*jump'",
            ),
            Model::Incompressible { .. } => ("'incompressible'".to_owned(), ""),
        };
        let carried = self.specimen_scalars(side);
        let viscosity = match (&self.fluid.varying_viscosity, self.model.has_energy()) {
            (Some(_), true) => format!("'0.05 / {side} * temperature^0.7'"),
            (Some(_), false) => format!("'0.05 / {side} * (1 + 0.3*a + 0.1*swing)'"),
            (None, _) => {
                format!("{:?}", if self.fluid.is_viscous() { 0.05 / side as f64 } else { 0.0 })
            }
        };
        let _ = writeln!(text, "{carried}[model]\nequations = {model}\nviscosity = {viscosity}");
        if let Some(closure) = self.fluid.closure {
            let _ = writeln!(text, "turbulence = '{}'", closure.name());
        }
        if !self.acceleration.is_empty() {
            let _ =
                writeln!(text, "acceleration = {}", vector(["0.3*swing + 0.1*y", "-0.2", "0.1*a"]));
        }
        let velocity =
            format!("velocity = {}", vector(["0.3 + 0.1*b", "0.2*a", "0.1*a*b - 0.1*jump"]));
        let given = format!("velocity = {}", vector(["0.3 + 0.1*swing", "0.1*a", "-0.1"]));
        let _ = writeln!(text, "[initial]\n{scalars}\n{velocity}");

        let heated = if self.model.has_energy() { "temperature = 1.1" } else { "" };
        let fed = if carried.is_empty() { "" } else { "scalars = { s0 = '0.7 * (1 + swing)' }" };
        let conditions = [
            format!("'inflow'\n{scalars}\n{given}\n{fed}"),
            "'outflow'".to_owned(),
            match self.terrain {
                Some(_) => format!("'inflow'\ndischarge = '0.1 + {time}'"),
                None => format!("'wall'\n{given}\n{heated}\n{fed}"),
            },
            match self.conditions.iter().any(|condition| condition.kind == Kind::Reservoir) {
                true if self.model.has_energy() => {
                    "'reservoir'\ntotal_pressure = 1.3\ntotal_density = 1.2"
                }
                true => "'reservoir'\ntotal_density = 1.2",
                false if self.terrain.is_some() => "'level'\nlevel = '1.1 + 0.05*swing'",
                false => "'outflow'\npressure = 1",
            }
            .to_owned(),
            format!("'slip'\n{}", fed.replace("scalars", "fluxes").replace("0.7", "0.01")),
            if self.model.is_incompressible() {
                "'pressure'\npressure = 1".to_owned()
            } else {
                format!("'farfield'\n{scalars}\n{given}")
            },
        ];
        for (number, condition) in conditions.iter().enumerate() {
            let faces = format!("mod(floor(7 * (x + 2*y + 3*z) + 0.01), 6) == {number}");
            let _ = writeln!(text, "[boundary.b{number}]\nwhere = '{faces}'\ntype = {condition}");
        }
        if self.has_monitors() {
            let _ = writeln!(
                text,
                "[[probe]]\nname = 'probe'\nat = {}",
                vector(["0.43", "0.52", "0.61"])
            );
        }
        text
    }

    /// Its hills stand out of the water.
    fn specimen_terrain(&self) -> String {
        let line = |has: bool, line| if has { line } else { "" };
        let has_friction = self.terrain.as_ref().is_some_and(|terrain| terrain.manning.is_some());
        [
            "'shallow-water'\ngravity = 1\nbed = '0.3 + 0.2*sin(9*x - 7*y) + 0.9*(sin(5*x + 1) * cos(6*y) > 0.6)'",
            line(has_friction, "\nmanning = '0.3 + 0.1*a'"),
            line(self.rain().is_some(), "\nrain = '0.1 * (swing + b)'"),
        ]
        .concat()
    }

    /// Two stand for any number, and have all that any of those has.
    fn specimen_scalars(&self, side: usize) -> String {
        let has = |part: fn(&TransportedScalar) -> bool, line: &str| {
            if self.scalars.iter().any(part) { format!("{line}\n") } else { String::new() }
        };
        let parts = [
            has(
                |scalar| scalar.diffusivity.is_some(),
                &format!("diffusivity = '0.03 / {side} * (1 + s0^2)'"),
            ),
            has(|scalar| scalar.source.is_some(), "source = '0.2*swing - s0'"),
            has(|scalar| scalar.expansion != 0.0, "expansion = 0.3"),
        ];
        let scalar = |(number, initial)| {
            format!("[[scalar]]\nname = 's{number}'\ninitial = '{initial}'\n{}", parts.concat())
        };
        ["0.3*a + jump", "1 + 0.2*b"]
            .into_iter()
            .take(self.scalars.len() - usize::from(self.nu_tilde().is_some()))
            .enumerate()
            .map(scalar)
            .collect()
    }

    fn has_monitors(&self) -> bool {
        let monitors = &self.monitors;
        monitors.probes.len() + monitors.forces.len() + monitors.with_files().count() > 0
            || self.schedule.steady.is_some()
            || self.output.average_from.is_some()
    }
}
