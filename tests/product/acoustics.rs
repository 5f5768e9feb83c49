//! Implicit acoustics: conservation, the limit of low Mach numbers, boundaries, and local steps in wall layers.

use approx::assert_relative_eq;
use dualflux::{Backend, Case, Options, Precision, Simulation};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::mixed_grid::MixedGrid;
use crate::support::*;

const IMPLICIT: &str = "scheme.acoustics=implicit";

/// Air in SI units, at rest between slip walls.
fn room(overrides: &str) -> Case {
    let text = "model = { equations = 'euler', gas_constant = 287 }\ninitial = { density = 1.2, pressure = 101325 }\nboundary.default.type = 'slip'";
    with(Case::from_toml(text).unwrap(), &format!("{IMPLICIT}; {overrides}"))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(22), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn any_flow_on_any_mesh_keeps_its_mass_and_its_energy_and_gains_no_speed(
        seed in 0..1000u64,
        dimension in 2..4usize,
        cuts in prop::sample::select(&[0.0, 0.5, 1.0][..]),
        decades in -1.0..2.5,
        viscosity in prop::sample::select(&[0.0, 0.01][..]),
    ) {
        let (folder, speed) = (Folder::new(), 10f64.powf(decades));
        folder.write("rough.msh", &MixedGrid { cells: vec![if dimension == 2 { 12 } else { 5 }; dimension], cuts, stars: 0.0, seed }.to_mapped_gmsh(0.15, |node| node));
        let velocity = ["U*sin(pi*x)*cos(pi*y)", "-U*cos(pi*x)*sin(pi*y)", "0.3*U*sin(pi*z)*x"];
        let case = room(&format!(
            "mesh.file='{}'; define.U={speed}; initial.velocity={:?}; initial.density='1.2 + (x + y < 0.8)'; model.viscosity='{viscosity}*U'; time.end='1/U'; solver.tolerance={}",
            folder.path("rough.msh").display(), &velocity[..dimension],
            // The heat of the viscous solve is as exact as that is. Sound's conserves at any residual.
            if viscosity > 0.0 { 1e-14 } else { 1e-5 }
        ));
        let mut flow = start(&case, Backend::Cpu);
        let first = flow.totals().unwrap();
        flow.advance_to_end().unwrap();
        let last = flow.totals().unwrap();
        prop_assert!(flow.steps() < 600, "{}", flow.steps());
        prop_assert!((last.mass / first.mass - 1.0).abs() < 1e-13);
        prop_assert!((last.total_energy / first.total_energy - 1.0).abs() < 1e-13);
        prop_assert!(last.kinetic_energy < 1.02 * first.kinetic_energy);
    }
}

#[test]
fn a_slow_gas_becomes_the_incompressible_flow_in_f32_too() {
    let taylor = "mesh.box.cells=[24,24]; model.viscosity=0.003; define.U='0.3*exp(-2*pi^2*0.0025*t)'; time.end=4; \
        initial.velocity=['U*sin(pi*x)*cos(pi*y)', '-U*cos(pi*x)*sin(pi*y)']; exact.velocity=['U*sin(pi*x)*cos(pi*y)', '-U*cos(pi*x)*sin(pi*y)']";
    let barotropic = "model={equations='barotropic', a=84000, gamma=1}; initial={density=1.2}";
    for model in ["", barotropic] {
        for backend in BOTH {
            let options = Options::default().backend(backend).precision(Precision::F32);
            let mut flow = Simulation::new(&room(&format!("{model}; {taylor}")), &options).unwrap();
            flow.advance_to_end().unwrap();
            let error = flow.errors().unwrap()["velocity"].l1;
            assert!(
                flow.steps() < 200 && error < 1e-3,
                "{model}, {backend:?}: {}, {error}",
                flow.steps()
            );
        }
    }
}

#[test]
fn a_vortex_is_second_order_and_resolved_sound_has_its_speed() {
    let error = |cells: u32| {
        let case =
            built_in("isentropic-vortex", &format!("{IMPLICIT}; mesh.box.cells=[{cells},{cells}]"));
        l1(&case, Backend::Cpu, "density")
    };
    assert!(error(48) > 3.3 * error(96));
    let wave = "define.p='101325 + cos(pi*x)*cos(pi*sqrt(1.4*101325/1.2)*t)'; mesh.box.cells=[50]; \
        initial.pressure='p'; exact.pressure='p'; time={end=0.0075, dt=3e-5}";
    assert!(l1(&room(wave), Backend::Cpu, "pressure") < 0.02);
}

#[test]
fn a_slow_channel_has_poiseuilles_fall_of_pressure_and_a_tank_fills_adiabatically() {
    let channel = "mesh.box={max=[4,1], cells=[24,24]}; model.viscosity=0.012; time.end=80; boundary.default.type=wall; \
        boundary.xmin={type='inflow', density=1.2, pressure=101325, velocity=['3*y*(1 - y)', 0]}; boundary.xmax={type='outflow'}; \
        probe=[{name='a', at=[1, 0.5]}, {name='b', at=[3, 0.5]}]";
    let flow = solve(&room(channel), Backend::Cpu);
    assert_relative_eq!(
        last(&flow, "a.pressure") - last(&flow, "b.pressure"),
        2.0 * 6.0 * 0.012,
        max_relative = 0.02
    );

    let tank = "mesh.box.cells=[20]; boundary.xmin={type='inflow', density=1.2, pressure=101325, velocity=[0.1]}; time.end=0.3";
    let pressures = solve(&room(tank), Backend::Cpu).fields().unwrap().pressure;
    for pressure in pressures {
        assert_relative_eq!(pressure / 101_325.0 - 1.0, 1.4 * 0.03, max_relative = 0.01);
    }
}

#[test]
fn probes_and_forces_see_a_pressure_finer_than_f32s_of_the_absolute_one() {
    // The vortex's pressure spans 0.027 Pa, which is three steps of an f32 at one atmosphere.
    let case = room(
        "mesh.box.cells=[32,32]; time.end=4; initial.velocity=['0.15*sin(pi*x)*cos(pi*y)', '-0.15*cos(pi*x)*sin(pi*y)']; \
        probe=[{name='eye', at=[0.5, 0.5]}]; force=[{name='floor', boundary='ymin'}, {name='side', boundary='xmin'}]",
    );
    let head = 0.25 * 1.2 * 0.15_f64.powi(2);
    for backend in BOTH {
        let options = Options::default().backend(backend).precision(Precision::F32);
        let mut flow = Simulation::new(&case, &options).unwrap();
        flow.advance_to_end().unwrap();
        let on_walls = ["floor.fy", "side.fx"].map(|column| -last(&flow, column));
        for on_wall in on_walls {
            assert_relative_eq!(
                on_wall - last(&flow, "eye.pressure"),
                3.0 * head,
                max_relative = 0.05
            );
        }
    }
}

#[test]
fn an_atmosphere_stays_at_rest_for_an_hour() {
    let air = "mesh.box={max=[4000,4000], cells=[12,16]}; model.acceleration=[0,-9.81]; define.rho='1.2*exp(-y/8000)'; \
        initial={density='rho', pressure='rho*9.81*8000'}; time.end=3600";
    assert!(top_speed(&mut solve(&room(air), Backend::Cpu)) < 1e-6);
}

const PLATE: &str = "mesh.box={min=[-0.5,0], max=[1,1], cells=[36,24]}; mesh.map=['sinh(3*x)/sinh(3)', '0.2*sinh(6*y)/sinh(6)']; model.viscosity=6e-5; \
    initial.velocity=[50,0]; boundary.default={type='farfield', density=1.2, pressure=101325, velocity=[50,0]}; \
    boundary.ymin.type=slip; boundary.plate={where='x > 0 and y < 1e-9', type='wall'}; boundary.xmax={type='outflow'}; \
    force=[{name='plate', boundary='plate', reference={density=1.2, velocity=50, area=1, pressure=101325}}]; time.local=true";

#[test]
fn local_steps_find_the_drag_of_blasius() {
    let plate = steady(&room(PLATE), Backend::Cpu);
    assert!(plate.steps() < 1500, "{}", plate.steps());
    assert_relative_eq!(last(&plate, "plate.cd"), 1.328 / 1e6f64.sqrt(), max_relative = 0.04);
}

#[test]
fn a_reservoir_feeds_a_duct_at_bernoullis_speed() {
    let duct = "mesh.box={max=[4,1], cells=[16,4]}; boundary.xmax.type=outflow; boundary.xmin={type='reservoir', total_pressure=101385, total_density=1.2}";
    for time in ["time.local=true", "time.end=10"] {
        let speed = top_speed(&mut solve(&room(&format!("{duct}; {time}")), Backend::Cpu));
        assert_relative_eq!(speed, 10.0, max_relative = 1e-3);
    }
}

#[test]
fn local_steps_find_a_hot_couette_flow() {
    let case = built_in("couette-hot", "scheme={acoustics='implicit'}; time={local=true}");
    let errors = steady(&case, Backend::Cpu).errors().unwrap();
    assert!(errors["density"].linf < 3e-3 && errors["velocity"].linf < 3e-3, "{errors:?}");
}

#[test]
fn the_back_ends_agree_in_time_and_in_local_steps() {
    let busy = "mesh.box.cells=[9,7]; mesh.map=['x + 0.05*sin(5*y)', 'y + 0.05*sin(4*x)']; model.viscosity='0.01 * temperature / 300'; \
        model.acceleration=[0,-9.81]; scalar=[{name='dye', initial='x', diffusivity=0.01, source='-dye'}]; initial.velocity=[20,'5*x']; \
        boundary.xmin={type='reservoir', total_pressure=101600, total_density=1.1}; boundary.xmax={type='outflow'}; \
        boundary.ymin={type='wall', temperature=330}; boundary.ymax={type='farfield', density=1.2, pressure=101325, velocity=[20,-2]}; solver.tolerance=1e-13";
    for time in ["time.steps=15", "time={local=true, steps=15}"] {
        let [cpu, gpu] =
            BOTH.map(|backend| solve(&room(&format!("{busy}; {time}")), backend).fields().unwrap());
        assert_relative_eq!(&cpu.pressure[..], &gpu.pressure[..], epsilon = 1e-5);
        assert_relative_eq!(&cpu.density[..], &gpu.density[..], epsilon = 1e-9);
        assert_relative_eq!(&cpu.scalars["dye"][..], &gpu.scalars["dye"][..], epsilon = 1e-8);
        assert_relative_eq!(
            cpu.velocity.as_flattened(),
            gpu.velocity.as_flattened(),
            epsilon = 1e-6
        );
    }
}

#[test]
fn a_slow_explicit_run_is_told_of_it_and_what_it_lacks_is_refused() {
    assert_warns(
        &start(&built_in("gresho", "scheme.acoustics=explicit"), Backend::Cpu),
        &["Mach number is 1.0e-2", "scheme.acoustics"],
    );
    assert_warns(&start(&built_in("aerofoil", IMPLICIT), Backend::Cpu), &["subsonic", "Mach 0.80"]);
    for (overrides, phrase) in [
        ("scheme.preset=paper", "paper's sound"),
        ("scheme.time=heun", "midpoint"),
        ("scheme.diffusion=explicit", "implicit"),
    ] {
        assert_refused(&built_in("gresho", overrides), &[phrase]);
    }
}
