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
    pub const ALL: [Self; 2] = [Self::SpalartAllmaras, Self::Vreman];

    pub fn name(self) -> &'static str {
        match self {
            Self::SpalartAllmaras => "spalart-allmaras",
            Self::Vreman => "vreman",
        }
    }

    /// Its own, unless the case names them.
    pub fn add_scalars(self, names: &mut Vec<String>) {
        if self == Self::SpalartAllmaras && !names.iter().any(|name| name == NU_TILDE) {
            names.push(NU_TILDE.to_owned());
        }
    }

    pub(super) fn read(model: &Section) -> Result<Option<Self>> {
        let [first, second] = Self::ALL.map(|each| (each.name(), Some(each)));
        Ok(model
            .optional("turbulence", |key| model.choice(key, &[("none", None), first, second]))?
            .flatten())
    }
}
