//! Finds a key in a case's text, and shows its line with a caret.

use std::ops::Range;

use toml::de::{DeTable, DeValue};

use super::keys::fold_key;

/// Of a long line, this many characters are shown on each side of the caret.
const CONTEXT: usize = 100;

/// The last key of a path that the text has.
#[derive(Default)]
pub struct Found {
    /// How many keys of the path lead to it.
    pub depth: usize,
    pub key: usize,
    pub value: Range<usize>,
}

pub fn find(text: &str, path: &[String]) -> Found {
    let root = DeTable::parse(text).map(|root| DeValue::Table(root.into_inner()));
    root.map_or_else(|_| Found::default(), |root| descend(&root, path, Found::default()))
}

/// Several spellings of a key may each hold a part of its table.
fn descend(value: &DeValue, path: &[String], found: Found) -> Found {
    let (depth, Some(wanted)) = (found.depth, path.get(found.depth)) else { return found };
    let entries: Vec<_> = match value {
        DeValue::Table(table) => {
            let matching =
                table.iter().filter(|(key, _)| fold_key(&path[..depth], key.get_ref()) == *wanted);
            matching.map(|(key, value)| (key.span().start, value)).collect()
        }
        DeValue::Array(array) => {
            let entry = wanted.parse().ok().and_then(|index: usize| array.get(index));
            entry.map(|value| (value.span().start, value)).into_iter().collect()
        }
        _ => Vec::new(),
    };
    let deeper = entries.into_iter().map(|(key, value)| {
        descend(value.get_ref(), path, Found { depth: depth + 1, key, value: value.span() })
    });
    deeper.max_by_key(|found| (found.depth, found.key)).unwrap_or(found)
}

/// `name` is the file's.
pub fn show(name: &str, text: &str, offset: usize) -> String {
    let (before, after) = text.split_at_checked(offset).unwrap_or((text, ""));
    let opening = &before[before.rfind('\n').map_or(0, |newline| newline + 1)..];
    let (number, column) = (before.matches('\n').count() + 1, opening.chars().count());
    let shown = opening.chars().skip(column.saturating_sub(CONTEXT));
    let line: String =
        shown.chain(after.lines().next().unwrap_or("").chars().take(CONTEXT)).collect();
    let (line, indent) = (line.replace(char::is_control, " "), " ".repeat(column.min(CONTEXT)));
    format!("{name}:{number}:{}\n   | {line}\n   | {indent}^", column + 1)
}
