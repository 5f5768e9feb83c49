//! `[table.NAME]`: a text file of columns, which becomes the function `NAME`.

mod columns;
mod numbers;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use toml::Value;

use super::section::{COUNT, Section};
use crate::error::{Error, Result};
use crate::expr::{Table, is_reserved};
use columns::{Column, Request};

const MAX_BYTES: u64 = 64 << 20;

pub(super) fn read_all(section: &Section) -> Result<Vec<Arc<Table>>> {
    section.keys().map(|name| read(section, name).map(Arc::new)).collect()
}

fn read(tables: &Section, name: &str) -> Result<Table> {
    if is_reserved(name) || tables.document.definitions.contains_key(name) {
        return Err(tables.error(name, format!("a table cannot be called `{name}`")).cure(
            "use letters, digits and `_`, and not x, y, z, t, pi, a function or a name of [define]",
        ));
    }
    let mut section = tables.section(name)?;
    section.refuse_unknown()?;
    let column = match section.get("column") {
        None => Column::Default,
        Some(Value::String(header)) => Column::Named(header.clone()),
        Some(_) => Column::Numbered(section.number("column", COUNT)? as usize),
    };
    let decimal =
        section.optional("decimal", |key| section.choice(key, &[(".", '.'), (",", ',')]))?;
    let (path, mut bytes) = (section.file("file")?, Vec::new());
    let file = path.display().to_string();
    File::open(&path)
        .and_then(|opened| opened.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| {
            section
                .error("file", format!("cannot read the table {file}: {error}"))
                .cure("check the path, which is relative to the case file")
        })?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(Error::input(format!("the table is larger than {} MiB", MAX_BYTES >> 20))
            .at(file)
            .cure("keep fewer rows or columns"));
    }
    let [arguments, values] = columns::read(&bytes, &Request { file: &file, column, decimal })?;
    Ok(Table { name: name.to_owned(), arguments, values })
}
