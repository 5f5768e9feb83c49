//! `[[scalar]]`: what the flow carries along, per unit mass.

use super::closure::Closure;
use super::model::Model;
use super::section::{ANY, Formula, Section};
use crate::error::{Result, suggest};
use crate::expr::{Interval, SPACE_TIME, is_reserved};

/// The arrays, columns and pictures that the output may have without a scalar.
const OUTPUT_NAMES: &str = "density pressure velocity velocity_x velocity_y velocity_z speed vorticity mach schlieren \
    q_criterion stream_function area normal_x normal_y normal_z shear_x shear_y shear_z history lines total";
const GAS_OUTPUT_NAMES: &str = "temperature wall_heat";
/// What the output appends to the name of a field.
const SUFFIXES: [&str; 4] = ["", "_mean", "_rms", "_flux"];

#[derive(Clone, Debug)]
pub struct TransportedScalar {
    pub name: String,
    pub initial: Formula,
    /// Kinematic.
    pub diffusivity: Option<Formula>,
    /// Its rise per unit time.
    pub source: Option<Formula>,
    pub expansion: f64,
    /// The middle of its initial values. Departures from that keep their digits in f32, and stay zero if they are.
    pub level: f64,
    /// Of its initial and its boundary values.
    pub range: Interval,
    /// The largest at the start.
    pub reference_diffusivity: f64,
}

/// Of one scalar, on one boundary.
#[derive(Clone, Debug, Default)]
pub struct ScalarCondition {
    pub value: Option<Formula>,
    /// Into the fluid, per area.
    pub flux: Option<Formula>,
}

impl ScalarCondition {
    /// Whether that value only stands for a missing one.
    pub(super) fn is_default(value: &Formula) -> bool {
        value.key.last().is_some_and(|key| key == "scalars")
    }
}

impl TransportedScalar {
    /// `coefficients.rs` finds its level, its range and its reference.
    pub(super) fn read(section: &Section) -> Result<Self> {
        let coefficient = |key: &str| {
            let formula = section.optional(key, |key| section.coefficient(key));
            formula.map(|formula| formula.filter(|formula| formula.expr.as_constant() != Some(0.0)))
        };
        let initial = section.optional("initial", |key| section.formula(key, SPACE_TIME))?;
        Ok(Self {
            diffusivity: coefficient("diffusivity")?,
            source: coefficient("source")?,
            expansion: section
                .optional("expansion", |key| section.number(key, ANY))?
                .unwrap_or(0.0),
            ..Self::passive(
                section.text("name")?,
                initial.unwrap_or_else(|| section.zero("initial")),
            )
        })
    }

    pub(super) fn passive(name: &str, initial: Formula) -> Self {
        Self {
            name: name.to_owned(),
            initial,
            diffusivity: None,
            source: None,
            expansion: 0.0,
            level: 0.0,
            range: Interval::point(0.0),
            reference_diffusivity: 0.0,
        }
    }

    /// Its column in the history.
    pub fn total_name(&self) -> String {
        format!("{}.total", self.name)
    }

    /// What a change of it is measured against.
    pub fn spread(&self) -> f64 {
        if self.range.width() > 0.0 { self.range.width() } else { 1.0 }
    }

    pub fn magnitude(&self) -> f64 {
        self.range.low.abs().max(self.range.high.abs())
    }
}

/// Those of the case's scalars. Each becomes a variable, an array, a column and a file.
pub(super) fn names(root: &Section, model: Model) -> Result<Vec<String>> {
    let derived = |name: &str| SUFFIXES.map(|suffix| name.to_lowercase() + suffix);
    let of_gas = if model.has_energy() { GAS_OUTPUT_NAMES } else { "" };
    let closure = Closure::read(&root.section("model")?)?;
    let of_turbulence = if closure.is_some() { "eddy_viscosity y_plus" } else { "" };
    let built_in =
        [OUTPUT_NAMES, of_gas, of_turbulence].into_iter().flat_map(str::split_whitespace);
    let mut taken: Vec<String> = built_in.flat_map(derived).collect();
    let document = root.document;
    let name = |section: Section| {
        section.refuse_unknown()?;
        let name = section.text("name")?;
        let lower = name.to_lowercase();
        let reason = if document.definitions.contains_key(name)
            || document.tables.iter().any(|table| table.name() == name)
        {
            "[define] or [table] has that name"
        } else if is_reserved(&lower) && name != "T" || !super::is_plain(&lower) {
            "an expression or a file could not use that name"
        } else if derived(name).iter().any(|name| taken.contains(name)) {
            "another field or column of the output has that name"
        } else {
            taken.extend(derived(name));
            return Ok(name.to_owned());
        };
        Err(section
            .error("name", format!("a scalar cannot be called `{name:.100}`: {reason}"))
            .cure("give it a short name of its own, of letters, digits and `_`, and not x, y, z, t, pi or that of a function"))
    };
    let mut names = root.sections("scalar")?.into_iter().map(name).collect::<Result<Vec<_>>>()?;
    closure.inspect(|closure| closure.add_scalars(&mut names));
    Ok(names)
}

/// A table such as `scalars = { dye = 1 }`, in the order of the scalars.
pub(super) fn read_values(
    parent: &Section,
    key: &str,
    names: &[String],
) -> Result<Vec<Option<Formula>>> {
    let (table, mut values) = (parent.section(key)?, vec![None; names.len()]);
    for key in table.keys() {
        let index =
            names.iter().position(|name| name.eq_ignore_ascii_case(key)).ok_or_else(|| {
                let cure = match names {
                    [] => format!("add [[scalar]] with `name = \"{key}\"`"),
                    _ => suggest(key, &names.iter().map(String::as_str).collect::<Vec<_>>()),
                };
                table.error(key, format!("the case has no scalar `{key}`")).cure(cure)
            })?;
        values[index] = Some(table.formula(key, SPACE_TIME)?);
    }
    Ok(values)
}
