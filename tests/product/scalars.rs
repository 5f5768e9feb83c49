//! `[[scalar]]`: against exact solutions, between the back ends, in the output, and when it is wrong.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dualflux::{Backend, Case, Options, Precision, Simulation};

use crate::mixed_grid::MixedGrid;
use crate::support::*;

const MODELS: [&str; 3] = [
    "model.equations=euler; initial={density=2, pressure=1}",
    "model={equations='shallow-water', gravity=1}; initial.density=2",
    "model={equations='incompressible', density=2}",
];

fn case(overrides: &str) -> Case {
    with(Case::from_toml("boundary.default.type = 'slip'").unwrap(), overrides)
}

fn extremes(values: &[f64]) -> [f64; 2] {
    [
        values.iter().copied().fold(f64::MAX, f64::min),
        values.iter().copied().fold(f64::MIN, f64::max),
    ]
}

#[test]
fn a_wave_converges_at_second_order_in_every_set_of_equations() {
    for model in MODELS {
        // It is only carried; and it diffuses and decays as well.
        for (keys, rate) in
            [("", "0"), (", diffusivity=0.004, source='-0.5 * dye'", "0.5 + 0.004 * 8 * pi^2")]
        {
            let errors = [32, 64].map(|cells| {
                let overrides = format!(
                    "mesh={{box.cells=[{cells},{cells}], periodic=['x','y']}}; {model}; initial.velocity=[1, 0.5]; time.end=1; \
                     define.wave='sin(2*pi*(x - t)) * sin(2*pi*(y - t/2)) * exp(-({rate}) * t)'; \
                     scalar=[{{name='dye', initial='wave'{keys}}}]; exact.scalars.dye='wave'; boundary={{}}"
                );
                l1(&case(&overrides), Backend::Cpu, "dye")
            });
            let order = (errors[0] / errors[1]).log2();
            println!("{model}{keys}: L1 {:.1e} on 64², order {order:.2}", errors[1]);
            assert!(order > 1.85 && errors[1] < 5e-3, "{model}{keys}: {errors:?}");
        }
    }
}

#[test]
fn a_scalar_keeps_its_bounds_and_its_total_through_shocks() {
    let folder = Folder::new();
    for (name, cells) in [("plane.msh", vec![30, 30]), ("solid.msh", vec![8, 8, 8])] {
        folder.write(name, &MixedGrid { cells, cuts: 0.7, stars: 0.5, seed: 2 }.to_gmsh(0.15));
    }
    let file = |name: &str| format!("mesh.file='{}'", folder.path(name).display());
    for (mesh, backend) in [
        ("mesh.box.cells=[400]".to_owned(), Backend::Cpu),
        ("mesh.box.cells=[48,48]".to_owned(), Backend::Gpu),
        (file("plane.msh"), Backend::Cpu),
        (file("solid.msh"), Backend::Cpu),
    ] {
        let blast = "initial={density='if(x + y < 0.6, 1, 0.125)', pressure='if(x + y + z < 0.5, 1000, 0.01)'}; time.end=0.03";
        let mut simulation = start(
            &air(&format!(
                "{mesh}; {blast}; scalar=[{{name='dye', initial='sin(40*x + 9*y) > 0'}}]"
            )),
            backend,
        );
        let mut totals = Vec::new();
        for part in 0..=10 {
            simulation.advance_to(0.003 * f64::from(part)).unwrap();
            let fields = simulation.fields().unwrap();
            let [least, most] = extremes(&fields.scalars["dye"]);
            assert!(least > -1e-14 && most < 1.0 + 1e-14, "{mesh}: {least:e} to {most}");
            totals.push(
                (0..fields.volume.len())
                    .map(|cell| {
                        fields.scalars["dye"][cell] * fields.density[cell] * fields.volume[cell]
                    })
                    .sum(),
            );
        }
        let [least, most] = extremes(&totals);
        assert_relative_eq!(least, most, max_relative = 1e-13);
    }
}

/// A given flux enters by one wall, and leaves by the other, whose value is given.
#[test]
fn wall_values_and_fluxes_give_the_steady_profile() {
    let folder = Folder::new();
    folder.write(
        "plane.msh",
        &MixedGrid { cells: vec![10, 10], cuts: 0.5, stars: 0.0, seed: 5 }.to_gmsh(0.15),
    );
    let rough = format!("mesh.file='{}'", folder.path("plane.msh").display());
    for (model, more) in
        [(MODELS[0], ""), (MODELS[1], "scheme.diffusion=implicit"), (MODELS[2], "")]
    {
        // With ρ D = 1 + φ², the integral φ + φ³ / 3 is linear.
        for (mesh, diffusivity, exact, bound) in [
            (&rough[..], "0.5", "3 * (1 - x)", 1e-3),
            (
                "mesh.box.cells=[32]",
                "(1 + dye^2) / 2",
                "2 * sinh(log(4.5 * (1 - x) + hypot(1, 4.5 * (1 - x))) / 3)",
                2e-3,
            ),
        ] {
            let overrides = format!(
                "{mesh}; {model}; {more}; time.end=8; scalar=[{{name='dye', diffusivity='{diffusivity}'}}]; \
                 boundary.xmin={{type='slip', fluxes.dye=3}}; boundary.xmax={{type='slip', scalars.dye=0}}; exact.scalars.dye='{exact}'"
            );
            let error = l1(&case(&overrides), Backend::Cpu, "dye");
            assert!(error < bound, "{model} on {mesh}: {error}");
        }
    }
}

#[test]
fn the_step_follows_quick_reactions_and_short_releases() {
    for model in MODELS {
        let overrides = format!(
            "mesh.box={{max=[1e4], cells=[4]}}; {model}; time.end=1000; scalar=[{{name='fuel', initial=1e-6, source='-2 * fuel'}}, \
             {{name='a', initial=300, source='-0.001 * b'}}, {{name='b', source='4000 * a'}}, {{name='puff', source='50 * (t > 0.3 and t < 0.32)'}}]"
        );
        let mut simulation = start(&case(&overrides), Backend::Cpu);
        simulation.advance_to(1.5).unwrap();
        let scalars = simulation.fields().unwrap().scalars;
        for (name, exact) in
            [("fuel", 1e-6 * (-3_f64).exp()), ("a", 300.0 * 3_f64.cos()), ("puff", 1.0)]
        {
            assert_relative_eq!(scalars[name][0], exact, max_relative = 0.02);
        }
    }
}

const CHANNEL: &str = r#"
mesh.box = { max = [2, 1], cells = [16, 8] }
model = { equations = "incompressible", density = 1000, viscosity = 20 }
initial.velocity = [1, 0]
time.end = 6
boundary.default.type = "slip"
boundary.xmin = { type = "inflow", velocity = [1, 0], scalars = { CO2 = "2 * y" } }
boundary.xmax.type = "outflow"
boundary.ymin = { type = "slip", fluxes = { heat = 40 } }
output = { average_from = 5, every = 3, animation = "CO2" }
scalar = [{ name = "CO2" }, { name = "heat", diffusivity = 0.01 }]
probe = [{ name = "middle", at = [1.06, 0.56] }]
line = [{ name = "across", from = [1, 0], to = [1, 1], points = 5 }]
surface = [{ name = "outlet", boundary = "xmax" }, { name = "floor", boundary = "ymin" }]
"#;

#[test]
fn every_output_has_the_scalars() {
    let folder = Folder::new();
    folder.write("my.toml", CHANNEL);
    let summary = folder.json("run my.toml --out out --backend cpu");
    assert_relative_eq!(
        summary["monitors"]["middle.CO2"]["last"].as_f64().unwrap(),
        1.125,
        max_relative = 1e-6
    );
    let arrays = folder.cell_data("out/final.vtu");
    assert_relative_eq!(arrays["CO2_mean"][..], arrays["CO2"][..], max_relative = 1e-6);
    assert!(extremes(&arrays["CO2_rms"])[1] < 1e-6 && extremes(&arrays["heat"])[1] > 0.1);
    assert_relative_eq!(
        *folder.column("out/history.csv", "CO2.total").last().unwrap(),
        2000.0,
        max_relative = 1e-6
    );
    assert_relative_eq!(folder.column("out/across.csv", "CO2")[4], 1.875, max_relative = 1e-6);
    let flow = |file: &str, column: &str| {
        folder
            .column(file, column)
            .iter()
            .zip(folder.column(file, "area"))
            .map(|(flux, area)| flux * area)
            .sum::<f64>()
    };
    assert_relative_eq!(flow("out/outlet.csv", "CO2_flux"), -1000.0, max_relative = 1e-6);
    assert_relative_eq!(flow("out/floor.csv", "heat_flux"), 80.0, max_relative = 1e-12);
    assert_relative_eq!(flow("out/outlet.csv", "heat_flux"), -80.0, max_relative = 0.02);
    assert!(
        ["CO2.png", "heat.png", "animation.gif"]
            .iter()
            .all(|name| folder.files("out")[*name].len() > 5000)
    );
    assert!(folder.read("out/report.html").contains("CO2.png"));

    folder.run("run sod --out out --force").expect(0, &[]);
    assert!(!folder.path("out/CO2.png").exists());
}

#[test]
fn a_restart_may_add_a_scalar_but_not_drop_one() {
    let folder = Folder::new();
    let run =
        |more: &str| folder.run(&format!("run sod --out out --set output.pictures=false {more}"));
    run("--set time.end=0.1").expect(0, &[]);
    run("--restart --set time.end=0.15 --set scalar=[{name='dye',initial=0.25}]")
        .expect(0, &["scalar"]);
    assert_eq!(extremes(&folder.cell_data("out/final.vtu")["dye"]), [0.25; 2]);
    run("--restart").expect(2, &["scalar `dye`", "would drop"]);
}

#[test]
fn the_back_ends_agree_on_every_kernel() {
    let folder = Folder::new();
    folder.write(
        "plane.msh",
        &MixedGrid { cells: vec![8, 8], cuts: 0.5, stars: 0.5, seed: 1 }.to_gmsh(0.15),
    );
    folder.write("law.csv", "0,1\n1,2\n3,2.5\n");
    let common = "table.law.file = 'law.csv'\ntime.end = 1\nboundary.default.type = 'outflow'\n\
        scalar = [{ name = 'T', initial = '1 + x*y', diffusivity = '0.01 * law(T)', expansion = 0.2, source = 'dye * sin(t + x)' }, { name = 'dye', initial = 'x < 0.4' }]\n\
        boundary.ymax = { type = 'slip', fluxes.dye = '0.1 + t' }\n";
    let gas = "model = { equations = 'euler', viscosity = '0.01 * temperature^1.5', acceleration = ['t', -1] }\n\
        initial = { density = '1 + (y < 0.5)', pressure = '2 - y' }\n\
        boundary.xmin = { type = 'inflow', density = 1, pressure = 2, velocity = [0.5, 0], scalars.dye = 'y + t' }\n\
        boundary.ymin = { type = 'wall', heat_flux = '1 + t', scalars.T = 2 }";
    let liquid = "model = { equations = 'incompressible', viscosity = '0.01 * exp(-T)', acceleration = ['t', -1] }\n\
        boundary.xmin = { type = 'inflow', velocity = [0.5, 0], scalars = { dye = 'y + t', T = 1 } }\n\
        boundary.ymin = { type = 'wall', scalars.T = 2 }";
    for (model, options) in [
        (gas, "--set mesh.box.cells=[40,6] --precision f64"),
        (
            gas,
            "--set mesh.file=plane.msh --set scheme.diffusion=implicit --set scheme.time=euler --precision f32",
        ),
        (liquid, "--set mesh.file=plane.msh --precision f64"),
    ] {
        folder.write("my.toml", &format!("{common}{model}"));
        let report = folder.json(&format!("compare my.toml --kernels --steps 4 {options}"));
        assert!(
            report["differences"]["T"].as_f64().unwrap() < 1e-5
                && report["kernels"].as_array().unwrap().len() > 4
        );
    }
}

#[test]
fn a_wrong_scalar_is_refused_with_its_place() {
    let folder = Folder::new();
    let head = "mesh.box.cells = [20]\nmodel.equations = 'euler'\ninitial = { density = 1, pressure = 1 }\ntime.end = 1\ndefine.k = 1\nboundary.default.type = 'slip'\n[[scalar]]\n";
    for (text, phrases) in [
        ("name = 'Pressure'", ["my.toml:8", "another field"]),
        ("name = 'temperature'", ["my.toml:8", "another field"]),
        ("name = 'a'\n[[scalar]]\nname = 'A_flux'", ["my.toml:10", "another field"]),
        ("name = 'k'", ["my.toml:8", "[define]"]),
        ("name = 'sin'", ["my.toml:8", "an expression"]),
        ("name = '../a'", ["my.toml:8", "a file"]),
        ("name = 'a'\ndiffusivity = -1", ["my.toml:9", "`diffusivity` of scalar `a` is -1"]),
        ("name = 'a'\ndiffusivity = '0.5 - x'", ["my.toml:9", "zero or more"]),
        ("name = 'a'\ninitial = 'log(x - 0.5)'", ["my.toml:9", "`initial` of scalar `a` is NaN"]),
        ("name = 'a'\ninitial = 'temperature'", ["my.toml:9", "cannot depend on the flow"]),
        (
            "name = 'dye'\n[boundary.xmin]\ntype = 'slip'\nscalars.dey = 1",
            ["my.toml:11", "are: dye"],
        ),
        (
            "name = 'a'\n[boundary.xmin]\ntype = 'slip'\nscalars.a = 1\nfluxes.a = 1",
            ["my.toml:12", "both"],
        ),
    ] {
        folder.write("my.toml", &format!("{head}{text}"));
        folder.run("check my.toml").expect(2, &phrases);
    }
    folder
        .run("check couette --set model.viscosity=0.1-y")
        .expect(2, &["`model.viscosity` is -", "zero or more"]);
    folder
        .run("check couette-hot --set scheme.viscous_form=laplacian")
        .expect(2, &["constant viscosity"]);

    let idle = case(&format!(
        "mesh.box.cells=[4]; {}; time.end=1; scalar=[{{name='a'}}]; boundary.xmin={{type='slip', scalars.a=1}}",
        MODELS[0]
    ));
    assert_warns(&start(&idle, Backend::Cpu), &["wall `xmin`", "diffusivity"]);
}

#[test]
fn a_coefficient_that_turns_negative_stops_the_run() {
    for (model, backend) in
        [(MODELS[0], Backend::Gpu), (MODELS[1], Backend::Cpu), (MODELS[2], Backend::Cpu)]
    {
        let overrides = format!(
            "mesh.box.cells=[16]; {model}; model.viscosity='0.01 * (1 - age * x)'; time.end=3; scalar=[{{name='age', source=1}}]"
        );
        let options = Options::default().backend(backend).precision(Precision::F32);
        let mut simulation = Simulation::new(&case(&overrides), &options).unwrap();
        let error = simulation.advance_to_end().unwrap_err().to_string();
        assert!(
            error.contains("`model.viscosity` is negative") && error.contains("cell 15"),
            "{error}"
        );
        assert_abs_diff_eq!(simulation.time(), 32.0 / 31.0, epsilon = 0.06);
    }
}
