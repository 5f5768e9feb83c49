//! A fluid in hydrostatic balance stays at rest, and one that is out of it moves as it should.

use approx::assert_relative_eq;
use dualflux::{Backend, Case};

use crate::mixed_grid::MixedGrid;
use crate::support::*;

/// Overrides for rough meshes of 10 km: triangles, mixed, tetrahedra, mixed.
fn meshes(folder: &Folder) -> [(usize, String); 4] {
    [(2, 1.0), (2, 0.5), (3, 1.0), (3, 0.5)].map(|(dimension, cuts)| {
        let name = format!("{dimension}-{cuts}.msh");
        folder.write(
            &name,
            &MixedGrid {
                cells: vec![[12, 4][dimension - 2]; dimension],
                cuts,
                stars: cuts,
                seed: 5,
            }
            .to_gmsh(0.15),
        );
        (dimension, format!("mesh={{file='{}', scale=1e4}}", folder.path(&name).display()))
    })
}

fn atmosphere(
    dimension: usize,
    mesh: &str,
    [density, pressure]: [&str; 2],
    boundary: &str,
) -> Case {
    let (state, still) = (
        format!("density='{density}', pressure='{pressure}'"),
        format!("velocity={:?}", vec![0; dimension]),
    );
    let values = match boundary {
        "inflow" | "farfield" => format!(", {state}, {still}"),
        "pressure" => format!(", pressure='{pressure}'"),
        _ => String::new(),
    };
    let gravity = &[0.0, -9.81, 0.0][..dimension];
    trap(
        "atmosphere-farfield",
        &format!(
            "{mesh}; model.acceleration={gravity:?}; initial={{{state}}}; boundary.default={{type='{boundary}'{values}}}"
        ),
    )
}

const ISOTHERMAL: [&str; 2] = ["1.225 * fall", "1.225 * 287 * 288 * fall"];
/// It cools by 6.5 K in a kilometre, up to a tropopause at 7 km.
const LAYERED: [&str; 2] = [
    "1e5 * (1 - 0.0065 * min(y, 7e3) / 288)^(9.81 / (287 * 0.0065)) * exp(-9.81 * max(y - 7e3, 0) / (287 * 242.5)) / (287 * (288 - 0.0065 * min(y, 7e3)))",
    "1e5 * (1 - 0.0065 * min(y, 7e3) / 288)^(9.81 / (287 * 0.0065)) * exp(-9.81 * max(y - 7e3, 0) / (287 * 242.5))",
];

#[test]
fn an_atmosphere_stays_at_rest_for_ten_minutes_on_any_mesh_beside_any_boundary() {
    let folder = Folder::new();
    for (dimension, mesh) in meshes(&folder).into_iter().chain([(2, String::new())]) {
        for boundary in ["slip", "inflow", "outflow", "pressure", "farfield"] {
            for state in [ISOTHERMAL, LAYERED] {
                let speed = top_speed(&mut solve(
                    &atmosphere(dimension, &mesh, state, boundary),
                    Backend::Cpu,
                ));
                println!("{dimension}D, {boundary}: {speed:.1e} m/s");
                assert!(speed < 1e-6, "{mesh}, {boundary}, {state:?}: {speed}");
            }
        }
        let shorter = with(atmosphere(dimension, &mesh, ISOTHERMAL, "farfield"), "time.steps=20");
        assert!(top_speed(&mut solve(&shorter, Backend::Gpu)) < 1e-10);
    }
}

#[test]
fn other_fluids_schemes_and_potentials_stay_at_rest_too() {
    let folder = Folder::new();
    let [(_, triangles), ..] = meshes(&folder);
    for overrides in [
        "scheme.preset=paper; time.end=20",
        "model.viscosity=1e-5; model.gas_constant=287; boundary.default={type='wall'}",
        "model={equations='shallow-water', acceleration=[1e-3, -2e-3]}; initial={density='5 + (1e-3*x - 2e-3*y) / 9.81'}",
        "model.acceleration=['1e-3 * x', '1e-3 * y']; define.fall='exp(5e-4 * (x*x + y*y) / (287 * 288))'",
        "mesh.periodic=['x']",
    ] {
        let speed = top_speed(&mut solve(
            &with(atmosphere(2, &triangles, ISOTHERMAL, "slip"), overrides),
            Backend::Cpu,
        ));
        assert!(speed < 1e-6, "{overrides}: {speed}");
    }
}

/// Until sound has crossed it, a round bubble gains half the acceleration of its buoyancy: the rest
/// goes to the air that it pushes away.
#[test]
fn a_faint_warm_bubble_still_rises() {
    let folder = Folder::new();
    let [(_, triangles), ..] = meshes(&folder);
    let bubble =
        ["1.225 * fall * (1 - 1e-4 * exp(-((x - 5e3)^2 + (y - 5e3)^2) / 1e3^2))", ISOTHERMAL[1]];
    let case = with(atmosphere(2, &triangles, bubble, "slip"), "mesh.refine=2; time.end=12");
    let [cpu, gpu] = BOTH.map(|backend| top_speed(&mut solve(&case, backend)));
    assert_relative_eq!(cpu, 0.5 * 9.81e-4 * 12.0, max_relative = 0.15);
    assert_relative_eq!(cpu, gpu, max_relative = 1e-7);
}

#[test]
fn water_stays_at_rest_beside_an_open_side_however_its_pressure_is_written() {
    let folder = Folder::new();
    let [(_, triangles), ..] = meshes(&folder);
    for overrides in [
        "",
        "boundary.xmax.pressure=4905",
        "boundary.xmax.type=pressure",
        &format!("{triangles}; mesh.scale=1"),
    ] {
        for backend in BOTH {
            let mut simulation = solve(
                &trap("hydrostatic-outlet", &format!("{overrides}; time.end=1; time.dt=0.05")),
                backend,
            );
            assert!(
                top_speed(&mut simulation) < 1e-9 && simulation.warnings().is_empty(),
                "{overrides}"
            );
        }
    }
}

#[test]
fn a_rough_or_impossible_density_does_not_hold_up_the_start() {
    let case = |density: &str| {
        trap("atmosphere-farfield", &format!("initial.density='{density}'; time.steps=2"))
    };
    assert_eq!(
        solve(&case("fall * (1 + 0.1 * mod(4e4 * sin(13*x + 78*y), 1))"), Backend::Cpu).steps(),
        2
    );
    let error = dualflux::Simulation::new(&case("-fall"), &Default::default()).err().unwrap();
    assert!(error.to_string().contains("`initial.density` is -"), "{error}");
}
