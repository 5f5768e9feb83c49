//! `time.local`: the steady state, how soon it comes, and what is said if it does not.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dualflux::{Backend, Case, Options, Precision, Simulation};

use crate::mixed_grid::MixedGrid;
use crate::support::*;

const AEROFOIL: &str = "mesh.aerofoil={cells_around=48, radius=20}";

#[test]
fn the_steady_state_does_not_depend_on_the_way_to_it() {
    let [first, others @ ..] = ["", "time.cfl=0.5", "initial.velocity=[0.3, -0.1]"].map(|way| {
        let case = built_in("aerofoil", &format!("{AEROFOIL}; time.residual=1e-10; {way}"));
        let simulation = steady(&case, Backend::Cpu);
        ["body.cl", "body.cd", "body.cm"].map(|column| last(&simulation, column))
    });
    others.iter().for_each(|other| assert_abs_diff_eq!(first[..], other[..], epsilon = 1e-7));
}

#[test]
fn f32_converges_as_far_as_it_can() {
    let case = built_in("aerofoil", &format!("{AEROFOIL}; time.residual=1e-12"));
    let lift = last(&steady(&case, Backend::Cpu), "body.cl");
    let options = Options::default().backend(Backend::Cpu).precision(Precision::F32);
    let mut single = Simulation::new(&case, &options).unwrap();
    single.advance_to_end().unwrap();
    assert!(single.warnings().is_empty() && single.residual().unwrap() < 1e-4);
    assert_relative_eq!(last(&single, "body.cl"), lift, max_relative = 1e-3);
}

#[test]
fn an_entrance_settles_in_few_steps_to_the_state_of_time_steps() {
    let marched =
        solve(&trap("entrance", "time={steady=1e-7}; scheme.limiter=van-albada"), Backend::Cpu);
    for backend in BOTH {
        let local = steady(&trap("entrance", "time={local=true}"), backend);
        assert!(local.steps() <= 200, "{}", local.steps());
        assert_relative_eq!(
            last(&local, "wall.fx"),
            last(&marched, "wall.fx"),
            max_relative = 1e-4
        );
    }
}

/// A closed domain must keep its mass.
#[test]
fn couette_flow_of_a_gas_has_its_exact_temperature() {
    let overrides = "mesh.box.cells=[2,16]; time={local=true}; output={}";
    for backend in BOTH {
        let mut simulation = start(&built_in("couette", overrides), backend);
        let mass = simulation.totals().unwrap().mass;
        simulation.advance_to_end().unwrap();
        assert_relative_eq!(simulation.totals().unwrap().mass, mass, max_relative = 1e-10);
        let errors = simulation.errors().unwrap();
        assert!(errors["density"].linf < 1e-3 && errors["velocity"].linf < 1e-3, "{errors:?}");
    }
}

#[test]
fn a_heated_cavity_has_its_nusselt_number() {
    let folder = Folder::new();
    let summary = folder.json(
        "run heated-cavity --backend cpu --out here --set time={local=true} --set mesh.box.cells=[32,32]",
    );
    assert_eq!(summary["steady"], true);
    let [areas, fluxes] = ["area", "heat_flux"].map(|name| folder.column("here/hot.csv", name));
    let flow: f64 = areas.iter().zip(fluxes).map(|(area, flux)| area * flux).sum();
    assert_relative_eq!(flow * (1e5_f64 * 0.71).sqrt(), 4.519, max_relative = 0.01);
}

#[test]
fn a_disturbed_stream_turns_uniform_on_random_meshes() {
    let folder = Folder::new();
    for seed in 0..8 {
        let (cells, mach) = [(vec![10, 10], 0.3), (vec![5, 4, 4], 0.6)][seed % 2].clone();
        let (mach, rest) = (mach + 1.2 * (seed / 4) as f64, ", 0".repeat(cells.len() - 2));
        let share = [0.5, 1.0][seed / 2 % 2];
        let grid = MixedGrid { cells, cuts: share, stars: share, seed: seed as u64 };
        folder.write("rough.msh", &grid.to_gmsh(0.15));
        let case = air(&format!(
            "mesh.file='{}'; time={{local=true, residual=1e-8}}; \
             boundary.default={{type='farfield', density=1.4, pressure=1, velocity=[{mach}, 0.1{rest}]}}; \
             initial={{density='1.4 + 0.2*sin(9*x*y)', pressure='1 + 0.2*cos(7*y)', velocity=[{mach}, 0{rest}]}}",
            folder.path("rough.msh").display()
        ));
        let fields = steady(&case, Backend::Cpu).fields().unwrap();
        for (density, velocity) in fields.density.iter().zip(&fields.velocity) {
            assert_abs_diff_eq!([*density, velocity[0]][..], [1.4, mach][..], epsilon = 1e-5);
        }
    }
}

#[test]
fn the_residual_is_in_the_history_the_summary_and_the_report() {
    let folder = Folder::new();
    let outcome = folder.run("run nozzle --backend cpu --out here --set mesh.box.cells=[60,4]");
    assert!(outcome.expect(0, &[]).stdout.contains("steady after"));
    let (summary, residuals) =
        (folder.summary("here"), folder.column("here/history.csv", "residual"));
    assert!(summary["steady"] == true && summary["residual"].as_f64().unwrap() <= 1e-6);
    assert_eq!(residuals.last().copied(), summary["residual"].as_f64());
    assert!(residuals.iter().all(|residual| (0.0..=1.0).contains(residual)));
    assert!(folder.read("here/report.html").contains("with a residual of"));
}

#[test]
fn a_run_that_is_cut_short_says_so_and_goes_on_to_the_same_bits() {
    let folder = Folder::new();
    for case in ["nozzle --set mesh.box.cells=[60,4]", "cavity --set mesh.box.cells=[16,16]"] {
        let run = |out: &str, steps: u64| {
            let time = format!("--set time={{local=true,steps={steps}}} --set output={{}}");
            folder.json(&format!(
                "run {case} --backend cpu --restart --out {}{out} {time}",
                &case[..6]
            ))
        };
        let short = run("broken", 20);
        assert_eq!(short["steady"], false);
        assert!(short["warnings"][0].as_str().unwrap().contains("not steady yet"));
        assert!(run("broken", 5000)["steady"] == true && run("whole", 5000)["steady"] == true);
        let [broken, whole] = ["broken", "whole"]
            .map(|out| folder.cell_data(&format!("{}{out}/final.vtu", &case[..6])));
        assert_eq!(broken, whole);
    }
}

/// The scalar's source has nothing to balance it but where the stream passes.
#[test]
fn a_flow_without_a_steady_state_stalls_and_says_where() {
    let case = air("mesh={box.cells=[12,12], remove='abs(y - 0.54) < 0.01'}; time.local=true; \
         boundary.feed={where='x < 1e-9 and y < 0.5', type='reservoir', total_pressure=1.1, total_density=1}; \
         boundary.exit={where='x > 0.999 and y < 0.5', type='outflow', pressure=1}; \
         scalar=[{name='age', source=1}]");
    let simulation = solve(&case, Backend::Cpu);
    assert!(simulation.steps() < 5000);
    assert_warns(&simulation, &["stalled", "not steady", "`age` changes most, in cell"]);
}

#[test]
fn waiting_for_a_steady_state_on_a_graded_mesh_suggests_local_steps() {
    let waiting = built_in("aerofoil", &format!("{AEROFOIL}; time={{steady=1e-6}}"));
    assert_warns(&start(&waiting, Backend::Cpu), &["`time.local = true`"]);
    let timed = built_in("aerofoil", &format!("{AEROFOIL}; time={{end=1}}"));
    assert!(start(&timed, Backend::Cpu).warnings().is_empty());
}

#[test]
fn what_needs_a_time_is_refused() {
    let nozzle = |overrides| built_in("nozzle", overrides);
    let cases: [(Case, &str); 7] = [
        (
            nozzle("boundary.xmax.pressure='0.7 + t'"),
            "`boundary.xmax.pressure` depends on the time",
        ),
        (nozzle("time.dt=0.1"), "take `dt` out"),
        (nozzle("time.residual=2"), "between 0 and 1"),
        (nozzle("time={end=1, residual=1e-3}"), "set `time.local = true`"),
        (nozzle("output.average_from=1"), "no time to average over"),
        (nozzle("output.every=0.1"), "counts steps"),
        (air("mesh.box.cells=[4,4]; time.local=true"), "depends on the initial momentum"),
    ];
    cases.iter().for_each(|(case, phrase)| assert_refused(case, &[phrase]));
}
