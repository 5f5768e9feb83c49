//! The kinds of boundary, and the values that they take.

use glam::DVec3;

use super::model::Model;
use super::scalars::ScalarCondition;
use super::section::{Formula, vector_at};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Slip,
    Wall,
    Inflow,
    Outflow,
    Farfield,
    /// An outflow with a pressure.
    BackPressure,
    /// A static pressure in incompressible flow, where an outflow's is a total one for fluid that enters.
    Pressure,
    /// Fluid at rest, whose density and pressure the condition has, and its velocity the direction.
    Reservoir,
    /// On terrain: the condition's density is the depth under it.
    Level,
    /// On terrain: the condition's speed is the discharge per width, and any density is the depth.
    Discharge,
}

impl Kind {
    pub const ALL: [Self; 10] = [
        Self::Slip,
        Self::Wall,
        Self::Inflow,
        Self::Outflow,
        Self::Pressure,
        Self::Farfield,
        Self::BackPressure,
        Self::Reservoir,
        Self::Level,
        Self::Discharge,
    ];

    /// In the shaders, and as the value of the key `type`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Slip => "slip",
            Self::Wall => "wall",
            Self::Inflow => "inflow",
            Self::Outflow => "outflow",
            Self::Pressure => "pressure",
            Self::Farfield => "farfield",
            Self::BackPressure => "back_pressure",
            Self::Reservoir => "reservoir",
            Self::Level => "level",
            Self::Discharge => "discharge",
        }
    }

    pub(super) fn is_type_in(self, model: Model, has_terrain: bool) -> bool {
        match self {
            Self::Slip | Self::Wall | Self::Inflow | Self::Outflow | Self::Pressure => true,
            Self::Reservoir => !has_terrain,
            Self::Level | Self::Discharge => has_terrain,
            Self::Farfield => !model.is_incompressible(),
            Self::BackPressure => false,
        }
    }

    /// With or without a pressure.
    pub fn is_outflow(self) -> bool {
        match self {
            Self::Outflow | Self::BackPressure | Self::Pressure => true,
            Self::Slip
            | Self::Wall
            | Self::Inflow
            | Self::Farfield
            | Self::Reservoir
            | Self::Level
            | Self::Discharge => false,
        }
    }

    /// To a pressure correction. Its face is then free to move.
    pub fn holds_pressure(self) -> bool {
        self.is_outflow() || self == Self::Reservoir
    }

    /// Whether mass may cross it.
    pub fn is_open(self) -> bool {
        match self {
            Self::Slip | Self::Wall => false,
            Self::Inflow
            | Self::Outflow
            | Self::Farfield
            | Self::BackPressure
            | Self::Pressure
            | Self::Reservoir
            | Self::Level
            | Self::Discharge => true,
        }
    }
}

/// A condition, with those values that its kind takes.
#[derive(Clone, Debug)]
pub struct Condition {
    pub kind: Kind,
    pub density: Option<Formula>,
    pub pressure: Option<Formula>,
    pub velocity: Vec<Formula>,
    /// In place of the velocity of an inflow: its speed against the normal.
    pub inward_speed: Option<Formula>,
    /// Whether it is one. In incompressible flow it has the kind of an outflow, which acts alike.
    pub is_reservoir: bool,
    /// A wall with neither is adiabatic.
    pub temperature: Option<Formula>,
    pub heat_flux: Option<Formula>,
    pub scalars: Vec<ScalarCondition>,
}

impl Condition {
    pub(super) fn bare(kind: Kind) -> Self {
        Self {
            kind,
            density: None,
            pressure: None,
            velocity: Vec::new(),
            inward_speed: None,
            is_reservoir: false,
            temperature: None,
            heat_flux: None,
            scalars: Vec::new(),
        }
    }

    pub fn scalar(&self, index: usize) -> &ScalarCondition {
        self.scalars.get(index).unwrap_or(&ScalarCondition { value: None, flux: None })
    }

    /// That which is given, on a face with that unit normal.
    pub fn velocity_at(&self, point: DVec3, normal: DVec3, time: f64) -> DVec3 {
        match &self.inward_speed {
            Some(speed) => -normal * speed.expr.eval(point, time),
            None if self.is_reservoir => DVec3::ZERO,
            None => vector_at(&self.velocity, point, time),
        }
    }

    /// The formulas of each key.
    pub fn keys(&self) -> impl Iterator<Item = &[Formula]> {
        let scalars = self.scalars.iter().flat_map(|scalar| [&scalar.value, &scalar.flux]);
        let single =
            [&self.density, &self.pressure, &self.temperature, &self.heat_flux, &self.inward_speed]
                .into_iter()
                .chain(scalars);
        single.map(Option::as_slice).chain([&self.velocity[..]])
    }
}
