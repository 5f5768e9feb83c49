//! Flows on triangles, tetrahedra, prisms and pyramids.

use dualflux::Backend::Cpu;
use dualflux::Case;

use crate::mixed_grid::MixedGrid;
use crate::support::*;

/// Writes a grid, and returns the override that names it.
fn grid(folder: &Folder, cells: &[usize], splitting: f64, roughness: f64) -> String {
    let text = MixedGrid { cells: cells.to_vec(), cuts: splitting, stars: splitting, seed: 1 }
        .to_gmsh(roughness);
    folder.write("grid.msh", &text);
    format!("mesh={{file='{}'}}", folder.path("grid.msh").display())
}

fn orders(name: &str, errors: &[f64]) -> impl Iterator<Item = f64> + use<> {
    let orders: Vec<f64> = errors.windows(2).map(|pair| (pair[0] / pair[1]).log2()).collect();
    println!(
        "{name}: errors {:?}, orders {orders:.2?}",
        errors.iter().map(|error| format!("{error:.2e}")).collect::<Vec<_>>()
    );
    orders.into_iter()
}

/// A contact converges like h^(2/3) at second order, and like h^(1/2) at first.
#[test]
fn sod_converges_on_triangles_and_on_all_four_solids() {
    let folder = Folder::new();
    for (name, across, splitting, shapes) in
        [("triangles", &[8][..], 1.0, 1), ("all four solids", &[3, 3], 0.5, 4)]
    {
        let errors = [50, 100, 200].map(|along| {
            let mesh = grid(&folder, &[&[along], across].concat(), splitting, 0.15);
            assert_eq!(
                folder.json("mesh grid.msh")["cell_types"].as_object().unwrap().len(),
                shapes
            );
            let section: f64 = across.iter().map(|&count| count as f64 / along as f64).product();
            l1(&built_in("sod", &format!("{mesh}; boundary.default.type=slip")), Cpu, "density")
                / section
        });
        assert!(orders(name, &errors).all(|order| order > 0.6));
        assert!(errors[2] < 2.2e-3);
    }
}

/// Without the convection's part of the exchange, these are first order.
#[test]
fn a_vortex_converges_at_second_order_on_triangles_prisms_and_hexahedra() {
    let folder = Folder::new();
    let shift = "define.s=min((x - 1.2 - t)^2 + (y - 1.2 - t)^2, 1); define.u=1 - spin * (y - 1.2 - t); define.v=1 + spin * (x - 1.2 - t)";
    let solid = "initial.velocity=['u','v',0]; exact.velocity=['u','v',0]; boundary.zmin.type=slip; boundary.zmax.type=slip";
    for (name, layers) in [("triangles", &[][..]), ("prisms", &[1]), ("hexahedra", &[1])] {
        let errors = [48, 96].map(|side| {
            let cells = [&[side, side], layers].concat();
            let cuts = if name == "hexahedra" { 0.0 } else { 1.0 };
            folder.write("grid.msh", &MixedGrid { cells, cuts, stars: 0.0, seed: 1 }.to_gmsh(0.0));
            let overrides = format!(
                "mesh={{file='{}', scale=3.2}}; {shift}; {}",
                folder.path("grid.msh").display(),
                if layers.is_empty() { "" } else { solid }
            );
            l1(&built_in("vortex", &overrides), Cpu, "density")
                / (3.2 / side as f64).powi(layers.len() as i32)
        });
        assert!(orders(name, &errors).all(|order| order > 1.8));
    }
}

#[test]
fn the_steady_cylinder_has_its_drag_on_gmsh_triangles() {
    let case =
        built_in("dfg-2d1", &format!("mesh.file='{}'", mesh_folder().join("dfg.msh").display()));
    let drag = solve(&case, Cpu).monitors()["cylinder.cd"].last;
    println!("drag coefficient {drag:.4}");
    // John and Matthies (2001).
    approx::assert_relative_eq!(drag, 5.579_535, max_relative = 0.01);
}

/// The symmetric stress would be first order without its penalty on the vorticity's jumps.
#[test]
fn decaying_vortices_converge_at_second_order_on_triangles() {
    let folder = Folder::new();
    for form in ["laplacian", "symmetric"] {
        let errors = [12, 24].map(|side| {
            let overrides = format!(
                "{}; define={{f='exp(-2*pi^2*0.05*t)', u='sin(pi*x)*cos(pi*y)*f', v='-cos(pi*x)*sin(pi*y)*f'}}; \
                 model={{equations='incompressible', viscosity=0.05}}; initial.velocity=['u','v']; exact.velocity=['u','v']; \
                 boundary.default={{type='inflow', velocity=['u','v']}}; time={{end=0.25, dt=0.002}}; scheme.viscous_form={form}",
                grid(&folder, &[side; 2], 1.0, 0.0)
            );
            solve(&with(Case::from_toml("").unwrap(), &overrides), Cpu).errors().unwrap()["velocity"].l2
        });
        assert!(orders(form, &errors).all(|order| order > 1.8));
    }
}

/// Two-point fluxes alone leave 3% of the temperature's rise on any number of these triangles.
#[test]
fn couettes_temperature_converges_on_triangles() {
    let folder = Folder::new();
    for diffusion in ["explicit", "implicit"] {
        let errors = [8, 16].map(|side| {
            let mesh = grid(&folder, &[2, side], 1.0, 0.0);
            let overrides = format!("{mesh}; mesh.scale={}; mesh.periodic=['x']; time={{end=25}}; scheme.diffusion={diffusion}", 2.0 / side as f64);
            solve(&built_in("couette", &overrides), Cpu).errors().unwrap()["density"].linf
        });
        assert!(orders(diffusion, &errors).all(|order| order > 1.5) && errors[1] < 5e-4);
    }
}

#[test]
fn noise_does_not_grow_where_gas_enters_by_an_outflow() {
    let folder = Folder::new();
    for cells in [&[12, 12][..], &[4, 4, 4]] {
        for mach in [0.0, 0.5, 3.0] {
            let velocity =
                [format!("{mach} + noise"), format!("0.4 * {mach} - noise"), "noise".to_owned()];
            let case = air(&format!(
                "{}; define.noise=1e-4 * sin(1e4 * x + 3e4 * y + 7e4 * z * x); initial={{density='1.4 + noise', pressure=1, velocity={:?}}}; \
                 exact.density=1.4; boundary.default.type=outflow; time.steps=1000",
                grid(&folder, cells, 0.7, 0.15),
                &velocity[..cells.len()]
            ));
            let error = solve(&case, Cpu).errors().unwrap()["density"].linf;
            assert!(error < 1e-3, "{error} at Mach {mach} on {cells:?}");
        }
    }
}

#[test]
fn strong_shocks_stay_positive_and_conserve() {
    let folder = Folder::new();
    for (name, cells) in [("sedov", &[24, 24][..]), ("sedov3d", &[8, 8, 8])] {
        let overrides =
            format!("{}; define.n={}; time.end=0.3", grid(&folder, cells, 0.6, 0.15), cells[0]);
        let mut simulation = start(&built_in(name, &overrides), Cpu);
        let before = simulation.totals().unwrap().total_energy;
        simulation.advance_to_end().unwrap();
        approx::assert_relative_eq!(
            simulation.totals().unwrap().total_energy,
            before,
            max_relative = 1e-12
        );
        assert!(simulation.fields().unwrap().density.iter().any(|&density| density > 1.5));
    }
}

#[test]
fn a_files_periodic_pairs_are_joined_unless_the_case_says_otherwise() {
    let folder = Folder::new();
    std::fs::copy(mesh_folder().join("formats/ring-4.1-binary.msh"), folder.path("ring.msh"))
        .unwrap();
    let (report, check) =
        (folder.json("mesh ring.msh"), "check quadrants --backend cpu --set mesh.file=ring.msh");
    assert_eq!((&report["faces"], &report["periodic"][0][0]), (&30.into(), &2.0.into()));
    assert_eq!(report["boundary_extents"]["right"]["min"][0], 2.0);
    for (more, boundary_faces) in [
        ("", 6),
        ("--set mesh.refine=2", 24),
        ("--set mesh.periodic=false", 12),
        ("--set mesh.periodic=['y']", 6),
    ] {
        assert_eq!(
            folder.json(&format!("{check} {more}"))["boundary_faces"],
            boundary_faces,
            "{more}"
        );
    }
    folder
        .run(&format!("{check} --set boundary.left.type=slip"))
        .expect(2, &["`left` has no faces left", "periodic = false"]);
}

#[test]
fn noise_at_rest_decays_on_every_shape() {
    let folder = Folder::new();
    for (cells, cuts, stars) in [
        (&[12, 12][..], 0.0, 0.0),
        (&[12, 12], 1.0, 0.0),
        (&[4, 4, 4], 0.0, 0.0),
        (&[4, 4, 4], 1.0, 0.0),
        (&[4, 4, 4], 0.0, 1.0),
        (&[4, 4, 4], 1.0, 1.0),
    ] {
        folder.write(
            "grid.msh",
            &MixedGrid { cells: cells.to_vec(), cuts, stars, seed: 2 }.to_gmsh(0.2),
        );
        let case = air(&format!(
            "mesh={{file='{}'}}; define.noise=1e-4 * sin(1e4 * x + 3e4 * y * y + 7e4 * z * x); \
             initial={{density=1, pressure='1 + noise', velocity={:?}}}; exact.pressure=1; boundary.default.type=slip; time.steps=1",
            folder.path("grid.msh").display(),
            &["noise", "-noise", "noise"][..cells.len()]
        ));
        let mut simulation = start(&case, Cpu);
        let [early, late] = [100, 900].map(|steps| {
            simulation.advance_steps(steps).unwrap();
            simulation.totals().unwrap().kinetic_energy
        });
        assert!(late < 0.5 * early, "from {early} to {late} on {cells:?}, {cuts}, {stars}");
    }
}

#[test]
fn a_channel_of_rough_tetrahedra_has_poiseuilles_pressure_drop() {
    let folder = Folder::new();
    let overrides = format!(
        "{}; define.u=6 * (2*y) * (1 - 2*y); model={{equations='incompressible', viscosity=0.005}}; \
         initial={{velocity=['u',0,0], pressure='0.24 * (1 - x)'}}; time.end=1; \
         boundary={{xmin={{type='inflow', velocity=['u',0,0]}}, xmax={{type='outflow'}}, ymin={{type='wall'}}, ymax={{type='wall'}}, default={{type='slip'}}}}; \
         force=[{{name='floor', boundary='ymin'}}, {{name='roof', boundary='ymax'}}]",
        grid(&folder, &[16, 8, 1], 1.0, 0.2)
    );
    let forces = solve(&with(Case::from_toml("").unwrap(), &overrides), Cpu).monitors();
    let drag = forces["floor.fx"].last + forces["roof.fx"].last;
    println!("drag over the exact one: {}", drag / 0.0075);
    approx::assert_relative_eq!(drag, 0.24 * 0.5 / 16.0, max_relative = 0.03);
}
