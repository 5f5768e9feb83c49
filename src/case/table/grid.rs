//! Reads a grid of either format, and refuses one that is in degrees.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use glam::DVec2;

use super::{ascii_grid, geotiff};
use crate::error::{Error, Result};
use crate::expr::Interval;
use crate::expr::layer::{Projection, Raster};

const PROJECT_IT: &str = "project it to metres, as with `gdalwarp -t_srs EPSG:326NN -r bilinear in out.tif`, where NN is its UTM zone (327NN in the south)";

fn opening(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(256).read_to_end(&mut bytes));
    bytes
}

pub fn is_grid(path: &Path) -> bool {
    // A pipe can be read only once, and holds columns.
    path.is_file() && {
        let opening = opening(path);
        geotiff::begins(&opening) || ascii_grid::begins(&opening)
    }
}

/// Unless it `is_projected`, it must not look like longitudes and latitudes.
pub fn read(path: &Path, is_projected: bool) -> Result<Raster> {
    let file = path.display().to_string();
    let bytes = fs::read(path).map_err(|error| {
        Error::input(format!("cannot read the grid {file}: {error}"))
            .cure("check the path, which is relative to the case file")
    })?;
    let mut raster = parse(&bytes, &file)?;
    if let Projection::Unknown = raster.projection
        && let Some(text) = ["prj", "PRJ"]
            .iter()
            .find_map(|ending| fs::read_to_string(path.with_extension(ending)).ok())
    {
        raster.projection = Projection::WellKnownText(text.trim().to_owned());
    }
    let cure = match is_geographic(&raster.projection) {
        Some(true) => PROJECT_IT.to_owned(),
        None if !is_projected && looks_geographic(&raster) => {
            format!("{PROJECT_IT}; if it is in metres, set `projected = true` in its [table]")
        }
        _ => return Ok(raster),
    };
    let (DVec2 { x, y }, pixel) = (raster.origin, raster.pixel.x as f32);
    let message = format!(
        "the grid is in degrees: its corner is at longitude {x:.4} and latitude {y:.4}, and its pixels are {pixel} wide"
    );
    Err(Error::input(message).at(file).cure(cure))
}

pub(super) fn parse(bytes: &[u8], file: &str) -> Result<Raster> {
    let parse = if geotiff::begins(bytes) { geotiff::parse } else { ascii_grid::parse };
    let raster =
        Raster { file: file.to_owned(), ..parse(bytes, file).map_err(|error| error.at(file))? };
    let [min, max] = raster.extent();
    if !(min.is_finite() && max.is_finite() && min.cmplt(max).all()) {
        return Err(Error::input(format!("the grid goes from {min} to {max}"))
            .at(file)
            .cure("give it a finite corner, and pixels of a positive size"));
    }
    if raster.values.iter().all(|value| value.is_nan()) {
        return Err(Error::input("the grid has no data at all").at(file).cure("export it again"));
    }
    Ok(raster)
}

fn is_geographic(projection: &Projection) -> Option<bool> {
    match projection {
        Projection::GeoKeys { keys, .. } => geotiff::is_geographic(keys),
        Projection::WellKnownText(text) => {
            let text = text.to_ascii_uppercase();
            let is_projected =
                text.contains("PROJCS") || text.contains("PROJCRS") || text.contains("UTM");
            (is_projected || text.contains("GEOG")).then_some(!is_projected)
        }
        Projection::Unknown => None,
    }
}

/// Small pixels on the globe, away from the origin, and a relief higher than the whole is wide.
fn looks_geographic(raster: &Raster) -> bool {
    let [min, max] = raster.extent();
    let is_on_globe =
        (min.cmpge(DVec2::new(-181.0, -91.0)) & max.cmple(DVec2::new(361.0, 91.0))).all();
    let relief =
        Interval::around(raster.values.iter().copied().filter(|value| !value.is_nan())).width();
    is_on_globe
        && raster.pixel.x < 0.1
        && min.length() > 1.0
        && relief > 2.0 * (max - min).max_element()
}
