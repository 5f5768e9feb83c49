//! Outlines, such as those of houses: GeoJSON, or a text file with a corner on each line.

use std::fs;
use std::path::{Path, PathBuf};

use glam::DVec2;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::expr::layer::Polygon;
use crate::text;

const ENDINGS: [&str; 4] = ["csv", "txt", "geojson", "json"];
const FORMS: &str = "give GeoJSON with polygons, or a text file with the x and y of a corner on each line, and an empty line between two polygons";

/// A folder stands for its files.
pub fn read(paths: &[PathBuf]) -> Result<Vec<Polygon>> {
    let mut all = Vec::new();
    for path in paths.iter().flat_map(|path| files(path)) {
        let (file, bytes) = (path.display().to_string(), super::contents(&path)?);
        let narrow = text::narrow(&bytes);
        let found = match text::decode_narrow(&narrow) {
            text if text.trim_start().starts_with('{') => of_geojson(&text),
            text => of_lines(&text, &file),
        };
        let rings = found.map_err(|error| error.at(&file).cure(FORMS))?;
        if rings.is_empty() || rings.iter().flatten().any(|ring| ring.len() < 3) {
            let fault = if rings.is_empty() {
                "the file has no polygon"
            } else {
                "a polygon has fewer than three corners"
            };
            return Err(Error::input(fault).at(file).cure(FORMS));
        }
        all.extend(rings.into_iter().map(Polygon::new));
    }
    if all.is_empty() {
        return Err(Error::input("the folder has no polygons")
            .cure(format!("their names must end in one of: {}", ENDINGS.join(", "))));
    }
    Ok(all)
}

fn files(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(path) else { return vec![path.to_owned()] };
    let counts = |path: &PathBuf| {
        let is_hidden =
            path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        !is_hidden
            && path.extension().is_some_and(|ending| {
                ENDINGS.iter().any(|known| ending.eq_ignore_ascii_case(known))
            })
    };
    let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).filter(counts).collect();
    files.sort();
    files
}

type Rings = Vec<Vec<DVec2>>;

fn of_lines(text: &str, file: &str) -> Result<Vec<Rings>> {
    let (mut rings, text) = (vec![Vec::new()], text.replace("\r\n", "\n"));
    for (number, line) in (1..).zip(text.split(['\n', '\r']).map(str::trim)) {
        // Where a tab or a semicolon parts the columns, a comma is a decimal mark.
        let plain =
            if line.contains([';', '\t']) { line.replace(',', ".") } else { line.to_owned() };
        let words = plain.split([',', ';', ' ', '\t']).filter(|word| !word.is_empty());
        let mut numbers = words.map(|word| {
            word.trim_matches('"').parse().ok().filter(|value: &f64| value.is_finite())
        });
        match (numbers.next(), numbers.next()) {
            (Some(Some(x)), Some(Some(y))) => {
                rings.last_mut().into_iter().for_each(|ring| ring.push(DVec2::new(x, y)))
            }
            (None, _) => rings.push(Vec::new()),
            (Some(None), _) if line.starts_with('#') || rings.iter().all(Vec::is_empty) => {}
            _ => {
                return Err(Error::input(format!("`{line:.60}` is no corner"))
                    .at(format_args!("{file}:{number}")));
            }
        }
    }
    Ok(rings.into_iter().filter(|ring| !ring.is_empty()).map(|ring| vec![ring]).collect())
}

fn of_geojson(text: &str) -> Result<Vec<Rings>> {
    let invalid =
        |error: serde_json::Error| Error::input(format!("the GeoJSON is not valid: {error}"));
    let (root, mut all): (Value, _) = (serde_json::from_str(text).map_err(invalid)?, Vec::new());
    let mut open = vec![&root];
    while let Some(object) = open.pop() {
        let coordinates = || object["coordinates"].clone();
        let polygons: Vec<Vec<Vec<Vec<f64>>>> = match object["type"].as_str() {
            Some("Polygon") => vec![serde_json::from_value(coordinates()).map_err(invalid)?],
            Some("MultiPolygon") => serde_json::from_value(coordinates()).map_err(invalid)?,
            _ => Vec::new(),
        };
        let corners = |ring: &Vec<Vec<f64>>| {
            ring.iter()
                .filter_map(|corner| corner.first_chunk().copied().map(DVec2::from_array))
                .collect()
        };
        all.extend(polygons.iter().map(|rings| rings.iter().map(corners).collect()));
        let lists = ["features", "geometries"].into_iter().filter_map(|key| object[key].as_array());
        open.extend(lists.flatten().chain(object.get("geometry")));
    }
    Ok(all)
}
