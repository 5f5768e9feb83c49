//! The scalar fields that a run can draw.

use super::model::Model;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Density,
    Pressure,
    Speed,
    /// The one component of a 1D flow.
    Velocity,
    Vorticity,
    Mach,
    Schlieren,
    QCriterion,
    Temperature,
    EddyViscosity,
    Level,
    Bed,
    MaxDepth,
    MaxSpeed,
    ArrivalTime,
    /// The case's scalar of that number.
    Scalar(usize),
}

use Quantity::*;

impl Quantity {
    pub const BUILT_IN: [Self; 9] =
        [Density, Pressure, Speed, Velocity, Vorticity, Mach, Schlieren, QCriterion, Temperature];

    /// Those that only terrain has. A flood's maps come last.
    pub const OF_TERRAIN: [Self; 5] = [Level, Bed, MaxDepth, MaxSpeed, ArrivalTime];
    pub const FLOOD_MAPS: [Self; 3] = [MaxDepth, MaxSpeed, ArrivalTime];

    /// In the case, and of its picture.
    pub fn name(self, scalars: &[String]) -> &str {
        match self {
            Density => "density",
            Pressure => "pressure",
            Speed => "speed",
            Velocity => "velocity",
            Vorticity => "vorticity",
            Mach => "mach",
            Schlieren => "schlieren",
            QCriterion => "q_criterion",
            Temperature => "temperature",
            EddyViscosity => "eddy_viscosity",
            Level => "level",
            Bed => "bed",
            MaxDepth => "max_depth",
            MaxSpeed => "max_speed",
            ArrivalTime => "arrival_time",
            Scalar(index) => &scalars[index],
        }
    }

    /// The cell data that it is drawn from.
    pub fn array_name(self, scalars: &[String]) -> &str {
        if self == Speed { Velocity } else { self }.name(scalars)
    }

    pub fn exists_in(self, model: Model, dimension: usize) -> bool {
        match self {
            Density | Mach | Schlieren => !model.is_incompressible(),
            Pressure | Speed | Scalar(_) => true,
            EddyViscosity | Level | Bed | MaxDepth | MaxSpeed | ArrivalTime => false,
            Temperature => model.has_energy(),
            Velocity => dimension == 1,
            Vorticity | QCriterion => dimension > 1,
        }
    }

    /// Those that every run draws. The first shows the flow best.
    pub fn main(model: Model, dimension: usize) -> Vec<Self> {
        let motion = if dimension == 1 { Velocity } else { Speed };
        let all = match model.is_incompressible() {
            true => [motion, Pressure, Vorticity],
            false => [Density, Pressure, motion],
        };
        all.into_iter().filter(|quantity| quantity.exists_in(model, dimension)).collect()
    }
}
