//! `[table.NAME]`: files of columns, grids or polygons, which become the function `NAME`.

mod ascii_grid;
mod columns;
pub mod geotiff;
pub mod grid;
mod numbers;
mod polygons;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use toml::Value;

use super::section::{ANY, COUNT, Section};
use crate::error::{Error, Result};
use crate::expr::layer::{Content, Layer};
use crate::expr::{Data, Table, is_reserved};
use columns::{Column, Request};

const MAX_BYTES: u64 = 64 << 20;

pub(super) fn read_all(section: &Section) -> Result<Vec<Data>> {
    section.keys().map(|name| read(section, name)).collect()
}

fn read(tables: &Section, name: &str) -> Result<Data> {
    if is_reserved(name) || tables.document.definitions.contains_key(name) {
        return Err(tables.error(name, format!("a table cannot be called `{name}`")).cure(
            "use letters, digits and `_`, and not x, y, z, t, pi, a function or a name of [define]",
        ));
    }
    let mut section = tables.section(name)?;
    section.refuse_unknown()?;
    let layer = |content| Data::Layer(Layer { name: name.to_owned(), content }.into());
    if section.has("polygons") {
        section.allow(&["polygons"])?;
        let paths = section.files("polygons")?;
        let all = polygons::read(&paths).map_err(|error| error.at(section.place("polygons")))?;
        return Ok(layer(Content::Polygons(all)));
    }
    match &section.files("file")?[..] {
        [path] if !grid::is_grid(path) => Ok(Data::Table(of_columns(&section, name, path)?.into())),
        paths => of_grids(&section, paths).map(layer),
    }
}

fn of_grids(section: &Section, paths: &[PathBuf]) -> Result<Content> {
    section.allow(&["file", "no_data", "projected"])?;
    let is_projected = section.optional("projected", |key| section.flag(key))?.unwrap_or(false);
    let tiles = paths.iter().map(|path| grid::read(path, is_projected));
    let mut tiles =
        tiles.collect::<Result<Vec<_>>>().map_err(|error| error.at(section.place("file")))?;
    if section.choice("no_data", &[("nearest", ())]).is_ok() {
        tiles.iter_mut().for_each(|tile| tile.fill_gaps());
        return Ok(Content::Grids { tiles, no_data: None });
    }
    let no_data = section.optional("no_data", |key| section.number(key, ANY));
    Ok(Content::Grids {
        tiles,
        no_data: no_data.map_err(|error| error.cure("give \"nearest\", or a number"))?,
    })
}

fn of_columns(section: &Section, name: &str, path: &Path) -> Result<Table> {
    let column = match section.get("column") {
        None => Column::Default,
        Some(Value::String(header)) => Column::Named(header.clone()),
        Some(_) => Column::Numbered(section.number("column", COUNT)? as usize),
    };
    let decimal =
        section.optional("decimal", |key| section.choice(key, &[(".", '.'), (",", ',')]))?;
    let (file, bytes) = (path.display().to_string(), contents(path));
    let bytes = bytes.map_err(|error| error.at(section.place("file")))?;
    section.allow(&["file", "column", "decimal"])?;
    let [arguments, values] = columns::read(&bytes, &Request { file: &file, column, decimal })?;
    Ok(Table { name: name.to_owned(), arguments, values })
}

fn contents(path: &Path) -> Result<Vec<u8>> {
    let (file, mut bytes) = (path.display(), Vec::new());
    File::open(path)
        .and_then(|opened| opened.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| {
            Error::input(format!("cannot read the table {file}: {error}"))
                .cure("check the path, which is relative to the case file")
        })?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(Error::input(format!("the table is larger than {} MiB", MAX_BYTES >> 20))
            .at(file)
            .cure("keep fewer rows or columns"));
    }
    Ok(bytes)
}
