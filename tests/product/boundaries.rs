//! Each boundary condition against what it should let in, let out or turn back.

use approx::assert_relative_eq;
use dualflux::Backend;

use crate::support::*;

#[test]
fn an_inflow_that_varies_in_space_and_time_is_carried_in() {
    let case = |cells: usize| {
        air(&format!(
            "define.wave=1 + 0.2 * sin(4 * (x - 2*t)) * cos(pi * y); mesh.box.cells=[{cells},{cells}]; time.end=0.6; \
             initial.density=wave; initial.velocity=[2,0]; exact.density=wave; boundary.xmax.type=outflow; \
             boundary.xmin={{type='inflow', density='wave', pressure=1, velocity=[2,0]}}"
        ))
    };
    for backend in BOTH {
        let [coarse, fine] = [16, 32].map(|cells| l1(&case(cells), backend, "density"));
        assert!(fine < 2e-3 && coarse > 2.5 * fine, "{coarse} {fine}");
    }
}

#[test]
fn an_inflow_brings_in_its_face_means() {
    let case = air("mesh.box.cells=[8,3]; time.end=0.2; \
        boundary.xmin={type='inflow', density=1.5, pressure=1, velocity=['3 * y^2 * t', 0]}");
    for backend in BOTH {
        assert_relative_eq!(
            solve(&case, backend).totals().unwrap().mass,
            1.0 + 1.5 * 0.02,
            epsilon = 1e-12
        );
    }
}

#[test]
fn sound_leaves_through_outflow_and_far_field_but_not_through_a_wall() {
    let pulse = "define.bump=1e-3 * exp(-100 * (x - 0.5)^2); initial={density='1 + bump/1.4', pressure='1 + bump'}; \
        time.end=0.85; exact.pressure=1";
    for (backend, dimension) in BOTH.into_iter().flat_map(|backend| [1, 2, 3].map(|d| (backend, d)))
    {
        let left_over = |condition: &str| {
            let (cells, max) = (&[200, 1, 1][..dimension], &[1.0, 0.005, 0.005][..dimension]);
            let case = air(&format!(
                "{pulse}; mesh.box={{cells={cells:?}, max={max:?}}}; \
                 boundary.xmin={{{condition}}}; boundary.xmax={{{condition}}}"
            ));
            solve(&case, backend).errors().unwrap()["pressure"].linf / 1e-3
        };
        let far =
            format!("type='farfield', density=1, pressure=1, velocity={:?}", vec![0; dimension]);
        let [outflow, far, wall] = ["type='outflow'", &far, "type='wall'"].map(left_over);
        assert!(outflow < 0.02 && far < 0.02 && wall > 0.9, "{dimension}D: {outflow} {far} {wall}");
    }
}

#[test]
fn a_shock_keeps_its_speed_along_an_outflow_that_gas_crosses() {
    for (backend, crossing) in
        BOTH.into_iter().flat_map(|backend| [0.3, 3.0].map(|speed| (backend, speed)))
    {
        let case = air(&format!(
            "mesh.box={{max=[1,0.06], cells=[100,6]}}; boundary.default.type=outflow; time.end=0.8; \
            initial={{density='if(x < 0.8, 0.138, 0.5323)', pressure='if(x < 0.8, 0.029, 0.3)', \
            velocity=['if(x < 0.8, 1.206, 0)', {crossing}]}}; \
            exact.riemann={{at=0.8, left=[0.138, 1.206, 0.029], right=[0.5323, 0, 0.3]}}"
        ));
        // Less than the jump over one cell.
        assert!(l1(&case, backend, "density") / 0.06 < 0.39 * 0.01);
    }
}

#[test]
fn an_incompressible_stream_settles_in_a_sharply_skewed_channel() {
    let case = air(
        "model={equations='incompressible', viscosity=1e-5}; mesh={box={cells=[24,8], max=[3,1]}, map=['x + 2*y', 'y']}; \
        initial={velocity=['1 + 0.01 * sin(7*x) * sin(9*y)', 0]}; time.end=15; exact.velocity=[1,0]; \
        boundary.xmin={type='inflow', velocity=[1,0]}; boundary.xmax.type=outflow",
    );
    assert!(l1(&case, Backend::Cpu, "velocity") < 1e-6);
}

#[test]
fn a_shock_leaves_through_an_outflow() {
    for backend in BOTH {
        assert!(l1(&built_in("sod", "time.end=0.4"), backend, "pressure") < 5e-3);
    }
}

#[test]
fn a_far_field_replaces_the_gas_at_any_mach_number() {
    for (backend, speed) in
        [(Backend::Cpu, 0.5), (Backend::Gpu, 0.5), (Backend::Cpu, 2.0), (Backend::Gpu, 2.0)]
    {
        let state = format!("density=1.2, pressure=1.1, velocity=[{speed}, 0.3]");
        let case = air(&format!(
            "mesh.box.cells=[12,12]; time.end=12; exact={{{state}}}; boundary.default={{type='farfield', {state}}}"
        ));
        let errors = solve(&case, backend).errors().unwrap();
        assert!(errors.values().all(|norms| norms.l1 < 1e-3), "{speed}: {errors:?}");
    }
}

#[test]
fn gas_circles_between_curved_slip_walls() {
    let case = |cells: usize| {
        air(&format!(
            "mesh={{box.cells=[{cells},{}], map=['(1+x) * cos(2*pi*y)', '(1+x) * sin(2*pi*y)']}}; time.end=1; \
             initial={{density=1, pressure='1 + (x^2 + y^2)/8', velocity=['-y/2', 'x/2']}}; exact.velocity=['-y/2', 'x/2']; \
             boundary.ymin={{type='inflow', density=1, pressure='1 + x^2/8', velocity=[0, 'x/2']}}; \
             boundary.ymax={{type='farfield', density=1, pressure='1 + x^2/8', velocity=[0, 'x/2']}}",
            8 * cells
        ))
    };
    for backend in BOTH {
        let [coarse, fine] = [8, 16].map(|cells| l1(&case(cells), backend, "velocity"));
        // The speed integrates to 7.3 over the ring.
        assert!(fine < 0.05 && coarse > 2.0 * fine, "{coarse} {fine}");
    }
}

#[test]
fn a_moving_wall_drags_the_gas_but_lets_none_through() {
    let case =
        air("mesh={box.cells=[8,8], periodic=['x']}; time.end=15; scheme.stabilization=0.05; \
        boundary.default={type='wall', velocity=[0.1, 0.5]}; exact.velocity=[0.1, 0]");
    for backend in BOTH {
        let mut simulation = solve(&case, backend);
        assert_relative_eq!(simulation.totals().unwrap().mass, 1.0, epsilon = 1e-13);
        assert!(simulation.errors().unwrap()["velocity"].linf < 1e-3);
    }
}

#[test]
fn a_back_pressure_sets_the_level_of_a_subsonic_flow_alone() {
    for backend in BOTH {
        for (speed, expected) in [(0.4, 0.8), (2.0, 1.0)] {
            let case = air(&format!(
                "mesh.box.cells=[10,2]; time.end=40; initial.velocity=[{speed}, 0]; exact.pressure={expected}; \
                 boundary.xmin={{type='farfield', density=1, pressure=1, velocity=[{speed}, 0]}}; \
                 boundary.xmax={{type='outflow', pressure=0.8}}"
            ));
            assert!(l1(&case, backend, "pressure") < 1e-6);
        }
    }
}

#[test]
fn a_gas_at_rest_stays_at_rest_beside_outflows_on_skewed_cells() {
    let case = air(&format!(
        "mesh.file='{}'; initial.pressure=1 + 1e-3 * exp(-9 * (x - 1)^2); boundary.unnamed.type=outflow; time.steps=3000",
        mesh_folder().join("block-4.1.msh").display()
    ));
    let energy = solve(&case, Backend::Cpu).totals().unwrap().kinetic_energy;
    assert!(energy < 1e-5, "{energy}");
}
