//! The cases of `cases/`, embedded in the binary.

use crate::error::{Error, Result, suggest};

macro_rules! embed {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../cases/", $name, ".toml")))),*]
    };
}

/// The name and the text of each case.
pub const CASES: &[(&str, &str)] = embed![
    "sod",
    "toro3",
    "toro3-strip",
    "leblanc",
    "blast-waves",
    "dam-break",
    "ritter",
    "thacker",
    "hydraulic-jump",
    "macdonald",
    "runoff",
    "flood",
    "quadrants",
    "blast3d",
    "sedov",
    "sedov3d",
    "noh",
    "vortex",
    "isentropic-vortex",
    "gresho",
    "double-mach",
    "forward-step",
    "aerofoil",
    "nozzle",
    "cone",
    "bow-shock",
    "bump",
    "cylinder-barotropic",
    "cylinder-euler",
    "viscous-vortex",
    "couette",
    "couette-hot",
    "cavity",
    "heated-cavity",
    "backward-step",
    "gartling",
    "cylinder-re500",
    "dfg-2d1",
    "dfg-2d2",
    "dfg-3d1",
    "taylor-green",
    "turbulent-plate",
    "turbulent-channel",
];

pub fn find(name: &str) -> Result<&'static str> {
    CASES.iter().find(|case| case.0 == name).map(|case| case.1).ok_or_else(|| {
        Error::input(format!("there is no built-in case `{name}`")).cure(suggest(name, &names()))
    })
}

pub fn names() -> Vec<&'static str> {
    CASES.iter().map(|case| case.0).collect()
}

/// The comment on a case's first line.
pub fn description(text: &str) -> &str {
    text.lines().next().unwrap_or("").trim_start_matches("# ")
}
