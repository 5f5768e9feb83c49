//! `dualflux init`.

use std::path::Path;

use crate::support::*;

const EQUATIONS: [&str; 4] = ["euler", "barotropic", "shallow-water", "incompressible"];

/// Writes `case.toml`, and returns its text.
fn init(folder: &Folder, mesh: &Path, equations: &str) -> String {
    let mut command = folder.command(&format!("init --equations {equations}"));
    let text = Outcome::of(command.arg(mesh)).expect(0, &["guess"]).stdout;
    folder.write("case.toml", &text);
    text
}

#[test]
fn a_channel_with_a_body_runs_to_its_steady_state_as_it_is() {
    let folder = Folder::new();
    let mesh = std::fs::read(mesh_folder().join("dfg.msh")).unwrap();
    let names_end = mesh.windows(4).position(|word| word == b"flui").unwrap();
    let (header, binary) = mesh.split_at(names_end);
    let header = str::from_utf8(header).unwrap().replace("xmin", "inlet").replace("xmax", "outlet");
    // Only its shape then tells that it is a body.
    let header = header.replace("cylinder", "thing");
    std::fs::write(folder.path("channel.msh"), [header.as_bytes(), binary].concat()).unwrap();
    let text = init(&folder, Path::new("channel.msh"), "incompressible");
    for phrase in ["Guessed to be an inlet.\n[boundary.inlet]\ntype = \"inflow\"", "[[force]]"] {
        assert!(text.contains(phrase), "{text}");
    }
    let summary = folder.json("run case.toml --backend cpu --set output.pictures=false");
    assert_eq!(summary["steady"], true);
    // An even inflow at Re = 20 has about the drag of Schäfer and Turek's parabola of its mean.
    let drag = summary["monitors"]["thing.cd"]["last"].as_f64().unwrap();
    assert!((4.0..6.0).contains(&drag), "{drag}");
}

#[test]
fn all_equations_take_steps_in_two_and_three_dimensions() {
    let folder = Folder::new();
    for mesh in ["wedge.msh", "block-4.1.msh", "converted/tube"] {
        for equations in EQUATIONS {
            let text = init(&folder, &mesh_folder().join(mesh), equations);
            let run = "run case.toml --backend cpu --force --set time.steps=3 --set output.pictures=false";
            assert_eq!(folder.json(run)["steps"], 3, "{text}");
        }
    }
}

#[test]
fn any_name_of_a_boundary_or_of_the_mesh_can_be_written() {
    let names = [
        ["in let", "out.let", "wing \\ #1", "Wand 'außen' = [x]"],
        ["default", "Default", "body", "BODY"],
        ["", "\u{7f}\t", "翼 wing", "history body"],
    ];
    let folder = Folder::new();
    for [a, b, c, d] in names {
        let mesh = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n4\n\
             1 1 \"{a}\"\n1 2 \"{b}\"\n1 3 \"{c}\"\n1 4 \"{d}\"\n$EndPhysicalNames\n\
             $Nodes\n5\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0.5 0.5 0\n$EndNodes\n$Elements\n8\n\
             1 1 2 1 1 4 1\n2 1 2 2 2 2 3\n3 1 2 3 3 1 2\n4 1 2 4 4 3 4\n\
             5 2 2 9 9 1 2 5\n6 2 2 9 9 2 3 5\n7 2 2 9 9 3 4 5\n8 2 2 9 9 4 1 5\n$EndElements\n"
        );
        folder.write("it's ä #mesh.msh", &mesh);
        init(&folder, Path::new("it's ä #mesh.msh"), "euler");
        folder.run("check case.toml --backend cpu").expect(0, &[]);
    }
}

#[test]
#[ignore = "needs DUALFLUX_MESHES, a folder of meshes"]
fn the_case_of_every_foreign_mesh_passes_its_check() {
    let meshes = std::env::var_os("DUALFLUX_MESHES").expect("set DUALFLUX_MESHES");
    let paths = std::fs::read_dir(meshes).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> =
        paths.filter(|path| path.is_file() && !path.ends_with("MANIFEST.tsv")).collect();
    assert!(!paths.is_empty());
    let folder = Folder::new();
    for path in paths {
        for equations in ["euler", "incompressible"] {
            init(&folder, &path, equations);
            folder.run("check case.toml --backend cpu").expect(0, &[]);
        }
    }
}
