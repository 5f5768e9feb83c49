//! The software adapter poses as a GPU, sound or flawed.

use super::compare::compare;
use super::engine::Engine;
use super::options::{Backend, Options, Precision};
use super::simulation::Simulation;
use crate::discrete::Discretization;
use crate::gpu::flaw::Flaw;
use crate::testing::{MixedGrid, discretize, with};
use crate::{Case, ErrorKind, Existing};

const WRONG_LIMITER: &[(&str, &str)] = &[("ahead * (0.5 - THIRD", "ahead * (0.4 - THIRD")];
/// What a compiler may do that takes all values to be finite.
const FAST_MATH: [(&str, &str); 2] = [
    ("(bitcast<u32>(f32(value)) & 0x7f800000u) != 0x7f800000u", "true"),
    ("if leads(bits) &&", "if leads(bits) && bits < 0x7f800000u &&"),
];

fn flawed(backend: Backend, flaw: Flaw) -> Options {
    Options { backend, flaw: Some(flaw), ..Options::default() }
}

fn miscompiling(backend: Backend, miscompiles: &'static [(&str, &str)]) -> Options {
    flawed(backend, Flaw { miscompiles, ..Flaw::default() })
}

fn tube(cells: usize) -> Case {
    with(
        Case::load("sod").unwrap(),
        &format!("mesh.box.cells=[{cells}]; time.steps=4; output.pictures=false"),
    )
}

fn run(case: &Case, options: &Options) -> crate::Result<crate::Summary> {
    crate::run(case, options, tempfile::tempdir().unwrap().path(), Existing::Keep)
}

/// `gpu` stops, and `auto` says the same and gives the CPU's result.
fn assert_refused(flaw: Flaw, kind: ErrorKind, phrases: &[&str]) {
    let case = tube(20_000);
    let error = run(&case, &flawed(Backend::Gpu, flaw)).unwrap_err();
    let (report, adapter) = (error.to_string(), crate::gpu::adapter::adapters().remove(0).report);
    assert_eq!(error.kind(), kind);
    for phrase in phrases.iter().copied().chain([&*adapter.name, &adapter.driver]) {
        assert!(report.contains(phrase), "`{phrase}` is not in: {report}");
    }
    let summary = run(&case, &flawed(Backend::Auto, flaw)).unwrap();
    assert_eq!((summary.backend, summary.precision), (Backend::Cpu, Precision::F64));
    assert_eq!(summary.warnings, [format!("the run goes on with the CPU, since {report}")]);
    let on_cpu = run(&case, &Options::default().backend(Backend::Cpu)).unwrap();
    assert_eq!(summary.errors["density"].l1, on_cpu.errors["density"].l1);
}

#[test]
fn a_sound_gpu_is_taken_unless_the_case_is_small() {
    let options = flawed(Backend::Auto, Flaw::default());
    let large = run(&tube(20_000), &options).unwrap();
    let check = large.device_check.unwrap();
    assert!(large.backend == Backend::Gpu && check.difference > 0.0 && check.difference < 1e-5);
    let small = run(&tube(400), &options).unwrap();
    assert_eq!((small.backend, small.warnings.len()), (Backend::Cpu, 0));
    assert!(small.device_note.unwrap().contains("400 cells are too few"));
    assert_eq!(run(&tube(400), &options.device("0")).unwrap().backend, Backend::Gpu);
}

#[test]
fn a_wrong_kernel_is_named() {
    let flaw = Flaw { miscompiles: WRONG_LIMITER, ..Flaw::default() };
    assert_refused(
        flaw,
        ErrorKind::Failure,
        &["differs from the CPU", "first kernel that differs: transport"],
    );
}

#[test]
fn a_kernel_that_gives_nan_is_named() {
    let miscompiles = &[(
        "set_target(PRESSURE + ghost, outside.pressure)",
        "set_target(PRESSURE + ghost, not_a_number(depth))",
    )];
    assert_refused(
        Flaw { miscompiles, ..Flaw::default() },
        ErrorKind::Failure,
        &["first kernel that differs: boundary"],
    );
}

#[test]
fn a_compile_error_is_reported() {
    let miscompiles = &[("fn minmod(", "fn missing(")];
    assert_refused(
        Flaw { miscompiles, ..Flaw::default() },
        ErrorKind::Failure,
        &["the device failed", "parsing error"],
    );
}

#[test]
fn a_failed_allocation_is_reported() {
    let flaw = Flaw { memory_bytes: Some(200_000), ..Flaw::default() };
    assert_refused(flaw, ErrorKind::Input, &["does not fit in the device's memory"]);
}

#[test]
fn the_check_sees_a_wrong_second_dimension_and_wrong_sums() {
    let cavity = with(Case::load("cavity").unwrap(), "mesh.box.cells=[8,8]");
    let flaws: [(&[_], _); 3] = [
        (&[("id.y * (GROUPS_PER_ROW * WORKGROUP_SIZE) + id.x", "id.x")], "linear"),
        (
            &[("set_scratch(PARTIAL_SUMS + group, sum)", "set_scratch(PARTIAL_SUMS + group, 0.0)")],
            "linear",
        ),
        (&[("other < WORKGROUP_SIZE", "other < 32u")], "totals"),
    ];
    for (flaw, kernel) in flaws {
        let report =
            Simulation::new(&cavity, &miscompiling(Backend::Gpu, flaw)).err().unwrap().to_string();
        assert!(report.contains(&format!("first kernel that differs: {kernel}")), "{report}");
    }
}

#[test]
fn the_host_finds_a_nan_that_the_kernels_miss() {
    // Only a mesh larger than the check's has that cell.
    const SPOILT: &str = "set_target(PRESSURE + position, select(pressure, not_a_number(pressure), position == 300u))";
    let options = miscompiling(
        Backend::Gpu,
        &[FAST_MATH[0], FAST_MATH[1], ("set_target(PRESSURE + position, pressure)", SPOILT)],
    );
    let error = run(&tube(400), &options).unwrap_err();
    assert!(
        error.kind() == ErrorKind::Failure && error.to_string().contains("NaN for the"),
        "{error}"
    );
    let mut simulation = Simulation::new(&tube(400), &options).unwrap();
    simulation.advance_steps(2).unwrap();
    let errors = [
        simulation.fields().err(),
        simulation.totals().err(),
        simulation.solver.snapshot(&simulation.discretization).err(),
    ];
    assert!(
        errors.iter().all(|error| error
            .as_ref()
            .unwrap()
            .to_string()
            .contains("no kernel has noticed"))
    );
}

#[test]
fn compare_blames_only_the_wrong_kernel() {
    let case = with(Case::load("vortex").unwrap(), "mesh.box.cells=[16,16]");
    let comparison =
        compare(&case, &miscompiling(Backend::Gpu, WRONG_LIMITER), Some(3), None, true).unwrap();
    let found = comparison.by_kernel.unwrap();
    let wrong: Vec<_> = found
        .kernels
        .iter()
        .filter(|kernel| kernel.difference > 1e-5)
        .map(|kernel| kernel.name)
        .collect();
    assert_eq!(
        (comparison.passed, found.first_wrong_kernel, wrong),
        (false, Some("transport"), vec!["transport"])
    );
}

/// Otherwise a sound GPU would be refused. The CPU in f32 has a GPU's rounding.
#[test]
fn the_tiny_problem_is_tame_whatever_the_options() {
    let models = [
        "model={equations='euler', gamma=7}; initial.pressure=1e5",
        "model={equations='euler', viscosity=1e3, acceleration=G}; initial.pressure=1",
        "model={equations='euler', viscosity=1}; initial.pressure=1; scheme.diffusion=implicit",
        "model.equations=shallow-water",
        "model={equations='barotropic', a=1e4, gamma=1}; scheme.stabilization=1e3",
        "model={equations='incompressible', acceleration=G}; initial={}",
        "model={equations='incompressible', viscosity=1}; initial={}; scheme.implicit_convection=true",
    ];
    let schemes = [
        "time.cfl=9",
        "scheme.preset=paper; time.dt=5",
        "scheme.convection=centered; scheme.time=euler; output.average_from=0",
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for dimension in 1..=3 {
        let mut mesh = "mesh.box.cells=[4]".to_owned();
        if dimension > 1 {
            std::fs::write(
                &file,
                MixedGrid { cells: vec![4; dimension], cuts: 0.5, stars: 0.5, seed: 1 }
                    .to_gmsh(0.0),
            )
            .unwrap();
            mesh = format!("mesh.file='{}'", file.path().display());
        }
        for (model, scheme) in models.iter().flat_map(|model| schemes.map(|scheme| (model, scheme)))
        {
            let model = model.replace('G', &format!("{:?}", vec!["1e3*t"; dimension]));
            let overrides = format!(
                "{mesh}; initial.density=1; boundary.default.type=slip; time.steps=1; {model}; {scheme}"
            );
            let own = discretize(&with(Case::from_toml("").unwrap(), &overrides));
            let grid = Discretization::new(own.problem.specimen().unwrap()).unwrap();
            assert!(
                own.mesh().whole.shapes().map(|each| each.0).eq(grid
                    .mesh()
                    .whole
                    .shapes()
                    .map(|each| each.0))
            );
            let [found, expected] =
                [Engine::Cpu(Precision::F32), Engine::Reference].map(|engine| {
                    let mut solver =
                        engine.solver_beside(&Engine::Cpu(Precision::F32), &grid).unwrap();
                    (0..3).for_each(|_| solver.advance(&grid, f64::INFINITY, 1).unwrap());
                    solver.read_state().unwrap()
                });
            let differences = super::differences::by_field(&grid, &found, &expected);
            assert!(
                differences.values().all(|&difference| difference < 4e-5),
                "{overrides}: {differences:?}"
            );
        }
    }
}
