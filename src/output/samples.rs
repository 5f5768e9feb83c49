//! `<line>.csv` and `<surface>.csv`: values at the last step. Vectors have three components in any dimension.

use super::directory::Directory;
use super::field_pictures::AXES;
use crate::error::Result;
use crate::solver::LineValues;
use crate::solver::surfaces::{FaceLoad, SurfaceValues};
use crate::solver::table::Table;

/// The first columns of a line, after its points.
pub const LINE_COLUMNS: [&str; 5] =
    ["density", "pressure", "velocity_x", "velocity_y", "velocity_z"];
const SURFACE_COLUMNS: [&str; 8] =
    ["area", "normal_x", "normal_y", "normal_z", "pressure", "shear_x", "shear_y", "shear_z"];

pub fn file_name(name: &str) -> String {
    format!("{name}.csv")
}

pub fn of_line(line: &LineValues) -> Table {
    let rows = line.rows().flat_map(|(point, values)| {
        let (flow, extras) = values.split_at(values.len() - line.extras.len());
        [&point.to_array(), flow, &[0.0; 2][..LINE_COLUMNS.len() - flow.len()], extras].concat()
    });
    Table {
        values: rows.collect(),
        ..Table::new(&[&AXES[..], &LINE_COLUMNS].concat(), &line.extras)
    }
}

pub fn of_surface(surface: &SurfaceValues) -> Table {
    let rows = surface.faces.iter().enumerate().flat_map(
        |(face, &FaceLoad { centre, normal, pressure, shear, .. })| {
            let extras: Vec<f64> = surface.extras.iter().map(|column| column.1[face]).collect();
            let [centre, unit, shear] =
                [centre, normal.normalize(), shear].map(|vector| vector.to_array());
            [&centre[..], &[normal.length()], &unit, &[pressure], &shear, &extras].concat()
        },
    );
    let extras: Vec<_> = surface.extras.iter().map(|column| column.0.clone()).collect();
    Table { values: rows.collect(), ..Table::new(&[&AXES[..], &SURFACE_COLUMNS].concat(), &extras) }
}

pub fn write(directory: &Directory, name: &str, table: &Table) -> Result<()> {
    directory.write(&file_name(name), |file| {
        writeln!(file, "{}", table.columns.join(","))?;
        table.rows().try_for_each(|row| {
            let cells: Vec<String> = row.iter().map(|value| format!("{:?}", value + 0.0)).collect();
            writeln!(file, "{}", cells.join(","))
        })
    })
}
