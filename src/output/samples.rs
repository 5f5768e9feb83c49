//! `<line>.csv` and `<surface>.csv`: values at the last step. Vectors have three components in any dimension.

use super::directory::Directory;
use crate::discrete::sampling::SAMPLED;
use crate::error::Result;
use crate::solver::LineValues;
use crate::solver::surfaces::{FaceLoad, SurfaceValues};

pub fn file_name(name: &str) -> String {
    format!("{name}.csv")
}

pub fn write_line(directory: &Directory, line: &LineValues) -> Result<()> {
    let rows = line.rows().map(|(point, values)| {
        let fields = values.iter().copied().chain([0.0; 2]).take(SAMPLED.len());
        point.to_array().into_iter().chain(fields).collect()
    });
    write(directory, &line.name, &SAMPLED.join(","), rows)
}

pub fn write_surface(directory: &Directory, surface: &SurfaceValues) -> Result<()> {
    let rows = surface.faces.iter().map(|&FaceLoad { centre, normal, pressure, shear }| {
        let [centre, unit, shear] =
            [centre, normal.normalize(), shear].map(|vector| vector.to_array());
        [&centre[..], &[normal.length()], &unit, &[pressure], &shear].concat()
    });
    let columns = "area,normal_x,normal_y,normal_z,pressure,shear_x,shear_y,shear_z";
    write(directory, &surface.name, columns, rows)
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
