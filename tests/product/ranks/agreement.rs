//! Several ranks give what one does.

use super::*;

const EXPLICIT: f64 = 1e-12;
/// The solves' tolerance is relative to the velocity. The pressure and the forces are its changes
/// over a step, and the vorticity over a cell, so they are held a thousand times less tightly.
const SOLVED: f64 = 1e-9;
const TIGHT: &str = "--set solver.tolerance=1e-12";

/// Returns the summaries, that of one rank first.
fn assert_agreement(parts: &[&str], options: &str, counts: &[usize], tolerance: f64) -> Vec<Value> {
    let folder = folder_with(parts);
    let summary = |&ranks: &usize| {
        let out = ranks.to_string();
        run_on(&folder, ranks, &format!("run my.toml --out {out} --precision f64 {options}"))
            .expect(0, &[]);
        let (difference, name) = largest_difference(&folder, ["1", &out]);
        println!("{ranks} ranks, {options}: {difference:.1e} in {name}");
        assert!(difference <= tolerance, "{ranks} ranks, {options}: {difference:e} in {name}");
        assert!(folder.files("1").keys().eq(folder.files(&out).keys()));
        assert_eq!(folder.summary(&out)["ranks"], ranks);
        folder.summary(&out)
    };
    [1].iter().chain(counts).map(summary).collect()
}

fn assert_solves_agree(parts: &[&str], options: &str, counts: &[usize]) {
    let summaries = assert_agreement(parts, &format!("{TIGHT} {options}"), counts, SOLVED);
    let systems = summaries[0]["iterations"].as_object().unwrap().keys();
    assert!(systems.len() >= 2);
    for system in systems {
        let totals: Vec<_> = summaries
            .iter()
            .map(|each| each["iterations"][system]["total"].as_f64().unwrap())
            .collect();
        println!("iterations of the {system} solve: {totals:?}");
        assert!(totals.iter().all(|total| *total <= 1.5 * totals[0]), "{system}: {totals:?}");
    }
}

const GASES: [[&str; 4]; 3] = [
    [BOX, MONITORS, GAS, GAS_ENDS],
    [PERIODIC, MONITORS, GAS, ""],
    [MIXED, MONITORS, GAS, GAS_ENDS],
];
const WATERS: [[&str; 4]; 3] = [
    [BOX, MONITORS, WATER, WATER_ENDS],
    [PERIODIC, MONITORS, WATER, ""],
    [MIXED, MONITORS, WATER, ""],
];

#[test]
fn a_gas_on_the_cpu() {
    for case in GASES {
        assert_agreement(&case, "--backend cpu", &[2, 3, 4], EXPLICIT);
    }
}

#[test]
fn a_flood_on_both_back_ends() {
    const PLAIN_BOX: &str = "mesh.box.cells = [72, 40]\n";
    const FLOOD: &str = r#"
probe = [{ name = "middle", at = [0.3, 0.5] }]
line = [{ name = "across", from = [0, 0.1], to = [1.2, 0.6], points = 30 }]
time.steps = 120
model = { equations = "shallow-water", bed = "(y - 0.4)^2 - 0.1*x + 0.2*(x > 0.5 and x < 0.6)", manning = 0.03, rain = "0.1*t*(y > 0.8)" }
initial.level = "if(x < 0.2, 0.2, -1)"
boundary.default.type = "outflow"
boundary.xmin = { type = "inflow", discharge = "0.05 + t" }
"#;
    for (mesh, backend, counts) in
        [(PLAIN_BOX, "cpu", &[2, 4][..]), (MIXED, "cpu", &[3]), (MIXED, "gpu", &[2])]
    {
        let summaries =
            assert_agreement(&[mesh, FLOOD], &format!("--backend {backend}"), counts, EXPLICIT);
        assert!(
            summaries
                .iter()
                .all(|each| each["mass_balance"]["relative_error"].as_f64().unwrap() < 1e-13)
        );
    }
}

#[test]
fn incompressible_flow_on_the_cpu() {
    WATERS.iter().for_each(|case| assert_solves_agree(case, "--backend cpu", &[2, 3, 4]));
}

/// Each mesh with its counts of ranks.
fn assert_agreement_on_the_gpu(counts: [&[usize]; 3]) {
    for (gas, counts) in GASES.iter().zip(counts) {
        assert_agreement(gas, "--backend gpu", counts, EXPLICIT);
    }
    for (water, counts) in WATERS.iter().zip(counts) {
        assert_solves_agree(water, "--backend gpu --set time.steps=2", counts);
    }
}

#[test]
fn both_flows_on_the_gpu() {
    assert_agreement_on_the_gpu([&[4], &[3], &[2]]);
}

#[test]
#[ignore = "each rank compiles its own shaders, which takes a software adapter five minutes in all"]
fn both_flows_on_the_gpu_with_every_count() {
    assert_agreement_on_the_gpu([&[2, 3, 4]; 3]);
}

#[test]
fn every_scheme_stays_within_its_halo() {
    let shallow =
        "--set model={equations='shallow-water'} --set initial={density='1+(x<0.43+0.2*y)'}";
    let explicit = "--set model.viscosity=0.003 --set scheme.diffusion=explicit";
    for mesh in [BOX, MIXED] {
        for options in ["--set scheme.preset=paper", "--set scheme.time=euler", shallow, explicit] {
            assert_agreement(
                &[mesh, MONITORS, GAS],
                &format!("--backend cpu {options}"),
                &[3],
                EXPLICIT,
            );
        }
        let implicit = "--backend cpu --set model.viscosity=0.01 --set scheme.diffusion=implicit";
        assert_solves_agree(&[mesh, MONITORS, GAS], implicit, &[3]);
    }
    assert_solves_agree(&WATERS[0], "--backend cpu --set scheme.implicit_convection=true", &[3]);
}

#[test]
fn implicit_acoustics_and_the_turbulence_models() {
    let slow = "--set scheme.acoustics=implicit --set model.viscosity=0.002";
    let walled = "--set boundary.default.type=wall --set model.turbulence";
    assert_solves_agree(&GASES[1], &format!("--backend cpu {slow} {walled}=vreman"), &[3]);
    assert_solves_agree(
        &GASES[2],
        &format!("--backend cpu {slow} {walled}=spalart-allmaras"),
        &[3],
    );
    assert_solves_agree(&WATERS[0], &format!("--backend cpu {walled}=spalart-allmaras"), &[3]);
}

#[test]
fn scalars_buoyancy_and_a_varying_viscosity() {
    let scalars = r#"
        scalar = [
            { name = "heat", initial = "y*y + x", diffusivity = "0.003*(1 + dye^2)", source = "t - dye", expansion = 0.4 },
            { name = "dye", initial = "x + y < 0.71" },
        ]
        boundary.ymin = { type = "wall", scalars.heat = 2, fluxes.dye = "x" }
    "#;
    let viscosity = "--set model.viscosity=0.003*(1+heat^2)";
    for mesh in [BOX, MIXED] {
        let gas = [mesh, MONITORS, GAS, scalars];
        assert_agreement(
            &gas,
            &format!("--backend cpu {viscosity} --set output.fields=['temperature']"),
            &[3],
            1e-12,
        );
        assert_solves_agree(
            &[mesh, MONITORS, WATER, WATER_ENDS, scalars],
            &format!("--backend cpu {viscosity}"),
            &[3],
        );
    }
    let implicit = format!("--backend cpu {viscosity} --set scheme.diffusion=implicit");
    assert_solves_agree(&[MIXED, MONITORS, GAS, scalars], &implicit, &[2]);
    let passive = "scalar = [{ name = 'dye', initial = 'x + y < 0.71' }]\n";
    assert_agreement(&[BOX, GAS, passive], "--backend gpu --set time.steps=6", &[2], EXPLICIT);
}

/// Each rank has its own aggregates, so the way there differs.
#[test]
fn local_steps_find_the_same_steady_state() {
    let stream = r#"
        time = { local = true, residual = 1e-9 }
        output.pictures = false
        boundary.default.type = "slip"
        boundary.xmax = { type = "outflow", pressure = 1 }
    "#;
    let gas = r#"
        model = { equations = "euler", viscosity = 0.002 }
        initial = { density = 1, pressure = 1, velocity = [0.4, 0] }
        boundary.xmin = { type = "reservoir", total_pressure = "1.1 + 0.05*y", total_density = 1 }
    "#;
    let water = r#"
        model = { equations = "incompressible", viscosity = 0.02, axisymmetric = true }
        scalar = [{ name = "dye", diffusivity = 0.01 }]
        boundary.xmin = { type = "inflow", mass_flow = 2, scalars.dye = "y" }
        boundary.ymax.type = "wall"
    "#;
    let turbulent = r#"
        model = { equations = "euler", viscosity = 0.002, turbulence = "spalart-allmaras" }
        initial = { density = 1, pressure = 1, velocity = [0.2, 0] }
        boundary.xmin = { type = "farfield", density = 1, pressure = 1, velocity = [0.2, 0] }
        boundary.ymin.type = "wall"
    "#;
    let small = "mesh.box.cells = [24, 12]\n";
    for (mesh, flow, backend) in
        [(MIXED, gas, "cpu"), (MIXED, turbulent, "cpu"), (MIXED, water, "cpu"), (small, gas, "gpu")]
    {
        let folder = folder_with(&[mesh, stream, flow]);
        let [one, several] = [(1, "cpu"), (3, backend)].map(|(ranks, backend)| {
            let options = format!("--out {ranks} --precision f64 --backend {backend}");
            run_on(&folder, ranks, &format!("run my.toml {options}")).expect(0, &[]);
            let summary = folder.summary(&ranks.to_string());
            assert_eq!(summary["steady"], true);
            (summary["steps"].as_f64().unwrap(), folder.cell_data(&format!("{ranks}/final.vtu")))
        });
        println!("local steps on the {backend}: {} and {}", one.0, several.0);
        assert!(several.0 <= 1.5 * one.0);
        for (name, values) in one.1.iter().filter(|(name, _)| *name != "vorticity") {
            approx::assert_abs_diff_eq!(values[..], several.1[name][..], epsilon = 1e-6);
        }
    }
}

/// Its steps need the coupling.
#[test]
fn creeping_flow() {
    let options = "--backend cpu --set model.viscosity=50 --set time={steps=3,dt=0.01} --set solver.tolerance=1e-12";
    let summaries = assert_agreement(&[MIXED, MONITORS, WATER, WATER_ENDS], options, &[3], 1e-4);
    assert!(summaries[1]["iterations"]["coupling"]["total"].as_u64().unwrap() > 0);
}

#[test]
fn solid_meshes_of_every_shape() {
    let gas = r#"
        time.steps = 12
        model.equations = "euler"
        initial = { density = 1, pressure = "1 + 5*(x + y*z < 0.51)", velocity = ["z", 0.2, "x"] }
        boundary.default.type = "outflow"
    "#;
    let water = r#"
        time.steps = 3
        model = { equations = "incompressible", viscosity = 0.01 }
        initial.velocity = ["sin(2*pi*z)", "cos(2*pi*x)", "sin(2*pi*y)"]
        boundary.default.type = "wall"
    "#;
    let meshes = [
        "mesh.file = 'solid.msh'",
        "mesh = { box.cells = [32, 20, 22], periodic = ['x', 'y', 'z'] }",
    ];
    for mesh in meshes {
        for options in ["--backend cpu --threads 2", "--backend cpu --set scheme.time=euler"] {
            assert_agreement(&[mesh, gas], options, &[4], EXPLICIT);
        }
        assert_solves_agree(&[mesh, water], "--backend cpu", &[4]);
    }
}

/// They have selections, removed cells, a generated cylinder, one dimension, and steps that are taken again.
#[test]
fn built_in_cases() {
    let cases = [
        ("double-mach", "--set mesh.box.cells=[80,20]"),
        ("forward-step", "--set mesh.box.cells=[60,20] --set output.animation=true"),
        ("cylinder-euler", "--set mesh.cylinder_channel.cells_around=32"),
        ("noh", "--set mesh.box.cells=[32,32] --set time.cfl=30 --set time.end=60"),
        ("sod", "--set mesh.box.cells=[8]"),
    ];
    let mut recoveries = Vec::new();
    for (name, options) in cases {
        let text = Folder::new().run(&format!("cases {name}")).stdout;
        let summaries = assert_agreement(
            &[&text],
            &format!("--backend cpu --set time.steps=40 {options}"),
            &[3],
            EXPLICIT,
        );
        recoveries.push(leaves(&summaries[1]["recovery"]));
    }
    assert!(recoveries.iter().any(|both| both[0] > 0.0 && both[1] > 0.0), "{recoveries:?}");
}

#[test]
fn the_files_of_a_gas_have_the_same_bytes_in_f32() {
    let folder = folder_with(&GASES[0]);
    for ranks in [1, 3] {
        run_on(&folder, ranks, &format!("run my.toml --out {ranks} --backend cpu --precision f32"))
            .expect(0, &[]);
    }
    let [one, three] = ["1", "3"].map(|out| folder.files(out));
    for name in ["final.vtu", "fields.pvd", "fields/000001.vtu", "density.png", "case.toml"] {
        assert!(one[name] == three[name], "{name} differs");
    }
}

#[test]
fn check_and_bench_report_once_on_the_whole_mesh() {
    let folder = folder_with(&GASES[2]);
    let report = |ranks, command: &str| -> Value {
        let outcome = run_on(&folder, ranks, &format!("{command} my.toml --backend cpu --json"));
        serde_json::from_str(&outcome.expect(0, &[]).stdout).unwrap()
    };
    let [one, three] = [1, 3].map(|ranks| report(ranks, "check"));
    for key in
        ["cell_types", "faces", "boundaries", "boundary_extents", "extent", "quality", "first_dt"]
    {
        assert_eq!(one[key], three[key]);
        assert!(!one[key].is_null());
    }
    let bench = report(3, "bench");
    let messages =
        bench["kernels"].as_array().unwrap().iter().find(|kernel| kernel["name"] == "messages");
    // A step has one stage and two messages to each neighbour.
    assert_eq!(
        (&bench["cells"], &messages.unwrap()["launches_per_stage"]),
        (&one["cells"], &2.0.into())
    );
}

#[test]
fn pieces_hold_every_cell_once_and_are_replaced_whole() {
    let folder = folder_with(&GASES[2]);
    let run = |ranks, options: &str| {
        run_on(&folder, ranks, &format!("run my.toml --backend cpu {options}"))
    };
    run(1, "--out whole").expect(0, &[]);
    run(3, "--out parts --set output.pieces=true").expect(0, &[]);
    let densities = |name: String| folder.cell_data(&name).remove("density").unwrap();
    let mut found: Vec<_> =
        (0..3).flat_map(|rank| densities(format!("parts/final.pieces/{rank}.vtu"))).collect();
    let mut expected = densities("whole/final.vtu".to_owned());
    [&mut found, &mut expected].into_iter().for_each(|values| values.sort_by(f64::total_cmp));
    assert_eq!(found, expected);
    assert!(folder.read("parts/fields.pvd").contains("fields/000001.pvtu"));
    assert!(folder.read("parts/fields/000001.pvtu").contains("000001.pieces/2.vtu"));
    assert!(folder.files("parts")["density.png"] == folder.files("whole")["density.png"]);

    run(2, "--out parts --force").expect(0, &[]);
    assert!(folder.files("parts").keys().eq(folder.files("whole").keys()));
}
