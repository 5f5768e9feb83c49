//! GeoTIFF: the crate `tiff` decodes the pixels, and a few tags say where they lie.

use std::io::Cursor;
use std::panic::catch_unwind;

use glam::DVec2;
use tiff::TiffError;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use crate::error::{Error, Result};
use crate::expr::layer::{Projection, Raster};
use crate::mesh::budget::check_memory;

const CONVERT: &str =
    "write it again, as with `gdal_translate -b 1 -co COMPRESS=DEFLATE in.tif out.tif`";
/// GeoKeys, and the values of theirs that matter here.
const MODEL_TYPE: u16 = 1024;
const GEOGRAPHIC: u16 = 2;
pub const RASTER_TYPE: u16 = 1025;
const PIXEL_IS_POINT: u16 = 2;
const GDAL_METADATA: Tag = Tag::Unknown(42112);

type Reader<'a> = Decoder<Cursor<&'a [u8]>>;

pub fn begins(opening: &[u8]) -> bool {
    matches!(opening, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

fn geo_key(keys: &[u16], wanted: u16) -> Option<u16> {
    keys.as_chunks()
        .0
        .iter()
        .skip(1)
        .find_map(|&[key, _, _, value]| (key == wanted).then_some(value))
}

pub fn is_geographic(keys: &[u16]) -> Option<bool> {
    geo_key(keys, MODEL_TYPE).map(|model| model == GEOGRAPHIC)
}

fn unreadable(error: TiffError) -> Error {
    Error::input(format!("cannot decode the GeoTIFF: {error}")).cure(CONVERT)
}

pub fn parse(bytes: &[u8], _file: &str) -> Result<Raster> {
    catch_unwind(|| decode(bytes))
        .unwrap_or_else(|_| Err(Error::input("the GeoTIFF is damaged").cure(CONVERT)))
}

fn decode(bytes: &[u8]) -> Result<Raster> {
    let mut reader = Decoder::new(Cursor::new(bytes)).map_err(unreadable)?;
    let (columns, rows) = reader.dimensions().map_err(unreadable)?;
    let bands = reader.get_tag_u32(Tag::SamplesPerPixel).unwrap_or(1);
    if bands != 1 {
        return Err(Error::input(format!(
            "the GeoTIFF has {bands} bands, as a picture has, and a grid has one"
        ))
        .cure(CONVERT));
    }
    let keys = reader.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).ok();
    let (mut corner, step) = placement(&mut reader)?;
    if keys.as_ref().and_then(|keys| geo_key(keys, RASTER_TYPE)) == Some(PIXEL_IS_POINT) {
        corner -= 0.5 * step;
    }
    let projection = keys.map_or(Projection::Unknown, |keys| Projection::GeoKeys {
        keys,
        numbers: reader.get_tag_f64_vec(Tag::GeoDoubleParamsTag).ok(),
        texts: reader.get_tag_ascii_string(Tag::GeoAsciiParamsTag).ok(),
    });
    let size = DVec2::new(columns.into(), rows.into());
    check_memory(16.0 * size.element_product(), &format!("{columns} by {rows} pixels")).map_err(
        |error| {
            error.cure("cut out the part that the mesh needs, as with `gdal_translate -projwin`")
        },
    )?;
    let mut values = pixels(reader, columns as usize * rows as usize)?;
    let columns = columns as usize;
    if step.y > 0.0 {
        values = values.rchunks(columns).flatten().copied().collect();
    }
    let origin = DVec2::new(corner.x, corner.y.min(corner.y + step.y * size.y));
    Ok(Raster {
        origin,
        pixel: step.with_y(step.y.abs()),
        columns,
        values,
        projection,
        ..Raster::default()
    })
}

/// The outer corner of the first pixel, and the steps to the next column and row.
fn placement(reader: &mut Reader) -> Result<(DVec2, DVec2)> {
    let [scale, tie, matrix] =
        [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag]
            .map(|tag| reader.get_tag_f64_vec(tag).unwrap_or_default());
    match (&scale[..], &tie[..], &matrix[..]) {
        (&[width, height, ..], &[column, row, _, x, y, ..], _) => {
            let step = DVec2::new(width, -height);
            Ok((DVec2::new(x, y) - step * DVec2::new(column, row), step))
        }
        (.., &[width, 0.0, _, x, 0.0, height, _, y, ..]) => {
            Ok((DVec2::new(x, y), DVec2::new(width, height)))
        }
        (.., [_, ..]) => Err(Error::input("the GeoTIFF is rotated")
            .cure("turn it north-up, as with `gdalwarp in.tif out.tif`")),
        _ => Err(Error::input("the TIFF does not say where it lies")
            .cure(format!("export it as a GeoTIFF; if it has a .tfw file, {CONVERT}"))),
    }
}

fn pixels(mut reader: Reader, count: usize) -> Result<Vec<f64>> {
    let no_data = reader.get_tag_ascii_string(Tag::GdalNodata).ok();
    let no_data: Option<f64> = no_data.and_then(|text| text.trim().parse().ok());
    // Heights are often stored as whole centimetres.
    let metadata = reader.get_tag_ascii_string(GDAL_METADATA).unwrap_or_default();
    let item = |role: &str| -> Option<f64> {
        let (_, rest) = metadata.split_once(&format!("role=\"{role}\""))?;
        rest.split_once('>')?.1.split_once('<')?.0.trim().parse().ok()
    };
    let (scale, offset) = (item("scale").unwrap_or(1.0), item("offset").unwrap_or(0.0));
    let mut limits = Limits::default();
    limits.decoding_buffer_size = limits.decoding_buffer_size.max(8 * count);
    limits.intermediate_buffer_size = limits.decoding_buffer_size;
    macro_rules! widened {
        ($image:expr, $($kind:ident)*) => {
            match $image {
                $(DecodingResult::$kind(values) => values.into_iter().map(f64::from).collect(),)*
                _ => Vec::new(),
            }
        };
    }
    let image = reader.with_limits(limits).read_image().map_err(unreadable)?;
    let mut values: Vec<f64> = widened!(image, U8 U16 U32 I8 I16 I32 F16 F32 F64);
    if values.len() != count || count == 0 {
        return Err(Error::input("the GeoTIFF's pixels are of a type that is not read")
            .cure(CONVERT.replace("-b 1", "-ot Float32")));
    }
    for value in &mut values {
        // Some programs mark a gap by the lowest f32, and do not say so.
        let is_gap = no_data.is_some_and(|mark| *value as f32 == mark as f32) || value.abs() > 1e37;
        *value = if is_gap { f64::NAN } else { *value * scale + offset };
    }
    Ok(values)
}
