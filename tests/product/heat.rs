//! Buoyancy, a wall's heat flux, and a viscosity that varies. `validate heat` has De Vahl Davis's cavity.

use approx::assert_relative_eq;
use dualflux::{Backend, Case};

use crate::mixed_grid::MixedGrid;
use crate::support::*;

/// A unit square of mixed cells.
fn plane(folder: &Folder, cells: usize, roughness: f64) -> String {
    let name = format!("{cells}.msh");
    folder.write(
        &name,
        &MixedGrid { cells: vec![cells; 2], cuts: 0.5, stars: 0.0, seed: 7 }.to_gmsh(roughness),
    );
    format!("mesh={{file='{}'}}", folder.path(&name).display())
}

fn liquid(overrides: &str) -> Case {
    with(
        Case::from_toml("model.equations = 'incompressible'\nboundary.default.type = 'wall'")
            .unwrap(),
        overrides,
    )
}

#[test]
fn hot_couette_flow_is_second_order_with_either_diffusion() {
    for diffusion in ["explicit", "implicit"] {
        let errors = [8, 16].map(|cells| {
            let case = built_in(
                "couette-hot",
                &format!("mesh.box.cells=[1,{cells}]; scheme.diffusion={diffusion}"),
            );
            solve(&case, Backend::Cpu).errors().unwrap()
        });
        for field in ["density", "velocity"] {
            let order = (errors[0][field].l1 / errors[1][field].l1).log2();
            println!("{diffusion}: order {order:.2} of the {field}");
            assert!(order > 1.8, "{diffusion}: {errors:?}");
        }
    }
}

/// With μ = e^y the shear is the same at every height, so u is linear in e^−y.
#[test]
fn a_liquid_with_a_varying_viscosity_has_the_exact_profile_and_shear() {
    let folder = Folder::new();
    let shear = 1.0 / (1.0 - (-1_f64).exp());
    for mesh in [
        |_: &Folder, cells| format!("mesh.box.cells=[{cells},{cells}]"),
        |folder: &Folder, cells| plane(folder, cells, 0.0),
    ] {
        let errors = [8, 16].map(|cells| {
            let overrides = format!(
                "{}; mesh.periodic=['x']; model.viscosity='exp(level)'; scalar=[{{name='level', initial='y', diffusivity=10}}]; time.end=3; \
                 boundary.ymin={{type='wall', scalars.level=0}}; boundary.ymax={{type='wall', velocity=[1, 0], scalars.level=1}}; \
                 exact.velocity=['{shear} * (1 - exp(-y))', 0]; force=[{{name='floor', boundary='ymin'}}]",
                mesh(&folder, cells)
            );
            let mut simulation = solve(&liquid(&overrides), Backend::Cpu);
            assert_relative_eq!(simulation.monitors()["floor.fx"].last, shear, max_relative = 0.01);
            simulation.errors().unwrap()["velocity"].l1
        });
        assert!(errors[0] > 3.4 * errors[1] && errors[1] < 1e-3, "{errors:?}");
    }
}

#[test]
fn a_walls_heat_flux_gives_its_energy_and_the_conduction_profile() {
    let folder = Folder::new();
    let text = "mesh.box = { max = [0.001], cells = [16] }\ntime.end = 2e-5\noutput = { fields = ['temperature'], pictures = false }\n\
        model = { equations = 'euler', gas_constant = 287, viscosity = '1.458e-3 * temperature^1.5 / (temperature + 110.4)' }\n\
        initial = { density = 1.2, pressure = '1.2 * 287 * 300' }\nprobe = [{ name = 'p', at = [0.0005] }]\n\
        boundary.xmin = { type = 'wall', heat_flux = 5e5 }\nboundary.xmax.type = 'wall'\nsurface = [{ name = 'far', boundary = 'xmax' }]";
    folder.write("my.toml", text);
    for diffusion in ["explicit", "implicit"] {
        let run = |more: &str| {
            folder.json(&format!("run my.toml --out out --force --backend cpu --set scheme.diffusion={diffusion} {more}"))
        };
        run("");
        let energies = folder.column("out/history.csv", "total_energy");
        assert_relative_eq!(
            energies[energies.len() - 1] - energies[0],
            5e5 * 2e-5,
            max_relative = 1e-10
        );

        let summary = run("--set boundary.xmax.temperature=300 --set time.end=3e-4");
        assert_relative_eq!(
            folder.column("out/far.csv", "wall_heat_flux")[0],
            -5e5,
            max_relative = 1e-3
        );
        // Fourier's law, from the cold wall to the middle.
        let conductivity = |t: f64| 1.458e-3 * t.powf(1.5) / (t + 110.4) * 3.5 * 287.0 / 0.71;
        let rise = (0..1000).fold(0.0, |rise, _| rise + 5e5 * 5e-7 / conductivity(300.0 + rise));
        assert_relative_eq!(
            summary["monitors"]["p.temperature"]["last"].as_f64().unwrap() - 300.0,
            rise,
            max_relative = 0.005
        );
        assert_eq!(folder.cell_data("out/final.vtu")["temperature"].len(), 16);
    }
}

/// In kelvins, the weight that the expansion takes away is as large as gravity itself.
#[test]
fn stratified_air_stays_at_rest_on_a_rough_mesh() {
    let folder = Folder::new();
    for (initial, top) in [("300 + 10 * y", "wall"), ("300", "outflow")] {
        let overrides = format!(
            "{}; model.density=1.2; model.viscosity=1.8e-5; model.acceleration=[0, -9.81]; time.end=600; boundary.ymax.type={top}; \
             scalar=[{{name='temperature', initial='{initial}', expansion=0.0033}}]",
            plane(&folder, 10, 0.15)
        );
        let speed = top_speed(&mut solve(&liquid(&overrides), Backend::Cpu));
        assert!(speed < 1e-6, "{initial}: {speed:e}");
    }
}

/// The standing wave of a box has the frequency N / √2.
#[test]
fn an_internal_wave_has_its_frequency() {
    let gas = "model={equations='barotropic', a=400, gamma=1}; initial.density='exp(-(y - y^2 / 2) / 400)'";
    for model in ["model.equations=incompressible", gas] {
        let overrides = format!(
            "mesh.box.cells=[16,16]; {model}; model.acceleration=[0, -1]; boundary.default.type=slip; time.end=40; output.statistics_from=0; \
             initial.velocity=['1e-3 * sin(pi*x) * cos(pi*y)', '-1e-3 * cos(pi*x) * sin(pi*y)']; \
             scalar=[{{name='heat', initial='y', expansion=1}}]; probe=[{{name='p', at=[0.5, 0.1]}}]"
        );
        let swing = solve(&liquid(&overrides), Backend::Cpu).monitors()["p.velocity_x"];
        assert_relative_eq!(
            swing.frequency.unwrap() * std::f64::consts::TAU,
            0.5_f64.sqrt(),
            max_relative = 0.02
        );
        assert!(swing.max < 1.05e-3, "{swing:?}");
    }
}
