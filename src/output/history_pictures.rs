//! Charts of the history, and of the lines and the surfaces.

use glam::DVec3;

use super::history::drift;
use super::picture::{Chart, Figure, Stroke};
use super::samples::LINE_COLUMNS;
use crate::solver::surfaces::{FRICTION_COEFFICIENT, PRESSURE_COEFFICIENT, SurfaceValues};
use crate::solver::table::Table;
use crate::solver::{LineValues, RESIDUAL};

/// The files have the rest.
const MAX_CHARTS: usize = 12;
/// The impulse of a sudden start would flatten the rest of a monitor's chart.
const START_UP_SHARE: f64 = 0.02;

/// `monitored` has every step, and `drifting` names the totals whose change is shown.
pub fn over_time(
    history: &Table,
    monitored: &Table,
    drifting: impl Iterator<Item = &'static str>,
    is_local: bool,
) -> Figure {
    let axis = if is_local { "step" } else { "t" };
    let of = |title: &str, points| chart(title, axis, [(String::new(), points)]);
    let mut charts = vec![of("kinetic energy", history.series("kinetic_energy"))];
    if is_local {
        let mut residual = Chart::new(RESIDUAL, axis).logarithmic_y();
        residual.add("", Stroke::Line, monitored.series(RESIDUAL));
        charts.insert(0, residual);
    } else {
        // The first row has no step, and the last one's is cut short to land on the end.
        let mut steps: Vec<_> = history.series("dt").into_iter().skip(1).collect();
        steps.truncate(steps.len().saturating_sub(1).max(1));
        charts.push(of("time step", steps));
        for column in drifting {
            charts.push(of(
                &format!("relative change of the {}", column.replace('_', " ")),
                drift(history, column),
            ));
        }
    }
    let scalars: Vec<_> =
        history.columns.iter().filter_map(|column| column.strip_suffix(".total")).collect();
    for column in scalars.iter().take(MAX_CHARTS).map(|name| format!("{name}.total")) {
        charts.push(of(&column, history.series(&column)));
    }
    let has = |name: String| monitored.columns.contains(&name);
    let is_shown = |column: &&String| match column.rsplit_once('.') {
        Some((force, "fx" | "fy")) => !has(format!("{force}.cd")),
        Some((probe, "pressure")) => !has(format!("{probe}.level")),
        Some((_, part)) => {
            ["cd", "cl", "cm", "fz", "level", "velocity_x", "temperature"].contains(&part)
                || scalars.contains(&part)
        }
        None => false,
    };
    for column in monitored.columns.iter().filter(is_shown).take(MAX_CHARTS) {
        let mut series = monitored.series(column);
        series.drain(..(series.len() as f64 * START_UP_SHARE) as usize);
        charts.push(of(column, series));
    }
    Figure::grid(charts, 2)
}

/// Surfaces are drawn where they are curves.
pub fn along_curves(lines: &[LineValues], surfaces: &[SurfaceValues], dimension: usize) -> Figure {
    let curves = if dimension == 2 { surfaces } else { &[] };
    let mut charts: Vec<_> = curves.iter().flat_map(coefficients).collect();
    for line in lines {
        let series = |field: usize| {
            let point =
                |(at, values): (&DVec3, &[f64])| [at.distance(line.points[0]), values[field]];
            let name = field
                .checked_sub(2 + dimension)
                .map_or_else(|| LINE_COLUMNS[field], |extra| &line.extras[extra]);
            (name.to_owned(), line.rows().map(point).collect())
        };
        charts.push(chart(&line.name, "distance", [series(1)]));
        charts.push(chart(&line.name, "distance", (2..2 + dimension).map(series)));
        charts.extend(
            (0..line.extras.len())
                .map(|extra| chart(&line.name, "distance", [series(2 + dimension + extra)])),
        );
    }
    for surface in curves {
        let series = |name: &str, value: &dyn Fn(usize) -> f64| {
            let points = surface.faces.iter().enumerate().scan(0.0, |length, (index, face)| {
                let own = face.ends[0].distance(face.ends[1]);
                *length += own;
                Some([*length - 0.5 * own, value(index)])
            });
            chart(&surface.name, "arc length", [(name.to_owned(), points.collect())])
        };
        charts.push(series("pressure", &|face| surface.faces[face].pressure));
        let is_drawn =
            |name: &String| [PRESSURE_COEFFICIENT, FRICTION_COEFFICIENT].contains(&name.as_str());
        charts.extend(
            surface
                .extras
                .iter()
                .filter(|(name, _)| !is_drawn(name))
                .map(|(name, values)| series(name, &|face| values[face])),
        );
        if surface.faces.iter().any(|face| face.shear != DVec3::ZERO) {
            charts.push(series("|shear|", &|face| surface.faces[face].shear.length()));
        }
    }
    charts.truncate(MAX_CHARTS);
    Figure::grid(charts, 2)
}

/// Against x, and with suction upwards, as aerodynamicists read them.
fn coefficients(surface: &SurfaceValues) -> impl Iterator<Item = Chart> {
    surface.extras.iter().filter_map(|(name, values)| {
        let drawn = || {
            let points: Vec<_> = surface.faces.iter().zip(values).collect();
            let curves = points.chunk_by(|a, b| a.0.ends[1] == b.0.ends[0]).map(|curve| {
                let is_closed = curve[0].0.ends[0] == curve[curve.len() - 1].0.ends[1];
                let all = curve.iter().chain(curve.first().filter(|_| is_closed));
                (String::new(), all.map(|(face, value)| [face.centre.x, **value]).collect())
            });
            chart(&format!("{name} on {}", surface.name), "x", curves)
        };
        match name.as_str() {
            PRESSURE_COEFFICIENT => Some(drawn().upside_down()),
            FRICTION_COEFFICIENT if values.iter().any(|&value| value != 0.0) => Some(drawn()),
            _ => None,
        }
    })
}

fn chart(
    title: &str,
    x_label: &str,
    curves: impl IntoIterator<Item = (String, Vec<[f64; 2]>)>,
) -> Chart {
    let mut chart = Chart::new(title, x_label);
    for (name, points) in curves {
        chart.add(name, if points.len() < 10 { Stroke::MarkedLine } else { Stroke::Line }, points);
    }
    chart
}
