//! The text of a case and its overrides, kept so that any later error can point into it.

use std::path::PathBuf;

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

use crate::error::{Error, Result};

/// The keys that lead from the top of the case to a value.
pub type KeyPath = Vec<String>;

/// `[mesh]` has exactly one of these.
pub const MESH_SOURCES: [&str; 3] = ["file", "box", "cylinder_channel"];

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
        let text = text.trim_start_matches('\u{feff}').to_owned();
        let mut source = Self { name, folder, table: Table::new(), text, overrides: Vec::new() };
        source.table = source.text.parse().map_err(|error: toml::de::Error| {
            Error::input(format!("the case is not valid TOML: {}", error.message().trim()))
                .at(source.excerpt(error.span().map_or(0, |span| span.start)))
                .cure("write `key = value`, with words and expressions in \"quotes\" and each key once")
        })?;
        Ok(source)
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
        let value = match text.parse::<Value>() {
            Ok(value) => value,
            Err(error) if text.starts_with(['[', '{', '"']) => return Err(wrong(error.message())),
            Err(_) => Value::String(text.to_owned()),
        };
        let path: KeyPath =
            key.split('.').map(|part| part.trim().trim_matches('"').to_owned()).collect();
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
        let path: KeyPath = path.iter().map(|key| key.as_ref().to_owned()).collect();
        let (found, offset) = self.find(&path);
        let gave_it = |(keys, _): &&(KeyPath, String)| {
            path.starts_with(keys) || (found < path.len() && keys.starts_with(&path))
        };
        match (self.overrides.iter().rev().find(gave_it), offset) {
            (Some((_, assignment)), _) => format!("--set {assignment}"),
            (None, Some(offset)) => self.excerpt(offset),
            (None, None) => self.name.clone(),
        }
    }

    /// How many keys of the path the text has, and where the last of those is.
    fn find(&self, path: &[String]) -> (usize, Option<usize>) {
        let Ok(root) = DeTable::parse(&self.text) else {
            return (0, None);
        };
        let root = DeValue::Table(root.into_inner());
        let (mut current, mut found, mut offset) = (&root, 0, None);
        for wanted in path {
            let entry = match current {
                DeValue::Table(table) => table
                    .iter()
                    .find(|(key, _)| key.get_ref() == wanted)
                    .map(|(key, value)| (key.span(), value)),
                DeValue::Array(array) => wanted
                    .parse()
                    .ok()
                    .and_then(|index: usize| array.get(index))
                    .map(|value| (value.span(), value)),
                _ => None,
            };
            let Some((span, value)) = entry else { break };
            (current, found, offset) = (value.get_ref(), found + 1, Some(span.start));
        }
        (found, offset)
    }

    fn excerpt(&self, offset: usize) -> String {
        let before = self.text.get(..offset).unwrap_or(&self.text);
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = self.text[start..].lines().next().unwrap_or("").replace('\t', " ");
        let (number, column) =
            (before.matches('\n').count() + 1, before[start..].chars().count() + 1);
        let caret = if column <= 200 {
            format!("\n   | {}^", " ".repeat(column - 1))
        } else {
            String::new()
        };
        format!("{}:{number}:{column}\n   | {line:.200}{caret}", self.name)
    }
}

fn collect_words<'a>(value: &'a Value, words: &mut Vec<&'a str>) {
    match value {
        Value::String(text) => words.extend(text.split(|c: char| !c.is_alphanumeric() && c != '_')),
        Value::Array(values) => values.iter().for_each(|value| collect_words(value, words)),
        Value::Table(table) => table.values().for_each(|value| collect_words(value, words)),
        _ => {}
    }
}
