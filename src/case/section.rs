//! Typed access to one table of a case, with errors that point at the key.

use std::cell::{Cell, RefCell};
use std::path::{Path, PathBuf};

use glam::DVec3;
use toml::{Table, Value};

use super::keys::KeyPath;
use super::source::Source;
use super::syntax::DECIMAL_COMMA;
use super::vocabulary::{CASE, Form};
use crate::error::{Error, Result, suggest};
use crate::expr::{self, CONSTANT, Definitions, Expr};

/// A definition is read again at every use, so this bounds the time that a case's expressions take.
const MAX_EXPANDED: usize = 5_000_000;

/// An expression that remembers its key, since it may prove wrong only on the mesh.
#[derive(Clone, Debug)]
pub struct Formula {
    pub expr: Expr,
    pub key: KeyPath,
}

/// The vector whose components they are; any that are missing are zero.
pub fn vector_at(formulas: &[Formula], point: DVec3, time: f64) -> DVec3 {
    DVec3::from_array(std::array::from_fn(|axis| {
        formulas.get(axis).map_or(0.0, |formula| formula.expr.eval(point, time))
    }))
}

/// What a number must satisfy, and how to say so.
#[derive(Clone, Copy)]
pub struct Range(pub fn(f64) -> bool, pub &'static str);

pub const ANY: Range = Range(|_| true, "finite");
pub const POSITIVE: Range = Range(|value| value > 0.0, "positive");
pub const NOT_NEGATIVE: Range = Range(|value| value >= 0.0, "zero or more");
pub const COUNT: Range =
    Range(|value| value >= 1.0 && value.fract() == 0.0, "a whole number from 1 up");

pub struct Document<'a> {
    pub source: &'a Source,
    pub definitions: Definitions,
    pub tables: Vec<expr::Data>,
    /// Those that a coefficient may use.
    pub variables: Vec<String>,
    /// The case with the defaults that reading has filled in so far.
    pub complete: RefCell<Table>,
    /// The characters of all the expressions so far, with the definitions that they use.
    pub expanded: Cell<usize>,
}

impl Document<'_> {
    fn variables(&self) -> Vec<&str> {
        self.variables.iter().map(String::as_str).collect()
    }
}

pub struct Section<'a> {
    pub document: &'a Document<'a>,
    path: KeyPath,
    table: Table,
    form: &'static Form,
}

impl<'a> Section<'a> {
    pub fn root(document: &'a Document<'a>) -> Self {
        Self { document, path: Vec::new(), table: document.source.table.clone(), form: &CASE }
    }

    /// A table that is absent reads as empty.
    pub fn section(&self, key: &str) -> Result<Self> {
        let table = match self.get(key) {
            None => Table::new(),
            Some(Value::Table(table)) => table.clone(),
            Some(_) => return Err(self.wrong_type(key, "a table")),
        };
        Ok(Self {
            document: self.document,
            path: self.key_path(key),
            table,
            form: self.form.of(key),
        })
    }

    /// The tables of `[[key]]`.
    pub fn sections(&self, key: &str) -> Result<Vec<Self>> {
        let section = |(index, value): (usize, &Value)| {
            let table = value
                .as_table()
                .ok_or_else(|| self.wrong_type(key, &format!("tables under [[{key}]]")))?;
            Ok(Self {
                document: self.document,
                path: [self.key_path(key), vec![index.to_string()]].concat(),
                table: table.clone(),
                form: self.form.of(key),
            })
        };
        self.optional(key, |key| self.array(key))?
            .unwrap_or_default()
            .iter()
            .enumerate()
            .map(section)
            .collect()
    }

    pub fn refuse_unknown(&self) -> Result<()> {
        self.allow(&self.form.keys().iter().map(|key| key.name).collect::<Vec<_>>())
    }

    /// Refuses every key but these, which are some of the vocabulary's.
    pub fn allow(&self, known: &[&str]) -> Result<()> {
        let is_listed = |name: &&str| self.form.keys().iter().any(|key| key.name == *name);
        assert!(known.iter().all(is_listed), "the vocabulary lacks one of {known:?}");
        match self.keys().find(|key| !known.contains(key)) {
            None => Ok(()),
            Some(key) => Err(self
                .error(key, format!("unknown key `{}`", self.name(key)))
                .cure(suggest(key, known))),
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.table.keys().map(String::as_str)
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.table.get(key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// Gives an absent key its default.
    pub fn default(&mut self, key: &str, value: impl Into<Value>) {
        if !self.has(key) {
            self.replace(key, value.into());
        }
    }

    /// Sets a key, here and in the case as run.
    pub fn replace(&mut self, key: &str, value: Value) {
        let mut complete = self.document.complete.borrow_mut();
        let table = self.path.iter().try_fold(&mut *complete, |table, key| {
            table.entry(key).or_insert_with(|| Table::new().into()).as_table_mut()
        });
        if let Some(table) = table {
            table.insert(key.to_owned(), value.clone());
        }
        self.table.insert(key.to_owned(), value);
    }

    /// Reads a key that may be absent.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.has(key).then(|| read(key)).transpose()
    }

    pub fn text(&self, key: &str) -> Result<&str> {
        self.required(key)?.as_str().ok_or_else(|| self.wrong_type(key, "a string in quotes"))
    }

    /// A file that is named relative to the case. The case as run is saved in another folder, and must still find it.
    pub fn file(&mut self, key: &str) -> Result<PathBuf> {
        let path = self.document.source.folder.join(self.text(key)?);
        self.replace(key, absolute(&path));
        Ok(path)
    }

    /// The same for one file or a list of them.
    pub fn files(&mut self, key: &str) -> Result<Vec<PathBuf>> {
        let Some(Value::Array(names)) = self.get(key) else { return Ok(vec![self.file(key)?]) };
        let path = |name: &Value| Some(self.document.source.folder.join(name.as_str()?));
        let paths: Option<Vec<_>> = names.iter().map(path).collect();
        let paths = paths
            .filter(|paths| !paths.is_empty())
            .ok_or_else(|| self.wrong_type(key, "a path in quotes, or a list of them"))?;
        self.replace(key, Value::Array(paths.iter().map(|path| absolute(path)).collect()));
        Ok(paths)
    }

    /// As if the case had none of its keys.
    pub fn emptied(self) -> Self {
        Self { table: Table::new(), ..self }
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        self.required(key)?.as_bool().ok_or_else(|| self.wrong_type(key, "true or false"))
    }

    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        self.to_choice(key, self.required(key), choices)
    }

    pub fn choices<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<Vec<T>> {
        self.array(key)?.iter().map(|value| self.to_choice(key, Ok(value), choices)).collect()
    }

    fn to_choice<T: Copy>(
        &self,
        key: &str,
        value: Result<&Value>,
        choices: &[(&str, T)],
    ) -> Result<T> {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        assert!(
            names.iter().all(|name| self.form.of(key).lists(name)),
            "the vocabulary lacks one of {names:?}"
        );
        let word = value
            .and_then(|value| value.as_str().ok_or_else(|| self.wrong_type(key, "a string")))
            .map_err(|error| error.cure(suggest("", &names)))?;
        let found = choices
            .iter()
            .find(|choice| choice.0.eq_ignore_ascii_case(word.trim()))
            .map(|choice| choice.1);
        found.ok_or_else(|| {
            self.error(key, format!("`{}` cannot be \"{word}\"", self.name(key)))
                .cure(suggest(word, &names))
        })
    }

    pub fn number(&self, key: &str, range: Range) -> Result<f64> {
        self.to_number(key, self.required(key)?, range)
    }

    pub fn numbers(&self, key: &str, count: usize, range: Range) -> Result<Vec<f64>> {
        self.entries(key, count)?.iter().map(|value| self.to_number(key, value, range)).collect()
    }

    /// Its components beyond the dimension are zero.
    pub fn vector(&self, key: &str, dimension: usize) -> Result<DVec3> {
        let mut values = self.numbers(key, dimension, ANY)?;
        values.resize(3, 0.0);
        Ok(DVec3::from_slice(&values))
    }

    /// The corners `min` and `max`.
    pub fn extent(&self, dimension: usize) -> Result<[DVec3; 2]> {
        let corners = [self.vector("min", dimension)?, self.vector("max", dimension)?];
        let [min, max] = corners.each_ref().map(|corner| &corner.as_ref()[..dimension]);
        if min.iter().zip(max).any(|(low, high)| low >= high) {
            return Err(self
                .error("max", format!("the extent from {min:?} to {max:?} is empty"))
                .cure("make `max` greater than `min` along every axis"));
        }
        Ok(corners)
    }

    pub fn formula(&self, key: &str, variables: &[&str]) -> Result<Formula> {
        self.to_formula(key, self.required(key)?, variables)
    }

    /// A formula that may depend on the flow.
    pub fn coefficient(&self, key: &str) -> Result<Formula> {
        self.formula(key, &self.document.variables())
    }

    /// What stands for a key that is absent.
    pub fn zero(&self, key: &str) -> Formula {
        Formula { expr: Expr::constant(0.0), key: self.key_path(key) }
    }

    pub fn formulas(&self, key: &str, count: usize, variables: &[&str]) -> Result<Vec<Formula>> {
        self.entries(key, count)?
            .iter()
            .map(|value| self.to_formula(key, value, variables))
            .collect()
    }

    /// A lone value counts as an array of one.
    pub fn array(&self, key: &str) -> Result<&[Value]> {
        Ok(match self.required(key)? {
            Value::Array(values) => values,
            value => std::slice::from_ref(value),
        })
    }

    fn entries(&self, key: &str, count: usize) -> Result<&[Value]> {
        let values = self.array(key)?;
        if values.len() == count {
            return Ok(values);
        }
        let message =
            format!("`{}` needs {count} values here, but has {}", self.name(key), values.len());
        let may_have_comma = values.len() > count
            && self.document.source.may_have_decimal_comma(&self.key_path(key));
        let error = match may_have_comma {
            true => self.error(key, format!("{message}; one may have a decimal comma")),
            false => self.error(key, message),
        };
        let form = format!("write {key} = [{}]", vec!["..."; count].join(", "));
        Err(error.cure(if may_have_comma { format!("{form}, and {DECIMAL_COMMA}") } else { form }))
    }

    fn to_formula(&self, key: &str, value: &Value, variables: &[&str]) -> Result<Formula> {
        let expr = match value {
            Value::Integer(number) => Expr::constant(*number as f64),
            Value::Float(number) => Expr::constant(*number),
            Value::String(text) => self.expression(key, text, variables)?,
            _ => return Err(self.wrong_type(key, "a number, or an expression in quotes")),
        };
        Ok(Formula { expr, key: self.key_path(key) })
    }

    fn expression(&self, key: &str, text: &str, variables: &[&str]) -> Result<Expr> {
        let Document { source, definitions, tables, expanded, .. } = self.document;
        let (expr, length) = Expr::parse(text, variables, definitions, tables).map_err(|slip| {
            let with_flow = Expr::parse(text, &self.document.variables(), definitions, tables);
            if with_flow.is_ok_and(|(expr, _)| expr.variables().any(|variable| variable >= expr::FIRST_INPUT)) {
                return self
                    .error(key, format!("`{}` cannot depend on the flow", self.name(key)))
                    .cure("only the viscosity, the rain, and a scalar's diffusivity and source, may use its fields");
            }
            // A definition may be right in itself, and use a variable that this key has not.
            let place = match &slip.definition {
                Some(name) if self.path == ["define"] => {
                    source.place_in(&self.key_path(name), &definitions[name], slip.offset)
                }
                Some(_) => self.place(key),
                None => source.place_in(&self.key_path(key), text, slip.offset),
            };
            slip.error.at(place)
        })?;
        expanded.set(expanded.get() + length);
        if expanded.get() > MAX_EXPANDED {
            return Err(self
                .error(key, format!("with their definitions, the case's expressions have more than {MAX_EXPANDED} characters"))
                .cure("shorten the definitions that many others use"));
        }
        Ok(expr)
    }

    fn to_number(&self, key: &str, value: &Value, Range(holds, wanted): Range) -> Result<f64> {
        let number = self.to_formula(key, value, CONSTANT)?.expr.as_constant().unwrap_or(f64::NAN);
        if number.is_finite() && holds(number) {
            return Ok(number);
        }
        Err(self
            .error(key, format!("`{}` cannot be {number}", self.name(key)))
            .cure(format!("make it {wanted}")))
    }

    fn required(&self, key: &str) -> Result<&Value> {
        self.get(key).ok_or_else(|| {
            let table = match &self.path[..] {
                [kind, index] if kind != "boundary" && index.parse::<usize>().is_ok() => {
                    format!("each [[{kind}]]")
                }
                path => format!("[{}]", path.join(".")),
            };
            self.error(key, format!("`{}` is missing", self.name(key)))
                .cure(format!("add `{key} = ...` to {table}"))
        })
    }

    pub fn wrong_type(&self, key: &str, wanted: &str) -> Error {
        self.error(key, format!("`{}` has the wrong type", self.name(key)))
            .cure(format!("make it {wanted}"))
    }

    pub fn error(&self, key: &str, message: impl Into<String>) -> Error {
        Error::input(message).at(self.place(key))
    }

    pub fn place(&self, key: &str) -> String {
        self.document.source.place(&self.key_path(key))
    }

    pub fn key_path(&self, key: &str) -> KeyPath {
        [&self.path[..], &[key.to_owned()]].concat()
    }

    fn name(&self, key: &str) -> String {
        self.key_path(key).join(".")
    }
}

fn absolute(path: &Path) -> Value {
    std::path::absolute(path).as_deref().unwrap_or(path).to_string_lossy().as_ref().into()
}
