//! The text of a case and its overrides, kept so that any later error can point into it.

use std::path::PathBuf;

use toml::{Table, Value};

use super::excerpt::{self, Found};
use super::keys::{KeyPath, fold, fold_key, fold_table};
use super::syntax::{self, Mistake, decimal_commas};
use crate::error::{Error, Result};
use crate::text::stray_character;

pub const MAX_CASE_BYTES: usize = 1 << 20;
/// No key of a case lies deeper than four.
const MAX_KEY_DEPTH: usize = 16;

/// `[mesh]` has exactly one of these.
pub const MESH_SOURCES: [&str; 4] = ["file", "box", "cylinder_channel", "aerofoil"];

#[derive(Clone, Debug)]
pub struct Source {
    /// What messages call the file.
    pub name: String,
    /// Relative mesh paths start here.
    pub folder: PathBuf,
    pub table: Table,
    text: String,
    /// Each overridden key, with the assignment as it was typed.
    overrides: Vec<(KeyPath, String)>,
}

impl Source {
    pub fn parse(name: String, folder: PathBuf, text: &str) -> Result<Self> {
        check_size(&name, text.len())?;
        let mut text =
            text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let mut table = syntax::parse(&mut text).map_err(|Mistake { offset, message, cure }| {
            Error::input(message).at(excerpt::show(&name, &text, offset)).cure(cure)
        })?;
        let folded = fold_table(&mut Vec::new(), &mut table);
        let source = Self { name, folder, table, text, overrides: Vec::new() };
        match folded {
            Ok(()) => Ok(source),
            Err(path) => Err(given_twice(&path).at(source.place(&path))),
        }
    }

    /// Applies `KEY=VALUE`. A value that is not TOML is a string.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let wrong = |message: &str| {
            Error::input(message)
                .at(format_args!("--set {assignment}"))
                .cure("write a dotted key and a TOML value, such as time.end=0.1 or 'mesh.box.cells=[64,64]'")
        };
        let (key, text) =
            assignment.split_once('=').ok_or_else(|| wrong("an override needs `=`"))?;
        let text = text.trim();
        if let Some((cause, cure)) = [key.trim(), text]
            .iter()
            .filter_map(|part| stray_character(part.chars().next()?))
            .next()
        {
            return Err(wrong(&format!("the override has {cause}")).cure(cure));
        }
        let mut value = match text.parse::<Value>() {
            Ok(value) => value,
            Err(_) if syntax::is_flag(text) => text.eq_ignore_ascii_case("true").into(),
            Err(error) if text.starts_with(['[', '{', '"']) => return Err(wrong(error.message())),
            Err(_) => Value::String(text.to_owned()),
        };
        let mut path = KeyPath::new();
        for part in key.split('.') {
            path.push(fold_key(&path, part.trim().trim_matches('"')));
        }
        if path.len() > MAX_KEY_DEPTH {
            return Err(wrong("the key has too many parts"));
        }
        fold(&mut path, &mut value)
            .map_err(|path| given_twice(&path).at(format_args!("--set {assignment}")))?;
        let mut table = &mut self.table;
        for (depth, key) in path.iter().enumerate() {
            if depth == 1 && path[0] == "mesh" && MESH_SOURCES.contains(&key.as_str()) {
                table.retain(|other, _| other == key || !MESH_SOURCES.contains(&other));
            }
            if depth + 1 == path.len() {
                table.insert(key.clone(), value);
                break;
            }
            let inner = table.entry(key).or_insert_with(|| Table::new().into());
            table =
                inner.as_table_mut().ok_or_else(|| wrong(&format!("`{key}` is not a table")))?;
        }
        self.overrides.push((path, assignment.to_owned()));
        Ok(())
    }

    /// A definition that an override made and nothing uses, which is likely to be misspelt.
    pub fn unused_override(&self) -> Option<&str> {
        let mut words = Vec::new();
        self.table.values().for_each(|value| collect_words(value, &mut words));
        let mut defined = self.overrides.iter().filter_map(|(path, _)| match &path[..] {
            [section, name] if section == "define" => Some(name.as_str()),
            _ => None,
        });
        defined.find(|name| !words.contains(name))
    }

    /// The override or the line that gave a key; for a missing key, the table that lacks it.
    pub fn place(&self, path: &[impl AsRef<str>]) -> String {
        self.place_by(path, |found| found.key)
    }

    /// The same, with the caret at that offset of an expression, if the key's value spells it out.
    pub fn place_in(&self, path: &[String], expression: &str, offset: usize) -> String {
        self.place_by(path, |found| {
            let value = self.text.get(found.value.clone()).unwrap_or("");
            let quoted = ['"', '\'']
                .iter()
                .find_map(|quote| value.find(&format!("{quote}{expression}{quote}")));
            quoted.map_or(found.key, |start| found.value.start + start + 1 + offset)
        })
    }

    /// Whether the key's value, as it was typed, has a comma between two digits.
    pub fn may_have_decimal_comma(&self, path: &[String]) -> bool {
        let found = excerpt::find(&self.text, path);
        let typed = self.override_of(path, &found).or(self.text.get(found.value));
        typed.is_some_and(|typed| decimal_commas(typed).next().is_some())
    }

    fn place_by(&self, path: &[impl AsRef<str>], offset: impl Fn(&Found) -> usize) -> String {
        let path: KeyPath = path.iter().map(|key| key.as_ref().to_owned()).collect();
        let found = excerpt::find(&self.text, &path);
        match self.override_of(&path, &found) {
            Some(assignment) => format!("--set {assignment:.200}"),
            None if found.depth == 0 => self.name.clone(),
            None => excerpt::show(&self.name, &self.text, offset(&found)),
        }
    }

    fn override_of(&self, path: &[String], found: &Found) -> Option<&str> {
        let gave_it = |(keys, _): &&(KeyPath, String)| {
            path.starts_with(keys) || (found.depth < path.len() && keys.starts_with(path))
        };
        self.overrides.iter().rev().find(gave_it).map(|(_, assignment)| assignment.as_str())
    }
}

pub fn check_size(name: &str, bytes: usize) -> Result<()> {
    if bytes <= MAX_CASE_BYTES {
        return Ok(());
    }
    Err(Error::input("the case is larger than 1 MiB")
        .at(name)
        .cure("check that this is the case file: a case holds no mesh and no data"))
}

fn given_twice(path: &[String]) -> Error {
    Error::input(format!("`{}` is given twice", path.join(".")))
        .cure("keep one: keys are the same in any letter case")
}

fn collect_words<'a>(value: &'a Value, words: &mut Vec<&'a str>) {
    match value {
        Value::String(text) => words.extend(text.split(|c: char| !c.is_alphanumeric() && c != '_')),
        Value::Array(values) => values.iter().for_each(|value| collect_words(value, words)),
        Value::Table(table) => table.values().for_each(|value| collect_words(value, words)),
        _ => {}
    }
}
