//! The loads on a wall, above all under the thin cells of a boundary layer.

use approx::assert_relative_eq;

use crate::mixed_grid::MixedGrid;
use crate::support::*;

/// Runs the entrance flow, and holds its table to its force. Returns the drag.
fn run(folder: &Folder, overrides: &str) -> f64 {
    std::fs::copy(trap_path("entrance"), folder.path("case.toml")).unwrap();
    let mut command = folder.command("run case.toml --backend cpu --out out --force");
    for assignment in overrides.split(';').filter(|text| !text.is_empty()) {
        command.args(["--set", assignment.trim()]);
    }
    Outcome::of(&mut command).expect(0, &[]);
    let column = |name: &str| folder.column("out/skin.csv", name);
    let [area, pressure] = ["area", "pressure"].map(column);
    let [drag, lift] = ["x", "y"].map(|axis| {
        let [normal, shear] = ["normal", "shear"].map(|name| column(&format!("{name}_{axis}")));
        let sum: f64 = (0..area.len())
            .map(|face| area[face] * (pressure[face] * normal[face] + shear[face]))
            .sum();
        let force =
            folder.summary("out")["monitors"][format!("wall.f{axis}")]["last"].as_f64().unwrap();
        (sum, force)
    });
    let misses = [drag, lift].map(|(sum, force)| (sum - force).abs() / drag.1.hypot(lift.1));
    assert!(misses[0].max(misses[1]) < 1e-3, "{overrides}: {drag:?}, {lift:?}");
    drag.1
}

/// The largest second difference of the shear, as a share of it, from the sixth face on.
fn zigzag(shear: &[f64]) -> f64 {
    let rows = shear[5..].windows(3);
    rows.map(|row| ((row[0] - 2.0 * row[1] + row[2]) / row[1]).abs()).fold(0.0, f64::max)
}

#[test]
fn the_shear_behind_an_entrance_falls_smoothly() {
    let folder = Folder::new();
    let gas = "define.b=2; mesh.box={cells=[14,10], max=[1.4,0.5]}; model={equations='euler', viscosity=0.01}; \
        initial.density=1; initial.pressure=4; boundary.xmin.density=1; boundary.xmin.pressure=4; boundary.xmax.pressure=4; time.end=6";
    let solid = "mesh={box={cells=[20,20,1], max=[2,0.5,0.1]}, map=['x','height','z']}; initial.velocity=[1,0,0]; boundary.xmin.velocity=[1,0,0]";
    for (name, overrides) in [
        ("flat", ""),
        ("an aspect ratio of 10,000", "define.b=5.5"),
        ("curved", "mesh.map=['(4 - height) * sin(x / 4)', '4 - (4 - height) * cos(x / 4)']"),
        ("a gas", gas),
        ("hexahedra", solid),
        ("a viscosity that varies", "model.viscosity='0.01 + 0.001 * x'"),
    ] {
        run(&folder, overrides);
        let [x, y] = ["shear_x", "shear_y"].map(|name| folder.column("out/skin.csv", name));
        let shear: Vec<_> = x.iter().zip(y).map(|(x, y)| x.hypot(y).copysign(*x)).collect();
        println!("{name}: {:.3}", zigzag(&shear));
        assert!(
            zigzag(&shear) < 0.05 && shear.iter().all(|&shear| shear > 0.0),
            "{name}: {shear:?}"
        );
    }
}

#[test]
fn it_does_so_under_prisms() {
    let folder = Folder::new();
    let grid = MixedGrid { cells: vec![20, 1, 20], cuts: 1.0, stars: 0.0, seed: 1 };
    let graded = |[x, y, z]: [f64; 3]| {
        [2.0 * x, 0.5 + 0.5 * (3.0 * (z - 1.0)).tanh() / 3_f64.tanh(), 2.0 * y]
    };
    folder.write("grid.msh", &grid.to_mapped_gmsh(0.0, graded));
    let flow = "initial.velocity=[1,0,0]; boundary.xmin.velocity=[1,0,0]; boundary.ymin={type='slip'}; boundary.zmin.type=wall";
    let loads = "surface=[{name='skin', boundary='zmin'}]; force=[{name='wall', boundary='zmin'}]";
    run(&folder, &format!("mesh={{file='grid.msh'}}; {flow}; {loads}"));
    let shear = folder.column("out/skin.csv", "shear_x");
    // The two triangles of each square lie side by side.
    let pairs: Vec<_> = shear.chunks(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    println!("prisms: {:.3}", zigzag(&pairs));
    assert!(zigzag(&pairs) < 0.05, "{shear:?}");
}

/// The inflow's velocity and the wall's meet in a corner, whose share of the drag is small.
#[test]
fn the_drag_does_not_grow_as_the_first_cell_gets_thinner() {
    let folder = Folder::new();
    let drags = [2, 3, 5].map(|grading| run(&folder, &format!("define.b={grading}")));
    println!("{drags:?}");
    assert_relative_eq!(drags[0], drags[2], max_relative = 0.01);
}

#[test]
fn a_graded_plate_has_the_shear_of_blasius() {
    let folder = Folder::new();
    run(
        &folder,
        "mesh={box={cells=[30,30], min=[-0.25,0], max=[1,1]}, map=['x', '0.5 * (exp(6*y) - 1) / (exp(6) - 1)']}; model.viscosity=1e-4; \
         boundary.lead={type='slip', where='y < 1e-9 and x < 0'}; boundary.default.type=outflow; time.end=4",
    );
    let [x, shear] = ["x", "shear_x"].map(|name| folder.column("out/skin.csv", name));
    for (x, shear) in x.into_iter().zip(shear).filter(|face| face.0 > 0.2) {
        assert_relative_eq!(2.0 * shear * (1e4 * x).sqrt(), 0.664, max_relative = 0.05);
    }
}

#[test]
fn the_table_of_a_slip_wall_in_a_gas_sums_to_its_force() {
    let folder = Folder::new();
    let grid = MixedGrid { cells: vec![30, 15], cuts: 0.7, stars: 0.0, seed: 1 };
    let ramp = |[x, y, z]: [f64; 3]| [x, y + 0.2 * (x - 0.3).max(0.0) * (1.0 - 2.0 * y), z];
    folder.write("grid.msh", &grid.to_mapped_gmsh(0.2, ramp));
    let stream = "density=1.4, pressure=1, velocity=[3,0]";
    let drag = run(
        &folder,
        &format!(
            "mesh={{file='grid.msh'}}; model={{equations='euler'}}; initial={{{stream}}}; boundary.xmin={{type='inflow', {stream}}}; boundary.ymin.type=slip; time.end=1"
        ),
    );
    // Behind the oblique shock of a ramp of 11.3° at Mach 3, the pressure is 2.24.
    assert_relative_eq!(drag, 2.24 * 0.14, max_relative = 0.02);
}
