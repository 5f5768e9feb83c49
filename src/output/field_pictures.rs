//! Pictures of the last state of a plane flow.

use glam::DVec3;

use super::directory::{Directory, PICTURES};
use super::fields::Fields;
use super::picture::{Figure, Map};
use crate::discrete::Discretization;
use crate::error::Result;

pub fn write(
    directory: &Directory,
    grid: &Discretization,
    fields: &Fields,
    time: f64,
) -> Result<()> {
    if grid.layout.dimension != 2 {
        return Ok(());
    }
    let speed: Vec<f64> =
        fields.velocity.iter().map(|&velocity| DVec3::from(velocity).length()).collect();
    let constant_fields = usize::from(grid.constants.is_incompressible);
    for (name, values) in
        PICTURES.iter().zip([&fields.density, &fields.pressure, &speed]).skip(constant_fields)
    {
        let title = format!("{} at t = {}", name.trim_end_matches(".png"), time as f32);
        let mut figure = Figure::default();
        figure.add_row([Map::of_cells(title, grid.mesh(), values)]);
        directory.write(name, |file| figure.write_png(file))?;
    }
    Ok(())
}
