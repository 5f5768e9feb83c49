//! The step follows data that change in time, and the open boundaries account for the mass.

use approx::assert_relative_eq;
use dualflux::{Backend, Case, Options, Precision, Simulation};

use crate::mixed_grid::MixedGrid;
use crate::support::*;

fn gained_mass(case: &Case, backend: Backend, precision: Precision) -> (f64, Simulation) {
    let mut simulation =
        Simulation::new(case, &Options::default().backend(backend).precision(precision)).unwrap();
    let before = simulation.totals().unwrap().mass;
    simulation.advance_to_end().unwrap();
    (simulation.totals().unwrap().mass - before, simulation)
}

const PLATFORMS: [(Backend, Precision); 2] =
    [(Backend::Cpu, Precision::F64), (Backend::Gpu, Precision::F32)];

#[test]
fn a_rising_river_is_not_taken_in_one_step() {
    for (backend, precision) in PLATFORMS {
        let (volume, mut simulation) = gained_mass(&trap("flood-one-step", ""), backend, precision);
        assert_relative_eq!(volume, 130.0, max_relative = 0.02);
        assert_relative_eq!(
            simulation.fields().unwrap().density.into_iter().fold(0.0, f64::max),
            0.5,
            max_relative = 0.02
        );
    }
}

#[test]
fn no_pulse_falls_between_two_steps() {
    for (backend, precision) in PLATFORMS {
        // The second has its jumps where the run is halved.
        let round = "define.on='t > 5 and t < 5.15625'; boundary.xmin.density='if(on, 0.064, 1e-4)'; boundary.xmin.velocity=['on', 0]";
        for overrides in ["", round] {
            assert_relative_eq!(
                gained_mass(&trap("missed-pulse", overrides), backend, precision).0,
                0.01,
                max_relative = 0.02
            );
        }
    }
    // Far shorter than any step; smooth; on one face alone; in a run without an end; and again and again.
    for (pulse, more, volume) in [
        ("(t > 3 and t < 3.001)", "", 5e-5),
        ("exp(-((t - 7.3) / 0.01)^2)", "", 5e-4 * std::f64::consts::PI.sqrt()),
        ("(abs(t - 3.1) < 0.1) * (abs(y - 0.35) < 0.05)", "", 1e-3),
        ("(t > 300 and t < 300.2)", "time={steps=400}", 0.01),
        ("(mod(t, 2) > 1.9)", "", 0.025),
    ] {
        let overrides = format!(
            "define.on='{pulse}'; boundary.xmin.density='1e-4 + 0.0499 * (on > 1e-9)'; boundary.xmin.velocity=['on', 0]; {more}"
        );
        let found = gained_mass(&trap("missed-pulse", &overrides), Backend::Cpu, Precision::F64).0;
        assert!((found / volume - 1.0).abs() < 0.02, "{pulse}: {found}");
    }
}

/// A periodic fluid takes up the force's integral, whatever its equations.
#[test]
fn a_short_push_gives_its_whole_impulse() {
    for model in [
        "model.equations=shallow-water; initial.density=1e-6",
        "model={equations='incompressible', viscosity=0.01}",
    ] {
        for push in
            ["50 * (t > 0.3 and t < 0.32)", "exp(-((t - 0.3) / 0.02)^2) / (0.02 * sqrt(pi))"]
        {
            let overrides = format!(
                "mesh={{box.cells=[8, 4], periodic=['x', 'y']}}; {model}; model.acceleration=['{push}', 0]; time.end=31"
            );
            for backend in BOTH {
                let mut simulation =
                    start(&with(Case::from_toml("").unwrap(), &overrides), backend);
                simulation.advance_to(0.5).unwrap();
                let speed = top_speed(&mut simulation);
                assert!((speed - 1.0).abs() < 0.02, "{overrides}: {speed}");
            }
        }
    }
}

#[test]
fn a_flow_is_not_steady_before_its_data_have_changed() {
    let case = built_in(
        "cavity",
        "mesh.box.cells=[8, 8]; model.viscosity=1; boundary.ymax.velocity=['t > 5', 0]; time={end=50, steady=1e-4}",
    );
    let mut simulation = solve(&case, Backend::Cpu);
    assert!(
        (5.0..20.0).contains(&simulation.time()) && top_speed(&mut simulation) > 0.3,
        "{}",
        simulation.time()
    );
}

#[test]
fn a_fixed_step_that_skips_a_pulse_is_warned_of() {
    assert_warns(
        &start(&trap("missed-pulse", "time.dt=0.5"), Backend::Cpu),
        &["boundary.xmin", "t = 3.2", "time.dt"],
    );
    assert!(start(&trap("missed-pulse", "time.dt=0.01"), Backend::Cpu).warnings().is_empty());
}

#[test]
fn a_table_gives_what_its_formula_does() {
    let folder = Folder::new();
    folder.write(
        "rise.csv",
        "Pegel Köln\r\n\r\nZeit;Tiefe;Anteil\r\n0;0,0;0\r\n5;0,1;0,25\r\n20;0,5;1\r\n100;0,5;1\r\n",
    );
    let table =
        format!("table.Rise={{file='{}', column='anteil'}}", folder.path("rise.csv").display());
    let tabled = format!(
        "{table}; boundary.xmin.density='1e-6 + 0.5 * Rise(t)'; boundary.xmin.velocity=['3 * Rise(t)']"
    );
    for backend in BOTH {
        let [expected, found] = ["", &tabled].map(|overrides| {
            solve(&trap("flood-one-step", overrides), backend).totals().unwrap().mass
        });
        assert_relative_eq!(found, expected, max_relative = 1e-9);
    }
    assert_warns(
        &start(&trap("flood-one-step", &format!("{tabled}; time.end=200")), Backend::Cpu),
        &["table `Rise` goes from 0 to 100", "200"],
    );

    folder.write("bad.csv", "0,1\n2,1\n1,1\n");
    folder.run("check sod --set table.wave.file=bad.csv").expect(2, &["not sorted", "bad.csv:3"]);
    folder
        .run("check sod --set table.wave.file=none.csv")
        .expect(2, &["cannot read the table none.csv"]);
    folder.run("check sod --set table.sin.file=rise.csv").expect(2, &["cannot be called `sin`"]);
}

#[test]
fn the_mass_balance_closes_in_an_open_domain() {
    let folder = Folder::new();
    folder.write(
        "mixed.msh",
        &MixedGrid { cells: vec![9, 7], cuts: 0.5, stars: 0.0, seed: 3 }.to_gmsh(0.15),
    );
    let gas = "model.equations = 'euler'\ninitial = { density = 1, pressure = '1 + (x < 0.3)' }\n\
        boundary.xmin = { type = 'inflow', density = '2 + y', pressure = 2, velocity = ['1 + sin(9*t)', 0] }\n\
        boundary.ymax = { type = 'farfield', density = 1, pressure = 1, velocity = [0.2, 0] }";
    let liquid = "model = { equations = 'incompressible', density = 3, viscosity = 0.1 }\n\
        boundary.xmin = { type = 'inflow', velocity = ['1 + t', 0] }";
    for (name, text) in [("gas", gas), ("liquid", liquid)] {
        folder.write(&format!("{name}.toml"), &format!("mesh.box.cells = [40, 9]\n{text}\nboundary.xmax.type = 'outflow'\nboundary.default.type = 'slip'\ntime.end = 0.2\noutput.pictures = false"));
    }
    for options in [
        "gas.toml",
        "gas.toml --set mesh.file=mixed.msh",
        "gas.toml --set scheme.time=euler",
        "liquid.toml --set time.dt=0.004",
    ] {
        let [cpu, gpu] = ["cpu", "gpu"].map(|backend| {
            folder.json(&format!(
                "run {options} --backend {backend} --precision f64 --out out --force"
            ))["mass_balance"]
                .clone()
        });
        let entered =
            |balance: &serde_json::Value| -balance["boundaries"]["xmin"]["mass"].as_f64().unwrap();
        assert!(
            [&cpu, &gpu].iter().all(|balance| balance["relative_error"].as_f64().unwrap() < 1e-8),
            "{options}: {cpu} {gpu}"
        );
        assert_relative_eq!(entered(&cpu), entered(&gpu), max_relative = 1e-7);
    }
    assert!(folder.read("out/history.csv").starts_with(
        "step,time,dt,mass,kinetic_energy,total_energy,xmin.mass_flow,xmax.mass_flow\n"
    ));
    for row in folder.history("out/history.csv") {
        assert_relative_eq!(
            row[6..],
            [-3.0 * (1.0 + row[1]), 3.0 * (1.0 + row[1])],
            max_relative = 1e-7
        );
    }
    assert!(folder.read("out/report.html").contains("Out through xmax"));
}
