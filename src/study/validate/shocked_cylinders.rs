//! The paper's Mach 2 shocks on a cylinder, in shallow water and in a gas.

use super::finding::Tolerance::Relative;
use super::lab::Lab;
use super::measure::{front, greatest, profile, speeds};
use crate::error::Result;
use crate::output::picture::Map;

/// Before this time the shock has not reached the cylinder.
const EARLY: f64 = 0.3;
const INLET: f64 = -1.0;

pub fn paper(lab: &mut Lab) -> Result<()> {
    // Twice the speed of sound, which is the same in both fluids.
    let shock_speed = 2.0 * (9.81_f64 * 0.2).sqrt();
    let around = lab.pick(64, 248);
    // The side of the cells away from the cylinder, which are 1.2 times those beside its rings.
    let h = 1.2 * 0.8 / around as f64;
    // The greatest density that the paper gives, the sound speed there, and the density behind the shock.
    let (water, gas) = ([0.65, 2.53, 0.474], [0.5, 2.61, 0.4]);
    for (name, case, scheme, [peak, sound_speed, behind]) in [
        ("barotropic, upwind", "cylinder-barotropic", "upwind", water),
        ("barotropic, MUSCL", "cylinder-barotropic", "muscl", water),
        ("Euler, MUSCL", "cylinder-euler", "muscl", gas),
    ] {
        let overrides = format!(
            "mesh.cylinder_channel.cells_around={around}; \
            scheme={{preset='paper', convection='{scheme}', stabilization={:e}}}",
            peak * sound_speed * h / 10.0
        );
        let mut simulation = lab.start(case, &overrides)?;
        simulation.advance_to(EARLY)?;
        let early = simulation.fields()?;
        let row =
            profile(&early, &early.density, |at| ((at.y - 0.2).abs() < 0.5 * h).then_some(at.x));
        let places = [front(&row, 0.5 * (0.2 + behind)), INLET + shock_speed * EARLY];
        lab.note_shock(format!("{name}: place of the shock at t = {EARLY}"), places, h);

        simulation.advance_to_end()?;
        let (fields, mesh) = (simulation.fields()?, simulation.discretization.mesh());
        let name = format!("{name}, {} cells", mesh.cell_count());
        lab.note_positive(&name, &fields);
        lab.note(
            format!("{name}: greatest density at t = 1"),
            greatest(&fields.density),
            peak,
            Relative(0.1),
        );
        lab.figure.add_row([Map::of_cells(
            format!("{name}: density at t = 1"),
            mesh,
            &fields.density,
        )]);
        if simulation.discretization.constants.has_energy {
            lab.note(
                format!("{name}: greatest pressure at t = 1"),
                greatest(&fields.pressure),
                1.7,
                Relative(0.1),
            );
            lab.figure.add_row([Map::of_cells("Pressure", mesh, &fields.pressure)]);
            lab.figure.add_row([Map::of_cells("Speed", mesh, &speeds(&fields))]);
        }
    }
    Ok(())
}
