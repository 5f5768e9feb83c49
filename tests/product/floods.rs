//! What a flood leaves in its folder: maps, rasters, pictures, the balance, and checkpoints.

use std::fs::File;

use approx::assert_relative_eq;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use crate::support::*;

const FLOOD: &str = "run flood --set mesh.box.cells=[50,30] --set time.end=400 --set model.rain=1e-5*(x>500)*(t<100) --precision f64";

#[test]
fn the_maps_of_a_dam_break_are_ritters() {
    let folder = Folder::new();
    for backend in ["cpu", "gpu"] {
        folder.json(&format!(
            "run ritter --backend {backend} --out {backend} --set output.wet_depth=0.04"
        ));
        let data = folder.cell_data(&format!("{backend}/final.vtu"));
        let [depth, speed, arrival] =
            ["max_depth", "max_speed", "arrival_time"].map(|name| &data[name]);
        // The depth is 0.04 at x - 0.4 = 1.4 c t, where the water has the speed 1.6 c.
        let wave = 9.81f64.sqrt();
        for cell in [220, 260, 300] {
            assert_relative_eq!(
                arrival[cell],
                ((cell as f64 + 0.5) / 400.0 - 0.4) / (1.4 * wave),
                max_relative = 0.03
            );
            assert_relative_eq!(speed[cell], 1.6 * wave, max_relative = 0.03);
        }
        assert_relative_eq!(depth[100], 1.0, max_relative = 1e-3);
        assert_eq!([arrival[100], arrival[399], depth[399], speed[399]], [0.0, -1.0, 0.0, 0.0]);
    }
}

#[test]
fn a_flood_balances_its_water_and_writes_its_maps() {
    let folder = Folder::new();
    let line = "--set line=[{name='across',from=[300,0],to=[300,600],points=20}]";
    for backend in ["cpu", "gpu"] {
        let balance = &folder.json(&format!("{FLOOD} {line} --backend {backend} --out {backend}"))
            ["mass_balance"];
        assert!(balance["relative_error"].as_f64().unwrap() < 1e-13, "{balance}");
        assert_relative_eq!(balance["rain"].as_f64().unwrap(), 300.0, max_relative = 1e-5);
        let [times, flows] = ["time", "xmin.mass_flow"]
            .map(|name| folder.column(&format!("{backend}/history.csv"), name));
        let given = 20.0 + 380.0 * (-((times[times.len() - 1] - 600.0) / 300.0).powi(2)).exp();
        assert_relative_eq!(-flows[flows.len() - 1], given, max_relative = 0.01);
    }
    let (data, gpu) = (folder.cell_data("cpu/final.vtu"), folder.cell_data("gpu/final.vtu"));
    for name in ["max_depth", "level", "arrival_time"] {
        assert_relative_eq!(&data[name][..], &gpu[name][..], epsilon = 1e-3);
    }
    let [bed, depth, level] =
        ["bed", "density", "level"].map(|name| folder.column("cpu/across.csv", name));
    assert!((0..20).all(|row| level[row] == bed[row] + depth[row] && bed[row] > 399.0));
    assert!(folder.column("cpu/history.csv", "village.level")[0] > 399.0);
    let files = folder.files("cpu");
    assert!(
        ["density", "level", "bed", "max_speed", "arrival_time"]
            .iter()
            .all(|name| files.contains_key(&format!("{name}.png")))
    );

    let mut raster = Decoder::new(File::open(folder.path("cpu/max_depth.tif")).unwrap()).unwrap();
    assert_eq!(raster.dimensions().unwrap(), (50, 30));
    assert_relative_eq!(
        &raster.get_tag_f64_vec(Tag::ModelTiepointTag).unwrap()[3..5],
        &[0.0, 600.0][..]
    );
    let DecodingResult::F32(pixels) = raster.read_image().unwrap() else { panic!("not f32") };
    let expected = data["max_depth"]
        .rchunks(50)
        .flatten()
        .map(|&depth| if depth < 0.01 { -9999.0 } else { depth as f32 });
    assert!(pixels.into_iter().eq(expected));

    folder.json("run sod --backend cpu --out cpu --force");
    assert!(!folder.files("cpu").keys().any(|name| name.starts_with("max_")));
}

#[test]
fn a_restart_repeats_a_flood_and_its_maps_and_a_finer_mesh_takes_its_surface() {
    let folder = Folder::new();
    let run = |options: &str| {
        folder.json(&format!(
            "{FLOOD} --backend cpu --set output.every=200 --set output.pictures=false {options}"
        ))
    };
    let whole = run("--out whole");
    run("--out parts --set time.steps=100");
    let parts = run("--out parts --restart");
    assert_eq!(folder.cell_data("parts/final.vtu"), folder.cell_data("whole/final.vtu"));
    assert_eq!(parts["mass_balance"], whole["mass_balance"]);

    let finer = run(
        "--out finer --set mesh.box.cells=[100,60] --set initial.from=whole/final.vtu --set time.steps=0",
    );
    let [old, new] =
        [&whole, &finer].map(|summary| summary["mass_balance"]["final_mass"].as_f64().unwrap());
    assert_relative_eq!(old, new, max_relative = 0.1);
}
