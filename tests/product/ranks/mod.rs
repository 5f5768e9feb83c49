//! Runs under `mpirun`, with all ranks on this host.

mod agreement;
mod faults;
mod restarts;

use std::collections::BTreeMap;
use std::process::Command;

use serde_json::Value;

use crate::mixed_grid::MixedGrid;
use crate::support::*;

/// Every kind of monitor. Each mesh below has a boundary `ymin`, and reaches past these points.
const MONITORS: &str = r#"
probe = [{ name = "middle", at = [0.5, 0.5] }]
line = [{ name = "across", from = [0, 0.1], to = [1.2, 0.6], points = 30 }]
force = [{ name = "drag", boundary = "ymin" }]
surface = [{ name = "floor", boundary = "ymin" }]
"#;
const GAS: &str = r#"
output = { every_steps = 12, average_from = 0, fields = ["schlieren"] }
time.steps = 30
model = { equations = "euler", acceleration = ["0.3*sin(3*t)", -0.1] }
initial = { density = "1 + 0.3*(x < 0.43)", pressure = "1 + 3*(y < 0.31 + 0.2*x)", velocity = [0.5, "0.2*sin(2*pi*x)"] }
exact = { density = 1, velocity = [0.5, 0] }
boundary.default.type = "slip"
"#;
const GAS_ENDS: &str = r#"
boundary.xmin = { type = "farfield", density = 1, pressure = 1, velocity = ["0.5 + 0.2*y*sin(5*t)", 0] }
boundary.xmax.type = "outflow"
"#;
const WATER: &str = r#"
output = { every_steps = 4, average_from = 0 }
time = { steps = 8, steady = 1e-9 }
model = { equations = "incompressible", viscosity = 0.01, acceleration = ["0.3*y*sin(3*t)", -1] }
initial.velocity = ["y", "0.3*sin(2*pi*x)"]
exact.pressure = "-y"
boundary.default.type = "wall"
"#;
const WATER_ENDS: &str = r#"
boundary.xmin = { type = "inflow", velocity = ["4*y*(1 - y)*(1 + 0.3*sin(5*t))", 0] }
boundary.xmax.type = "outflow"
"#;
const BOX: &str = "mesh = { box.cells = [72, 60], map = ['x + 0.03*sin(5*y)', 'y^1.1'] }\n";
const PERIODIC: &str = "mesh = { box.cells = [140, 24], periodic = ['x'] }\n";
const MIXED: &str = "mesh.file = 'plane.msh'\n";

/// It has the case `my.toml`, and meshes of all shapes: `plane.msh` and `solid.msh`.
fn folder_with(parts: &[&str]) -> Folder {
    let folder = Folder::new();
    folder.write("my.toml", &parts.concat());
    for (name, cells) in [("plane.msh", vec![40, 40]), ("solid.msh", vec![7, 6, 6])] {
        folder.write(name, &MixedGrid { cells, cuts: 0.4, stars: 0.3, seed: 1 }.to_gmsh(0.1));
    }
    folder
}

/// One rank is the program without `mpirun`. A job that hangs fails after five minutes.
fn launch(folder: &Folder, ranks: usize, arguments: &str) -> Command {
    if ranks == 1 {
        return folder.command(arguments);
    }
    let mut command = Command::new("mpirun");
    let options = "--oversubscribe --allow-run-as-root --bind-to none --timeout 300 \
        --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo";
    command.current_dir(folder.path("")).args(options.split_whitespace());
    command.args(["-n", &ranks.to_string(), env!("CARGO_BIN_EXE_dualflux")]);
    command.args(arguments.split_whitespace());
    command
}

fn run_on(folder: &Folder, ranks: usize, arguments: &str) -> Outcome {
    Outcome::of(&mut launch(folder, ranks, arguments))
}

/// The numbers of each array or table in an output folder.
fn numbers(folder: &Folder, out: &str) -> BTreeMap<String, Vec<f64>> {
    let mut all = BTreeMap::new();
    for name in folder.files(out).into_keys() {
        let path = format!("{out}/{name}");
        if name.ends_with(".vtu") {
            let arrays = folder.arrays(&path).into_iter();
            all.extend(arrays.map(|(array, values)| (format!("{name}: {array}"), values)));
        } else if name.ends_with(".csv") {
            all.insert(name, folder.history(&path).concat());
        }
    }
    let summary = folder.summary(out);
    for key in ["cells", "faces", "steps", "time", "errors", "recovery", "stream_function"] {
        all.insert(key.to_owned(), leaves(&summary[key]));
    }
    all
}

fn leaves(value: &Value) -> Vec<f64> {
    value
        .as_object()
        .map_or(Vec::from_iter(value.as_f64()), |object| object.values().flat_map(leaves).collect())
}

/// The largest difference between two runs, over the size of its array, and the array's name.
/// Sizes below one count as one, since some arrays are zero but for rounding.
fn largest_difference(folder: &Folder, outs: [&str; 2]) -> (f64, String) {
    let [expected, found] = outs.map(|out| numbers(folder, out));
    assert!(expected.keys().eq(found.keys()), "{:?} and {:?}", expected.keys(), found.keys());
    let difference = |(name, values): (String, Vec<f64>)| {
        assert_eq!(values.len(), found[&name].len(), "{name}");
        let size = values.iter().fold(1.0, |size, value| value.abs().max(size));
        let differences = values.iter().zip(&found[&name]).map(|(a, b)| (a - b).abs() / size);
        (differences.max_by(f64::total_cmp).unwrap_or(0.0), name)
    };
    expected.into_iter().map(difference).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}
