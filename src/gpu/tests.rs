use glam::DVec3;
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ShaderStages, SubgroupOperationSet, ValidationFlags, Validator};

use super::*;
use crate::Case;
use crate::discrete::InitialState;
use crate::solver::Solver;
use crate::solver::backend::Part;
use crate::solver::plan::Plan;
use crate::testing::{MixedGrid, discretize, with};

fn translate(case: &Case, double: bool) {
    let discretization = discretize(case);
    let program = Program::new(&discretization.layout);
    let tables = Tables::new(&discretization, &program);
    // Half of the variants have subgroups, and arrays in several pieces.
    let dialect = Dialect { double, subgroups: discretization.constants.looks_upstream };
    let binding_bytes =
        if dialect.subgroups { 4 * program.scratch_length() as u64 / 3 } else { u64::MAX };
    let sizes = Sizes::new(&discretization, &program, &tables, Encoding { double }, binding_bytes);
    for block in &tables.blocks {
        translate_source(
            shader::source(&discretization, block, (&tables.offsets, &sizes), dialect),
            dialect,
        );
    }
}

fn translate_source(source: String, Dialect { double, subgroups }: Dialect) {
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let mut capabilities = Capabilities::empty();
    capabilities.set(Capabilities::FLOAT64, double);
    capabilities.set(Capabilities::SUBGROUP, subgroups);
    let info = Validator::new(ValidationFlags::all(), capabilities)
        .subgroup_stages(ShaderStages::COMPUTE)
        .subgroup_operations(SubgroupOperationSet::all())
        .validate(&module)
        .unwrap();
    assert_eq!(module.entry_points.len(), 17);

    assert!(!spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap().is_empty());
    if !double {
        let options = msl::Options { lang_version: (2, 3), ..Default::default() };
        let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(metal.entry_point_names.iter().all(|name| name.is_ok()));
        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        let direct =
            hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(direct.entry_point_names.iter().all(|name| name.is_ok()));
    }
}

/// Every dimension, precision, equation of state, preset and stepping, with each remaining switch
/// both on and off.
#[test]
fn every_variant_validates_and_translates() {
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
                let stepping =
                    [if model.contains("incompressible") { "bdf2" } else { "heun" }, "euler"]
                        [variant >> 1 & 1];
                let switches = ["", &switches][variant >> 2 & 1];
                let overrides = format!(
                    "{grid}; {model}; scheme.preset={preset}; scheme.time={stepping}; {switches}"
                );
                translate(&with(Case::from_toml("").unwrap(), &overrides), variant >= 8);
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
                &[],
                &InitialState::new(&grid).unwrap().values,
            )
            .unwrap();
            let launch = (Kernel::Forcing, Stage { start: 0, source: 0, target: 1 });
            gpu.execute(&[launch], Clock { origin: TIME, ..Clock::default() }).unwrap();
            let values = gpu
                .buffers
                .read(&gpu.gpu, &gpu.buffers.prescribed, 0..grid.forcing.initial.len())
                .unwrap();
            for (face, sample) in grid.forcing.samples.iter().enumerate() {
                let expected = grid.forcing.expressions[0].eval(DVec3::X * sample.point.x, TIME);
                let found = values[grid.layout.acceleration(0) + face];
                assert!(
                    (found - expected).abs() <= tolerance * expected.abs().max(1.0),
                    "{expression} at {}: {found}, not {expected}",
                    sample.point.x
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
fn after_three_steps(grid: &Discretization, limit: impl FnOnce(&mut AdapterReport)) -> Solver {
    let mut adapter = Adapter::choose(None, true, 0).unwrap();
    limit(&mut adapter.report);
    let (initial, (plan, program)) =
        (InitialState::new(grid).unwrap(), Plan::new(grid, 1e-12, 0.0).unwrap());
    let gpu = Gpu::new(&adapter, true, grid, program, &[], &initial.values).unwrap();
    let mut solver = Solver::new(grid, plan, Box::new(gpu), initial.rate).unwrap();
    solver.advance(grid, 1.0, 3).unwrap();
    solver
}

#[test]
fn arrays_in_several_bindings_give_the_same_bits() {
    for (name, cells, binding_bytes) in
        [("blast3d", "[12, 10, 9]", 1 << 16), ("cavity", "[36, 36]", 1 << 17)]
    {
        let grid = discretize(&with(Case::load(name).unwrap(), &format!("mesh.box.cells={cells}")));
        let mut whole = after_three_steps(&grid, |_| ());
        let mut split = after_three_steps(&grid, |report| report.max_buffer_bytes = binding_bytes);
        assert!(whole.bytes() as u64 > 8 * binding_bytes);
        assert!(whole.read_state().unwrap() == split.read_state().unwrap());
        assert_eq!(whole.totals().unwrap(), split.totals().unwrap());
    }
}

#[test]
fn a_device_without_subgroups_or_timestamps_gives_the_same_flow_and_counts() {
    let grid = discretize(&with(Case::load("cavity").unwrap(), "mesh.box.cells=[36, 36]"));
    let mut full =
        after_three_steps(&grid, |report| assert!(report.subgroups && report.timestamps));
    let mut bare =
        after_three_steps(&grid, |report| (report.subgroups, report.timestamps) = (false, false));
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
    let (plan, program) = Plan::new(&grid, 1e-9, 0.0).unwrap();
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
