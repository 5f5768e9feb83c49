//! The choice of `model.turbulence`.

use super::section::Section;
use crate::error::Result;

/// The scalar of Spalart and Allmaras's model.
pub const NU_TILDE: &str = "nu_tilde";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Closure {
    SpalartAllmaras,
    Vreman,
}

impl Closure {
    pub fn name(self) -> &'static str {
        match self {
            Self::SpalartAllmaras => "spalart-allmaras",
            Self::Vreman => "vreman",
        }
    }

    pub(super) fn read(model: &Section) -> Result<Option<Self>> {
        let [first, second] =
            [Self::SpalartAllmaras, Self::Vreman].map(|each| (each.name(), Some(each)));
        Ok(model
            .optional("turbulence", |key| model.choice(key, &[("none", None), first, second]))?
            .flatten())
    }
}
