//! Forces in wind axes, the coefficients on a surface, and thin walls.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use dualflux::{Backend, Case};

use crate::support::*;

#[test]
fn the_coefficients_are_those_of_the_surface_in_wind_axes() {
    let folder = Folder::new();
    let summary = folder.json(
        "run aerofoil --backend cpu --out here --set mesh.aerofoil={naca=2412,cells_around=80} \
         --set define.mach=0.3 --set define.alpha=4",
    );
    let [x, y, area, nx, ny, cp] = ["x", "y", "area", "normal_x", "normal_y", "cp"]
        .map(|name| folder.column("here/skin.csv", name));
    let sum = |weight: &dyn Fn(usize) -> f64| {
        (0..x.len()).map(|face| cp[face] * area[face] * weight(face)).sum::<f64>()
    };
    let (sine, cosine) = 4_f64.to_radians().sin_cos();
    let expected = [
        sum(&|face| nx[face] * cosine + ny[face] * sine),
        sum(&|face| ny[face] * cosine - nx[face] * sine),
        sum(&|face| y[face] * nx[face] - (x[face] - 0.25) * ny[face]),
    ];
    let [drag, lift, moment] = ["body.cd", "body.cl", "body.cm"]
        .map(|column| summary["monitors"][column]["last"].as_f64().unwrap());
    assert_abs_diff_eq!([drag, lift, moment][..], expected[..], epsilon = 1e-4);
    // Thin-aerofoil theory has -0.053 for the moment, and thickness adds a tenth to its lift of 0.67.
    assert!(drag.abs() < 0.01 && (0.7..0.8).contains(&lift) && (-0.075..-0.05).contains(&moment));
    assert_relative_eq!(cp.iter().copied().fold(0.0, f64::max), 1.02, max_relative = 0.1);
}

#[test]
fn a_channel_has_the_skin_friction_of_poiseuille() {
    let folder = Folder::new();
    let reference = "{density=1,velocity=2,pressure=0.32,direction=[-1,0]}";
    folder.json(&format!(
        "run {} --backend cpu --out here --set time={{local=true}} --set boundary.xmin.type=pressure \
         --set surface=[{{name='floor',boundary='ymin',reference={reference}}}]",
        trap_path("pressure-driven-channel").display()
    ));
    let [x, cp, cf] = ["x", "cp", "cf"].map(|name| folder.column("here/floor.csv", name)[20]);
    assert_abs_diff_eq!([cp, cf][..], [-0.08 * x, -0.04][..], epsilon = 1e-3);
}

#[test]
fn a_slanted_stream_without_wind_axes_is_warned_of() {
    let case = built_in(
        "aerofoil",
        "force=[{name='body', boundary='aerofoil', reference={density=1.4, velocity=0.8, area=1}}]",
    );
    assert_warns(&start(&case, Backend::Cpu), &["1.25°", "`reference.direction`"]);
}

/// The `baffle` stands across the middle half of a 2 × 1 channel, at x = 1.
fn baffled(overrides: &str) -> Case {
    let mesh = mesh_folder().join("thin-wall.msh");
    air(&format!(
        "mesh.file='{}'; force=[{{name='plate', boundary='baffle'}}]; {overrides}",
        mesh.display()
    ))
}

/// The exchange brings a little of the jump beyond its tips on to it.
#[test]
fn a_thin_wall_bears_the_pressures_of_both_sides() {
    let case = baffled(
        "boundary.baffle.type=slip; initial.pressure='1 + (x < 1)'; time={steps=1, dt=1e-9}",
    );
    for backend in BOTH {
        assert_relative_eq!(last(&solve(&case, backend), "plate.fx"), 0.5, max_relative = 3e-3);
    }
}

/// In the first steps, what passes its tips has not come to its middle.
#[test]
fn nothing_crosses_a_thin_wall() {
    let blast = "initial.pressure='1 + 9*(hypot(x - 0.93, y - 0.5) < 0.07)'; time.end=0.02; \
        scalar=[{name='dye', initial='x < 1'}]";
    let dye_behind = |overrides: &str, backend| {
        let fields = solve(&baffled(&format!("{blast}; {overrides}")), backend).fields().unwrap();
        let behind = (fields.position.iter().zip(&fields.scalars["dye"]))
            .filter(|([x, y, _], _)| *x > 1.0 && (y - 0.5).abs() < 0.1);
        behind.map(|(_, dye)| *dye).fold(0.0, f64::max)
    };
    assert!(dye_behind("force=[]", Backend::Cpu) > 0.05);
    BOTH.iter()
        .for_each(|&backend| assert!(dye_behind("boundary.baffle.type=slip", backend) < 1e-9));
}

/// Between slip walls, the plate's drag is all that the pressure loses.
#[test]
fn a_thin_wall_in_a_stream_takes_its_momentum() {
    let case = baffled(
        "model={equations='incompressible', viscosity=0.2}; initial={}; time.local=true; \
         boundary.baffle.type=wall; boundary.outlet.type=outflow; boundary.inlet={type='inflow', velocity=[1, 0]}; \
         force=[{name='plate', boundary='baffle'}, {name='inlet', boundary='inlet'}]",
    );
    let simulation = steady(&case, Backend::Cpu);
    let drag = last(&simulation, "plate.fx");
    assert!(drag > 3.0);
    assert_relative_eq!(drag, -last(&simulation, "inlet.fx"), max_relative = 0.01);
}
