//! `converge` and `validate`.

use std::collections::HashSet;

use approx::assert_abs_diff_eq;
use serde_json::Value;

use crate::support::*;

/// The distinct colours of a PNG file.
fn colours(folder: &Folder, name: &str) -> usize {
    let bytes = std::io::Cursor::new(std::fs::read(folder.path(name)).unwrap());
    let mut reader = png::Decoder::new(bytes).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    pixels.chunks(3).collect::<HashSet<_>>().len()
}

fn column(report: &Value, pointer: &str) -> Vec<f64> {
    let levels = report["levels"].as_array().unwrap().iter();
    levels.filter_map(|level| level.pointer(pointer)?.as_f64()).collect()
}

#[test]
fn converge_gives_the_errors_of_single_runs_and_their_orders() {
    let folder = Folder::new();
    let report = folder.json("converge vortex --set mesh.box.cells=[32,32] --out study");
    assert_eq!(column(&report, "/cells"), [1024.0, 4096.0, 16384.0]);
    let (errors, orders) =
        (column(&report, "/errors/density/l1"), column(&report, "/orders/density/l1"));
    assert_eq!(folder.json("run vortex")["errors"]["density"]["l1"], errors[2]);
    assert_abs_diff_eq!(orders[1], (errors[1] / errors[2]).log2(), epsilon = 1e-9);
    assert!(colours(&folder, "study/convergence.png") > 20);

    let again = "converge vortex --set mesh.box.cells=[8,8] --levels 1 --out study";
    folder.run(again).expect(2, &["earlier results", "--force"]);
    assert!(folder.run(&format!("{again} --force")).expect(0, &[]).stdout.contains("order"));
}

#[test]
fn converge_halves_a_fixed_step_once_and_refuses_a_count_of_steps() {
    let folder = Folder::new();
    for step in ["0.002", "h/10"] {
        let report =
            folder.json(&format!("converge sod --set mesh.box.cells=[50] --set time.dt={step}"));
        assert_eq!(column(&report, "/steps"), [100.0, 200.0, 400.0]);
    }
    folder.run("converge vortex --levels 12").expect(2, &["lower --levels"]);
    folder.run("converge sod --set time.steps=5").expect(2, &["--set time.steps=5", "give `end`"]);
}

#[test]
fn converge_extrapolates_without_an_exact_solution() {
    let folder = Folder::new();
    folder.write(
        "channel.toml",
        "mesh = { box.cells = [2, 8], periodic = ['x'] }
        model = { equations = 'incompressible', viscosity = 1, acceleration = [8, 0] }
        boundary.default.type = 'wall'
        time.end = 2",
    );
    let energy = &folder.json("converge channel.toml")["levels"][2]["quantities"]["kinetic_energy"];
    // Poiseuille flow of peak 1.
    let miss = |key: &str| (energy[key].as_f64().unwrap() - 4.0 / 15.0).abs();
    assert!(miss("extrapolated") < 0.1 * miss("value"), "{energy}");
    assert!(folder.run("converge channel.toml").expect(0, &[]).stdout.contains("limit"));
}

#[test]
fn a_refined_mesh_file_keeps_its_measure_and_its_boundaries() {
    let folder = Folder::new();
    for (file, children) in [("wedge.msh", 4.0), ("block-4.1.msh", 8.0)] {
        std::fs::copy(mesh_folder().join(file), folder.path(file)).unwrap();
        let [given, refined] = [0, 1].map(|times| {
            folder.write("case.toml", &format!(
                "mesh = {{ file = '{file}', refine = {times} }}\nmodel.equations = 'shallow-water'\n\
                initial.density = 1\nboundary.default.type = 'slip'\ntime.end = 1"
            ));
            folder.json("check case.toml")
        });
        let ratio = |pointer: &str| {
            refined.pointer(pointer).unwrap().as_f64().unwrap()
                / given.pointer(pointer).unwrap().as_f64().unwrap()
        };
        assert_eq!(ratio("/cells"), children);
        assert_abs_diff_eq!(ratio("/measure"), 1.0, epsilon = 1e-12);
        for name in given["boundaries"].as_object().unwrap().keys() {
            assert_eq!(ratio(&format!("/boundaries/{name}")), children / 2.0);
        }
        folder.run("check case.toml --set mesh.refine=15").expect(2, &["cells"]);
    }
}

#[test]
fn the_quick_suite_passes_and_draws_every_study() {
    let folder = Folder::new();
    let report = folder.json("validate --backend cpu --precision f32");
    let studies = report["studies"].as_array().unwrap();
    assert_eq!(studies.len(), folder.json("validate --list").as_array().unwrap().len());
    for study in studies {
        let findings = study["findings"].as_array().unwrap();
        assert!(findings.iter().any(|finding| finding["verdict"] == "pass"), "{study}");
        let name = study["name"].as_str().unwrap();
        assert!(colours(&folder, &format!("out/validation-cpu-f32/{name}.png")) > 20);
    }
}

#[test]
fn validate_runs_on_the_gpu_and_keeps_earlier_results() {
    let folder = Folder::new();
    let report = folder.json("validate sod --backend gpu");
    assert_eq!([&report["backend"], &report["precision"]], ["gpu", "f32"]);
    folder.run("validate sod --backend gpu").expect(2, &["earlier results"]);
    folder.run("validate sodd").expect(2, &["did you mean `sod`"]);
    folder.run("validate sod --set scheme.nonsense=1").expect(2, &["nonsense"]);
}

#[test]
fn a_miss_or_a_blow_up_fails_the_suite_and_the_other_studies_still_run() {
    let folder = Folder::new();
    let miss = folder.run("validate sod --set scheme.scalar_convection=upwind").expect(1, &[]);
    assert!(miss.stdout.contains("MISS") && miss.stdout.contains("FAILED: sod"));
    let blow_up = folder.run("validate sod paper-toro3 --set time.dt=0.01 --force").expect(1, &[]);
    assert_eq!(blow_up.stdout.matches("MISS: the run blew up").count(), 2);
}
