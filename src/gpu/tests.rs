use glam::DVec3;
use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::*;
use crate::Case;
use crate::discrete::InitialState;
use crate::solver::backend::Kernel;
use crate::testing::{MixedGrid, discretize, with};

fn translate(case: &Case, double: bool) {
    let discretization = discretize(case);
    let tables = Tables::new(&discretization, &Program::new(&discretization.layout));
    for block in &tables.blocks {
        translate_source(shader::source(&discretization, block, &tables.offsets, double), double);
    }
}

fn translate_source(source: String, double: bool) {
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)));
    let capabilities = if double { Capabilities::FLOAT64 } else { Capabilities::empty() };
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module).unwrap();
    assert_eq!(module.entry_points.len(), 15);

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
        let adapter = Adapter::choose(None, double).unwrap();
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
            let buffer = &gpu.buffers.prescribed;
            let values = gpu
                .encoding
                .decode(&gpu.buffers.read_after(&gpu.gpu, None, buffer, 0..buffer.size()).unwrap());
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
    let mut adapter = Adapter::choose(None, false).unwrap();
    adapter.report.max_buffer_bytes = 1 << 20;
    let error =
        Gpu::new(&adapter, false, &grid, Program::new(&grid.layout), &[], &[]).err().unwrap();
    assert_eq!(error.kind(), crate::ErrorKind::Input);
    let message = error.to_string();
    assert!(
        message.contains("3 MiB, and the limit is 1 MiB") && message.contains("--backend cpu"),
        "{message}"
    );
}
