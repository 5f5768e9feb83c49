//! Viscous compressible flow.

use approx::assert_relative_eq;
use dualflux::Backend;

use crate::support::*;

#[test]
fn couette_flow_has_its_exact_temperature_and_wall_stress() {
    for scheme in ["scheme.diffusion=explicit", "scheme.diffusion=implicit", "scheme.preset=paper"]
    {
        let solved = |cells: usize, backend| {
            solve(
                &built_in(
                    "couette",
                    &format!(
                        "mesh.box={{max=[1,1], cells=[1,{cells}]}}; time.steady=1e-6; {scheme}"
                    ),
                ),
                backend,
            )
        };
        let error = |simulation: &mut dualflux::Simulation| {
            let fields = simulation.fields().unwrap();
            let exact = |y: f64| 1.0 + 0.71 * 0.4 / 1.4 * 2.0 * y * (1.0 - y);
            let errors = (0..fields.volume.len()).map(|cell| {
                fields.pressure[cell] / fields.density[cell] - exact(fields.position[cell][1])
            });
            errors.map(f64::abs).fold(0.0, f64::max)
        };
        let (mut coarse, mut fine) = (solved(8, Backend::Gpu), solved(32, Backend::Cpu));
        let (coarse_error, fine_error) = (error(&mut coarse), error(&mut fine));
        println!("{scheme}: temperature errors {coarse_error:.2e} and {fine_error:.2e}");
        // The temperature rises by 0.1.
        assert!(coarse_error < 3e-3 && fine_error < 3e-4, "{scheme}: {coarse_error} {fine_error}");
        assert!(fine.time() < 100.0);
        assert_relative_eq!(fine.monitors()["floor.fx"].last, 0.05 * 2.0, max_relative = 1e-3);
    }
}

/// The quick suite has the orders of preset `paper`.
#[test]
fn the_viscous_vortex_is_second_order() {
    for scheme in ["", "scheme.viscous_form=laplacian"] {
        let errors = |cells: usize| {
            solve(
                &built_in(
                    "viscous-vortex",
                    &format!("mesh.box.cells=[{cells},{cells}]; time.end=0.3; {scheme}"),
                ),
                Backend::Cpu,
            )
            .errors()
            .unwrap()
        };
        let (coarse, fine) = (errors(64), errors(128));
        for field in ["density", "velocity"] {
            let order = (coarse[field].l1 / fine[field].l1).log2();
            assert!(order > 1.8, "{scheme}: the {field} has order {order}");
        }
    }
}

/// Sound of wavenumber k decays at the rate k² (4/3 + (γ − 1) / Pr) ν / 2: Stokes and Kirchhoff.
#[test]
fn sound_is_absorbed_at_the_classical_rate() {
    let expected = (std::f64::consts::TAU).powi(2) * (4.0 / 3.0 + 0.4 / 0.71) * 0.002 / 2.0;
    for (diffusion, backend) in
        [("explicit", Backend::Cpu), ("implicit", Backend::Cpu), ("explicit", Backend::Gpu)]
    {
        let case = air(&format!(
            "define.wave=1e-5 * sin(2*pi*x); mesh={{box.cells=[128], periodic=['x']}}; model.viscosity=0.002; time.end=2; \
             initial={{density='1 + wave', pressure='1/1.4 + wave', velocity=['wave']}}; scheme.diffusion={diffusion}"
        ));
        let mut simulation = start(&case, backend);
        let before = simulation.totals().unwrap().kinetic_energy;
        simulation.advance_to_end().unwrap();
        let rate = (before / simulation.totals().unwrap().kinetic_energy).ln() / 4.0;
        assert_relative_eq!(rate, expected, max_relative = 0.02);
    }
}
