//! A case, and the options that say where it runs.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::cli::run::default_folder;
use crate::error::suggest;
use crate::{Backend, Case, Error, Options, Precision, Result};

#[pyclass(name = "Case", module = "dualflux._native", frozen)]
pub struct PyCase(pub Case);

#[pymethods]
impl PyCase {
    #[staticmethod]
    fn load(path_or_name: PathBuf) -> Result<Self> {
        Case::load(path_or_name).map(Self)
    }

    #[staticmethod]
    fn from_toml(text: &str) -> Result<Self> {
        Case::from_toml(text).map(Self)
    }

    fn set(&self, assignment: &str) -> Result<Self> {
        self.0.clone().set(assignment).map(Self)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn default_folder(&self) -> PathBuf {
        default_folder(self.0.name())
    }
}

/// A JSON value as a TOML value, or as a whole file.
#[pyfunction]
pub fn to_toml(json: &str, is_file: bool) -> PyResult<String> {
    let value: toml::Value = serde_json::from_str(json)
        .map_err(|error| pyo3::exceptions::PyValueError::new_err(error.to_string()))?;
    Ok(match value {
        toml::Value::Table(tables) if is_file => tables.to_string(),
        value => value.to_string(),
    })
}

/// The back end, the device, the precision and the threads.
#[derive(FromPyObject)]
pub struct Choices(String, Option<String>, Option<String>, Option<i64>);

impl Choices {
    pub fn options(self) -> Result<Options> {
        use Backend::{Auto, Cpu, Gpu, Reference};
        let Self(backend, device, precision, threads) = self;
        let backends = [("auto", Auto), ("gpu", Gpu), ("cpu", Cpu), ("reference", Reference)];
        let precisions = [("f32", Precision::F32), ("f64", Precision::F64)];
        if let Some(count) = threads.filter(|&count| count < 1) {
            return Err(Error::input(format!("`threads` is {count}"))
                .cure("give 1 or more, or None for one on each core"));
        }
        Ok(Options {
            backend: choose("backend", &backend, &backends)?,
            precision: precision.map(|word| choose("precision", &word, &precisions)).transpose()?,
            threads: threads.map(|count| count as usize),
            device,
            ..Options::default()
        })
    }
}

fn choose<T: Copy>(option: &str, word: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(word));
    found.map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        Error::input(format!("there is no {option} `{word}`")).cure(suggest(word, &names))
    })
}
