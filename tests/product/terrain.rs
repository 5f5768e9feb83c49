//! The scheme of shallow water on terrain: rest, balance, positivity, order and boundaries.

use approx::assert_relative_eq;
use dualflux::{Backend, Case, Options, Precision, Simulation};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::mixed_grid::MixedGrid;
use crate::support::*;

/// Dry and closed, until the overrides say otherwise.
pub fn land(overrides: &str) -> Case {
    let text = "model = { equations = 'shallow-water', bed = 0 }\nboundary.default.type = 'slip'";
    with(Case::from_toml(text).unwrap(), overrides)
}

/// The override for a square of rough cells, of which that share are cut into triangles.
fn rough_mesh(
    folder: &Folder,
    (cells, cuts): (usize, f64),
    seed: u64,
    map: impl Fn([f64; 3]) -> [f64; 3],
) -> String {
    let (name, grid) = (
        format!("{cells}-{cuts}.msh"),
        MixedGrid { cells: vec![cells; 2], cuts, stars: 0.0, seed },
    );
    folder.write(&name, &grid.to_mapped_gmsh(0.22, map));
    format!("mesh={{file='{}'}}", folder.path(&name).display())
}

fn start_in(case: &Case, backend: Backend, precision: Precision) -> Simulation {
    Simulation::new(case, &Options::default().backend(backend).precision(precision).threads(1))
        .unwrap()
}

#[test]
fn a_lake_with_islands_and_steps_stays_at_rest_at_the_sea_and_in_the_mountains() {
    let folder = Folder::new();
    for [east, north, height] in [[0.0; 3], [382_000.3, 6_354_000.7, 1000.0]] {
        let rough = |cuts| {
            rough_mesh(&folder, (16, cuts), 3, |[x, y, _]| {
                [east + 100.0 * x, north + 100.0 * y, 0.0]
            })
        };
        let grid = format!(
            "mesh.box={{min=[{east},{north}], max=[{},{}], cells=[24,20]}}",
            east + 100.0,
            north + 100.0
        );
        for mesh in [grid, rough(1.0), rough(0.5)] {
            let case = land(&format!(
                "{mesh}; define={{X='x - {east}', Y='y - {north}'}}; initial.level={height} + 0.1; time.steps=1; \
                model.bed='{height} - 1.3 + 2*sin(X/9)*cos(Y/7) + 1.7*(X > 60 and X < 75) - 4*(Y < 25)'"
            ));
            for (backend, steps) in [(Backend::Cpu, 2000), (Backend::Gpu, 100)] {
                for (precision, most) in [(Precision::F64, 1e-12), (Precision::F32, 1e-4)] {
                    let mut lake = start_in(&case, backend, precision);
                    lake.advance_steps(steps).unwrap();
                    let dry = lake
                        .fields()
                        .unwrap()
                        .density
                        .iter()
                        .filter(|&&depth| depth < 1e-6)
                        .count();
                    let speed = top_speed(&mut lake);
                    assert!(
                        dry > 40 && speed < most,
                        "{mesh}, {backend:?}, {precision:?}: {dry}, {speed:e}"
                    );
                }
            }
        }
    }
}

#[test]
fn ripples_on_a_jagged_bed_die_down_among_rough_triangles() {
    let folder = Folder::new();
    for seed in 0..4 {
        let mesh = rough_mesh(&folder, (10, 1.0), seed, |node| node);
        let case = land(&format!(
            "{mesh}; model.bed='0.7 + 0.6*sin(977*x*y + {seed})'; initial.level='1 + 1e-6*sin(431*x + 87*y)'; time.steps=1"
        ));
        let mut lake = start(&case, Backend::Cpu);
        let energies = [20, 4000].map(|steps| {
            lake.advance_steps(steps).unwrap();
            lake.totals().unwrap().kinetic_energy
        });
        assert!(energies[1] < 1e-2 * energies[0], "{seed}: {energies:?}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(21), failure_persistence: None, max_shrink_iters: 0, ..ProptestConfig::default() })]

    /// No water can outrun the front of a dam break from the top of the reservoir to the lowest ground.
    #[test]
    fn a_flood_over_any_ground_keeps_its_water_loses_energy_and_has_no_racing_film(
        seed in 0..1000u64,
        cuts in prop::sample::select(&[-1.0, 0.0, 0.5, 1.0][..]),
        [hills, cliffs, noise] in prop::array::uniform3(0.0..0.4),
        manning in prop::sample::select(&[0.0, 0.03][..]),
    ) {
        let folder = Folder::new();
        let mesh = if cuts < 0.0 { "mesh.box.cells=[40,16]".to_owned() } else { rough_mesh(&folder, (14, cuts), seed, |node| node) };
        let bed = format!("{hills}*(1 + sin(9*x + {seed})*cos(7*y))/2 + 2*{cliffs}*(sin(13*x)*sin(11*y + {seed}) > 0.4) + {noise}*abs(sin(977*x*y))/2");
        let case = land(&format!("{mesh}; model.bed='{bed}'; model.manning={manning}; initial.level='if(x < 0.35, 1, -1)'; time.end=3"));
        let mut flood = start(&case, Backend::Cpu);
        let first = flood.totals().unwrap();
        for _ in 0..60 {
            flood.advance_steps(10).unwrap();
            let (totals, depths) = (flood.totals().unwrap(), flood.fields().unwrap().density);
            prop_assert!(depths.iter().all(|&depth| depth >= 0.0));
            prop_assert!((totals.mass / first.mass - 1.0).abs() < 1e-14);
            prop_assert!(totals.total_energy < first.total_energy);
            prop_assert!(top_speed(&mut flood) < 2.0 * 9.81f64.sqrt());
        }
    }
}

#[test]
fn a_vortex_and_a_standing_wave_are_second_order_on_a_grid_and_on_rough_triangles() {
    let vortex = "define={X='mod(x - 0.5*t, 1) - 0.5', Y='y - 0.5', bell='exp(0.5 - (X^2 + Y^2) / 0.03)', h='0.2 - 0.015*25*bell^2 / (2*9.81)'}; \
        mesh.periodic=['x']; initial={density='h', velocity=['0.5 - 5*Y*bell', '5*X*bell']}; exact.density='h'; time.end=0.3";
    let wave = "define.h='1 + 1e-5*cos(pi*x)*cos(pi*y)*cos(pi*sqrt(2*9.81)*t)'; initial.density='h'; exact.density='h'; time.end=0.55";
    let folder = Folder::new();
    for flow in [vortex, wave] {
        for is_rough in [false, true] {
            let errors = [24, 48].map(|cells| {
                let mesh = if is_rough {
                    rough_mesh(&folder, (cells, 1.0), 1, |node| node)
                } else {
                    format!("mesh.box.cells=[{cells},{cells}]")
                };
                l1(&land(&format!("{mesh}; {flow}")), Backend::Cpu, "density")
            });
            assert!(errors[0] > 3.3 * errors[1], "{flow}, {is_rough}: {errors:?}");
        }
    }
}

#[test]
fn a_bore_has_its_speed_and_no_overshoot() {
    for backend in BOTH {
        let case = built_in(
            "dam-break",
            "model.bed=0; initial.density='if(x < 0.4, 1, 0.4)'; exact.riemann.right=[0.4, 0]; time.cfl=0.4",
        );
        let mut bore = solve(&case, backend);
        assert!(bore.errors().unwrap()["density"].l1 < 2e-3);
        let depths = bore.fields().unwrap().density;
        // Stoker's solution has 0.6627 between the two waves.
        assert!(depths[200..].iter().all(|&depth| depth < 0.6627 + 0.02 * 0.2627));
    }
}

const EVERYTHING: &str = "model.bed='0.3*x + 0.5*exp(-30*((x - 0.6)^2 + (y - 0.5)^2)) + (y - 0.4)^2'; initial.level=0.3; \
    model.manning='0.02 + 0.02*y'; model.rain='0.1*sin(9*t)*(x > 0.7) - 0.1*density'; time.steps=60; \
    boundary.xmin={type='level', level='0.3 + 0.2*sin(8*t)'}; boundary.xmax={type='inflow', discharge='0.05*(1 + t)'}; \
    boundary.ymin={type='outflow'}; boundary.ymax={type='farfield', level=0.45, velocity=[0, 0]}";

#[test]
fn the_back_ends_agree_while_land_wets_and_dries() {
    let folder = Folder::new();
    for mesh in
        ["mesh.box.cells=[70,20]".to_owned(), rough_mesh(&folder, (20, 0.5), 1, |node| node)]
    {
        let case = land(&format!("{mesh}; {EVERYTHING}"));
        let [reference, cpu, gpu] = [Backend::Reference, Backend::Cpu, Backend::Gpu]
            .map(|backend| solve(&case, backend).fields().unwrap());
        assert_eq!(cpu, reference);
        let mut threaded =
            Simulation::new(&case, &Options::default().backend(Backend::Cpu).threads(3)).unwrap();
        threaded.advance_to_end().unwrap();
        assert_eq!(cpu, threaded.fields().unwrap());
        assert!(cpu.density.contains(&0.0));
        assert_relative_eq!(&cpu.density[..], &gpu.density[..], epsilon = 1e-8);
        assert_relative_eq!(
            cpu.velocity.as_flattened(),
            gpu.velocity.as_flattened(),
            epsilon = 1e-5
        );
    }
}

#[test]
fn f32_loses_no_drizzle_on_a_deep_lake_and_a_sink_takes_only_what_there_is() {
    for backend in BOTH {
        let case = land(
            "mesh.box={max=[100], cells=[10]}; initial.density=50; model.rain=1e-6; time.end=200",
        );
        let mut lake = start_in(&case, backend, Precision::F32);
        lake.advance_to_end().unwrap();
        assert_relative_eq!(lake.fields().unwrap().density[3] - 50.0, 2e-4, epsilon = 4e-6);

        let puddle = land(
            "mesh.box.cells=[10]; initial.density=0.01; model.rain='if(t < 2, -0.1, 0.02)'; time.end=3",
        );
        assert_relative_eq!(
            solve(&puddle, backend).totals().unwrap().mass,
            0.02,
            max_relative = 1e-5
        );
    }
}

#[test]
fn a_wave_leaves_by_an_outflow_and_the_sea_floods_dry_land_as_a_dam_break_does() {
    for backend in BOTH {
        let pulse = land(
            "mesh.box.cells=[200]; initial.level='1 + 0.01*exp(-200*(x - 0.5)^2)'; boundary.default.type=outflow; time.end=0.3",
        );
        assert!(
            solve(&pulse, backend)
                .fields()
                .unwrap()
                .level
                .iter()
                .all(|level| (level - 1.0).abs() < 2e-4)
        );

        let dry = built_in(
            "ritter",
            "mesh.box={min=[0.4], max=[1], cells=[200]}; boundary.xmin={type='farfield', level=1, velocity=[0]}",
        );
        let mut flood = solve(&dry, backend);
        let critical = 8.0 / 27.0 * 9.81f64.sqrt();
        assert_relative_eq!(flood.totals().unwrap().mass, critical * 0.09, max_relative = 1e-3);
        let finer = with(dry, "mesh.box.cells=[800]");
        assert!(flood.errors().unwrap()["density"].l1 > 3.0 * l1(&finer, backend, "density"));
    }
}

#[test]
fn a_river_enters_by_its_channel_and_takes_its_normal_depth() {
    let valley = "mesh.box={max=[400, 50], cells=[80, 10]}; model.manning=0.03; model.bed='1000 - 0.002*x + 3*(abs(y - 25) > 10)'; \
        boundary.xmin={type='inflow', discharge=30}; boundary.xmax={type='level', level='999.2 + 1.0035'}; time.end=3000";
    let fields = solve(&land(valley), Backend::Cpu).fields().unwrap();
    let normal = (1.5 * 0.03 / 0.002f64.sqrt()).powf(0.6);
    for ([_, y, _], depth) in fields.position.into_iter().zip(fields.density) {
        let expected = if (y - 25.0).abs() > 10.0 { 0.0 } else { normal };
        assert_relative_eq!(depth, expected, max_relative = 0.01);
    }
}

#[test]
fn a_levee_holds_until_it_is_overtopped_and_then_passes_what_a_weir_does() {
    let over = |bed: &str, cells: &str, level: f64, backend| {
        let case = land(&format!(
            "mesh.box={cells}; model.bed='{bed}'; initial.level='if(x < 21, {level}, 0)'; time.end=60; \
            boundary.xmin={{type='level', level={level}}}; boundary.xmax.type=outflow"
        ));
        let fields = solve(&case, backend).fields().unwrap();
        let last = fields.density.len() - 1;
        fields.density[last] * fields.velocity[last][0]
    };
    let weir = (2.0f64 / 3.0 * 0.4).powf(1.5) * 9.81f64.sqrt();
    let bank = "clamp(3.25 - abs(x - 20.5) / 2, 0, 2)";
    let resolved = over(bank, "{max=[30], cells=[240]}", 2.4, Backend::Cpu);
    assert_relative_eq!(resolved, weir, max_relative = 0.05);
    // The fall behind a crest of one or two cells would suck four times as much over it.
    for bed in ["2*(x > 20 and x < 21)", "2*(x > 20 and x < 22)", "max(2 - abs(x - 20.5) / 2, 0)"] {
        for (cells, backend, most) in [
            ("{max=[30], cells=[30]}", Backend::Gpu, 0.15),
            ("{max=[30], cells=[30]}", Backend::Cpu, 0.15),
            ("{max=[30, 2], cells=[30, 2]}", Backend::Cpu, 0.5),
        ] {
            assert_eq!(over(bed, cells, 1.99, backend), 0.0);
            let share = over(bed, cells, 2.4, backend) / weir;
            assert!((share - 1.0).abs() < most, "{bed}, {cells}: {share}");
        }
    }
}

#[test]
fn dry_land_needs_no_key_and_what_terrain_lacks_is_refused() {
    let dry = built_in("dam-break", "initial.density='x < 0.4'");
    assert!(l1(&dry, Backend::Cpu, "density") < 2e-3);
    let plain = |overrides: &str| land(&format!("mesh.box.cells=[8,8]; time.end=1; {overrides}"));
    for (overrides, phrases) in [
        ("model.viscosity=0.1", &["cannot have a viscosity", "`manning`"][..]),
        ("scalar=[{name='dye'}]", &["cannot have scalars"]),
        ("time={local=true}", &["local steps"]),
        ("mesh.box.cells=[2,2,2]", &["a third dimension"]),
        ("model.bed='z'", &["z = 0", "write the bed in x and y"]),
        ("model.bed='log(x - 0.5)'", &["`model.bed` is NaN at (0.0625, 0.0625)"]),
        ("model.manning=33", &["Strickler"]),
        ("model.rain='1 / (x - x)'", &["`model.rain` is inf"]),
        ("initial={level=1, density=1}", &["both give the depth"]),
        ("initial.density=-1", &["zero or more"]),
        ("boundary.default={type='inflow', discharge=1}", &["a table of its own"]),
        ("boundary.xmin={type='inflow', discharge='y'}", &["the whole boundary"]),
        ("model.equations=euler", &["only shallow water has `model.bed`"]),
    ] {
        assert_refused(&plain(overrides), phrases);
    }
    assert_warns(&start(&plain("scheme.time=heun"), Backend::Cpu), &["[scheme] has no effect"]);
    for (overrides, phrase) in [
        ("model.rain='5*t'; time.dt=0.1", "lower `time.dt`"),
        ("model.rain='sqrt(0.5 - t)'", "the rain is NaN"),
    ] {
        for backend in BOTH {
            let error = start(&plain(overrides), backend).advance_to_end().unwrap_err().to_string();
            assert!(error.contains(phrase), "{error}");
        }
    }
}
