//! Figures from outside this code: an independent NumPy implementation of the scheme, and theory.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dualflux::{Backend, Case};

use crate::support::*;

#[test]
fn five_steps_on_a_periodic_grid_match_the_numpy_implementation() {
    let case = air("mesh={box.cells=[4,4], periodic=['x','y']}; \
        initial={density='1 + x*y', pressure='1 + x + y^2', velocity=[0.5, -0.25]}; \
        scheme={preset='paper', stabilization=0.002}; time={steps=5, dt=0.01}");
    let expected = [
        ([0.125, 0.125], [1.077364705673, 1.311949862037, 0.552940540936, -0.201407698942]),
        ([0.375, 0.625], [1.225858662759, 1.769989926853, 0.466723157953, -0.297879855504]),
        ([0.875, 0.875], [1.662337664503, 2.458499846537, 0.523972475193, -0.217342641783]),
    ];
    for backend in [Backend::Reference, Backend::Cpu, Backend::Gpu] {
        let fields = solve(&case, backend).fields().unwrap();
        for ([x, y], values) in expected {
            let cell =
                fields.position.iter().position(|at| (at[0] - x).hypot(at[1] - y) < 1e-9).unwrap();
            let found = [
                fields.density[cell],
                fields.pressure[cell],
                fields.velocity[cell][0],
                fields.velocity[cell][1],
            ];
            assert_abs_diff_eq!(found[..], values[..], epsilon = 1e-11);
        }
    }
}

#[test]
fn toro3_has_the_errors_of_the_numpy_implementation() {
    let error = |name, overrides: &str, backend| l1(&built_in(name, overrides), backend, "density");
    for (cells, expected) in [(500, 2.20e-2), (1000, 1.26e-2), (2000, 7.2e-3), (4000, 3.1e-3)] {
        assert_relative_eq!(
            error("toro3", &format!("mesh.box.cells=[{cells}]"), Backend::Cpu),
            expected,
            max_relative = 0.05
        );
    }
    for backend in BOTH {
        assert_relative_eq!(error("toro3", "", backend), 1.26e-2, max_relative = 0.05);
        assert_relative_eq!(
            error("toro3", "scheme.energy_correction=false", backend),
            0.40,
            max_relative = 0.05
        );
        // The strip is a thousandth wide, and the norm is an integral over it.
        assert_relative_eq!(
            error("toro3-strip", "", backend) * 1000.0,
            2.2e-2,
            max_relative = 0.05
        );
    }
}

#[test]
fn a_wedge_on_a_gmsh_mesh_has_the_oblique_shocks_pressure() {
    // The θ-β-M relation at Mach 2 and 10°, by fixed-point iteration from the Mach angle.
    let (gamma, mach, turn) = (1.4, 2.0_f64, 10_f64.to_radians());
    let angle = (0..100).fold(mach.recip().asin(), |angle: f64, _| {
        let load =
            turn.tan() * angle.tan() * (mach * mach * (gamma + (2.0 * angle).cos()) + 2.0) / 2.0;
        ((1.0 + load).sqrt() / mach).asin()
    });
    let ratio = 1.0 + 2.0 * gamma / (gamma + 1.0) * ((mach * angle.sin()).powi(2) - 1.0);
    assert_abs_diff_eq!(ratio, 1.7066, epsilon = 1e-4);

    for backend in BOTH {
        let fields = solve(&Case::load(mesh_folder().join("wedge.toml")).unwrap(), backend)
            .fields()
            .unwrap();
        let behind_shock = |&cell: &usize| {
            fields.position[cell][1] < (fields.position[cell][0] - 0.5) * angle.tan() - 0.15
        };
        let pressures: Vec<f64> = (0..fields.volume.len())
            .filter(behind_shock)
            .map(|cell| fields.pressure[cell])
            .collect();
        let mean = pressures.iter().sum::<f64>() / pressures.len() as f64;
        println!(
            "{backend:?}: pressure ratio {mean:.5} over {} cells, exact {ratio:.5}",
            pressures.len()
        );
        assert_relative_eq!(mean, ratio, max_relative = 0.01);
    }
}
