//! The projection scheme, its solves and its monitors.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dualflux::{Backend, Case};

use crate::support::*;

/// Water-like flow between walls, until the overrides say otherwise.
fn liquid(overrides: &str) -> Case {
    with(
        Case::from_toml("model.equations = 'incompressible'\nboundary.default.type = 'wall'")
            .unwrap(),
        overrides,
    )
}

/// Taylor's decaying vortices in 2D, and the Beltrami flow of Ethier and Steinman (1994) in 3D,
/// on smoothly distorted meshes with the exact velocity on the boundary.
fn exact_flow(dimension: usize, cells: usize, overrides: &str) -> Case {
    let flow = match dimension {
        2 => {
            "define={f='exp(-2*pi^2*0.05*t)', u='sin(pi*x)*cos(pi*y)*f', v='-cos(pi*x)*sin(pi*y)*f', \
              p='(cos(2*pi*x) + cos(2*pi*y))*f^2/4', bump='0.06*sin(2*pi*x)*sin(2*pi*y)'}; \
              mesh.map=['x + bump + 0.2*y', 'y + bump']"
        }
        _ => {
            "define={f='-exp(-4*0.05*t)/2', u='f*(exp(x)*sin(y+2*z) + exp(z)*cos(x+2*y))', \
              v='f*(exp(y)*sin(z+2*x) + exp(x)*cos(y+2*z))', w='f*(exp(z)*sin(x+2*y) + exp(y)*cos(z+2*x))', \
              p='-(u^2 + v^2 + w^2)/2', bump='0.06*sin(pi*x)*sin(2*pi*y)*sin(pi*z)'}; \
              mesh.map=['x + bump + 0.1*y', 'y + bump', 'z - bump']"
        }
    };
    let velocity = &["u", "v", "w"][..dimension];
    liquid(&format!(
        "{flow}; mesh.box.cells={:?}; model.viscosity=0.05; time.end=0.25; initial={{velocity={velocity:?}, pressure='p'}}; \
         exact={{velocity={velocity:?}, pressure='p'}}; boundary.default={{type='inflow', velocity={velocity:?}}}; {overrides}",
        vec![cells; dimension]
    ))
}

#[test]
fn exact_flows_converge_at_second_order_on_distorted_meshes() {
    let variants = [
        (2, 32, ""),
        (2, 32, "scheme.viscous_form=symmetric"),
        (2, 32, "scheme.convection=centered; scheme.implicit_convection=true"),
        (3, 12, ""),
    ];
    for (dimension, cells, overrides) in variants {
        let [coarse, fine] = [cells, 2 * cells].map(|cells| {
            solve(&exact_flow(dimension, cells, overrides), Backend::Cpu).errors().unwrap()
        });
        let [velocity, pressure] =
            ["velocity", "pressure"].map(|field| (coarse[field].l2 / fine[field].l2).log2());
        println!(
            "{dimension}D {overrides}: orders {velocity:.2} (velocity) and {pressure:.2} (pressure)"
        );
        assert!(
            velocity >= 1.8 && pressure > 0.9,
            "{dimension}D {overrides}: {velocity} {pressure}"
        );
    }
}

#[test]
fn the_default_step_is_second_order_in_time_and_the_papers_is_first() {
    for (scheme, expected) in [("scheme.time=bdf2", 2.0), ("scheme.time=euler", 1.0)] {
        let velocity = |dt: f64| {
            let case = liquid(&format!(
                "mesh={{box.cells=[12,12], periodic=['x','y']}}; model.viscosity=0.02; time={{end=0.4, dt={dt}}}; scheme.convection=centered; \
                 model.acceleration=['sin(6*t) * sin(2*pi*y)', 'sin(4*t) * cos(2*pi*x)']; initial.velocity=[0.5, 0.2]; {scheme}"
            ));
            solve(&case, Backend::Cpu).fields().unwrap().velocity.into_flattened()
        };
        let [coarse, middle, fine] = [0.004, 0.002, 0.001].map(velocity);
        let distance =
            |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).sum::<f64>();
        assert_abs_diff_eq!(
            (distance(&coarse, &middle) / distance(&middle, &fine)).log2(),
            expected,
            epsilon = 0.15
        );
    }
}

/// On an outlet without traction, the velocity would be 0.19 off.
#[test]
fn creeping_flow_leaves_undisturbed_under_the_symmetric_stress_too() {
    let case = liquid(
        "mesh.box.cells=[12,10]; model.viscosity=100; scheme.viscous_form=symmetric; time={end=1, dt=0.02}; \
         define.u=4*y*(1-y); boundary.xmin={type='inflow', velocity=['u',0]}; boundary.xmax.type=outflow; exact.velocity=['u',0]",
    );
    for backend in BOTH {
        let errors = solve(&case, backend).errors().unwrap();
        assert!(errors["velocity"].linf < 0.03, "{errors:?}");
    }
}

#[test]
fn poiseuille_flow_leaves_undisturbed_and_loads_its_walls() {
    let case = liquid(
        "mesh.box={max=[2,1], cells=[32,16]}; model={equations='incompressible', density=2, viscosity=0.5}; time.steady=1e-7; \
         boundary.xmin={type='inflow', velocity=['4*y*(1-y)', 0]}; boundary.xmax={type='outflow', pressure=-3}; \
         exact={velocity=['4*y*(1-y)', 0], pressure='-3 + 4*(2 - x)'}; probe=[{name='mid', at=[0.7, 0.3]}]; \
         force=[{name='floor', boundary='ymin', reference={density=2, velocity=1, area=2}}]",
    );
    for backend in BOTH {
        let mut simulation = solve(&case, backend);
        let (errors, monitors) = (simulation.errors().unwrap(), simulation.monitors());
        assert!(errors["velocity"].l2 < 0.02 && errors["pressure"].l2 < 0.1, "{errors:?}");
        assert_relative_eq!(monitors["floor.fx"].last, 4.0, max_relative = 0.02);
        assert_relative_eq!(
            monitors["floor.cd"].last,
            monitors["floor.fx"].last / 2.0,
            max_relative = 1e-12
        );
        assert_relative_eq!(monitors["mid.pressure"].last, 2.2, max_relative = 0.03);
        assert_relative_eq!(monitors["mid.velocity_x"].last, 0.84, max_relative = 0.01);
    }
}

#[test]
fn slip_walls_hold_a_vortex_that_decays_at_its_exact_rate() {
    let case = liquid(
        "define={a='0.8*x + 0.6*y', b='0.8*y - 0.6*x', f='exp(-2*pi^2*0.02*t)', u='sin(pi*a)*cos(pi*b)*f', v='-cos(pi*a)*sin(pi*b)*f'}; \
         mesh={box.cells=[24,24], map=['0.8*x - 0.6*y', '0.6*x + 0.8*y']}; model.viscosity=0.02; boundary.default.type=slip; \
         initial.velocity=['0.8*u - 0.6*v', '0.6*u + 0.8*v']; exact.velocity=['0.8*u - 0.6*v', '0.6*u + 0.8*v']; time.end=0.5",
    );
    for backend in BOTH {
        assert!(l1(&case, backend, "velocity") < 6e-3);
    }
}

/// On squares the theorem's μ_ε is μ, and no dual flux exceeds h max|u|. Its bound is then
/// δt ≤ μ / (8 max|u|²), whatever the mesh, and the energy may exceed its start by δt μ ∫|∇u|².
#[test]
fn the_papers_stability_theorem_holds_under_its_bound() {
    let growth = |viscosity: f64, dt: f64, convection: &str, cells: usize| {
        let case = liquid(&format!(
            "mesh.box.cells=[{cells},{cells}]; model.viscosity={viscosity}; time={{dt={dt}, steps=1}}; \
             scheme={{preset='paper', viscous_form='laplacian', convection='{convection}'}}; \
             initial.velocity=['sin(2*pi*x)^2 * sin(2*pi*y)/2', '-sin(4*pi*x) * sin(pi*y)^2']"
        ));
        let mut simulation = start(&case, Backend::Cpu);
        let first = simulation.totals().unwrap().kinetic_energy;
        let next = |_| {
            simulation
                .advance_steps(1)
                .map_or(f64::INFINITY, |()| simulation.totals().unwrap().kinetic_energy - first)
        };
        (0..150).map(next).fold(f64::MIN, f64::max)
    };
    for (convection, cells) in [("muscl", 16), ("muscl", 64), ("centered", 16), ("centered", 64)] {
        // The speed stays below 1.1, and ∫|∇u|² is about 40. At 64², the second pair has CFL above 1.
        for viscosity in [0.002, 0.2] {
            let dt = viscosity / (8.0 * 1.1 * 1.1);
            assert!(growth(viscosity, dt, convection, cells) <= dt * viscosity * 40.0);
        }
    }
    assert!(growth(1e-5, 0.02, "centered", 64) > 1.0);
}

#[test]
fn implicit_convection_is_stable_where_explicit_is_not() {
    for (backend, convection) in [(Backend::Cpu, "centered"), (Backend::Gpu, "upwind")] {
        let case = |implicit: bool| {
            liquid(&format!(
                "mesh={{box.cells=[16,16], periodic=['x','y']}}; model.viscosity=1e-4; time={{dt=0.06, steps=40}}; solver.tolerance=1e-6; \
                 initial.velocity=['1 + 0.1*sin(2*pi*y)', '0.1*sin(2*pi*x)']; \
                 scheme={{preset='paper', convection='{convection}', implicit_convection={implicit}}}"
            ))
        };
        let energy = |implicit| {
            let mut simulation = start(&case(implicit), backend);
            simulation
                .advance_to_end()
                .map_or(f64::INFINITY, |()| simulation.totals().unwrap().kinetic_energy)
        };
        assert!((0.5..0.505).contains(&energy(true)) && energy(false) > 1.0);
    }
}

/// The initial projection starts from zero, so its iterations are those of the whole reduction.
#[test]
fn multigrid_needs_few_iterations_at_any_size() {
    let meshes = [
        ("mesh.box.cells=[64,64]", 20),
        ("mesh.box.cells=[256,256]", 20),
        ("mesh.box.cells=[1024,1024]", 20),
        ("mesh.box.cells=[96,96,96]", 30),
        (
            "mesh.cylinder_channel={cells_around=256, first_layer=0.25, coarsening=4}; boundary.xmax.type=outflow",
            30,
        ),
    ];
    for (mesh, most) in meshes {
        // A rough field, so that the residual starts as large as the fluxes.
        let rough = "'sin(1e4*x*y + 3e3*z) + sin(3*x)'";
        let velocity = vec![rough; if mesh.contains("96") { 3 } else { 2 }].join(",");
        let case = liquid(&format!(
            "{mesh}; initial.velocity=[{velocity}]; solver.tolerance=1e-9; time.steps=0"
        ));
        let iterations = start(&case, Backend::Cpu).iterations()["initial"].max;
        println!("{mesh}: {iterations} iterations");
        assert!((5..=most).contains(&iterations), "{mesh}: {iterations}");
    }
}

#[test]
fn a_coarse_cavity_has_its_vortex_in_either_precision_on_either_back_end() {
    // Ghia, Ghia and Shin (1982) at Re = 100, from a transcription: ψ min.
    for options in ["--backend cpu", "--backend cpu --precision f32", "--backend gpu"] {
        let folder = Folder::new();
        let summary = folder.json(&format!("run cavity --out . {options} --set mesh.box.cells=[32,32] --set model.viscosity=0.01 --set time.steady=1e-3"));
        assert_eq!(summary["steady"], true);
        assert_relative_eq!(
            summary["stream_function"]["min"].as_f64().unwrap(),
            -0.103423,
            max_relative = 0.02
        );
        assert!(summary["iterations"]["pressure"]["max"].as_u64().unwrap() <= 20);

        assert!(
            folder
                .read("vertical.csv")
                .starts_with("x,y,z,density,pressure,velocity_x,velocity_y,velocity_z\n")
        );
        let line = folder.history("vertical.csv");
        assert_eq!((line.len(), line[64][1]), (129, 0.5));
        assert_abs_diff_eq!(line[128][5], 1.0, epsilon = 0.02);
        assert!(line.iter().map(|row| row[5]).sum::<f64>().abs() < 1.0);
        assert!(folder.read("final.vtu").contains("stream_function"));
    }
}

/// Schäfer and Turek (1996), with John's converged values, from a transcription.
#[test]
fn an_oscillating_force_gives_its_strouhal_number_and_a_rigid_turn_its_vorticity() {
    // The walls of a box under a shaking gravity carry the fluid's weight.
    let case = liquid(
        "mesh.box.cells=[6,6]; model.viscosity=0.01; model.acceleration=[0, 'sin(2*pi*2.5*t)']; time={end=1.8, dt=0.004}; output.statistics_from=0.2; \
         force=[{name='lid', boundary='ymax', reference={density=1, velocity=2, area=1, length=0.5}}]",
    );
    for backend in BOTH {
        let lift = solve(&case, backend).monitors()["lid.cl"];
        assert_relative_eq!(lift.strouhal.unwrap(), 0.625, max_relative = 1e-3);
        assert_relative_eq!(lift.max, 0.25, max_relative = 0.05);
    }
    let turning = air("mesh.box.cells=[3,3,3]; initial.velocity=['z - y', 'x', '-x']; \
        boundary.default={type='inflow', density=1, pressure=1, velocity=['z - y', 'x', '-x']}; time.steps=0");
    for vorticity in solve(&turning, Backend::Cpu).fields().unwrap().vorticity {
        assert_abs_diff_eq!(vorticity[..], [0.0, 2.0, 2.0][..], epsilon = 1e-13);
    }
}

#[test]
fn faults_of_incompressible_flow_are_reported() {
    let folder = Folder::new();
    let commands: &[(&str, i32, &[&str])] = &[
        (
            "cavity --set solver.max_iterations=2",
            1,
            &["solve did not converge in step 1", "after 2 iterations its residual is"],
        ),
        (
            "cavity --set solver.max_iterations=2 --backend gpu",
            1,
            &["solve did not converge in step 1"],
        ),
        (
            "cavity --set time.dt=0.1 --set mesh.box.cells=[32,32] --set model.viscosity=1e-5",
            1,
            &["blew up in step", "cell "],
        ),
        ("dfg-2d1 --set boundary.xmax.type=wall", 2, &["cannot leave", "\"outflow\""]),
        (
            "dfg-2d1 --set boundary.xmax.type=farfield",
            2,
            &["the choices are: slip, wall, inflow, outflow"],
        ),
        (
            "dfg-2d1 --set mesh.cylinder_channel.radius=0.06",
            2,
            &["probe `front`", "outside the mesh", "at = [0.15, 0.2]"],
        ),
        ("cavity --set line=[{name='../up',from=[0,0],to=[1,1]}]", 2, &["cannot be called"]),
        ("sod --set scheme.implicit_convection=true", 2, &["only incompressible"]),
    ];
    for (command, status, phrases) in commands {
        folder.run(&format!("run {command} --force")).expect(*status, phrases);
    }
}

#[test]
fn noise_on_an_inviscid_stream_does_not_grow() {
    for (cells, rest) in [("[16,16]", "0.2"), ("[8,8,8]", "0, 0")] {
        let axes = if rest == "0.2" { "['x','y']" } else { "['x']" };
        let case = liquid(&format!(
            "mesh={{box.cells={cells}, periodic={axes}}}; boundary.default.type=slip; time.end=40; \
             initial.velocity=['1 + 1e-6*sin(37*x*y + 11*x + 20*z)', {rest}]; exact.velocity=[1, {rest}]"
        ));
        assert!(l1(&case, Backend::Cpu, "velocity") < 1e-6, "{cells}");
    }
}

#[test]
fn water_stays_at_rest_on_a_rough_mesh_and_weighs_on_the_floor() {
    let case = liquid(&format!(
        "mesh.file='{}'; model={{equations='incompressible', density=1000, viscosity=1e-3, acceleration=[-9.81, 0, 0]}}; \
         boundary.12={{type='outflow', pressure=101325}}; time.end=10; force=[{{name='floor', boundary='left end'}}]; \
         exact={{velocity=[0,0,0], pressure='101325 + 9810*(2 - x)'}}",
        mesh_folder().join("block-4.1.msh").display()
    ));
    for backend in BOTH {
        let mut simulation = solve(&case, backend);
        assert!(simulation.errors().unwrap().values().all(|norms| norms.linf < 1e-6));
        assert_relative_eq!(
            simulation.monitors()["floor.fx"].last,
            -(101325.0 + 2.0 * 9810.0),
            max_relative = 1e-9
        );
    }
}

#[test]
fn a_vortex_with_backflow_leaves_through_the_outflow() {
    let case = liquid(
        "define.swirl=50 * exp(-50 * ((x - 0.5)^2 + (y - 0.5)^2)); mesh.box.cells=[24,24]; model.viscosity=1e-4; time.end=4; \
         initial.velocity=['1 - swirl*(y - 0.5)', 'swirl*(x - 0.5)']; exact.velocity=[1,0]; boundary.default.type=slip; \
         boundary.xmin={type='inflow', velocity=[1,0]}; boundary.xmax.type=outflow",
    );
    assert!(l1(&case, Backend::Cpu, "velocity") < 0.05);
}

/// On a GPU, the first steps need more iterations than the host has queued before its one look.
#[test]
fn the_automatic_step_and_tolerance_cost_no_accuracy_on_either_back_end() {
    let folder = Folder::new();
    let run = |out: &str, options: &str| {
        let cavity =
            "cavity --set mesh.box.cells=[24,24] --set model.viscosity=0.005 --set time.end=3";
        let summary = folder.json(&format!("run {cavity} --precision f64 --out {out} {options}"));
        (summary, folder.cell_data(&format!("{out}/final.vtu"))["velocity"].clone())
    };
    let (tight, expected) =
        run("tight", "--backend cpu --set time.cfl=0.45 --set solver.tolerance=1e-12");
    let [(cpu, on_cpu), (gpu, on_gpu)] =
        ["cpu", "gpu"].map(|name| run(name, &format!("--backend {name}")));
    assert!(cpu["steps"].as_f64().unwrap() < 0.9 * tight["steps"].as_f64().unwrap());
    assert_eq!(cpu["iterations"], gpu["iterations"]);
    assert_abs_diff_eq!(on_cpu[..], expected[..], epsilon = 1e-3);
    assert_abs_diff_eq!(on_cpu[..], on_gpu[..], epsilon = 1e-9);
}
