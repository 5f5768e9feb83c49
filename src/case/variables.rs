//! The values of the flow that a viscosity, a diffusivity or a source may depend on.

use super::model::Model;
use crate::expr::{FIRST_INPUT, SPACE_TIME};

/// Their numbers in an expression.
pub const DENSITY: usize = FIRST_INPUT;
pub const PRESSURE: usize = FIRST_INPUT + 1;
pub const TEMPERATURE: usize = FIRST_INPUT + 2;
pub const FIRST_SCALAR: usize = FIRST_INPUT + 3;

pub(super) fn names(model: Model, scalars: &[String]) -> Vec<String> {
    let is_compressible = !model.is_incompressible();
    let own = [
        ("density", is_compressible),
        ("pressure", is_compressible),
        ("temperature", model.has_energy()),
    ];
    let own = own.map(|(name, exists)| if exists { name } else { "" });
    SPACE_TIME
        .iter()
        .chain(&own)
        .map(|&name| name.to_owned())
        .chain(scalars.iter().cloned())
        .collect()
}
