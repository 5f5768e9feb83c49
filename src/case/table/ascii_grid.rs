//! ESRI's ASCII grid: a header of named numbers, and then the rows from the top.

use std::collections::HashMap;

use glam::DVec2;

use crate::error::{Error, Result};
use crate::expr::layer::Raster;
use crate::mesh::budget::check_memory;
use crate::text;

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
const HEADER: &str = "an ESRI ASCII grid begins with ncols, nrows, xllcorner, yllcorner and cellsize, each on a line with its number";

pub fn begins(opening: &[u8]) -> bool {
    let opening = text::narrow(opening).to_ascii_lowercase();
    KEYS[..7].iter().any(|key| opening.trim_ascii_start().starts_with(key.as_bytes()))
}

/// Some programs write a decimal comma.
fn number(word: &str) -> Option<f64> {
    word.parse().or_else(|_| word.replacen(',', ".", 1).parse()).ok()
}

pub fn parse(bytes: &[u8], file: &str) -> Result<Raster> {
    let narrow = text::narrow(bytes);
    let text = text::decode_narrow(&narrow);
    let mut words = (1..)
        .zip(text.trim_end_matches(['\u{1a}', '\0']).lines())
        .flat_map(|(line, text)| text.split_whitespace().map(move |word| (line, word)))
        .peekable();
    let read = |(line, word): (usize, &str)| {
        number(word).ok_or_else(|| {
            Error::input(format!("`{word:.40}` is no number")).at(format_args!("{file}:{line}"))
        })
    };
    let mut header = HashMap::new();
    while let Some((line, key)) = words.next_if(|(_, word)| KEYS.contains(&&*word.to_lowercase())) {
        let value = read(words.next().unwrap_or((line, ""))).map_err(|error| error.cure(HEADER))?;
        header.insert(key.to_lowercase(), value);
    }
    let find = |keys: &[&str]| {
        let found = keys.iter().find_map(|key| header.get(*key).copied());
        found.ok_or_else(|| {
            Error::input(format!("the grid's header has no `{}`", keys[0])).cure(HEADER)
        })
    };
    let [columns, rows] = [find(&["ncols"])?, find(&["nrows"])?];
    if [columns, rows].iter().any(|count| !(*count >= 1.0 && count.fract() == 0.0)) {
        return Err(
            Error::input(format!("the grid cannot have {columns} by {rows} pixels")).cure(HEADER)
        );
    }
    let pixel = DVec2::new(find(&["cellsize", "dx"])?, find(&["cellsize", "dy"])?);
    let corner = |[corner, centre]: [&str; 2], size: f64| {
        find(&[corner]).or_else(|error| Ok(find(&[centre]).map_err(|_| error)? - 0.5 * size))
    };
    let origin = DVec2::new(
        corner(["xllcorner", "xllcenter"], pixel.x)?,
        corner(["yllcorner", "yllcenter"], pixel.y)?,
    );
    // That is the format's default.
    let no_data = find(&["nodata_value"]).unwrap_or(-9999.0);
    check_memory(8.0 * (columns * rows).min(bytes.len() as f64), "the grid's pixels")?;
    let value = |word| {
        let value = read(word)
            .map_err(|error| error.cure("write the values as numbers, with spaces between them"))?;
        Ok(if value as f32 == no_data as f32 || !value.is_finite() { f64::NAN } else { value })
    };
    let values = words.map(value).collect::<Result<Vec<_>>>()?;
    if values.len() as f64 != columns * rows {
        return Err(Error::input(format!(
            "the grid has {} values, and its header says {columns} by {rows}",
            values.len()
        ))
        .cure("if the file is cut short, export it again; else correct `ncols` and `nrows`"));
    }
    Ok(Raster { origin, pixel, columns: columns as usize, values, ..Raster::default() })
}
