//! The turbulence models, in a gas and in a liquid.

use approx::assert_relative_eq;
use dualflux::{Backend, Case, Options, Precision, Simulation};

use crate::support::*;

const LIQUID: &str = "model={equations='incompressible', density=1.2}; initial={}";
const GAS: &str = "model={equations='euler'}; initial={density=1.2, pressure=1e4}";

fn fluid(kind: &str, overrides: &str) -> Case {
    with(
        Case::from_toml("boundary.default.type = 'wall'").unwrap(),
        &format!("{kind}; {overrides}"),
    )
}

/// Half of a channel at Re_τ = 2,000, with a friction velocity of one.
const CHANNEL: &str = "mesh.box={max=[0.5,1], cells=[1,40]}; mesh.map=['x', 'sinh(6.5*y)/sinh(6.5)']; mesh.periodic=['x']; \
    model.turbulence=spalart-allmaras; model.viscosity='1.2/2000'; model.acceleration=[1,0]; boundary.ymax.type=slip; initial.velocity=[20,0]";

#[test]
fn a_channel_has_the_law_of_the_wall_by_time_steps_and_by_local_ones() {
    let isothermal = "model={equations='barotropic', a=1e5, gamma=1}; initial={density=1.2}; scheme.acoustics=implicit";
    for kind in [LIQUID, isothermal] {
        for time in ["time={local=true, residual=1e-6}", "time={end=70, cfl=0.45}"] {
            let fields =
                solve(&fluid(kind, &format!("{CHANNEL}; {time}")), Backend::Cpu).fields().unwrap();
            for (cell, [_, y, _]) in fields.position.iter().enumerate() {
                let (y_plus, speed, nu_tilde) =
                    (2000.0 * y, fields.velocity[cell][0], fields.scalars["nu_tilde"][cell]);
                let law = if y_plus < 3.0 { y_plus } else { y_plus.ln() / 0.41 + 5.0 };
                let has_law = y_plus < 3.0 || (60.0..400.0).contains(&y_plus);
                assert!(
                    !has_law || (speed / law - 1.0).abs() < 0.04,
                    "{kind}, {time}: u+ = {speed} at {y_plus}"
                );
                // The model is made so that ν̃ = κ u_τ y near a wall. The first cell is too coarse for 1 / d².
                assert!(
                    !(1.0..50.0).contains(&y_plus) || (nu_tilde / (0.41 * y) - 1.0).abs() < 0.05,
                    "{kind}, {time}: {nu_tilde} at {y_plus}"
                );
            }
        }
    }
}

#[test]
fn nu_tilde_grows_in_free_shear_at_the_models_rate_and_a_negative_one_fades() {
    let shear = "mesh.box.cells=[2,8]; mesh.periodic=['x']; model.turbulence=spalart-allmaras; model.viscosity=1e-9; time={end=1, dt=2e-4}; \
        initial.velocity=['2*y', 0]";
    for (initial, rate) in [(1e-6, 0.1355), (-1e-6, 0.1355 * (1.0 - 1.2))] {
        for (kind, state) in [(LIQUID, ""), (GAS, "density=1.2, pressure=1e4,")] {
            let shear =
                format!("{shear}; boundary.default={{type='inflow', {state} velocity=['2*y', 0]}}");
            let case =
                fluid(kind, &format!("{shear}; scalar=[{{name='nu_tilde', initial={initial}}}]"));
            let found = solve(&case, Backend::Cpu).fields().unwrap().scalars["nu_tilde"][8];
            assert_relative_eq!((found / initial).ln(), 2.0 * rate, max_relative = 0.01);
        }
    }
}

#[test]
fn vremans_viscosity_is_his_formula_and_none_in_a_laminar_shear() {
    let folder = Folder::new();
    let viscosities = |velocity: &str| {
        let text = format!(
            "mesh.box = {{ max = [1, 2, 6], cells = [4, 4, 4] }}\nmodel = {{ equations = 'euler', turbulence = 'vreman' }}\ntime.steps = 0\noutput.pictures = false\n\
            initial = {{ density = 1.2, pressure = 1e4, velocity = {velocity} }}\nboundary.default = {{ type = 'inflow', density = 1.2, pressure = 1e4, velocity = {velocity} }}"
        );
        folder.write("case.toml", &text);
        folder.json("run case.toml --out out --force --backend cpu");
        folder.cell_data("out/final.vtu").remove("eddy_viscosity").unwrap()
    };
    assert!(viscosities("['3*y + z^2', 0, 0]").iter().all(|value| value.abs() < 1e-12));
    // β is diagonal, with the squares of 0.25 · 2, 0.5 · 1 and 1.5 · 3.
    let [a, b, c] = [0.25f64, 0.25, 20.25];
    let expected = 1.2 * 0.07 * ((a * b + a * c + b * c) / 14.0).sqrt();
    for value in viscosities("['2*x', 'y', '-3*z']") {
        assert_relative_eq!(value, expected, max_relative = 1e-10);
    }
}

const EDDIES: &str = "mesh.box.cells=[4,4,4]; mesh.map=['x + 0.05*sin(5*y)', 'y^1.3', 'z + 0.1*x']; model.viscosity=1e-3; time.steps=4; solver.tolerance=1e-13; \
    initial.velocity=['sin(pi*x)*cos(pi*y)*cos(pi*z)', '-cos(pi*x)*sin(pi*y)*cos(pi*z)', 0]; scalar=[{name='dye', initial='x > 0.5'}]";

#[test]
fn the_back_ends_agree_and_the_eddies_take_energy_and_mix_what_is_conserved() {
    for kind in [LIQUID, GAS] {
        let laminar = solve(&fluid(kind, EDDIES), Backend::Cpu).fields().unwrap();
        for model in ["vreman", "spalart-allmaras"] {
            let case = fluid(kind, &format!("{EDDIES}; model.turbulence={model}"));
            let first = start(&case, Backend::Cpu).totals().unwrap();
            let [mut cpu, mut gpu] = BOTH.map(|backend| solve(&case, backend));
            let (found, other) = (cpu.fields().unwrap(), gpu.fields().unwrap());
            assert_relative_eq!(
                found.velocity.as_flattened(),
                other.velocity.as_flattened(),
                epsilon = 1e-9
            );
            for (name, values) in &found.scalars {
                assert_relative_eq!(&values[..], &other.scalars[name][..], epsilon = 1e-9);
            }
            let dye = |fields: &dualflux::Fields| {
                (0..64)
                    .map(|cell| {
                        fields.scalars["dye"][cell] * fields.density[cell] * fields.volume[cell]
                    })
                    .sum::<f64>()
            };
            assert_ne!(found.scalars["dye"], laminar.scalars["dye"]);
            assert_relative_eq!(dye(&found), dye(&laminar), max_relative = 1e-10);
            let last = cpu.totals().unwrap();
            assert!(last.kinetic_energy < first.kinetic_energy);
            assert!(kind == LIQUID || (last.total_energy / first.total_energy - 1.0).abs() < 1e-13);
        }
    }
}

#[test]
fn coarse_wall_cells_are_warned_of_and_the_surface_has_y_plus() {
    let folder = Folder::new();
    let run = |overrides: &str| {
        folder.json(&format!("run turbulent-plate --out out --force --backend cpu --set output.pictures=false --set time.steps=300 {overrides}"))["warnings"].to_string()
    };
    assert!(!run("--set mesh.box.cells=[20,48]").contains("y+"));
    let largest = |values: Vec<f64>| values[2..].iter().copied().fold(0.0, f64::max);
    assert!((0.1..1.0).contains(&largest(folder.column("out/skin.csv", "y_plus"))));
    assert!(
        run("--set mesh.box.cells=[20,30] --set mesh.map=['x','y^3']")
            .contains("y+ is above 3 on 100% of wall `plate`")
    );
}

#[test]
fn what_a_model_cannot_do_is_refused() {
    for (overrides, phrase) in [
        ("model.turbulence=k-omega", "spalart-allmaras"),
        ("model.viscosity=0", "`model.viscosity`"),
        ("model.turbulence=vreman", "no steady state"),
        ("scheme.acoustics=explicit", "transonic"),
        ("scalar=[{name='nu_tilde', source=1}]", "only `name` and `initial`"),
        ("scalar=[{name='y_plus'}]", "has that name"),
    ] {
        assert_refused(&built_in("turbulent-plate", overrides), &[phrase]);
    }
}

#[test]
fn a_gas_over_thin_cells_converges_in_f32_as_in_f64() {
    let case = built_in("turbulent-plate", "mesh.box.cells=[20,32]");
    let [single, double] = [Precision::F32, Precision::F64].map(|precision| {
        let options = Options::default().backend(Backend::Cpu).precision(precision).threads(1);
        let mut plate = Simulation::new(&case, &options).unwrap();
        plate.advance_to_end().unwrap();
        assert!(plate.residual().unwrap() <= 1e-4, "{precision:?}: {:?}", plate.warnings());
        [last(&plate, "plate.cd"), plate.steps() as f64]
    });
    assert_relative_eq!(single[0], double[0], max_relative = 1e-3);
    assert_relative_eq!(single[1], double[1], max_relative = 0.2);
}
