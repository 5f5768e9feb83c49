//! `<line>.csv` and `<surface>.csv`: values at the last step. Vectors have three components in any dimension.

use super::directory::Directory;
use crate::error::Result;
use crate::solver::LineValues;
use crate::solver::surfaces::{FaceLoad, SurfaceValues};

/// The first columns of a line, after its points.
pub const LINE_COLUMNS: [&str; 5] =
    ["density", "pressure", "velocity_x", "velocity_y", "velocity_z"];

pub fn file_name(name: &str) -> String {
    format!("{name}.csv")
}

pub fn write_line(directory: &Directory, line: &LineValues) -> Result<()> {
    let rows = line.rows().map(|(point, values)| {
        let (flow, extras) = values.split_at(values.len() - line.extras.len());
        [&point.to_array(), flow, &[0.0; 2][..LINE_COLUMNS.len() - flow.len()], extras].concat()
    });
    let extras: String = line.extras.iter().map(|name| format!(",{name}")).collect();
    write(directory, &line.name, &(LINE_COLUMNS.join(",") + &extras), rows)
}

pub fn write_surface(directory: &Directory, surface: &SurfaceValues) -> Result<()> {
    let rows = surface.faces.iter().enumerate().map(
        |(face, &FaceLoad { centre, normal, pressure, shear, .. })| {
            let extras: Vec<f64> = surface.extras.iter().map(|column| column.1[face]).collect();
            let [centre, unit, shear] =
                [centre, normal.normalize(), shear].map(|vector| vector.to_array());
            [&centre[..], &[normal.length()], &unit, &[pressure], &shear, &extras].concat()
        },
    );
    let columns = "area,normal_x,normal_y,normal_z,pressure,shear_x,shear_y,shear_z";
    let extras: String = surface.extras.iter().map(|(name, _)| format!(",{name}")).collect();
    write(directory, &surface.name, &format!("{columns}{extras}"), rows)
}

fn write(
    directory: &Directory,
    name: &str,
    columns: &str,
    mut rows: impl Iterator<Item = Vec<f64>>,
) -> Result<()> {
    directory.write(&file_name(name), |file| {
        writeln!(file, "x,y,z,{columns}")?;
        rows.try_for_each(|row| {
            let cells: Vec<String> = row.iter().map(|value| format!("{:?}", value + 0.0)).collect();
            writeln!(file, "{}", cells.join(","))
        })
    })
}
