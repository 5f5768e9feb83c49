//! Shares a river's discharge out along its boundary, so that it enters by the channel and not over the banks.

use super::terrain::{HEIGHT, Terrain};
use crate::expr::{Expr, Table};
use crate::mesh::Mesh;

/// The rating curve has that many levels, each this much higher above the deepest point than the last.
const LEVELS: i32 = 200;
const GROWTH: f64 = 1.1;

/// The discharge per width. It has one speed across the section, and the level of critical flow or
/// that at the start, whichever is higher. `depth` is that at the start. All ranks must ask.
pub(super) fn per_width(
    discharge: &Expr,
    (mesh, boundary): (&Mesh, usize),
    (terrain, depth, gravity): (&Terrain, &Expr, f64),
) -> Expr {
    let own = mesh.own_boundary_faces().filter(|face| face.2 == boundary).map(|(cell, slot, _)| {
        let bed = terrain.bed[cell];
        [
            bed,
            mesh.face_normal(cell, slot).length(),
            depth.eval(mesh.centroids[cell].with_z(bed), 0.0),
        ]
    });
    let mut faces = mesh.ranks().pool(own.collect());
    faces.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
    let (lowest, highest) = (faces[0][0], faces[faces.len() - 1][0]);
    // Over the section, of the depth to that power.
    let integral = |level: f64, power: f64| -> f64 {
        faces
            .iter()
            .map(|[bed, width, _]| width * (level - (bed - lowest)).max(0.0).powf(power))
            .sum()
    };
    let name = &mesh.boundaries[boundary].name;
    if highest == lowest {
        return Expr::compose(
            "flow / width",
            &[("flow", discharge), ("width", &Expr::constant(integral(1.0, 1.0)))],
        );
    }
    let top = 1e3 * (highest - lowest + mesh.smallest_size());
    let levels: Vec<f64> = (0..=LEVELS).map(|row| top * GROWTH.powi(row - LEVELS)).collect();
    let mut flows: Vec<f64> =
        levels.iter().map(|&level| gravity.sqrt() * integral(level, 1.5)).collect();
    flows[0] = 0.0;
    let rating = Table { name: format!("rating of {name}"), arguments: flows, values: levels };
    let critical = Expr::lookup(rating, &Expr::compose("abs(flow)", &[("flow", discharge)]));
    let wet = faces.iter().filter(|face| face[2] > 0.0).map(|[bed, _, depth]| bed - lowest + depth);
    let at_start = wet.reduce(f64::min).unwrap_or(0.0).min(top);
    let level = Expr::compose("max(a, b)", &[("a", &critical), ("b", &Expr::constant(at_start))]);
    // The area is linear between these, so the shares add up to one.
    let mut corners: Vec<f64> = faces.iter().map(|face| face[0] - lowest).chain([top]).collect();
    corners.dedup();
    let values = corners.iter().map(|&level| integral(level, 1.0)).collect();
    let area =
        Expr::lookup(Table { name: format!("area of {name}"), arguments: corners, values }, &level);
    Expr::compose(
        "flow * max(level - (bed - lowest), 0) / area",
        &[
            ("flow", discharge),
            ("level", &level),
            ("bed", &Expr::variable(HEIGHT)),
            ("lowest", &Expr::constant(lowest)),
            ("area", &area),
        ],
    )
}
