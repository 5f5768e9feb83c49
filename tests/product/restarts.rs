//! Checkpoints, and `--restart`.

use std::path::Path;

use approx::assert_relative_eq;

use crate::support::*;

/// Every kind of output, and boundary values and a body force that change in time.
const CHANNEL: &str = r#"
mesh = { box = { cells = [16, 8], max = [2, 1] }, map = ["x + 0.03*sin(5*y)", "y^1.1"] }
output = { every = 0.9, checkpoint_every = 0.3, checkpoint_seconds = 0.003, average_from = 0.5 }
probe = [{ name = "middle", at = [1, 0.5] }]
line = [{ name = "across", from = [1, 0], to = [1, 1] }]
force = [{ name = "drag", boundary = "ymin" }]
surface = [{ name = "floor", boundary = "ymin" }]
time.steps = 1e15
"#;
const EULER: &str = r#"
model = { equations = "euler", acceleration = ["0.3*sin(3*t)", -0.1] }
initial = { density = "1 + 0.3*(x < 0.5)", pressure = "1 + (y < 0.3)", velocity = [0.5, 0] }
boundary.xmin = { type = "inflow", density = 1, pressure = 1, velocity = ["0.5 + 0.2*y*sin(5*t)", 0] }
boundary.xmax = { type = "outflow", pressure = 1 }
boundary.default.type = "slip"
"#;
const INCOMPRESSIBLE: &str = r#"
model = { equations = "incompressible", viscosity = 0.01, acceleration = ["0.3*y*sin(3*t)", 0] }
boundary.xmin = { type = "inflow", velocity = ["4*y*(1 - y)*(1 + 0.3*sin(5*t))", 0] }
boundary.xmax.type = "outflow"
boundary.default.type = "wall"
"#;

fn channel(flow: &str) -> Folder {
    let folder = Folder::new();
    folder.write("my.toml", &format!("{CHANNEL}{flow}"));
    folder
}

/// The step of the last whole row, while a run may be writing.
fn last_step(folder: &Folder, out: &str) -> u64 {
    let text =
        std::fs::read_to_string(folder.path(&format!("{out}/history.csv"))).unwrap_or_default();
    text.lines().rev().find_map(|row| row.split_once(',')?.0.parse().ok()).unwrap_or(0)
}

fn assert_same_results(folder: &Folder, [a, b]: [&str; 2]) {
    let results = |out: &str| {
        let mut files = folder.files(out);
        files.retain(|name, _| {
            [".vtu", ".csv", ".pvd", ".png"].iter().any(|end| name.ends_with(end))
        });
        files
    };
    let (first, second) = (results(a), results(b));
    assert!(first.keys().eq(second.keys()), "{:?} and {:?}", first.keys(), second.keys());
    assert!(first.len() >= 9);
    first.iter().for_each(|(name, bytes)| assert!(*bytes == second[name], "{name} differs"));
    let [a, b] = [a, b].map(|out| folder.summary(out));
    for key in ["steps", "time", "monitors", "iterations", "recovery", "conservation"] {
        assert_eq!(a[key], b[key]);
    }
}

/// The runs that are killed have no end, so none can finish before its kill.
#[cfg(unix)]
fn survives_twenty_kills(flow: &str, backend: &str) {
    use std::os::unix::process::ExitStatusExt;
    use std::time::Duration;

    use proptest::prelude::RngExt;
    use proptest::test_runner::{RngAlgorithm, TestRng};

    let (folder, mut random) = (channel(flow), TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let command = format!(
        "run my.toml --quiet --threads 1 --backend {backend} --set output.history_every=0.3"
    );
    let mut furthest = 0;
    for kill in 0..20 {
        let mut child =
            folder.command(&format!("{command} --out broken --restart")).spawn().unwrap();
        // Every fourth kill falls in the set-up or in the restart itself.
        if kill % 4 != 3 {
            wait_until(&mut child, || last_step(&folder, "broken") > furthest);
        }
        std::thread::sleep(Duration::from_micros(random.random_range(0..20_000)));
        child.kill().unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(9));
        furthest = furthest.max(last_step(&folder, "broken"));
    }
    let command = format!("{command} --set time.steps={}", furthest + 70);
    let restarted = folder.json(&format!("{command} --out broken --restart"));
    assert!(restarted["restarted_from_step"].as_u64().unwrap() > 0);
    folder.json(&format!("{command} --out unbroken"));
    assert_same_results(&folder, ["unbroken", "broken"]);
    assert!(!folder.files("broken").keys().any(|name| name.ends_with(".partial")));
}

#[cfg(unix)]
#[test]
fn euler_flow_survives_twenty_kills_bit_for_bit() {
    ["cpu", "gpu"].into_iter().for_each(|backend| survives_twenty_kills(EULER, backend));
}

#[cfg(unix)]
#[test]
fn incompressible_flow_survives_twenty_kills_bit_for_bit() {
    ["cpu", "gpu"].into_iter().for_each(|backend| survives_twenty_kills(INCOMPRESSIBLE, backend));
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_sigterm_write_a_checkpoint_and_leave_no_trace() {
    let folder = channel(EULER);
    let command = "run my.toml --quiet --backend cpu --set output={every=5}";
    for signal in ["INT", "TERM"] {
        let before = last_step(&folder, "broken");
        let mut child =
            folder.command(&format!("{command} --out broken --restart")).spawn().unwrap();
        wait_until(&mut child, || last_step(&folder, "broken") > before);
        let script = format!("kill -{signal} {}", child.id());
        assert!(std::process::Command::new("sh").args(["-c", &script]).status().unwrap().success());
        assert_eq!(child.wait().unwrap().code(), Some(130));
        let summary = folder.summary("broken");
        assert_eq!(
            (&summary["completed"], &summary["steps"]),
            (&false.into(), &last_step(&folder, "broken").into())
        );
        assert_eq!(folder.cell_data("broken/final.vtu")["density"].len(), 128);
    }
    let step = last_step(&folder, "broken");
    let command = format!("{command} --set time.steps={}", step + 70);
    assert_eq!(
        folder.json(&format!("{command} --out broken --restart"))["restarted_from_step"],
        step
    );
    folder.json(&format!("{command} --out unbroken"));
    assert_same_results(&folder, ["unbroken", "broken"]);
}

#[test]
fn a_restart_may_change_the_back_end_the_precision_and_the_end() {
    for flow in [EULER, INCOMPRESSIBLE] {
        let folder = channel(flow);
        let command = "run my.toml --set time.dt=0.01 --set output={every=0.2,average_from=0.1,pictures=false}";
        folder.json(&format!("{command} --out unbroken --backend cpu --set time.end=0.8"));
        for (end, platform) in
            [(0.2, "cpu"), (0.4, "gpu"), (0.6, "cpu --precision f32"), (0.8, "reference")]
        {
            let options = format!("--out legs --restart --backend {platform} --set time.end={end}");
            assert!(folder.run(&format!("{command} {options}")).expect(0, &[]).stderr.is_empty());
        }
        assert_eq!(folder.read("legs/fields.pvd"), folder.read("unbroken/fields.pvd"));
        let steps: Vec<f64> = folder.history("legs/history.csv").iter().map(|row| row[0]).collect();
        assert_eq!(steps, [0.0, 20.0, 40.0, 50.0, 60.0, 80.0]);
        let [legs, unbroken] =
            ["legs", "unbroken"].map(|out| folder.cell_data(&format!("{out}/final.vtu")));
        for name in ["density", "velocity", "velocity_mean", "velocity_rms"] {
            assert_relative_eq!(legs[name][..], unbroken[name][..], epsilon = 1e-4);
        }
    }
}

#[test]
fn what_cannot_continue_is_refused_and_nothing_is_touched() {
    let folder = Folder::new();
    let command = "run quadrants --out here --set mesh.box.cells=[8,8] --set time.end=0.2";
    folder.json(command);
    let files = folder.files("here");
    folder.run(command).expect(2, &["earlier results", "--restart"]);
    for (change, phrase) in [
        ("mesh.box.cells=[8,9]", "another mesh: it has 64 cells, and the case 72"),
        ("mesh.box.cells=[4,16]", "another mesh: its cell 0 is at (0.0625, 0.0625)"),
        ("mesh.scale=1.001", "another mesh"),
        ("mesh.periodic=['x']", "joined in another way"),
        ("model.gamma=1.3", "other equations"),
        ("time.end=0.1", "beyond `time.end`"),
    ] {
        folder
            .run(&format!("{command} --restart --set {change}"))
            .expect(2, &[phrase, "checkpoint.dfx", "help: "]);
    }
    assert!(folder.files("here") == files);

    let mut newer = files["checkpoint.dfx"].clone();
    newer[20] = 99;
    let (contents, checksum) = newer.split_last_chunk_mut().unwrap();
    *checksum = crc32fast::hash(contents).to_le_bytes();
    std::fs::write(folder.path("here/checkpoint.dfx"), newer).unwrap();
    folder.run(&format!("{command} --restart")).expect(2, &["has format 99", "newer dualflux"]);

    // Results without their checkpoint are not a run that has yet to begin.
    std::fs::remove_file(folder.path("here/checkpoint.dfx")).unwrap();
    folder.run(&format!("{command} --restart")).expect(2, &["earlier results", "--force"]);
    folder.json(&format!("{command} --restart --force"));
}

#[test]
fn a_damaged_checkpoint_falls_back_to_the_previous_one() {
    let folder = channel(EULER);
    let command = "run my.toml --backend cpu --set time.steps=400";
    folder.json(&format!("{command} --out unbroken"));
    folder.json(&format!("{command} --out here"));
    let damages: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes[5000] ^= 1, |bytes| bytes.truncate(3000), Vec::clear];
    let damage = |name: &str, edit: fn(&mut Vec<u8>)| {
        let mut bytes = std::fs::read(folder.path(name)).unwrap();
        edit(&mut bytes);
        std::fs::write(folder.path(name), bytes).unwrap();
    };
    for edit in damages {
        damage("here/checkpoint.dfx", edit);
        folder
            .run(&format!("{command} --out here --restart"))
            .expect(0, &["warning: here/checkpoint.dfx is damaged", "previous"]);
        assert!(folder.summary("here")["restarted_from_step"].as_u64().unwrap() < 400);
        assert_same_results(&folder, ["unbroken", "here"]);
    }
    damage("here/checkpoint.dfx", damages[0]);
    damage("here/checkpoint-previous.dfx", damages[1]);
    folder
        .run(&format!("{command} --out here --restart"))
        .expect(2, &["no checkpoint can be used", "--force"]);
    assert_same_results(&folder, ["unbroken", "here"]);
}

#[test]
fn a_restart_keeps_the_columns_of_monitors_that_come_and_go() {
    let folder = channel(EULER);
    folder.json("run my.toml --out here --set time.steps=50");
    let command = "run my.toml --out here --restart --set time.steps=100 --set probe=[{name='late',at=[1,0.2]}]";
    folder.run(command).expect(0, &["has changed since the checkpoint, in probe"]);
    let text = folder.read("here/history.csv");
    let rows: Vec<Vec<&str>> = text.lines().map(|row| row.split(',').collect()).collect();
    let has_values = |name: &str| {
        let column = rows[0].iter().position(|&each| each == name).unwrap();
        rows[1..].iter().map(|row| !row[column].is_empty()).collect::<Vec<_>>()
    };
    assert_eq!(has_values("middle.pressure"), [true, true, false]);
    assert_eq!(has_values("late.pressure"), [false, false, true]);
    assert!(folder.summary("here")["monitors"]["late.pressure"]["mean"].as_f64().unwrap() > 0.5);
}

#[test]
fn averages_are_never_dropped_or_missing_in_silence() {
    let folder = Folder::new();
    let run = |options: &str| {
        folder.run(&format!("run sod --restart --set output.pictures=false {options}"))
    };
    let first = run("--set output.average_from=1").expect(0, &["there will be no averages"]);
    assert!(first.stdout.contains("from:   the start, since"));
    run("--set time.end=0.3 --set output.average_from=0.1").expect(0, &["begin at t = 0.2"]);
    run("--set time.end=0.4").expect(2, &["would drop", "`output.average_from = 0.1`"]);
    run("--set time.end=0.4 --set output.average_from=0.35").expect(0, &["begin at t = 0.35"]);
    run("--out short --set time.steps=3 --set output.average_from=0.1")
        .expect(0, &["ended before"]);
}

#[test]
fn a_steady_run_stays_ended_until_its_case_changes() {
    let folder = Folder::new();
    let command = "run cavity --restart --set mesh.box.cells=[8,8] --set model.viscosity=0.1 --set time={steady=1e-4}";
    let steps = folder.json(command)["steps"].as_u64().unwrap();
    assert_eq!(folder.json(command)["steps"], steps);
    let changed = folder.json(&format!("{command} --set model.viscosity=0.02"));
    assert!(changed["steps"].as_u64().unwrap() > steps && changed["steady"] == true);
}

/// These files must never be written again: they stand for those that users keep. The mesh's path in
/// the header of `gas` was made relative.
#[test]
fn the_checkpoints_of_every_format_open_whole_and_go_on() {
    let kept = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/checkpoints");
    for (name, steps) in [("gas", 60), ("water", 1100)] {
        let (folder, results) = (Folder::new(), kept.join("format-1").join(name));
        std::fs::copy(results.join("checkpoint.dfx"), folder.path("checkpoint.dfx")).unwrap();
        std::fs::copy(results.join("final.vtu"), folder.path("then.vtu")).unwrap();
        let run = |options: &str| {
            let mut command =
                folder.command(&format!("run --out . --restart --backend cpu {options}"));
            Outcome::of(command.arg(kept.join(format!("{name}.toml")))).expect(0, &[]);
        };
        run("");
        let (then, now) = (folder.cell_data("then.vtu"), folder.cell_data("final.vtu"));
        assert_eq!(then.len(), 10);
        for (array, values) in then {
            assert_relative_eq!(now[&array][..], values[..], epsilon = 1e-12, max_relative = 1e-7);
        }
        let history = std::fs::read_to_string(results.join("history.csv")).unwrap();
        assert_eq!(folder.read("history.csv"), history);

        run(&format!("--set time.steps={}", steps + 1));
        let [.., before, after] = &folder.history("history.csv")[..] else { panic!("no history") };
        assert_eq!(after[0], f64::from(steps + 1));
        assert_relative_eq!(after[3], before[3], max_relative = 1e-6);
        assert_relative_eq!(after[4], before[4], max_relative = 0.1);
    }
}
