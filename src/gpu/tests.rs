use super::*;
use crate::Case;
use crate::discrete::InitialState;
use crate::solver::Solver;
use crate::solver::backend::Part;
use crate::solver::plan::Plan;
use crate::solver::writer::Tolerance;
use crate::testing::{MixedGrid, discretize, with};

/// `tests/compilers` gives the results to the platforms' own compilers.
fn translate(case: &Case, double: bool) {
    let grid = discretize(case);
    let (plan, program) = Plan::new(&grid, Tolerance::strict(1e-9), 0.0).unwrap();
    let is_unusual = grid.constants.looks_upstream;
    let variant = export::Variant { double, is_shared: is_unusual, is_split: is_unusual };
    let files = export::files(&grid, &program, &plan.kernels(), variant).unwrap();
    assert!(
        files.len() >= 4 * if double { 2 } else { 5 }
            && files.iter().all(|(_, contents)| contents.len() > 500)
    );
}

/// One module has all the kernels.
fn validate(case: &Case, double: bool) {
    let grid = discretize(case);
    let dialect = dialect::Dialect {
        double,
        subgroups: true,
        marks_coherent: true,
        has_fxc: false,
        keeps_loops: false,
        is_shared: false,
        max_workgroups: 9,
    };
    let sources = Blueprint::new(&grid, &Program::new(&grid.layout), dialect, u64::MAX).sources;
    let kernel = translation::Kernel::new(sources.of(0, "transport"), "transport").unwrap();
    assert!(kernel.to_spirv().unwrap().len() > 1000);
}

/// Every dimension, precision, equation of state, preset and stepping, with each remaining switch
/// both on and off.
#[test]
fn every_variant_validates() {
    let models = [
        "model.equations=euler; initial.pressure=1",
        "model.equations=shallow-water",
        "model={equations='barotropic', a=1, gamma=1}",
        "model={equations='barotropic', a=1, gamma=1.4, viscosity=1}",
        "model={equations='incompressible', viscosity=1}; initial={}; scheme.implicit_convection=true",
    ];
    for dimension in 1..=3 {
        let grid = format!(
            "mesh.box.cells={:?}; initial.density=1; boundary.default.type=slip; time.steps=1",
            vec![2; dimension]
        );
        let switches = format!(
            "scheme.convection=centered; scheme.energy_correction=false; time.dt=0.1; model.acceleration={:?}",
            vec!["sin(t)"; dimension]
        );
        for model in models {
            for variant in 0..16 {
                let preset = ["default", "paper"][variant & 1];
                let second_order = if model.contains("incompressible") {
                    "bdf2"
                } else {
                    ["midpoint", "heun"][variant & 1]
                };
                let stepping = [second_order, "euler"][variant >> 1 & 1];
                let switches = ["", &switches][variant >> 2 & 1];
                let overrides = format!(
                    "{grid}; {model}; scheme.preset={preset}; scheme.time={stepping}; {switches}"
                );
                validate(&with(Case::from_toml("").unwrap(), &overrides), variant >= 8);
            }
        }
    }
}

#[test]
fn every_shape_validates_and_translates() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (dimension, shapes) in [(2, 2), (3, 4)] {
        std::fs::write(
            &file,
            MixedGrid { cells: vec![4; dimension], cuts: 0.5, stars: 0.5, seed: 1 }.to_gmsh(0.0),
        )
        .unwrap();
        for preset in ["default", "paper"] {
            let overrides = format!(
                "mesh={{file='{}'}}; initial={{density=1, pressure=1}}; scheme.preset={preset}",
                file.path().display()
            );
            let case = with(Case::load("quadrants").unwrap(), &overrides);
            assert_eq!(discretize(&case).mesh().blocks.len(), shapes);
            [false, true].into_iter().for_each(|double| translate(&case, double));
        }
    }
}

#[test]
fn shaders_evaluate_every_function_as_the_host_does() {
    let expressions = [
        "-x^2 + x^7 / (2 + t) - 3*x*t",
        "(x < t) + 2*(x <= 0.5) + 4*(x > t) + 8*(x >= 0.5) + 16*(x == 0.5) + 32*(x != t)",
        "if(x > 0 and t > 0 or not x < -1, 1, 2)",
        "abs(x*t) + sign(x*t) + floor(x + t) + ceil(x - t) + round(x + t) + mod(x + t, 0.7)",
        "min(x, t) + max(x, t) + clamp(x, -t, t) + sqrt(x*x + t) + hypot(x, t)",
        "exp(5*x*t)",
        "log(1e-20 * t * (3 + x)) + ln(t) + log10(1e25 * t)",
        "pow(2.1 + x, 3.3*t) + (x*t)^11 + (x*t)^10 + (x*t)^0 + (x - t)^-3",
        "sin(40*x*t) + cos(17*x*t)",
        "tan(x*t)",
        "asin(x*t) + acos(x*t) + atan(9*x*t) + atan2(t, x) + atan2(x*t, -t)",
        "sinh(x*t) + cosh(x*t) + tanh(300*x*t)",
        "if(t > 0, 1, log(0))",
    ];
    const TIME: f64 = 0.375;
    for (double, tolerance) in [(true, 2e-14), (false, 1e-5)] {
        let adapter = Adapter::choose(None, double, 0).unwrap();
        for expression in expressions {
            let overrides = format!(
                "mesh.box={{min=[-2], max=[2], cells=[16]}}; model.equations=shallow-water; initial.density=1; \
                 boundary.default.type=slip; time.steps=1; model.acceleration='if(t > 0, {expression}, 0)'"
            );
            let grid = discretize(&with(Case::from_toml("").unwrap(), &overrides));
            let mut gpu = Gpu::new(
                &adapter,
                double,
                &grid,
                Program::new(&grid.layout),
                &[Kernel::Forcing],
                &InitialState::new(&grid).unwrap().values,
            )
            .unwrap();
            let launch = (Kernel::Forcing, Stage { start: 0, source: 0, target: 1 });
            gpu.execute(&[launch], Clock { origin: TIME, ..Clock::default() }).unwrap();
            let values = gpu
                .buffers
                .read(&gpu.gpu, &gpu.buffers.prescribed, 0..grid.forcing.initial.len())
                .unwrap();
            for face in 0..grid.layout.faces {
                let (cell, slot) = grid.numbering.owner(face);
                let point = grid.mesh().face_centre(cell, slot);
                let expected = grid.problem.acceleration[0].expr.eval(point, TIME);
                let found = values[grid.layout.acceleration(0) + face];
                assert!(
                    (found - expected).abs() <= tolerance * expected.abs().max(1.0),
                    "{expression} at {}: {found}, not {expected}",
                    point.x
                );
            }
        }
    }
}

#[test]
fn a_case_larger_than_the_adapters_buffers_is_refused() {
    let grid = discretize(&Case::load("quadrants").unwrap());
    let mut adapter = Adapter::choose(None, false, 0).unwrap();
    (adapter.report.max_buffer_bytes, adapter.report.max_storage_buffers) = (1 << 20, 8);
    let error =
        Gpu::new(&adapter, false, &grid, Program::new(&grid.layout), &[], &[]).err().unwrap();
    assert_eq!(error.kind(), crate::ErrorKind::Input);
    let message = error.to_string();
    assert!(
        message.contains("13 buffers of up to 1 MiB, and the limit is 8 (about 2")
            && message.contains("--backend cpu"),
        "{message}"
    );
}

/// A solver in f64 that has taken three steps, on an adapter that seems to have other limits.
fn after_three_steps(grid: &Discretization, limit: impl FnOnce(&mut Adapter)) -> Solver {
    let mut adapter = Adapter::choose(None, true, 0).unwrap();
    limit(&mut adapter);
    let (initial, (plan, program)) =
        (InitialState::new(grid).unwrap(), Plan::new(grid, Tolerance::strict(1e-12), 0.0).unwrap());
    let gpu = Gpu::new(&adapter, true, grid, program, &plan.kernels(), &initial.values).unwrap();
    let mut solver = Solver::new(grid, plan, Box::new(gpu), initial.rate).unwrap();
    solver.advance(grid, 1.0, 3).unwrap();
    solver
}

#[test]
fn arrays_in_several_bindings_and_dispatches_in_rows_give_the_same_bits() {
    for (name, cells, binding_bytes) in
        [("blast3d", "[12, 10, 9]", 1 << 16), ("cavity", "[36, 36]", 1 << 17)]
    {
        let grid = discretize(&with(Case::load(name).unwrap(), &format!("mesh.box.cells={cells}")));
        let mut whole = after_three_steps(&grid, |_| ());
        let mut split = after_three_steps(&grid, |adapter| {
            (adapter.report.max_buffer_bytes, adapter.max_workgroups) = (binding_bytes, 7)
        });
        assert!(whole.bytes() as u64 > 8 * binding_bytes);
        assert!(whole.read_state().unwrap() == split.read_state().unwrap());
        assert_eq!(whole.totals().unwrap(), split.totals().unwrap());
    }
}

#[test]
fn a_device_without_subgroups_or_timestamps_gives_the_same_flow_and_counts() {
    let grid = discretize(&with(Case::load("cavity").unwrap(), "mesh.box.cells=[36, 36]"));
    let mut full = after_three_steps(&grid, |Adapter { report, .. }| {
        assert!(report.subgroups && report.timestamps)
    });
    let mut bare = after_three_steps(&grid, |Adapter { report, .. }| {
        (report.subgroups, report.timestamps) = (false, false)
    });
    let [timed, untimed] = [&mut full, &mut bare].map(|solver| {
        *solver.backend().profile() = Some(Profile::default());
        solver.advance(&grid, 1.0, 1).unwrap();
        solver.backend().profile().take().unwrap().0
    });
    assert!(
        timed.iter().all(|cost| cost.seconds.is_some())
            && untimed.iter().all(|cost| cost.seconds.is_none())
    );
    assert!(timed.iter().map(|cost| cost.name).eq(untimed.iter().map(|cost| cost.name)));
    approx::assert_abs_diff_eq!(
        full.read_state().unwrap()[..],
        bare.read_state().unwrap()[..],
        epsilon = 1e-10
    );
}

#[test]
fn the_coarse_levels_of_a_cycle_share_one_dispatch() {
    let grid = discretize(&Case::load("cavity").unwrap());
    let (plan, program) = Plan::new(&grid, Tolerance::strict(1e-9), 0.0).unwrap();
    let gpu = Gpu::new(&Adapter::choose(None, false, 0).unwrap(), false, &grid, program, &[], &[])
        .unwrap();
    let iteration =
        &plan.solves.iter().find(|solve| solve.name == "pressure").unwrap().iterations[0];
    let launches: Vec<_> = iteration
        .iter()
        .map(|&kernel| (kernel, Stage { start: 0, source: 0, target: 1 }))
        .collect();
    let mut sequences = gpu.dispatcher.dispatches(&launches, Part::All);
    sequences.retain(|dispatch| dispatch.entry_point == "linear_sequence");
    assert!(matches!(sequences[..], [only] if only.groups[1] >= 9));
}

#[test]
fn the_ranks_of_a_machine_take_its_gpus_in_turn() {
    let found = Adapter::choose(None, false, 0).unwrap().report;
    let machine = [("card", "vulkan"), ("card", "dx12"), ("card", "vulkan"), ("chip", "vulkan")]
        .map(|(name, api)| AdapterReport { name: name.into(), api: api.into(), ..found.clone() });
    let turns =
        |first| [0, 1, 2].map(|turn| super::adapter::in_turn(&machine.each_ref(), first, turn));
    assert_eq!((turns(0), turns(3)), ([0, 2, 0], [3, 3, 3]));
}

#[test]
fn submissions_follow_the_measured_pace() {
    let stage = Stage { start: 0, source: 0, target: 1 };
    let all = [Dispatch {
        entry_point: "linear",
        block: 0,
        groups: [1, 1],
        stage,
        op: 0,
        bytes: 99_000_000,
    }; 100];
    let lengths = |pace: &mut Pace| {
        let mut waiting = &all[..];
        std::iter::from_fn(|| pace.take(&mut waiting).map(<[_]>::len)).collect::<Vec<_>>()
    };
    let mut pace = Pace::new();
    assert_eq!(lengths(&mut pace), [1; 100]);
    // A stopped batch, and one measurement, do not make it trust a speed.
    pace.finish(true);
    pace.learn(1e-12);
    assert_eq!(lengths(&mut pace), [1; 100]);
    (0..20).for_each(|_| pace.learn(1e-12));
    assert_eq!(lengths(&mut pace), [100]);
    // At 25 GB/s, a tenth of a second holds 25 of them.
    pace.learn(4e-11);
    assert_eq!(lengths(&mut pace), [25; 4]);
}

#[test]
fn the_length_of_the_submissions_changes_no_bit() {
    let grid = discretize(&with(Case::load("quadrants").unwrap(), "mesh.box.cells=[20, 20]"));
    let [short, long] = [1.0, 1e-15].map(|seconds_per_byte| {
        let (initial, (plan, program)) = (
            InitialState::new(&grid).unwrap(),
            Plan::new(&grid, Tolerance::strict(1e-12), 0.0).unwrap(),
        );
        let adapter = Adapter::choose(None, false, 0).unwrap();
        let mut gpu =
            Gpu::new(&adapter, false, &grid, program, &plan.kernels(), &initial.values).unwrap();
        (0..50).for_each(|_| gpu.pace.learn(seconds_per_byte));
        let mut solver = Solver::new(&grid, plan, Box::new(gpu), initial.rate).unwrap();
        solver.advance(&grid, 1.0, 10).unwrap();
        solver.read_state().unwrap()
    });
    assert!(short == long);
}

#[test]
fn the_text_for_fxc_gives_the_same_flow() {
    let grid = discretize(&with(Case::load("sedov3d").unwrap(), "define.n=6"));
    let mut usual = after_three_steps(&grid, |_| ());
    let mut rolled = after_three_steps(&grid, |Adapter { report, .. }| {
        (report.api, report.subgroups) = ("dx12".into(), false)
    });
    approx::assert_relative_eq!(
        usual.read_state().unwrap()[..],
        rolled.read_state().unwrap()[..],
        max_relative = 1e-11,
        epsilon = 1e-13
    );
}
