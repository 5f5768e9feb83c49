//! The default scheme against exact solutions.

use dualflux::{Backend, Case};

use crate::support::*;

/// The order of the L1 error from `cells` to twice as many; `N` in the overrides stands for them.
fn order(case: &Case, overrides: &str, cells: usize, field: &str) -> f64 {
    let error = |cells: usize| {
        l1(&with(case.clone(), &overrides.replace('N', &cells.to_string())), Backend::Cpu, field)
    };
    (error(cells) / error(2 * cells)).log2()
}

fn tube(model: &str, left: &[f64], right: &[f64], dimension: usize, end: f64) -> Case {
    let field = |index: usize| format!("'if(x < 0.5, {}, {})'", left[index], right[index]);
    let pressure = if left.len() == 3 { format!(", pressure={}", field(2)) } else { String::new() };
    let across = |entry: &str| entry.repeat(dimension - 1);
    air(&format!(
        "model={{{model}}}; define.n=200; mesh.box={{cells=['n'{}]}}; time.end={end}; \
         initial={{density={}, velocity=[{}{}]{pressure}}}; boundary.xmin.type=outflow; boundary.xmax.type=outflow; \
         exact.riemann={{at=0.5, left={left:?}, right={right:?}}}",
        across(",1"),
        field(0),
        field(1),
        across(",0")
    ))
}

#[test]
fn toros_five_tubes_converge_in_every_dimension() {
    let tubes = [
        ([1.0, 0.0, 1.0], [0.125, 0.0, 0.1], 0.2),
        ([1.0, -2.0, 0.4], [1.0, 2.0, 0.4], 0.15),
        ([1.0, 0.0, 1000.0], [1.0, 0.0, 0.01], 0.012),
        ([1.0, 0.0, 0.01], [1.0, 0.0, 100.0], 0.035),
        ([5.99924, 19.5975, 460.894], [5.99242, -6.19633, 46.095], 0.035),
    ];
    for (left, right, end) in tubes {
        for dimension in 1..=3 {
            let case = tube("equations='euler'", &left, &right, dimension, end);
            // Two doublings, since the error jumps with where a shock falls in its cell.
            let order = [250, 500].map(|cells| order(&case, "define.n=N", cells, "density") / 2.0);
            let order = order[0] + order[1];
            assert!(order > 0.6, "{left:?} in {dimension}D has order {order}");
        }
    }
}

#[test]
fn barotropic_tubes_converge_for_any_gamma() {
    let models = [
        "equations='shallow-water'",
        "equations='barotropic', a=9, gamma=1",
        "equations='barotropic', a=5, gamma=1.4",
    ];
    for (model, stepping) in models.into_iter().zip(["heun", "heun", "euler"]) {
        let case = with(
            tube(model, &[1.0, 0.3], &[0.2, 0.0], 1, 0.08),
            &format!("scheme.time={stepping}"),
        );
        assert!(order(&case, "define.n=N", 200, "density") > 0.7, "{model}");
        for backend in BOTH {
            assert!(l1(&case, backend, "density") < 6e-3, "{model}");
        }
    }
}

#[test]
fn the_pressure_exchange_makes_the_vortex_second_order() {
    let vortex = built_in("vortex", "");
    assert!(order(&vortex, "mesh.box.cells=[N,N]", 96, "density") > 1.8);
    assert!(order(&vortex, "mesh.box.cells=[N,N]", 96, "velocity") > 1.8);
    assert!(
        order(&vortex, "mesh.box.cells=[N,N]; scheme.pressure_exchange=false", 96, "density") < 1.4
    );
}

#[test]
fn vortices_between_slip_walls_are_second_order() {
    let vortices =
        air("model={equations='incompressible'}; mesh.box.max=['pi','pi']; time.end=2; \
        define={u='sin(x) * cos(y)', v='-cos(x) * sin(y)'}; exact.velocity=['u','v']; \
        initial={velocity=['u','v'], pressure='(cos(2*x) + cos(2*y)) / 4'}");
    assert!(order(&vortices, "mesh.box.cells=[N,N]", 32, "velocity") > 1.9);
}

#[test]
fn a_contact_stays_a_few_cells_wide_and_a_smooth_wave_keeps_its_peak() {
    let carried = |density: &str, cells: usize| {
        air(&format!(
            "mesh={{box.cells=[{cells}], periodic=['x']}}; time.end=2; define.rho={density}; \
            initial={{density='rho', velocity=[1], pressure=1}}; exact.density=rho"
        ))
    };
    for backend in BOTH {
        let square =
            solve(&carried("1 + (abs(x - 0.5) < 0.25)", 100), backend).fields().unwrap().density;
        assert!(square.iter().all(|density| (0.999..2.001).contains(density)));
        assert!(square.iter().filter(|density| (1.05..1.95).contains(*density)).count() <= 8);
        let errors = solve(&carried("1 + 0.5 * sin(2 * pi * x)", 32), backend).errors().unwrap();
        assert!(errors["density"].linf < 0.01, "{errors:?}");
    }
}

#[test]
fn a_carried_disc_and_a_shear_layer_do_not_overshoot() {
    let periodic = "mesh.periodic=['x','y']; time.end=1";
    let disc = "mesh.box.cells=[48,48]; initial.density=1 + (hypot(x - 0.5, y - 0.5) < 0.25); initial.velocity=[1, 0.5]";
    let fields = solve(&air(&format!("{periodic}; {disc}")), Backend::Cpu).fields().unwrap();
    assert!(fields.density.iter().all(|density| (0.99..2.01).contains(density)));
    let shear = "mesh.box={max=[1,0.01], cells=[100,1]}; initial.velocity=[1, '0.01 * (abs(x - 0.5) < 0.25)']";
    let fields = solve(&air(&format!("{periodic}; {shear}")), Backend::Cpu).fields().unwrap();
    assert!(fields.velocity.iter().all(|velocity| (-1e-4..0.0101).contains(&velocity[1])));
}

#[test]
fn a_contact_leaves_the_pressure_alone() {
    let case = air(
        "mesh={box.cells=[24,24], periodic=['x','y']}; time.end=0.2; exact={pressure=1, velocity=[1, 0.5]}; \
        initial.density=if(hypot(x - 0.5, y - 0.5) < 0.2, 10, 1); initial.velocity=[1, 0.5]",
    );
    for backend in BOTH {
        assert!(solve(&case, backend).errors().unwrap().values().all(|norms| norms.linf < 1e-13));
    }
}

/// Heun's method alone amplifies the shortest sound waves.
#[test]
fn a_ripple_in_a_fluid_at_rest_does_not_grow() {
    let ripple = "'1 + 1e-4 * exp(-400 * (x - 0.4)^2 - 20 * (y + z)^2)'";
    let fluids = [
        format!("initial.pressure={ripple}"),
        format!("model.equations=shallow-water; initial={{density={ripple}}}"),
    ];
    for cells in ["[100]", "[24,24]", "[8,8,8]"] {
        for fluid in &fluids {
            let case = air(&format!("mesh.box.cells={cells}; time.steps=3000; {fluid}"));
            let energy = solve(&case, Backend::Cpu).totals().unwrap().kinetic_energy;
            assert!(energy > 0.0 && energy < 1e-8, "{cells}, {fluid}: {energy}");
        }
    }
}

#[test]
fn noise_in_a_stream_does_not_grow_at_any_mach_number() {
    let noise = |salt: usize| format!("1e-3 * sin(1e4 * sin({salt} * x + 91 * y + 17 * z))");
    let gas = format!("initial.density=1.4; initial.pressure=1 + {}", noise(5));
    let fluids = [
        (gas.as_str(), &[0.0, 0.3, 1.0, 10.0][..]),
        ("model={equations='incompressible'}; initial={}", &[1.0]),
    ];
    for direction in [&[1.0, 0.0][..], &[1.0, 1.0], &[1.0, 0.0, 0.0], &[1.0, 1.0, 1.0]] {
        let dimension = direction.len();
        for (fluid, speed) in
            fluids.iter().flat_map(|(fluid, speeds)| speeds.iter().map(move |speed| (fluid, speed)))
        {
            let stream: Vec<f64> = direction.iter().map(|part| part * speed).collect();
            let noisy: Vec<String> = (0..dimension)
                .map(|axis| format!("{} + {}", stream[axis], noise(37 + axis)))
                .collect();
            let case = air(&format!(
                "{fluid}; mesh={{box.cells={:?}, periodic={:?}}}; initial.velocity={noisy:?}; \
                exact.velocity={stream:?}; time.steps=800",
                vec![32 / (2 * dimension - 2); dimension],
                &["x", "y", "z"][..dimension],
            ));
            let errors = solve(&case, Backend::Cpu).errors().unwrap();
            assert!(errors["velocity"].linf < 1e-3, "{fluid} at {stream:?}: {errors:?}");
        }
    }
}

#[test]
fn a_body_force_that_varies_in_time_accelerates_the_gas() {
    let case = air(
        "mesh={box.cells=[4,4], periodic=['x','y']}; model.acceleration=['cos(3*t)', -2]; time={end=1, dt=0.005}; \
        exact={density=1, pressure=1, velocity=['sin(3*t)/3', '-2*t']}",
    );
    for backend in BOTH {
        let errors = solve(&case, backend).errors().unwrap();
        assert!(errors.values().all(|norms| norms.linf < 1e-5), "{errors:?}");
    }
}

#[test]
fn an_isothermal_atmosphere_stays_at_rest() {
    let case = air(
        "model.acceleration=[0,-1]; initial={density='exp(-y)', pressure='exp(-y)'}; time.end=2; exact.velocity=[0,0]",
    );
    let case = with(case, "mesh.box.cells=[4,32]");
    assert!(BOTH.into_iter().all(|backend| l1(&case, backend, "velocity") < 1e-13));
}
