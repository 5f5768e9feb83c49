//! Warnings that need the flow's speeds, or its layers.

use crate::case::boundary::Kind;
use crate::case::vector_at;
use crate::discrete::Discretization;
use crate::expr::Interval;

/// Below this Mach number, explicit sound takes ten steps for one, and its damping drains vortices.
const SLOW: f64 = 0.1;
/// A pressure that varies by more than that many ρ u² is sound, which the user may want to follow.
const QUIET: f64 = 20.0;
/// A run of fewer steps is over soon anyway.
const MANY_STEPS: f64 = 1e4;
/// Local steps with explicit sound crawl among cells of this aspect ratio.
const THIN: f64 = 100.0;
/// Up to this Mach number of the free stream, those with implicit sound converge.
const SUBSONIC: f64 = 0.55;
/// The linear sublayer ends at about 5, and the friction is some per cent off from 3.
const LARGEST_Y_PLUS: f64 = 3.0;
/// Of a wall's area. A leading edge alone may exceed it.
const COARSE_SHARE: f64 = 0.1;

/// Whether the other kind of acoustics would serve the case better. `dt` is its first step. All ranks must ask.
pub fn of_acoustics(grid: &Discretization, dt: f64) -> Option<String> {
    let (problem, mesh) = (&grid.problem, grid.mesh());
    let (scheme, initial) = (&problem.scheme, &problem.initial);
    let is_long = problem.schedule.end.is_none_or(|end| end > MANY_STEPS * dt)
        && problem.schedule.steps.is_none_or(|steps| steps as f64 > MANY_STEPS);
    if problem.model.is_incompressible()
        || problem.terrain.is_some()
        || !(is_long || scheme.is_local())
    {
        return None;
    }
    let inside = mesh.centroids.iter().map(|&point| vector_at(&initial.velocity, point, 0.0));
    // A wall's speed makes no shock.
    let is_counted = |face: &(usize, usize, usize)| {
        !scheme.implicit_acoustics || problem.conditions[face.2].kind.is_open()
    };
    let given = mesh.own_boundary_faces().filter(is_counted).map(|(cell, slot, boundary)| {
        problem.conditions[boundary].velocity_at(
            mesh.face_centre(cell, slot),
            mesh.face_normal(cell, slot).normalize(),
            0.0,
        )
    });
    let speed =
        grid.ranks().max(inside.chain(given).map(|velocity| velocity.length()).fold(0.0, f64::max));
    let pressure = |&point| {
        let given = initial.pressure.as_ref().map_or(0.0, |given| given.expr.eval(point, 0.0));
        problem.model.pressure(initial.density.expr.eval(point, 0.0), given)
    };
    let Interval { low, high } = Interval::around(mesh.centroids.iter().map(pressure));
    let is_quiet = grid.ranks().maxima([high, -low]).iter().sum::<f64>()
        < QUIET * grid.mean_density() * speed * speed;
    let mach = speed / grid.mean_sound_speed();
    let cure = "`scheme.acoustics = \"implicit\"` would be far sooner";
    match (scheme.implicit_acoustics, scheme.is_local()) {
        (true, true) if mach > SUBSONIC => Some(format!(
            "local steps with implicit sound are for subsonic flow, and may not converge at Mach {mach:.2}; set `scheme.acoustics = \"explicit\"`, or with a turbulence model take `time.local` out"
        )),
        (true, _) => None,
        _ if is_quiet && mach < SLOW => Some(format!(
            "the Mach number is {mach:.1e}, so sound sets the step and damps the vortices; unless that sound matters, {cure}"
        )),
        (_, true)
            if is_quiet
                && mach < SUBSONIC
                && problem.fluid.is_viscous()
                && mesh.has_cells_thinner_than(THIN) =>
        {
            Some(format!(
                "sound crosses the thin cells of this subsonic flow in many steps; {cure}"
            ))
        }
        _ => None,
    }
}

/// The models have no wall functions. Outside the sublayer this estimate of y+ is too low, but still above the limit. All ranks must ask.
pub fn of_walls(grid: &Discretization, state: &[f64], time: f64) -> Vec<String> {
    let mesh = grid.mesh();
    let of_wall = |(boundary, name): (usize, &str)| {
        let (mut areas, mut largest) = ([0.0; 2], 0.0f64);
        for (cell, slot, _) in mesh.own_boundary_faces().filter(|face| face.2 == boundary) {
            let slip = grid.cell_velocity(state, cell)
                - grid.face_velocity(state, grid.numbering.face(cell, slot));
            let y_plus = grid.y_plus(state, (cell, slot), time, |viscosity, distance| {
                viscosity * slip.length() / distance
            });
            areas[usize::from(y_plus > LARGEST_Y_PLUS)] += mesh.face_normal(cell, slot).length();
            largest = largest.max(y_plus);
        }
        let ([fine, coarse], largest) = (grid.ranks().sums(areas), grid.ranks().max(largest));
        (coarse > COARSE_SHARE * (fine + coarse)).then(|| format!(
            "y+ is above {LARGEST_Y_PLUS} on {:.0}% of wall `{name}`, and reaches {largest:.0} or more, so its friction is wrong; there are no wall functions, so make its first cells thinner until y+ is about 1",
            100.0 * coarse / (fine + coarse)
        ))
    };
    let is_wall =
        |&(boundary, _): &(usize, &str)| grid.problem.conditions[boundary].kind == Kind::Wall;
    mesh.boundary_names().into_iter().enumerate().filter(is_wall).filter_map(of_wall).collect()
}
