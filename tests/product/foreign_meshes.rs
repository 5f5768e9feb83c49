//! Meshes that other projects made, from the folder that `DUALFLUX_MESHES` names.
//!
//! Its `MANIFEST.tsv` has a header, and a row for each file with its counts and its measure.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use approx::assert_relative_eq;
use serde_json::{Value, json};

use crate::support::*;

const SHAPES: [(&str, &str); 6] = [
    ("tri", "triangle"),
    ("quad", "quadrilateral"),
    ("tet", "tetrahedron"),
    ("pyr", "pyramid"),
    ("prism", "prism"),
    ("hex", "hexahedron"),
];

#[test]
#[ignore = "needs DUALFLUX_MESHES, a folder of meshes with a MANIFEST.tsv"]
fn every_mesh_has_the_manifests_counts_and_conserves_a_pulse() {
    let meshes = PathBuf::from(std::env::var_os("DUALFLUX_MESHES").expect("set DUALFLUX_MESHES"));
    let manifest = std::fs::read_to_string(meshes.join("MANIFEST.tsv")).unwrap();
    let mut rows = manifest.lines().map(|line| line.split('\t'));
    let header: Vec<_> = rows.next().unwrap().collect();
    let rows: Vec<HashMap<_, _>> =
        rows.map(|row| header.iter().copied().zip(row).collect()).collect();
    let files = meshes.read_dir().unwrap().filter(|entry| entry.as_ref().unwrap().path().is_file());
    assert_eq!(rows.len() + 1, files.count());

    let folder = Folder::new();
    for row in rows {
        let path = meshes.join(row["file"]);
        let outcome = Outcome::of(folder.command("mesh --json").arg(&path)).expect(0, &[]);
        let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
        check_counts(&row, &report);
        let [mass, energy] = pulse(&path, &report);
        println!("{}: the mass changes by {mass:.1e}, and the energy by {energy:.1e}", row["file"]);
        assert!(mass < 1e-13 && energy < 1e-13);
    }
}

fn check_counts(row: &HashMap<&str, &str>, report: &Value) {
    let (file, count) = (row["file"], |column: &str| row[column].parse::<u64>().unwrap());
    for column in ["dimension", "nodes", "faces", "boundary_faces", "tagged_interior_faces"] {
        assert_eq!(report[column], count(column), "{column} of {file}");
    }
    assert_eq!(report["turned_cells"], count("negative_orientation_cells"), "{file}");
    assert_relative_eq!(
        report["measure"].as_f64().unwrap(),
        row["measure"].parse().unwrap(),
        max_relative = 1e-9
    );

    // As in `quad9:196 tri6:3231`.
    let cells = row["cells"].split(' ').map(|entry| {
        let (kind, count) = entry.split_once(':').unwrap();
        (SHAPES.iter().find(|shape| kind.starts_with(shape.0)).unwrap().1, count.parse().unwrap())
    });
    assert_eq!(report["cell_types"], json!(cells.collect::<BTreeMap<_, u64>>()), "{file}");

    // As in `10="Inlet"(1); 20(3)`.
    let named = row["boundary_names"].split("; ").filter_map(|entry| {
        let (name, count) = entry.strip_suffix(')')?.rsplit_once('(')?;
        Some((name.rsplit('=').next()?.trim_matches('"'), count.parse().unwrap()))
    });
    let boundaries =
        named.chain([("unnamed", count("untagged_boundary_faces"))]).filter(|entry| entry.1 > 0);
    assert_eq!(report["boundaries"], json!(boundaries.collect::<BTreeMap<_, u64>>()), "{file}");
}

/// The largest relative change of the mass and of the energy in 50 steps, on either back end.
fn pulse(path: &std::path::Path, report: &Value) -> [f64; 2] {
    let squares: Vec<_> = (0..report["dimension"].as_u64().unwrap() as usize)
        .map(|axis| {
            let [min, max] =
                ["min", "max"].map(|end| report["extent"][end][axis].as_f64().unwrap());
            format!("(({} - {}) / {})^2", ["x", "y", "z"][axis], 0.6 * min + 0.4 * max, max - min)
        })
        .collect();
    let case = air(&format!(
        "mesh.file='{}'; initial.pressure=1 + exp(-20 * ({})); time.steps=50",
        path.display(),
        squares.join(" + ")
    ));
    BOTH.into_iter().fold([0.0; 2], |[mass, energy], backend| {
        let mut simulation = start(&case, backend);
        let before = simulation.totals().unwrap();
        simulation.advance_to_end().unwrap();
        let after = simulation.totals().unwrap();
        assert!(simulation.steps() == 50 && after.kinetic_energy > 1e-9 * after.total_energy);
        [
            (after.mass / before.mass - 1.0).abs().max(mass),
            (after.total_energy / before.total_energy - 1.0).abs().max(energy),
        ]
    })
}
