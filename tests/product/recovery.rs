//! Extreme flows stay positive, and what keeps them so conserves.

use approx::assert_relative_eq;
use dualflux::{Case, Options, Precision, Recovery, Simulation};

use crate::support::*;

/// The last cell along x whose density is above `level`, as a coordinate.
fn front(simulation: &mut Simulation, level: f64) -> f64 {
    let fields = simulation.fields().unwrap();
    let dense = fields.position.iter().zip(&fields.density).filter(|cell| *cell.1 > level);
    dense.map(|cell| cell.0[0]).fold(f64::NAN, f64::max)
}

/// One of Toro's tests on a periodic row of 100 squares.
fn toro(left: [f64; 3], right: [f64; 3], end: f64) -> Case {
    let [density, velocity, pressure] =
        [0, 1, 2].map(|field| format!("'if(x < 0.5, {}, {})'", left[field], right[field]));
    air(&format!(
        "mesh={{box={{max=[1,0.01], cells=[100,1]}}, periodic=['y']}}; boundary.default.type=outflow; \
        initial={{density={density}, velocity=[{velocity}, 0], pressure={pressure}}}; time.end={end}"
    ))
}

#[test]
fn the_hard_cases_finish_positive_on_both_back_ends_in_both_precisions() {
    // The density half way up the right shock, its exact place, and the size of a cell.
    let cases: [(Case, Option<[f64; 3]>); 13] = [
        (toro([1.0, 0.0, 1.0], [0.125, 0.0, 0.1], 0.25), Some([0.195, 0.9380, 0.01])),
        (toro([1.0, -2.0, 0.4], [1.0, 2.0, 0.4], 0.15), None),
        (toro([1.0, 0.0, 1000.0], [1.0, 0.0, 0.01], 0.012), Some([3.5, 0.7822, 0.01])),
        // Test 4, mirrored.
        (toro([1.0, 0.0, 100.0], [1.0, 0.0, 0.01], 0.035), Some([3.5, 0.7603, 0.01])),
        (
            toro([5.99924, 19.5975, 460.894], [5.99242, -6.19633, 46.095], 0.035),
            Some([18.5, 0.9288, 0.01]),
        ),
        (built_in("leblanc", "mesh.box.cells=[200]"), None),
        (built_in("dam-break", "mesh.box.cells=[200]"), None),
        (built_in("blast-waves", "mesh.box.cells=[200]"), None),
        (built_in("sedov", "define.n=24"), Some([2.0, 0.75, 0.9 / 24.0])),
        (built_in("sedov3d", "define.n=12"), Some([1.4, 1.0, 0.1])),
        (built_in("noh", "mesh.box.cells=[24,24]"), Some([10.0, 2.0 / 3.0, 1.0 / 24.0])),
        (built_in("double-mach", "mesh.box.cells=[48,16]"), Some([4.7, 2.869, 1.0 / 16.0])),
        (built_in("forward-step", "mesh.box.cells=[45,15]"), None),
    ];
    for (index, (case, shock)) in cases.iter().enumerate() {
        for (backend, precision) in BOTH
            .into_iter()
            .flat_map(|backend| [Precision::F32, Precision::F64].map(|p| (backend, p)))
        {
            let options = Options::default().backend(backend).precision(precision).threads(1);
            let mut simulation = Simulation::new(case, &options).unwrap();
            let name = format!("case {index} on {backend:?} in {precision:?}");
            simulation.advance_to_end().expect(&name);
            let fields = simulation.fields().unwrap();
            assert!(
                fields.density.iter().chain(&fields.pressure).all(|&value| value > 0.0),
                "{name}"
            );
            if let Some([level, exact, size]) = *shock {
                let found = front(&mut simulation, level) + 0.5 * size;
                assert!((found - exact).abs() <= 2.0 * size, "{name}: the shock is at {found}");
            }
        }
    }
}

#[test]
fn a_gas_expands_into_a_near_vacuum_without_stalling() {
    for stepping in ["heun", "euler"] {
        let case = air(&format!(
            "mesh.box.cells=[200]; define.level=if(x < 0.3, 1, 1e-8); initial={{density='level', pressure='level'}}; \
            time={{end=0.05, steps=2000}}; scheme.time={stepping}"
        ));
        for backend in BOTH {
            assert_eq!(solve(&case, backend).time(), 0.05, "{stepping}");
        }
    }
}

/// Runs a case in a closed box on both back ends, which must conserve and count alike.
fn recovery_of(case: &Case) -> Recovery {
    let [cpu, gpu] = BOTH.map(|backend| {
        let mut simulation = start(case, backend);
        let before = simulation.totals().unwrap();
        simulation.advance_to_end().unwrap();
        let after = simulation.totals().unwrap();
        assert_relative_eq!(after.mass, before.mass, max_relative = 1e-13);
        assert_relative_eq!(after.total_energy, before.total_energy, max_relative = 1e-9);
        (simulation.recovery(), after.kinetic_energy)
    });
    assert_eq!(cpu.0, gpu.0);
    assert_relative_eq!(cpu.1, gpu.1, max_relative = 1e-8);
    let unaided = start(&with(case.clone(), "scheme.recovery=false"), BOTH[0]).advance_to_end();
    assert!(unaided.unwrap_err().to_string().contains("blew up"));
    cpu.0
}

#[test]
fn a_cold_swirl_falls_back_to_first_order() {
    for (cells, third) in [("[13,11]", ""), ("[6,5,7]", ", 'sin(2*pi*z)'")] {
        let case = air(&format!(
            "mesh.box.cells={cells}; time.steps=12; \
            initial={{density=1, pressure=1e-9, velocity=['sin(2*pi*x) * cos(2*pi*y)', '-cos(2*pi*x) * sin(2*pi*y)'{third}]}}"
        ));
        assert!(recovery_of(&case).first_order_cells > 0);
    }
}

#[test]
fn a_step_that_is_too_long_is_taken_again() {
    for diffusion in ["", "model.viscosity=1e-4; scheme.diffusion=implicit; solver.tolerance=1e-13"]
    {
        let case = air(&format!(
            "mesh.box.cells=[50]; initial.pressure=0.01; initial.velocity=['if(x < 0.5, -2, 2)']; \
            time={{end=0.05, cfl=30}}; {diffusion}"
        ));
        assert!(recovery_of(&case).shortened_steps > 0);
    }
}

#[test]
fn a_step_that_is_taken_again_has_the_force_of_its_own_time() {
    // The midpoint rule integrates a force that is linear in time exactly.
    let case = air(
        "mesh={box.cells=[50,1], periodic=['x','y']}; model.acceleration=[0, '100 * t']; time={end=100, cfl=30}; \
        initial={density=1, pressure=0.01, velocity=['if(x < 0.5, -2, 2)', 0]}",
    );
    for backend in BOTH {
        // So early in the run, the change of the force does not limit the step.
        let mut simulation = start(&case, backend);
        simulation.advance_to(0.05).unwrap();
        assert!(simulation.recovery().shortened_steps > 0);
        let fields = simulation.fields().unwrap();
        let momentum: f64 = fields
            .density
            .iter()
            .zip(&fields.velocity)
            .map(|(density, velocity)| density * velocity[1] / 50.0)
            .sum();
        assert_relative_eq!(momentum, 50.0 * 0.05 * 0.05, max_relative = 0.01);
    }
}

#[test]
fn the_summary_counts_the_recoveries() {
    let folder = Folder::new();
    let outcome = folder.run("run noh --set mesh.box.cells=[32,32] --backend cpu").expect(0, &[]);
    assert!(outcome.stdout.contains("to stay positive"));
    let summary: serde_json::Value =
        serde_json::from_str(&folder.read("out/noh/summary.json")).unwrap();
    assert!(summary["recovery"]["first_order_cells"].as_u64().unwrap() > 0);
    assert_eq!(
        folder.json("run sod")["recovery"],
        serde_json::json!({"first_order_cells": 0, "shortened_steps": 0})
    );
}
