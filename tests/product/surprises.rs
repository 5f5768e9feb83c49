//! What cannot work is refused before the first step, and what will surprise is warned of.

use approx::assert_relative_eq;
use dualflux::{Backend, Options, Precision, Simulation};

use crate::support::*;

#[test]
fn an_inlet_without_a_way_out_is_refused() {
    for overrides in [
        "",
        "boundary.xmin.velocity=['(t > 0.71 and t < 0.712) * (y < 0.5)', 0]",
        "boundary.outlet={where='x > 1.999 and y > 0.5', type='inflow', velocity=[2, 0]}",
    ] {
        let message =
            refusal(&trap("sealed-inlet", overrides), &Options::default().backend(Backend::Cpu));
        assert!(
            message.contains("the inflow `xmin`, and cannot leave its part of the mesh"),
            "{message}"
        );
    }
}

#[test]
fn units_beyond_f32_are_refused_with_their_cure() {
    let tiny = "mesh.box.max=[3e-19, 3e-19]; initial={density=1, pressure=1}; time.end=1e-20";
    for (backend, overrides) in [(Backend::Cpu, ""), (Backend::Gpu, ""), (Backend::Cpu, tiny)] {
        let message = refusal(
            &trap("f32-cgs", overrides),
            &Options::default().backend(backend).precision(Precision::F32),
        );
        assert!(message.contains("for f32") && message.contains("--precision f64"), "{message}");
    }
    let pulse =
        trap("creeping-flow", "boundary.xmin.velocity=['1e-3 * exp(-((t - 0.5) / 0.07)^2)', 0]");
    assert!(
        Simulation::new(
            &pulse,
            &Options::default().backend(Backend::Cpu).precision(Precision::F32)
        )
        .is_ok()
    );
    assert_relative_eq!(
        solve(&trap("f32-cgs", ""), Backend::Cpu).totals().unwrap().mass,
        5.625e-25 * 9e36,
        max_relative = 1e-12
    );
}

#[test]
fn an_inviscid_stream_slips_along_walls() {
    for backend in BOTH {
        let mut simulation = solve(&trap("wall-without-viscosity", "time.steps=40"), backend);
        assert_relative_eq!(top_speed(&mut simulation), 1.0, epsilon = 1e-8);
        assert_warns(&simulation, &["no viscosity", "`ymin`, `ymax`", "model.viscosity"]);
    }
}

/// Behind a shock of pressure ratio r, the Mach number relative to it is √((6r + 1) / 7).
#[test]
fn a_high_back_pressure_drives_a_shock_into_a_supersonic_duct() {
    for (pressure, backend) in
        [(8.0, Backend::Cpu), (8.0, Backend::Gpu), (5.0, Backend::Cpu), (20.0, Backend::Cpu)]
    {
        let speed = f64::sqrt((6.0 * pressure + 1.0) / 7.0) - 2.0;
        let fields = solve(
            &trap(
                "back-pressure-ignored",
                &format!("boundary.xmax.pressure={pressure}; time.end={}", 0.4 / speed),
            ),
            backend,
        )
        .fields()
        .unwrap();
        let shocked = fields.pressure.iter().filter(|&&each| each > 0.5 * (1.0 + pressure)).count();
        assert!(
            shocked.abs_diff(80) <= 4 && (fields.pressure[150] / pressure - 1.0).abs() < 0.02,
            "{pressure}: {shocked} {}",
            fields.pressure[150]
        );
    }
    let swept = solve(&trap("back-pressure-ignored", "boundary.xmax.pressure=4"), Backend::Cpu)
        .fields()
        .unwrap();
    assert!(swept.pressure.iter().all(|pressure| (pressure - 1.0).abs() < 1e-12));
}

#[test]
fn the_drag_of_a_half_model_needs_a_reference_pressure() {
    assert_warns(
        &start(&trap("cd-absolute-pressure", ""), Backend::Cpu),
        &["`ramp`", "reference.pressure"],
    );
    let force = "force=[{name='ramp', boundary='ymin', reference={density=1.4, velocity=2, area=0.267949, pressure=1}}]";
    let simulation = solve(&trap("cd-absolute-pressure", force), Backend::Cpu);
    assert_relative_eq!(simulation.monitors()["ramp.cd"].last, 0.427, max_relative = 0.02);
    assert!(simulation.warnings().is_empty());
}

#[test]
fn each_surprise_has_its_warning() {
    for (name, overrides, phrases) in [
        ("pressure-driven-channel", "", &["`xmin`", "type = \"pressure\""][..]),
        (
            "rotating-wall-shear",
            "boundary.inner.velocity=[1, 0]",
            &["`inner`", "ignored", "inflow"],
        ),
        ("rotating-wall-shear", "boundary.outer.type=slip", &["`outer`", "viscous_form"]),
        ("wall-temperature-si", "boundary.xmax.type=slip", &["`xmin`", "82714", "gas_constant"]),
        (
            "wall-temperature-si",
            "boundary.xmax.type=slip; model.gas_constant=287; boundary.default.temperature=20",
            &["288", "kelvins"],
        ),
    ] {
        assert_warns(&start(&trap(name, overrides), Backend::Cpu), phrases);
    }
    assert!(
        start(&trap("wall-temperature-si", "model.gas_constant=287"), Backend::Cpu)
            .warnings()
            .is_empty()
    );
}

#[test]
fn warnings_reach_the_terminal_the_summary_and_the_report() {
    let folder = Folder::new();
    // Only the run can tell that the high pressure outdoes the inflow.
    let overrides = "--set boundary.ymin={type='inflow',velocity=[0,0.001]} --set time.end=2 --set output.average_from=3 --set mesh.box.cells=[10,6]";
    let phrases =
        ["`output.average_from` is not before", "fluid enters through the outflow `xmin`"];
    folder
        .run(&format!(
            "run {} --out out -q {overrides}",
            trap_path("pressure-driven-channel").display()
        ))
        .expect(0, &phrases);
    for text in [folder.summary("out")["warnings"].to_string(), folder.read("out/report.html")] {
        assert!(phrases.iter().all(|phrase| text.contains(phrase)), "{text:.500}");
    }
}

#[test]
fn no_built_in_case_warns() {
    let folder = Folder::new();
    for case in folder.json("cases").as_array().unwrap() {
        let name = case["name"].as_str().unwrap();
        assert_eq!(start(&built_in(name, ""), Backend::Cpu).warnings(), [""; 0], "{name}");
    }
}
