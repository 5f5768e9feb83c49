//! Time averages, derived fields and the loads on a surface, against exact values.

use std::f64::consts::PI;

use approx::assert_relative_eq;

use crate::mixed_grid::MixedGrid;
use crate::support::*;

/// A uniform stream swings as 1000 + sin 2πt. In f32, plain sums of squares would lose the swing.
#[test]
fn time_averages_are_those_of_the_exact_swing_on_both_back_ends() {
    let folder = Folder::new();
    folder.write(
        "my.toml",
        r#"mesh = { box = { cells = [3, 3], max = [1e3, 1e3] }, periodic = ["x", "y"] }
        model = { equations = "euler", acceleration = ["2*pi*cos(2*pi*t)", 0] }
        initial = { density = 2, pressure = 3e3, velocity = [1000, 0.5] }
        time = { end = 2.75, dt = 0.001 }
        output = { average_from = 0.25, pictures = false }"#,
    );
    // From a crest, two periods and a half have the mean and the square of whole ones.
    for (platform, tolerance) in
        [("cpu", 1e-5), ("gpu --precision f64", 1e-5), ("cpu --precision f32", 5e-3), ("gpu", 5e-3)]
    {
        assert_eq!(
            folder.json(&format!("run my.toml --force --backend {platform}"))["averaged_from"],
            0.25
        );
        let data = folder.cell_data("out/my/final.vtu");
        assert_relative_eq!(
            data["velocity_mean"][..],
            [1000.0, 0.5, 0.0].repeat(9)[..],
            epsilon = tolerance
        );
        assert_relative_eq!(
            data["velocity_rms"][..],
            [0.5_f64.sqrt(), 0.0, 0.0].repeat(9)[..],
            epsilon = tolerance
        );
        assert_relative_eq!(data["density_mean"][..], [2.0; 9][..], epsilon = tolerance);
        assert_relative_eq!(data["pressure_mean"][..], [3e3; 9][..], max_relative = tolerance);
    }
}

#[test]
fn a_cells_average_is_that_of_a_probe_in_it() {
    let folder = Folder::new();
    let command = "run sod --set output={average_from=0.1,history_every=0.1,statistics_from=0.1} --set probe=[{name='here',at=[0.751]}]";
    let mean = folder.json(command)["monitors"]["here.pressure"]["mean"].as_f64().unwrap();
    assert!((0.15..0.29).contains(&mean), "the shock passes the probe");
    assert_relative_eq!(
        folder.cell_data("out/sod/final.vtu")["pressure_mean"][300],
        mean,
        max_relative = 1e-12
    );
}

#[test]
fn derived_fields_are_exact_for_linear_flows_on_mixed_cells() {
    let folder = Folder::new();
    folder.write(
        "grid.msh",
        &MixedGrid { cells: vec![6, 6], cuts: 0.5, stars: 0.0, seed: 3 }.to_gmsh(0.15),
    );
    // It turns at the rate 3 and strains at the rate 2, so Q is 3² − 2².
    folder.write(
        "my.toml",
        r#"mesh.file = "grid.msh"
        define = { rho = "2 + 0.3*x - 0.4*y", u = "2*x - 3*y", v = "3*x - 2*y" }
        model.equations = "euler"
        initial = { density = "rho", pressure = "rho * 4 / 1.4", velocity = ["u", "v"] }
        boundary.default = { type = "inflow", density = "rho", pressure = 1, velocity = ["u", "v"] }
        time.steps = 0
        output.fields = ["mach", "schlieren", "q_criterion"]"#,
    );
    for backend in ["cpu", "gpu"] {
        folder.json(&format!("run my.toml --force --precision f64 --backend {backend}"));
        let data = folder.cell_data("out/my/final.vtu");
        let cells = data["density"].len();
        let mach: Vec<f64> = data["velocity"].chunks(3).map(|u| u[0].hypot(u[1]) / 2.0).collect();
        assert_relative_eq!(data["mach"][..], mach[..], epsilon = 1e-12);
        assert_relative_eq!(data["q_criterion"][..], vec![5.0; cells][..], epsilon = 1e-10);
        // A triangle in a corner has one neighbour, and knows only the slope towards it.
        assert!(data["schlieren"].iter().filter(|&&slope| (slope - 0.5).abs() > 1e-6).count() <= 2);
    }
    folder
        .run("check cavity --set output.fields=['mach']")
        .expect(2, &["cannot be \"mach\"", "q_criterion"]);
}

#[test]
fn a_channels_wall_has_poiseuilles_shear_and_pressure() {
    let folder = Folder::new();
    folder.write(
        "my.toml",
        r#"mesh.box = { cells = [16, 16], max = [2, 1] }
        model = { equations = "incompressible", viscosity = 0.5 }
        initial.velocity = ["y*(1 - y)", 0]
        boundary = { xmin = { type = "inflow", velocity = ["y*(1 - y)", 0] }, xmax.type = "outflow", default.type = "wall" }
        time = { end = 2, dt = 0.015 }
        force = [{ name = "drag", boundary = "ymin" }]
        surface = [{ name = "floor", boundary = "ymin" }]"#,
    );
    for backend in ["cpu", "gpu"] {
        let summary = folder.json(&format!("run my.toml --force --backend {backend}"));
        assert!(folder.read("out/my/floor.csv").starts_with(
            "x,y,z,area,normal_x,normal_y,normal_z,pressure,shear_x,shear_y,shear_z\n"
        ));
        let rows = folder.history("out/my/floor.csv");
        assert_eq!(rows.len(), 16);
        for (index, row) in rows.iter().enumerate() {
            let x = (index as f64 + 0.5) / 8.0;
            assert_eq!(row[..7], [x, 0.0, 0.0, 0.125, 0.0, -1.0, 0.0]);
            // The ends disturb the cells beside them.
            if (4..12).contains(&index) {
                assert_relative_eq!(row[7..], [2.0 - x, 0.5, 0.0, 0.0][..], epsilon = 0.01);
            }
        }
        let drag: f64 = rows.iter().map(|row| row[3] * row[8]).sum();
        assert_relative_eq!(
            drag,
            summary["monitors"]["drag.fx"]["last"].as_f64().unwrap(),
            max_relative = 1e-4
        );
    }
}

#[test]
fn a_slip_cylinder_has_its_faces_in_turn_no_shear_and_the_forces_pressure() {
    let folder = Folder::new();
    let monitor = "[{name='body',boundary='cylinder'}]";
    let summary = folder.json(&format!(
        "run cylinder-euler --out here --set mesh.cylinder_channel.cells_around=24 --set surface={monitor} --set force={monitor}"
    ));
    let rows = folder.history("here/body.csv");
    assert_eq!(rows.len(), 24);
    assert!(
        rows.windows(2)
            .all(|pair| (pair[0][0] - pair[1][0]).hypot(pair[0][1] - pair[1][1]) < 0.1 * PI / 16.0)
    );
    assert!(rows.iter().all(|row| row[8..] == [0.0; 3]));
    let drag: f64 = rows.iter().map(|row| row[3] * row[4] * row[7]).sum();
    // The force also has the momentum that the wall turns in its half cells.
    assert_relative_eq!(
        drag,
        summary["monitors"]["body.fx"]["last"].as_f64().unwrap(),
        max_relative = 0.1
    );
}
