//! `[time]`: how long to run, and in what steps.

use glam::DVec3;

use super::scheme::{Scheme, Stepping};
use super::section::{COUNT, POSITIVE, Range, Section};
use crate::error::Result;
use crate::mesh::Mesh;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeStep {
    Fixed(f64),
    Adaptive { cfl: f64 },
}

/// At least one of `end`, `steps` and `steady` is given; the run stops at the first it meets.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub end: Option<f64>,
    pub steps: Option<u64>,
    /// The run also stops once the change per unit time is below this.
    pub steady: Option<f64>,
    pub time_step: TimeStep,
    /// Whether the adaptive step is longer where implicit viscosity steadies the convection.
    pub counts_on_viscosity: bool,
    /// Whether a fixed step is written with `h`.
    pub dt_follows_mesh: bool,
}

impl Schedule {
    pub(super) fn read(mut time: Section, mesh: &Mesh, scheme: &Scheme) -> Result<Self> {
        const STEPS: Range =
            Range(|steps| steps == 0.0 || COUNT.0(steps), "a whole number from 0 up");
        time.allow(&["end", "steps", "steady", "dt", "cfl"])?;
        if !["end", "steps", "steady"].iter().any(|key| time.has(key)) {
            return Err(time
                .error("end", "the run has no end")
                .cure("give `end`, `steps` or `steady` in [time]"));
        }
        if !time.has("dt") {
            let is_multistep = scheme.stepping == Stepping::Bdf2;
            time.default(
                "cfl",
                if is_multistep { "auto".into() } else { toml::Value::from(scheme.default_cfl) },
            );
        }
        let is_automatic =
            time.text("cfl").is_ok_and(|word| word.trim().eq_ignore_ascii_case("auto"));
        let cfl = match is_automatic {
            true => Some(scheme.default_cfl),
            false => time.optional("cfl", |key| time.number(key, POSITIVE))?,
        };
        let time_step = match cfl {
            Some(cfl) if !time.has("dt") => TimeStep::Adaptive { cfl },
            _ => TimeStep::Fixed(fixed_step(&time, mesh)?),
        };
        Ok(Self {
            end: time.optional("end", |key| time.number(key, POSITIVE))?,
            steps: time.optional("steps", |key| time.number(key, STEPS))?.map(|steps| steps as u64),
            steady: time.optional("steady", |key| time.number(key, POSITIVE))?,
            time_step,
            counts_on_viscosity: is_automatic
                && scheme.stepping == Stepping::Bdf2
                && !time.has("dt"),
            dt_follows_mesh: time
                .optional("dt", |key| time.formula(key, &["h"]))?
                .is_some_and(|dt| dt.expr.as_constant().is_none()),
        })
    }
}

/// `dt` may use `h`, the size of the smallest cell, so that it follows the mesh.
fn fixed_step(time: &Section, mesh: &Mesh) -> Result<f64> {
    let h = mesh.smallest_volume().powf(1.0 / mesh.dimension() as f64);
    let dt = time.formula("dt", &["h"])?.expr.eval(DVec3::splat(h), 0.0);
    if dt.is_finite() && dt > 0.0 {
        return Ok(dt);
    }
    Err(time.error("dt", format!("`time.dt` cannot be {dt}")).cure("make it positive"))
}
