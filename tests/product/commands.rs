//! What each command prints and writes.

use serde_json::Value;

use crate::support::*;

#[test]
fn run_writes_every_result() {
    let folder = Folder::new();
    let report = folder.json("run sod --backend cpu --threads 1 --set output.every=0.075 --set output.history_every=0.05");
    assert_eq!(
        report,
        serde_json::from_str::<Value>(&folder.read("out/sod/summary.json")).unwrap()
    );
    let expected = serde_json::json!({"cells": 400, "faces": 401, "backend": "cpu", "precision": "f64", "threads": 1, "time": 0.2});
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(&report[key], value));
    assert_eq!(report["stages"], report["steps"]);
    assert!(
        report["device"].is_string()
            && report["setup_seconds"].is_f64()
            && report["stepping_seconds"].is_f64()
    );
    for field in ["density", "pressure", "velocity"] {
        let norm = |name: &str| report["errors"][field][name].as_f64().unwrap();
        assert!(
            0.0 < norm("l1")
                && norm("l1") < 4e-3
                && norm("l1") < norm("l2")
                && norm("l2") < norm("linf")
        );
    }

    assert!(folder.read("out/sod/history.csv").starts_with(
        "step,time,dt,mass,kinetic_energy,total_energy,xmin.mass_flow,xmax.mass_flow\n0,"
    ));
    let history = folder.history("out/sod/history.csv");
    assert_eq!(history.iter().map(|row| row[1]).collect::<Vec<_>>(), [0.0, 0.05, 0.1, 0.15, 0.2]);
    assert!(
        history.iter().all(|row| (row[3] - 0.5625).abs() < 1e-13 && (row[5] - 1.375).abs() < 1e-13)
    );

    let series = folder.read("out/sod/fields.pvd");
    for (index, time) in ["0.0", "0.075", "0.15", "0.2"].iter().enumerate() {
        assert!(
            series
                .contains(&format!(r#"timestep="{time}" part="0" file="fields/00000{index}.vtu""#)),
            "{series}"
        );
    }
    let fields = solve(&built_in("sod", "time.steps=0"), dualflux::Backend::Cpu).fields().unwrap();
    let first = folder.cell_data("out/sod/fields/000000.vtu");
    assert_eq!((&first["density"], &first["pressure"]), (&fields.density, &fields.pressure));
    assert_eq!(first["velocity"].len(), 1200);
    assert_eq!(folder.read("out/sod/final.vtu"), folder.read("out/sod/fields/000003.vtu"));
}

#[test]
fn a_gpu_run_defaults_to_f32_and_says_so_first() {
    let folder = Folder::new();
    let outcome =
        folder.run("run sod --backend gpu --out here --set time.steps=120").expect(0, &[]);
    assert!(outcome.stdout.lines().next().unwrap().ends_with("f32"));
    assert!(folder.read("here/final.vtu").contains(r#"type="Float32" Name="density""#));
    assert_eq!(
        folder.history("here/history.csv").iter().map(|row| row[0]).collect::<Vec<_>>(),
        [0.0, 50.0, 100.0, 120.0]
    );
}

#[test]
fn the_case_as_run_has_its_defaults_and_repeats_the_run() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path("input")).unwrap();
    for name in ["wedge.toml", "wedge.msh"] {
        std::fs::copy(mesh_folder().join(name), folder.path("input").join(name)).unwrap();
    }
    folder.json("run input/wedge.toml --out first --backend cpu --set time.steps=5");
    assert!(folder.read("first/case.toml").contains("xi_minus = 2"));
    folder.json("run first/case.toml --out second --backend cpu");
    assert!(folder.read("first/final.vtu") == folder.read("second/final.vtu"));
}

#[test]
fn earlier_results_are_replaced_only_by_force() {
    let folder = Folder::new();
    folder.json(
        "run sod --out here --set output.every=0.02 --set surface=[{name='end',boundary='xmin'}]",
    );
    folder.write("here/fields/notes.txt", "mine");
    let summary = folder.read("here/summary.json");
    folder.run("run toro3 --out here").expect(2, &["earlier results", "--force"]);
    folder.run("run toro3 --out here --force --set initial.density=-1").expect(2, &[]);
    assert_eq!(folder.read("here/summary.json"), summary);

    assert_eq!(folder.json("run toro3 --out here --force")["case"], "toro3");
    assert!(
        !folder.path("here/fields/000005.vtu").exists() && !folder.path("here/end.csv").exists()
    );
    assert_eq!(folder.read("here/fields/notes.txt"), "mine");
}

#[test]
fn a_case_file_in_the_output_folder_is_left_alone() {
    let folder = Folder::new();
    let text = folder.run("cases sod").expect(0, &[]).stdout;
    folder.write("case.toml", &text);
    folder.json("run case.toml --out . --set time.end=0.01");
    assert!(folder.read("case-as-run.toml").contains("end = 0.01"));
    assert_eq!(folder.read("case.toml"), text);
}

#[test]
fn without_a_vulkan_driver_auto_takes_the_cpu_and_gpu_refuses() {
    let folder = Folder::new();
    let run = |arguments| {
        Outcome::of(
            folder
                .command(arguments)
                .env("VK_ICD_FILENAMES", "none.json")
                .env("VK_DRIVER_FILES", "none.json"),
        )
    };
    assert!(run("run sod").expect(0, &[]).stdout.starts_with("device: CPU"));
    assert!(run("devices").expect(0, &[]).stdout.starts_with("no hardware GPU"));
    run("compare sod").expect(2, &["no GPU adapter", "mesa-vulkan-drivers"]);
}

/// These are counts, and no times.
#[test]
fn an_euler_step_on_the_gpu_keeps_to_its_dispatches_and_bytes() {
    let folder = Folder::new();
    for (case, most_moved, most_held) in
        [("quadrants --set mesh.box.cells=[512,512]", 220.0, 200.0), ("blast3d", 520.0, 450.0)]
    {
        let bench = folder.json(&format!("bench {case} --backend gpu --steps 1"));
        let number = |key: &str| bench[key].as_f64().unwrap();
        let kernels = bench["kernels"].as_array().unwrap();
        let names: Vec<_> = kernels.iter().map(|kernel| kernel["name"].as_str().unwrap()).collect();
        assert_eq!(
            names,
            [
                "half_step_before_tick",
                "half_boundary_and_tick",
                "transport",
                "momentum_replace",
                "boundary"
            ]
        );
        assert_eq!(number("launches_per_stage"), 5.0);
        assert!(
            (0.5 * most_moved..=most_moved).contains(&number("bytes_moved_per_cell_stage")),
            "{bench}"
        );
        assert!(number("bytes_per_cell") <= most_held, "{bench}");
        assert!(
            number("bandwidth_share") > 0.0
                && kernels[2]["ns_per_cell_stage"].as_f64().unwrap() > 0.0
        );
        assert_eq!(
            (&bench["cpu"]["backend"], &bench["cpu"]["precision"]),
            (&"cpu".into(), &"f32".into())
        );
    }
}

#[test]
fn check_mesh_bench_and_devices_report_without_writing() {
    let folder = Folder::new();
    let check = folder.json("check forward-step");
    assert_eq!((&check["cells"], &check["boundaries"]["obstacle"]), (&36288.into(), &312.into()));
    assert!(check["memory_bytes"].as_u64().unwrap() > 36288 * 24);

    let bench = folder.json("bench sod --steps 7");
    assert_eq!(bench["stages"], 7);
    assert!(bench["ns_per_cell_stage"].as_f64().unwrap() > 0.0);

    let devices = folder.json("devices");
    assert_eq!(folder.json("check sod --backend gpu --device 0")["device"], devices[0]["name"]);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 0);

    std::fs::copy(mesh_folder().join("block-4.1.msh"), folder.path("block.msh")).unwrap();
    let mesh = folder.json("mesh block.msh");
    assert_eq!(
        ["dimension", "cells", "faces", "boundary_faces"].map(|key| mesh[key].as_u64().unwrap()),
        [3, 96, 324, 72]
    );
    assert_eq!(mesh["boundaries"]["left end"], 12);
    approx::assert_relative_eq!(mesh["measure"].as_f64().unwrap(), 2.0, epsilon = 1e-13);
}

#[test]
fn output_is_plain_off_a_terminal_and_quiet_on_request() {
    let folder = Folder::new();
    let outcome = folder.run("run sod").expect(0, &[]);
    assert!(outcome.stderr.is_empty() && !outcome.stdout.contains(['\x1b', '\r']));
    assert!(outcome.stdout.contains("report.html"));
    let outcome = folder.run("run sod --force --quiet").expect(0, &[]);
    assert_eq!(outcome.stdout + &outcome.stderr, "");
}

#[test]
fn help_has_examples_and_completions_know_the_options() {
    let folder = Folder::new();
    for command in ["", "run", "check", "compare", "converge", "validate", "bench", "mesh", "cases"]
    {
        let help = folder.run(&format!("{command} --help")).expect(0, &[]).stdout;
        assert!(help.contains(&format!("Examples:\n  dualflux {command}")), "{help}");
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            folder.run(&format!("completions {shell}")).expect(0, &[]).stdout.contains("restart")
        );
    }
}

/// Without the feature `mpi` it has no library to ask; with it, the library finds no launcher.
#[test]
fn ranks_that_cannot_meet_refuse_to_run_the_case_apart() {
    let folder = Folder::new();
    for [count, rank, number] in
        [["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK", "0"], ["PMI_SIZE", "PMI_RANK", "1"]]
    {
        let start =
            |arguments| Outcome::of(folder.command(arguments).env(count, "2").env(rank, number));
        start("run sod").expect(2, &["started as 2 ranks", count]);
        assert!(start("cases").expect(0, &[]).stdout.contains("sod"));
    }
    assert!(!folder.path("out").exists());
}
