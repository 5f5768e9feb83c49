//! `[exact]`: the solution to measure errors against.

use super::model::Model;
use super::scalars::read_values;
use super::section::{ANY, Formula, Section};
use crate::error::Result;
use crate::expr::SPACE_TIME;

#[derive(Clone, Debug)]
pub enum Exact {
    Formulas {
        density: Option<Formula>,
        velocity: Option<Vec<Formula>>,
        pressure: Option<Formula>,
        scalars: Vec<Option<Formula>>,
    },
    /// Two states that meet at x = `at` at time zero.
    Riemann { at: f64, left: Primitive, right: Primitive },
}

/// A state of one-dimensional flow.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Primitive {
    pub density: f64,
    pub velocity: f64,
    pub pressure: f64,
}

impl Exact {
    pub(super) fn read(
        section: &Section,
        model: Model,
        dimension: usize,
        scalars: &[String],
    ) -> Result<Self> {
        section.refuse_unknown()?;
        if !section.has("riemann") {
            let scalar = |key: &str| section.formula(key, SPACE_TIME);
            return Ok(Self::Formulas {
                density: section.optional("density", scalar)?,
                velocity: section
                    .optional("velocity", |key| section.formulas(key, dimension, SPACE_TIME))?,
                pressure: section.optional("pressure", scalar)?,
                scalars: read_values(section, "scalars", scalars)?,
            });
        }
        if let Some(key) = section.keys().find(|key| *key != "riemann") {
            return Err(section
                .error(key, format!("[exact] has both `riemann` and `{key}`"))
                .cure("keep one of them"));
        }
        if model.is_incompressible() {
            return Err(section
                .error("riemann", "incompressible flow has no Riemann problem")
                .cure("give the fields as expressions"));
        }
        let riemann = section.section("riemann")?;
        riemann.refuse_unknown()?;
        Ok(Self::Riemann {
            at: riemann.number("at", ANY)?,
            left: primitive(&riemann, "left", model)?,
            right: primitive(&riemann, "right", model)?,
        })
    }
}

fn primitive(riemann: &Section, key: &str, model: Model) -> Result<Primitive> {
    let form = format!("write [{}], with all but the velocity positive", model.fields().join(", "));
    let values =
        riemann.numbers(key, model.fields().len(), ANY).map_err(|error| error.cure(&form))?;
    let (density, velocity) = (values[0], values[1]);
    let pressure = model.pressure(density, values[values.len() - 1]);
    if density > 0.0 && pressure > 0.0 {
        return Ok(Primitive { density, velocity, pressure });
    }
    Err(riemann.error(key, format!("the {key} state cannot be {values:?}")).cure(form))
}
