//! Inlets that are given by a total pressure, or by a mass flow.

use approx::assert_relative_eq;
use dualflux::{Backend, Case};

use crate::support::*;

fn duct(overrides: &str) -> Case {
    air(&format!("mesh.box={{cells=[12,2], max=[1,0.25]}}; {overrides}"))
}

/// Air in SI units expands from rest to the pressure outside, by local steps and by time steps.
#[test]
fn a_reservoir_gives_the_isentropic_speed() {
    let (pressure, temperature, outside): (f64, f64, f64) = (1.3e5, 300.0, 1e5);
    let cooling = 1.0 - (outside / pressure).powf(0.4 / 1.4);
    let speed = (7.0 * 287.0 * temperature * cooling).sqrt();
    for (time, backend) in
        [("local=true", Backend::Cpu), ("local=true", Backend::Gpu), ("end=0.2", Backend::Cpu)]
    {
        let case = duct(&format!(
            "model.gas_constant=287; initial={{density=1.2, pressure={outside}}}; time={{{time}}}; \
             boundary.xmin={{type='reservoir', total_pressure={pressure}, total_temperature={temperature}}}; \
             boundary.xmax={{type='outflow', pressure={outside}}}"
        ));
        assert_relative_eq!(top_speed(&mut solve(&case, backend)), speed, max_relative = 1e-4);
    }
}

#[test]
fn a_reservoir_feeds_in_its_direction() {
    let case = duct(
        "mesh.periodic=['y']; time.local=true; boundary.xmax={type='outflow', pressure=1}; \
         boundary.xmin={type='reservoir', total_pressure=1.2, total_density=1, direction=[2, 1]}",
    );
    let speed = (7.0 * 1.2 * (1.0 - 1.2_f64.powf(-0.4 / 1.4))).sqrt();
    for [u, v, _] in steady(&case, Backend::Cpu).fields().unwrap().velocity {
        assert_relative_eq!([u.hypot(v), u / v][..], [speed, 2.0][..], max_relative = 1e-4);
    }
}

#[test]
fn a_reservoir_of_water_obeys_bernoulli() {
    let shallow = "model={equations='shallow-water', gravity=10}; initial={density=1}; \
        boundary.xmin={type='reservoir', total_density=1.2}; boundary.xmax={type='outflow', pressure=5}";
    let deep = "model={equations='incompressible', density=1000, viscosity=1}; initial={}; \
        boundary.xmin={type='reservoir', total_pressure=2000}; boundary.xmax.type=outflow";
    for water in [shallow, deep] {
        let mut simulation = steady(&duct(&format!("time.local=true; {water}")), Backend::Cpu);
        assert_relative_eq!(top_speed(&mut simulation), 2.0, max_relative = 1e-3);
    }
}

#[test]
fn an_inflow_brings_its_mass_flow() {
    let folder = Folder::new();
    let rest = "mesh = { box.cells = [10, 6], map = ['x + 0.2*y^2', 'y^1.3'] }\ntime.steps = 3\n\
        boundary.default.type = 'slip'\nboundary.xmax.type = 'outflow'";
    let gas = "model.equations = 'euler'\ninitial = { density = 2, pressure = 9 }\n\
        boundary.xmin = { type = 'inflow', mass_flow = 0.7, density = '2 + y', pressure = 9 }";
    let liquid = "model = { equations = 'incompressible', density = 3, axisymmetric = true }\n\
        boundary.xmin = { type = 'inflow', mass_flow = 0.7 }";
    for (fluid, backend) in [(gas, "cpu"), (gas, "gpu"), (liquid, "cpu"), (liquid, "gpu")] {
        folder.write("my.toml", &format!("{rest}\n{fluid}"));
        let summary = folder.json(&format!("run my.toml --force --backend {backend}"));
        let flow = summary["mass_balance"]["boundaries"]["xmin"]["mass_flow"].as_f64().unwrap();
        assert_relative_eq!(flow, -0.7, max_relative = 1e-3);
    }
}

#[test]
fn impossible_inlets_are_refused_or_warned_of() {
    let nozzle = |overrides| built_in("nozzle", overrides);
    let weak = start(&nozzle("boundary.xmin.total_pressure=0.5"), Backend::Cpu);
    assert_warns(&weak, &["`xmin`", "under the 0.6784 of `xmax`", "raise `total_pressure`"]);
    for (overrides, phrase) in [
        ("boundary.xmin.total_pressure=-1", "positive"),
        ("boundary.xmin.total_temperature=1", "exactly one"),
        ("boundary.xmin.direction=[-1, 0]", "turn it inwards"),
        ("boundary.xmin={type='inflow', mass_flow=-1, density=1, pressure=1}", "negative"),
        ("boundary.xmin={type='inflow', mass_flow='y', density=1, pressure=1}", "whole boundary"),
        ("boundary.xmin={type='inflow', mass_flow=1, velocity=[1, 0]}", "keep one"),
    ] {
        assert_refused(&nozzle(overrides), &[phrase]);
    }
}
