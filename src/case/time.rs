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

/// At least one of `end`, `steps`, `steady` and `residual` is there; the run stops at the first it meets.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub end: Option<f64>,
    pub steps: Option<u64>,
    /// The run also stops once the change per unit time is below this.
    pub steady: Option<f64>,
    /// With local steps, the share of its largest value to which the residual must fall.
    pub residual: Option<f64>,
    pub time_step: TimeStep,
    /// Whether the adaptive step is longer where implicit viscosity steadies the convection.
    pub counts_on_viscosity: bool,
    /// Whether a fixed step is written with `h`.
    pub dt_follows_mesh: bool,
}

impl Schedule {
    pub(super) fn read(
        mut time: Section,
        mesh: &Mesh,
        scheme: &Scheme,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        time.refuse_unknown()?;
        if scheme.is_local() {
            return Self::local(time, scheme, warnings);
        }
        if time.has("residual") {
            return Err(time
                .error("residual", "only local steps have a residual")
                .cure("set `time.local = true`, or use `time.steady`"));
        }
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
            steps: steps(&time)?,
            residual: None,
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

    fn local(mut time: Section, scheme: &Scheme, warnings: &mut Vec<String>) -> Result<Self> {
        const SHARE: Range = Range(|share| share > 0.0 && share < 1.0, "between 0 and 1");
        if time.has("dt") {
            return Err(time
                .error("dt", "with `time.local`, each cell has its own step")
                .cure("take `dt` out; `cfl` scales the steps"));
        }
        let idle: Vec<_> = ["end", "steady"]
            .into_iter()
            .filter(|key| time.has(key))
            .map(|key| format!("`time.{key}`"))
            .collect();
        warnings.extend((!idle.is_empty()).then(|| {
            format!("local steps follow no time, and do without {}; they stop at `time.residual` or `time.steps`", idle.join(" and "))
        }));
        time.default("residual", scheme.default_residual);
        time.default("cfl", "auto");
        let is_automatic =
            time.text("cfl").is_ok_and(|word| word.trim().eq_ignore_ascii_case("auto"));
        Ok(Self {
            end: None,
            steps: steps(&time)?,
            steady: None,
            residual: Some(time.number("residual", SHARE)?),
            time_step: TimeStep::Adaptive {
                cfl: if is_automatic { scheme.default_cfl } else { time.number("cfl", POSITIVE)? },
            },
            counts_on_viscosity: false,
            dt_follows_mesh: false,
        })
    }
}

fn steps(time: &Section) -> Result<Option<u64>> {
    const STEPS: Range = Range(|steps| steps == 0.0 || COUNT.0(steps), "a whole number from 0 up");
    time.optional("steps", |key| Ok(time.number(key, STEPS)? as u64))
}

/// `dt` may use `h`, the size of the smallest cell, so that it follows the mesh.
fn fixed_step(time: &Section, mesh: &Mesh) -> Result<f64> {
    let h = mesh.smallest_size();
    let dt = time.formula("dt", &["h"])?.expr.eval(DVec3::splat(h), 0.0);
    if dt.is_finite() && dt > 0.0 {
        return Ok(dt);
    }
    Err(time.error("dt", format!("`time.dt` cannot be {dt}")).cure("make it positive"))
}
