//! Keys and names. Keywords mean the same in any letter case; the names that a user or a mesh gives keep theirs.

use toml::{Table, Value};

/// The keys that lead from the top of the case to a value.
pub type KeyPath = Vec<String>;

/// A key as the case reader knows it. `parents` are already in that form.
pub fn fold_key(parents: &[String], key: &str) -> String {
    let is_name = match parents {
        [section] => {
            section == "define"
                || section == "table"
                || (section == "boundary" && !key.eq_ignore_ascii_case("default"))
        }
        _ => false,
    };
    if is_name { key.to_owned() } else { key.to_ascii_lowercase() }
}

/// Folds every key inside a value. The error is a key that two spellings give.
pub fn fold(path: &mut KeyPath, value: &mut Value) -> Result<(), KeyPath> {
    match value {
        Value::Table(table) => fold_table(path, table),
        Value::Array(values) => values.iter_mut().enumerate().try_for_each(|(index, value)| {
            path.push(index.to_string());
            fold(path, value).map(|()| drop(path.pop()))
        }),
        _ => Ok(()),
    }
}

pub fn fold_table(path: &mut KeyPath, table: &mut Table) -> Result<(), KeyPath> {
    for (key, mut value) in std::mem::take(table) {
        let key = fold_key(path, &key);
        path.push(key.clone());
        fold(path, &mut value)?;
        merge(path, table, key, value)?;
        path.pop();
    }
    Ok(())
}

/// `[Boundary.inlet]` and `[boundary.outlet]` are parts of one table. `path` ends with the key.
fn merge(path: &mut KeyPath, table: &mut Table, key: String, value: Value) -> Result<(), KeyPath> {
    let is_monitor = path.len() == 1;
    match (table.get_mut(&key), value) {
        (None, value) => drop(table.insert(key, value)),
        (Some(Value::Array(earlier)), Value::Array(more)) if is_monitor => earlier.extend(more),
        (Some(Value::Table(earlier)), Value::Table(more)) => {
            for (key, value) in more {
                path.push(key.clone());
                merge(path, earlier, key, value)?;
                path.pop();
            }
        }
        _ => return Err(path.clone()),
    }
    Ok(())
}

/// File systems allow 255 bytes, extensions included.
const MAX_NAME_BYTES: usize = 200;

/// Names become columns and files. A spreadsheet takes a leading `-` for a formula, and Windows
/// takes some names for devices.
pub fn is_plain(name: &str) -> bool {
    let is_device = match name.trim_end_matches(char::is_numeric) {
        "con" | "prn" | "aux" | "nul" => name.len() == 3,
        "com" | "lpt" => name.chars().count() == 4,
        _ => false,
    };
    (1..=MAX_NAME_BYTES).contains(&name.len())
        && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
        && !name.starts_with('-')
        && !is_device
}

/// A text as a TOML string on one line.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

/// A key as it must be written.
pub fn written(key: &str) -> String {
    let is_bare =
        !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_bare { key.to_owned() } else { quoted(key) }
}
