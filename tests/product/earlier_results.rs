//! `initial.from`: a start from a result on another mesh.

use approx::assert_abs_diff_eq;
use dualflux::Backend;

use crate::mixed_grid::MixedGrid;
use crate::support::*;

const LINEAR: &str = "--set mesh.box.cells=[16,16] --set time.steps=0 --set output.pictures=false \
    --set initial={density='1+x',pressure='3-y',velocity=['y','x/2']}";

fn from(folder: &Folder, out: &str) -> String {
    format!("initial={{from='{}'}}", folder.path(&format!("{out}/final.vtu")).display())
}

#[test]
fn linear_fields_come_over_to_random_meshes() {
    let folder = Folder::new();
    folder.json(&format!("run quadrants --backend cpu --out old {LINEAR}"));
    for seed in 0..4 {
        let cells = vec![7; 2 + seed as usize % 2];
        folder.write("new.msh", &MixedGrid { cells, cuts: 0.5, stars: 0.5, seed }.to_gmsh(0.15));
        let mesh = format!("mesh.file='{}'; time.steps=0", folder.path("new.msh").display());
        let case = air(&format!("{mesh}; {}", from(&folder, "old")));
        let fields = start(&case, Backend::Cpu).fields().unwrap();
        for (cell, &[x, y, _]) in fields.position.iter().enumerate() {
            // Beyond the last centroids, the bounds of the interpolation act.
            let epsilon = if (x - 0.5).abs().max((y - 0.5).abs()) < 0.46 { 1e-9 } else { 0.04 };
            let found = [fields.density[cell], fields.pressure[cell]];
            assert_abs_diff_eq!(found[..], [1.0 + x, 3.0 - y][..], epsilon = epsilon);
        }
    }
}

#[test]
fn a_coarse_result_halves_the_steps_to_the_drag() {
    let folder = Folder::new();
    folder.json("run bow-shock --backend cpu --out coarse --set mesh.box.cells=[16,16]");
    let starts = [("cold", ""), ("warm", "--set initial.from=coarse/final.vtu")];
    let [cold, warm] = starts.map(|(out, start)| {
        folder.json(&format!(
            "run bow-shock --backend cpu --out {out} --set mesh.box.cells=[32,32] {start}"
        ));
        let drags = folder.column(&format!("{out}/history.csv"), "body.cd");
        let is_off = |drag: &f64| (drag / drags[drags.len() - 1] - 1.0).abs() > 1e-3;
        10 * (1 + drags.iter().rposition(is_off).unwrap())
    });
    println!("the drag settles to 0.1% in {cold} steps, and in {warm} from a coarse result");
    assert!(2 * warm <= cold);
}

#[test]
fn a_result_that_does_not_suit_is_refused() {
    let folder = Folder::new();
    folder.json(&format!("run quadrants --backend cpu --out gas {LINEAR}"));
    folder.json(
        "run cavity --backend cpu --out liquid --set mesh.box.cells=[8,8] --set time.steps=3",
    );
    std::fs::create_dir(folder.path("bare")).unwrap();
    let bare = folder.files("gas").remove("final.vtu").unwrap();
    let place = bare.windows(10).position(|name| name == b"\"pressure\"").unwrap();
    std::fs::write(
        folder.path("bare/final.vtu"),
        [&bare[..=place], b"q", &bare[place + 2..]].concat(),
    )
    .unwrap();
    for (out, mesh, phrases) in [
        ("bare", "cells=[4,4]", ["no cell data `pressure`", "final.vtu"]),
        ("liquid", "cells=[4,4]", ["`pressure` is -", "absolute pressure"]),
        ("gas", "cells=[4]", ["2 dimensions", "at most as many"]),
        ("gas", "cells=[9,9], max=[1000,1000]", ["covers only", "unit of length"]),
        ("missing", "cells=[4,4]", ["missing", "final.vtu"]),
    ] {
        let case = air(&format!("mesh.box={{{mesh}}}; time.steps=1; {}", from(&folder, out)));
        assert_refused(&case, &phrases);
    }
}
