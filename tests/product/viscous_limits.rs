//! Creeping flow, turning walls and given pressures, against their exact solutions.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use dualflux::{Backend, Options, Precision, Simulation};

use crate::support::*;

#[test]
fn creeping_flow_has_its_pressure_at_any_diffusion_number() {
    for overrides in [
        "",
        "time.dt=0.01",
        "time={dt=0.04, steps=5}; model.viscosity=126",
        "time.dt=0.01; scheme.preset=paper; scheme.viscous_form=laplacian",
    ] {
        for precision in [Precision::F64, Precision::F32] {
            let mut simulation = Simulation::new(
                &trap("creeping-flow", overrides),
                &Options::default().backend(Backend::Cpu).precision(precision),
            )
            .unwrap();
            simulation.advance_to_end().unwrap();
            let (found, exact) = (
                simulation.monitors()["inlet.pressure"].last,
                if overrides.contains("126") { 15120.0 } else { 1512.0 },
            );
            println!(
                "{overrides}: {found} after {} steps, {:?}",
                simulation.steps(),
                simulation.iterations().get("coupling")
            );
            assert!(
                (found / exact - 1.0).abs() < 0.02 && simulation.steps() < 400,
                "{overrides}: {found} after {}",
                simulation.steps()
            );
        }
    }
}

#[test]
fn the_back_ends_couple_alike() {
    let case = trap("creeping-flow", "mesh.box.cells=[20, 6]; time={dt=0.01, steps=3}");
    let [cpu, gpu] = BOTH.map(|backend| solve(&case, backend));
    assert!(cpu.iterations()["coupling"].total > 0);
    assert_relative_eq!(
        cpu.monitors()["inlet.pressure"].last,
        gpu.monitors()["inlet.pressure"].last,
        max_relative = 1e-6
    );
}

/// The slot between two chambers takes nearly all the pressure: 12 μ Q L / H³, and its ends add about 0.85 H to L.
#[test]
fn creeping_flow_through_a_narrow_slot_follows_its_inflow() {
    let overrides = "mesh={box={cells=[40, 100], max=[0.04, 0.01]}, remove='abs(x - 0.02) < 0.01 and abs(y - 0.005) > 0.0005'}; \
        boundary.xmin.velocity=['1e-4 * sin(pi * t / 2)', 0]; time.dt=0.5; probe=[{name='inlet', at=[0.005, 0.005]}]";
    let found =
        solve(&trap("creeping-flow", overrides), Backend::Cpu).monitors()["inlet.pressure"].last;
    assert_relative_eq!(found, 12.0 * 12.6 * 1e-6 * 0.02085 / 1e-9, max_relative = 0.04);
}

fn torque(overrides: &str) -> f64 {
    let folder = Folder::new();
    folder
        .run(&format!(
            "run {} --out out --set output.pictures=false {overrides}",
            trap_path("rotating-wall-shear").display()
        ))
        .expect(0, &[]);
    assert!(
        folder
            .read("out/skin.csv")
            .starts_with("x,y,z,area,normal_x,normal_y,normal_z,pressure,shear_x,shear_y")
    );
    -folder
        .history("out/skin.csv")
        .iter()
        .map(|row| (row[0] * row[9] - row[1] * row[8]) * row[3])
        .sum::<f64>()
}

#[test]
fn a_turning_wall_has_its_whole_torque() {
    let gas = "--set model={equations='euler',viscosity=1} --set initial={density=1,pressure=100} --set time.end=1 --set scheme.diffusion=implicit";
    for overrides in [
        "--backend cpu",
        "--backend gpu --set time.dt=0.02 --set time.end=0.6",
        "--backend cpu --set scheme.viscous_form=symmetric",
        &format!("--backend cpu {gas}"),
        &format!("--backend cpu {gas} --set scheme.viscous_form=laplacian"),
    ] {
        let found = torque(overrides);
        assert!((found / (16.0 * PI / 3.0) - 1.0).abs() < 0.02, "{overrides}: {found}");
    }
    // A rigid rotation has no stress.
    assert!(torque("--backend cpu --set boundary.outer.velocity=['-y','x']").abs() < 0.1);
}

#[test]
fn two_static_pressures_drive_poiseuille_flow() {
    let case = trap("pressure-driven-channel", "boundary.xmin.type=pressure");
    let simulation = solve(&case, Backend::Cpu);
    assert_relative_eq!(simulation.monitors()["middle.velocity_x"].last, 1.0, max_relative = 0.02);
    assert!(simulation.warnings().is_empty());
    let oblique =
        with(case, "mesh.box.cells=[10, 6]; initial.velocity=[1, 'y * (1 - y)']; time.steps=20");
    let [cpu, gpu] = BOTH.map(|backend| solve(&oblique, backend).totals().unwrap().kinetic_energy);
    assert_relative_eq!(cpu, gpu, max_relative = 1e-8);
}

#[test]
fn a_sealed_pocket_keeps_to_itself() {
    let cavities = "boundary.xmin={type='wall'}; boundary.ymin={type='wall', velocity=[1, 0]}; time={dt=0.01, steps=30}";
    let energy = |more: &str, backend| {
        solve(&trap("sealed-inlet", &format!("{cavities}; {more}")), backend)
            .totals()
            .unwrap()
            .kinetic_energy
    };
    let alone = energy(
        "mesh.remove='y > 0.4'; boundary.outlet={where='x > 1.999', type='wall'}",
        Backend::Cpu,
    );
    for (more, backend) in
        [("", Backend::Cpu), ("boundary.outlet.type=wall", Backend::Cpu), ("", Backend::Gpu)]
    {
        assert_relative_eq!(energy(more, backend), alone, max_relative = 1e-7);
    }
}
