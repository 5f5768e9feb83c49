//! The back ends agree with the reference, and with themselves.

use dualflux::{Backend, Options, Precision, Simulation};

use crate::mixed_grid::MixedGrid;
use crate::support::*;

fn compare(folder: &Folder, case: &str) {
    let text = folder.run(&format!("cases {}", case.split(' ').next().unwrap())).stdout;
    let is_incompressible = text.contains("\"incompressible\"");
    let has_solves = is_incompressible || case.contains("implicit");
    for (precision, tolerance) in [("f64", if has_solves { 1e-8 } else { 1e-11 }), ("f32", 1e-4)] {
        for backend in ["gpu", "cpu"] {
            let mut command = folder.command(&format!(
                "compare {case} --backend {backend} --precision {precision} --json"
            ));
            // Without solves, the software adapter would spend longer optimising a shader than running it.
            command.env("GALLIVM_PERF", if has_solves { "" } else { "nopt" });
            let report: serde_json::Value =
                serde_json::from_str(&Outcome::of(&mut command).expect(0, &[]).stdout).unwrap();
            assert_eq!((&report["steps"], &report["backend"]), (&20.into(), &backend.into()));
            for field in ["density", "pressure", "velocity"] {
                // In f32, an incompressible pressure is the velocity's rounding over the time step.
                let is_noisy = is_incompressible && (precision, field) == ("f32", "pressure");
                let tolerance = if is_noisy { 1e-2 } else { tolerance };
                assert!(report["differences"][field].as_f64().unwrap() <= tolerance, "{report:#}");
            }
        }
    }
}

#[test]
fn every_built_in_case_agrees_with_the_reference() {
    let folder = Folder::new();
    let cases = folder.json("cases");
    assert!(cases.as_array().unwrap().len() >= 27);
    for case in cases.as_array().unwrap() {
        let name = case["name"].as_str().unwrap();
        // At their own sizes, the solves of these take the software adapter ten minutes.
        let smaller = match name {
            "cavity" | "heated-cavity" => "--set mesh.box.cells=[32,32]",
            "backward-step" => "--set mesh.box.cells=[60,16]",
            "gartling" => "--set mesh.box.cells=[40,12]",
            "blast3d" => "--set mesh.box.cells=[34,16,12]",
            "quadrants" | "viscous-vortex" | "thacker" | "flood" => "--set mesh.box.cells=[64,64]",
            "forward-step" => "--set mesh.box.cells=[90,30]",
            "cylinder-barotropic" | "cylinder-euler" => {
                "--set mesh.cylinder_channel.cells_around=48"
            }
            "aerofoil" => "--set mesh.aerofoil.cells_around=32",
            "bump" | "cone" | "bow-shock" => "--set mesh.box.cells=[22,12]",
            "gresho" => "--set mesh.box.cells=[24,24]",
            "turbulent-plate" => "--set mesh.box.cells=[10,24]",
            "turbulent-channel" => "--set mesh.box.cells=[6,8,6] --set solver={}",
            "sedov3d" => "--set define.n=16",
            "double-mach" => "--set mesh.box.cells=[120,40]",
            "taylor-green" => "--set mesh.box.cells=[10,10,10]",
            "dfg-3d1" => {
                "--set mesh.cylinder_channel.cells_around=16 --set mesh.cylinder_channel.layers=3"
            }
            "cylinder-re500" | "dfg-2d1" | "dfg-2d2" => {
                "--set mesh.cylinder_channel.cells_around=24"
            }
            _ => "",
        };
        compare(&folder, &format!("{name} {smaller}"));
    }
}

/// Writes `gas.toml` and `liquid.toml`, which have every kind of boundary.
fn busy_cases() -> Folder {
    let folder = Folder::new();
    let case = |model: &str, pressure: &str| {
        format!(
            r#"
            mesh = {{ box.cells = [7, 6, 5], map = ["x + 0.05*sin(5*y + z)", "y + 0.05*sin(4*x*z)", "z^1.2 + 0.1*x*y"] }}
            model = {{ {model}, acceleration = ["sin(9*t + y)", -1, "x"] }}
            initial = {{ density = "1 + 0.3*sin(7*x*y)", velocity = ["0.4 + 0.3*y*z", "0.3*sin(6*x)", "0.2 - x*y"] {pressure} }}
            time.end = 10
            [boundary]
            xmin = {{ type = "inflow", density = "1 + t*y", velocity = ["0.5 + 0.1*sin(20*t*z)", 0, 0.1] {pressure} }}
            xmax = {{ type = "outflow" }}
            ymin = {{ type = "wall", velocity = ["0.2*exp(-t)", 0, 0] }}
            ymax = {{ type = "slip" }}
            default = {{ type = "farfield", density = 1, velocity = [0.4, 0, "0.3 - t"] {pressure} }}
            "#
        )
    };
    folder.write("gas.toml", &case("equations = 'euler'", ", pressure = '1 + 0.5*x*z + t'"));
    folder.write("liquid.toml", &case("equations = 'barotropic', a = 1, gamma = 1.7", ""));
    folder
}

#[test]
fn every_option_agrees_with_the_reference() {
    let folder = busy_cases();
    for options in [
        "gas.toml",
        "gas.toml --set model.viscosity=0.01 --set boundary.ymin.temperature=1+t*x",
        "gas.toml --set model.viscosity=0.1 --set boundary.ymin.temperature=1+t*x --set scheme.diffusion=implicit",
        "cavity --set mesh.box.cells=[20,20] --set scheme.implicit_convection=true --set scheme.convection=upwind",
        "gas.toml --set mesh.map=['x+y/2','y','z']",
        "gas.toml --set boundary.xmax.pressure=1.2-t*y",
        "gas.toml --set scheme.time=euler --set scheme.convection=upwind --set scheme.scalar_convection=upwind",
        "gas.toml --set scheme.energy_correction=false --set scheme.xi_plus=0.5 --set scheme.xi_minus=1.5",
        "gas.toml --set scheme.preset=paper --set scheme.convection=centered --set scheme.stabilization=0.002",
        "gas.toml --set scheme.tentative=centered --set scheme.recovery=false",
        "gas.toml --set scheme.preset=paper --set scheme.tentative=third-order --set scheme.xi_plus=1.5",
        "liquid.toml",
        "liquid.toml --set scheme.preset=paper --set time.dt=0.003",
        "liquid.toml --set scheme.time=euler --set model.gamma=1",
    ] {
        compare(&folder, options);
    }
}

#[test]
fn every_equation_set_agrees_with_the_reference_on_mixed_meshes() {
    let folder = busy_cases();
    for (name, cells) in [("plane.msh", vec![12, 12]), ("solid.msh", vec![4, 4, 4])] {
        folder.write(name, &MixedGrid { cells, cuts: 0.5, stars: 0.5, seed: 1 }.to_gmsh(0.15));
    }
    let (plane, solid) = ("--set mesh={file='plane.msh'}", "--set mesh={file='solid.msh'}");
    for options in [
        format!("quadrants {plane}"),
        format!("quadrants {plane} --set scheme.preset=paper --set model.viscosity=0.01"),
        format!("vortex {plane}"),
        format!("cavity {plane}"),
        format!(
            "gas.toml {solid} --set model.viscosity=0.01 --set boundary.ymin.temperature=1+t*x --set scheme.diffusion=implicit"
        ),
        format!("liquid.toml {solid} --set scheme.preset=paper"),
        format!("taylor-green {solid} --set boundary.default.type=wall"),
    ] {
        compare(&folder, &options);
    }
}

#[test]
fn local_steps_and_their_boundaries_agree_with_the_reference() {
    let folder = busy_cases();
    for (name, cells) in [("plane.msh", vec![8, 8]), ("solid.msh", vec![3, 3, 3])] {
        folder.write(name, &MixedGrid { cells, cuts: 0.5, stars: 0.5, seed: 1 }.to_gmsh(0.15));
    }
    let (plane, solid) = ("--set mesh={file='plane.msh'}", "--set mesh={file='solid.msh'}");
    let local = "--set time={local=true}";
    let stream = "--set initial.velocity=[0.5,0.1,0] --set boundary.xmin.velocity=[0.5,0,0.1]";
    for options in [
        format!("bump {solid} {stream} --set force=[]"),
        format!(
            "nozzle {plane} --set line=[] --set model.axisymmetric=true --set model.viscosity=0.01 \
             --set boundary.xmin.direction=[1,0.2] --set scalar=[{{name='dye',initial='x',diffusivity=0.01}}]"
        ),
        format!("heated-cavity {plane} {local} --set define.rayleigh=1e3"),
        "liquid.toml --set scheme.limiter=van-albada --set boundary.xmin={type='reservoir',total_density='1.5+t'}"
            .to_owned(),
    ] {
        compare(&folder, &options);
    }
}

#[test]
fn a_difference_above_the_tolerance_fails() {
    let outcome = Folder::new().run("compare sod --precision f32 --tolerance 1e-12").expect(1, &[]);
    assert!(outcome.stdout.contains("FAILED"));
}

#[test]
fn threads_do_not_change_a_bit() {
    let case = built_in("cylinder-euler", "mesh.cylinder_channel.cells_around=80; time.steps=60");
    let result = |threads| {
        let mut simulation =
            Simulation::new(&case, &Options::default().backend(Backend::Cpu).threads(threads))
                .unwrap();
        simulation.advance_to_end().unwrap();
        (simulation.time(), simulation.totals().unwrap(), simulation.fields().unwrap())
    };
    assert!(result(1) == result(3));
}

#[test]
fn totals_agree_between_the_back_ends() {
    for model in [
        "scheme.preset=paper",
        "model={equations='barotropic', a=2, gamma=1}; initial={density='1 + x'}",
    ] {
        let case = air(&format!(
            "mesh.box.cells=[13,11]; initial.pressure=1 + x*y; time.steps=5; {model}"
        ));
        let [cpu, gpu] = BOTH.map(|backend| solve(&case, backend).totals().unwrap());
        for (cpu, gpu) in [
            (cpu.mass, gpu.mass),
            (cpu.kinetic_energy, gpu.kinetic_energy),
            (cpu.total_energy, gpu.total_energy),
        ] {
            approx::assert_relative_eq!(cpu, gpu, max_relative = 1e-12);
        }
    }
}

#[test]
fn a_dispatch_can_have_more_than_65535_workgroups() {
    let cells = 65_536 * 64 + 1000;
    let case = air(&format!(
        "mesh.box={{max=[{cells}], cells=[{cells}]}}; initial.pressure=2 + sin(x); initial.density=1 + x / {cells}; time.steps=1"
    ));
    let [(expected, cpu), (found, gpu)] = BOTH.map(|backend| {
        let mut simulation =
            Simulation::new(&case, &Options::default().backend(backend).precision(Precision::F32))
                .unwrap();
        simulation.advance_to_end().unwrap();
        (simulation.fields().unwrap().pressure, simulation.totals().unwrap())
    });
    assert!(expected.iter().zip(&found).all(|(expected, found)| (expected - found).abs() < 1e-5));
    approx::assert_relative_eq!(cpu.mass, gpu.mass, max_relative = 1e-6);
}

#[test]
fn steps_land_exactly_on_the_times_asked_for() {
    for backend in BOTH {
        for (step, steps) in
            [("time.cfl=0.4", None), ("time.dt=1e-4", Some(300)), ("time.dt=3e-4", Some(102))]
        {
            let options = Options::default().backend(backend).precision(Precision::F32);
            // The inflow counts the time that the back end really took.
            let case = air(&format!(
                "mesh.box.cells=[100]; time.end=1; {step}; boundary.xmin={{type='inflow', density=1, pressure=1, velocity=[0.5]}}"
            ));
            let mut simulation = Simulation::new(&case, &options).unwrap();
            for time in [0.01, 0.02, 0.03] {
                simulation.advance_to(time).unwrap();
                assert_eq!(simulation.time(), time);
                approx::assert_abs_diff_eq!(
                    simulation.totals().unwrap().mass,
                    1.0 + 0.5 * time,
                    epsilon = 1e-6
                );
            }
            assert_eq!(simulation.steps(), steps.unwrap_or(simulation.steps()));
            assert!(simulation.advance_to(0.0).is_err());
        }
    }
}
