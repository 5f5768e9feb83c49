//! Wrong input exits 2 with the place and the cure; a blow-up exits 1 with the step and the cell.

use dualflux::ErrorKind;

use crate::support::*;

const CASE: &str = r#"[mesh]
box = { cells = [8, 8] }
[model]
equations = "euler"
[initial]
density = 1
pressure = 1
[boundary.default]
type = "slip"
[time]
end = 0.1
"#;

#[test]
fn a_wrong_case_file_names_the_line_and_the_cure() {
    let edits: &[(&str, &str, &[&str])] = &[
        (
            "density",
            "densty",
            &["unknown key `initial.densty`", "my.toml:6:1", "did you mean `density`"],
        ),
        ("[time]", "[tme]", &["my.toml:10:2", "did you mean `time`"]),
        ("cells", "cels", &["my.toml:2:9", "did you mean `cells`"]),
        (
            "density = 1",
            "density = '1 - 2*x'",
            &["`initial.density` is -0.125 at (0.5625, 0.0625)", "my.toml:6:1", "positive"],
        ),
        ("pressure = 1", "pressure = 'sqrt(-1)'", &["is NaN", "my.toml:7:1"]),
        ("pressure = 1", "pressure = '1 + q'", &["unknown name `q`", "my.toml:7:17"]),
        ("pressure = 1\n", "", &["`initial.pressure` is missing", "my.toml:5:2"]),
        ("pressure = 1", "pressure = 1\nvelocity = [1]", &["needs 2 values", "my.toml:8:1"]),
        ("default", "xmin", &["boundary `xmax` has no condition", "[boundary.xmax]"]),
        ("default", "left", &["no boundary `left`", "xmin, xmax, ymin, ymax", "my.toml:8:11"]),
        ("\"slip\"", "\"inflow\"", &["`boundary.default.density` is missing"]),
        (
            "\"slip\"",
            "\"inflow\"\ndensity = 0\npressure = 1\nvelocity = [0, 0]",
            &["is 0 at", "my.toml:10:1"],
        ),
        ("\"euler\"", "\"euller\"", &["did you mean `euler`"]),
        ("\"euler\"", "euler", &["not valid TOML", "my.toml:4:13"]),
        ("\"euler\"", "\"euler\"\ngamma = 1", &["greater than 1"]),
        ("[8, 8]", "[8, 0]", &["whole number"]),
        ("[8, 8]", "[1e6, 1e6]", &["would have 1.000e12 cells"]),
        ("8] }", "8] }\nmap = ['abs(x - 0.5)', 'y']", &["overlaps"]),
        ("8] }", "8] }\nremove = 1", &["no cells"]),
        ("8] }", "8] }\nfile = 'a.msh'", &["exactly one of"]),
        (
            "box = { cells = [8, 8] }",
            "file = 'absent.msh'",
            &["cannot read the mesh absent.msh", "my.toml:2:1"],
        ),
        ("box = { cells = [8, 8] }", "file = 'my.toml'", &["not a mesh that can be read"]),
        ("end = 0.1", "dt = 0.1", &["no end"]),
        ("end = 0.1", "end = 0.1\ndt = -1", &["`time.dt` cannot be -1"]),
        ("end = 0.1", "end = 0.1\n[define]\nx = 1", &["`x` cannot be defined"]),
    ];
    let folder = Folder::new();
    for (good, bad, phrases) in edits {
        folder.write("my.toml", &CASE.replace(good, bad));
        folder.run("run my.toml --backend cpu").expect(2, phrases).expect(2, &["help: "]);
    }
    assert!(!folder.path("out").exists());
}

#[test]
fn wrong_options_are_refused() {
    let folder = Folder::new();
    folder.write("file", "");
    let commands: &[(&str, &[&str])] = &[
        ("run quadrant", &["did you mean `quadrants`"]),
        ("cases vortx", &["did you mean `vortex`"]),
        ("run sod --set time.ends=1", &["--set time.ends=1", "did you mean `end`"]),
        ("run sod --set time.end", &["needs `=`"]),
        ("run sod --set time.end.x=1", &["not a table"]),
        ("run sod --set mesh.box.cells=[4", &["--set mesh.box.cells=[4"]),
        ("run cylinder-euler --set define.Mach=3", &["does not use `Mach`", "did you mean `mach`"]),
        ("run toro3 --set boundary.xmin.type=slip", &["give the whole table"]),
        ("run sod --threads 0", &["--threads"]),
        ("run sod --backend gpu --device nonesuch", &["no adapter matches"]),
        ("run sod --backend cpu --device 0", &["leave one of them out"]),
        ("run sod --backend fpga", &["possible values"]),
        ("run sod --out file", &["cannot make the output folder"]),
        ("run sod --precision f32 --set initial.pressure=1e300", &["--precision f64"]),
        ("mesh absent.msh", &["cannot read the mesh"]),
    ];
    for (command, phrases) in commands {
        folder.run(command).expect(2, phrases);
    }
}

#[test]
fn a_blow_up_stops_at_once_and_names_the_step_and_the_cell() {
    for backend in ["cpu", "gpu"] {
        let folder = Folder::new();
        let command = format!("run sod --backend {backend} --out here --set time.dt=0.01");
        folder
            .run(&command)
            .expect(
                1,
                &["blew up in step 1, at t = 1.0", "the density is -", "cell 199 at (0.49875)"],
            )
            .expect(1, &["the CFL number was", "lower `time.dt`", "here/last-good.vtu"]);
        assert!(
            !folder.path("here/final.vtu").exists() && folder.path("here/density.png").exists()
        );
        assert_eq!(
            folder.cell_data("here/last-good.vtu"),
            folder.cell_data("here/fields/000000.vtu")
        );
    }
}

#[test]
fn an_incompressible_blow_up_is_placed_where_it_grew() {
    let outcome = Folder::new().run("run cavity --set mesh.box.cells=[16,16] --set time.dt=1");
    let message =
        outcome.expect(1, &["blew up", "velocity", "the CFL number was", "last-good.vtu"]).stderr;
    assert!(message.contains(", 0.9"), "not by the lid: {message}");
}

#[test]
fn a_boundary_that_turns_negative_is_blamed_and_the_last_good_state_is_kept() {
    let case = air("mesh.box.cells=[10]; time={end=1, dt=0.01}; \
        boundary.xmax={type='inflow', density='if(t < 0.075, 1, -1)', pressure=1, velocity=[0]}");
    for backend in BOTH {
        let mut simulation = start(&case, backend);
        let error = simulation.advance_to_end().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Failure);
        assert!(
            error.to_string().contains("step 8") && error.to_string().contains("boundary `xmax`"),
            "{error}"
        );
        assert_eq!((simulation.steps(), simulation.fields().unwrap().density), (7, vec![1.0; 10]));
        assert!(simulation.advance_steps(1).is_err());
    }
}

#[test]
fn a_time_step_that_collapses_ends_the_run() {
    let case = air(
        "mesh={box.cells=[4], periodic=['x']}; model={equations='shallow-water', acceleration='1 / (1 - t)^2'}; \
        initial={density=1}; time.end=2",
    );
    let error = start(&case, dualflux::Backend::Cpu).advance_to_end().unwrap_err().to_string();
    assert!(error.contains("has cut the time step"), "{error}");
}
