//! Plane meshes that turn about the x axis.

use std::f64::consts::PI;

use approx::assert_relative_eq;
use dualflux::Backend;

use crate::mixed_grid::MixedGrid;
use crate::support::*;

/// A box, a bent box, and rough cells from each seed.
fn meshes(folder: &Folder, seeds: u64) -> Vec<String> {
    let rough = (0..seeds).map(|seed| {
        let grid = MixedGrid { cells: vec![10, 10], cuts: 0.5, stars: 0.0, seed };
        folder.write(&format!("{seed}.msh"), &grid.to_gmsh(0.15));
        format!("mesh.file='{}'", folder.path(&format!("{seed}.msh")).display())
    });
    let boxes = ["mesh.box.cells=[9,7]", "mesh={box.cells=[9,7], map=['x + 0.1*y^2', 'y^1.4']}"];
    boxes.map(str::to_owned).into_iter().chain(rough).collect()
}

#[test]
fn a_gas_at_rest_stays_so() {
    let folder = Folder::new();
    for mesh in meshes(&folder, 1) {
        for backend in BOTH {
            let case = air(&format!("{mesh}; model.axisymmetric=true; time.steps=100"));
            assert!(top_speed(&mut solve(&case, backend)) < 1e-13);
        }
    }
}

#[test]
fn a_blast_keeps_its_mass_and_its_energy() {
    let folder = Folder::new();
    for mesh in meshes(&folder, 4) {
        let case = air(&format!(
            "{mesh}; model={{equations='euler', axisymmetric=true, viscosity=0.002}}; time.steps=200; \
             initial.pressure='1 + 30*(hypot(x - 0.4, y) < 0.3)'"
        ));
        let mut simulation = start(&case, Backend::Cpu);
        let before = simulation.totals().unwrap();
        simulation.advance_to_end().unwrap();
        let after = simulation.totals().unwrap();
        assert_relative_eq!(before.mass, PI, max_relative = 1e-12);
        assert_relative_eq!(after.mass, before.mass, max_relative = 1e-13);
        assert_relative_eq!(after.total_energy, before.total_energy, max_relative = 1e-13);
    }
}

/// d'Alembert's solution for a faint spherical pulse f(r) that starts from rest.
#[test]
fn a_spherical_sound_wave_converges_at_second_order() {
    let [coarse, fine] = [32, 64].map(|cells| {
        let case = air(&format!(
            "mesh.box.cells=[{cells},{cells}]; model.axisymmetric=true; time.end=0.4; \
             define={{r='hypot(x, y)', wave='((r - t)*exp(-60*(r - t)^2) + (r + t)*exp(-60*(r + t)^2)) / (2*r)'}}; \
             initial={{density='1.4 + 1e-5*wave', pressure='1 + 1e-5*wave'}}; exact.pressure='1 + 1e-5*wave'"
        ));
        l1(&case, Backend::Cpu, "pressure")
    });
    println!("spherical wave: {coarse:.2e}, {fine:.2e}");
    assert!((coarse / fine).log2() > 1.8 && fine < 1e-8);
}

/// A unit mean speed in a unit radius takes a gradient of 8 μ.
#[test]
fn a_pipe_has_the_friction_of_hagen_and_poiseuille() {
    let case = air("mesh={box.cells=[2,16], periodic=['x']}; time.local=true; initial={}; \
         model={equations='incompressible', axisymmetric=true, viscosity=0.1, acceleration=[0.8, 0]}; \
         boundary.ymax.type=wall; force=[{name='wall', boundary='ymax'}]; exact.velocity=['2 - 2*y^2', 0]");
    for backend in BOTH {
        let mut simulation = steady(&case, backend);
        assert!(simulation.errors().unwrap()["velocity"].linf < 0.02);
        assert_relative_eq!(last(&simulation, "wall.fx"), 0.8 * PI, max_relative = 1e-4);
        assert_eq!(last(&simulation, "wall.fy"), 0.0);
    }
}

#[test]
fn meshes_that_cannot_turn_are_refused() {
    for (overrides, phrase) in [
        ("mesh.box={cells=[4,4], min=[0,-1]}", "cells across the axis"),
        ("mesh.box.cells=[4,4,4]", "two dimensions"),
        ("mesh={box={cells=[4,4], min=[0,1], max=[1,2]}, periodic=['y']}", "periodic only along x"),
        ("mesh.box.cells=[4,4]; boundary.ymin.type=outflow", "the axis needs no condition"),
    ] {
        let case = air(&format!("model.axisymmetric=true; time.steps=1; {overrides}"));
        assert_refused(&case, &[phrase]);
    }
}
