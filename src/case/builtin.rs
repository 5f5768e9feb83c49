//! The cases of `cases/`, embedded in the binary.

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
    "quadrants",
    "blast3d",
    "vortex",
    "forward-step",
    "cylinder-barotropic",
    "cylinder-euler",
    "viscous-vortex",
    "couette",
    "cavity",
    "backward-step",
    "cylinder-re500",
    "dfg-2d1",
    "dfg-2d2",
    "dfg-3d1",
    "taylor-green",
];

pub fn find(name: &str) -> Option<&'static str> {
    CASES.iter().find(|case| case.0 == name).map(|case| case.1)
}

pub fn names() -> Vec<&'static str> {
    CASES.iter().map(|case| case.0).collect()
}

/// The comment on a case's first line.
pub fn description(text: &str) -> &str {
    text.lines().next().unwrap_or("").trim_start_matches("# ")
}
