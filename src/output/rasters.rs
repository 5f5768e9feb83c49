//! A flood's maps as GeoTIFFs, in the coordinate system of the bed's grid.

use std::io::{self, Cursor};

use glam::DVec2;
use tiff::TiffResult;
use tiff::encoder::colortype::Gray32Float;
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder};
use tiff::tags::Tag;

use super::cell_data::CellData;
use super::directory::Directory;
use super::picture::Plane;
use crate::case::Problem;
use crate::case::quantity::Quantity;
use crate::case::table::geotiff::RASTER_TYPE;
use crate::error::Result;
use crate::expr::layer::Projection;

const NO_DATA: f32 = -9999.0;
/// Unless the cells are more. The pixels grow until they are so few.
const MOST_PIXELS: f64 = 5e7;
const PIXEL_IS_AREA: u16 = 1;

/// Each map's, and that of the file in which a GIS looks for its coordinate system too.
pub fn file_names() -> [[String; 2]; 3] {
    Quantity::FLOOD_MAPS
        .map(|map| ["tif", "tif.aux.xml"].map(|ending| format!("{}.{ending}", map.name(&[]))))
}

/// `data` is that of the whole mesh. All ranks must ask.
pub fn write(directory: &Directory, problem: &Problem, data: &CellData) -> Result<()> {
    let mesh = &problem.mesh;
    let Some(terrain) = problem.terrain.as_ref().filter(|_| mesh.dimension() == 2) else {
        return Ok(());
    };
    let (plane, volumes) =
        (Plane::of(mesh).gathered(mesh.ranks()), mesh.own_cells().map(|cell| mesh.volumes[cell]));
    let volumes = mesh.ranks().concatenate(volumes.collect());
    let depths = data.find(Quantity::MaxDepth.name(&[])).filter(|_| mesh.ranks().is_root());
    let Some(depths) = depths else { return Ok(()) };
    let [min, max] = plane.extent();
    let pixel = problem.output.pixel.map_or_else(|| usual_pixel(problem, volumes), DVec2::splat);
    let excess =
        ((max - min) / pixel).element_product() / MOST_PIXELS.max(depths.values.len() as f64);
    let pixel = pixel * excess.sqrt().max(1.0);
    let size = ((max - min) / pixel - 1e-3).ceil().max(DVec2::ONE);
    let window = [min.with_y(max.y - size.y * pixel.y), max.with_x(min.x + size.x * pixel.x)];
    let size = (size.x as u32, size.y as u32);
    let cells = plane.rasterize(window, size, |cell, _| cell as f64);
    for (map, [name, sidecar]) in Quantity::FLOOD_MAPS.iter().zip(file_names()) {
        let Some(array) = data.find(map.name(&[])) else { continue };
        let value = |&cell: &f64| match cell.is_nan()
            || depths.values[cell as usize] < problem.output.wet_depth
        {
            true => NO_DATA,
            false => array.values[cell as usize] as f32,
        };
        let values: Vec<_> = cells.iter().map(value).collect();
        let bytes = encode(&values, size, [min.with_y(max.y), pixel], &terrain.projection);
        directory.write(&name, |file| file.write_all(&bytes.map_err(io::Error::other)?))?;
        if let Projection::WellKnownText(text) = &terrain.projection {
            let text = quick_xml::escape::partial_escape(text);
            directory.write(&sidecar, |file| {
                writeln!(file, "<PAMDataset><SRS>{text}</SRS></PAMDataset>")
            })?;
        }
    }
    Ok(())
}

/// The cells of a plain box, or else squares with the area of the smaller cells.
fn usual_pixel(problem: &Problem, mut volumes: Vec<f64>) -> DVec2 {
    if let Some(sides) = problem.mesh.grid_spacing() {
        return sides;
    }
    let tenth = volumes.len() / 10;
    DVec2::splat(volumes.select_nth_unstable_by(tenth, f64::total_cmp).1.sqrt())
}

fn encode(
    values: &[f32],
    size: (u32, u32),
    [corner, pixel]: [DVec2; 2],
    projection: &Projection,
) -> TiffResult<Vec<u8>> {
    let mut bytes = Cursor::new(Vec::new());
    let mut tiff =
        TiffEncoder::new(&mut bytes)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
    let mut image = tiff.new_image::<Gray32Float>(size.0, size.1)?;
    let tags = image.encoder();
    tags.write_tag(Tag::ModelPixelScaleTag, &[pixel.x, pixel.y, 0.0][..])?;
    tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0][..])?;
    tags.write_tag(Tag::GdalNodata, &*NO_DATA.to_string())?;
    if let Projection::GeoKeys { keys, numbers, texts } = projection {
        let mut keys = keys.clone();
        for entry in
            keys.as_chunks_mut::<4>().0.iter_mut().skip(1).filter(|entry| entry[0] == RASTER_TYPE)
        {
            entry[3] = PIXEL_IS_AREA;
        }
        tags.write_tag(Tag::GeoKeyDirectoryTag, &keys[..])?;
        numbers
            .iter()
            .try_for_each(|numbers| tags.write_tag(Tag::GeoDoubleParamsTag, &numbers[..]))?;
        let texts = texts.as_ref().filter(|texts| texts.is_ascii());
        texts
            .iter()
            .try_for_each(|texts| tags.write_tag(Tag::GeoAsciiParamsTag, texts.as_str()))?;
    }
    image.write_data(values)?;
    Ok(bytes.into_inner())
}
