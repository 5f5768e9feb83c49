//! The crate's errors as the package's exceptions.

use pyo3::{PyErr, PyResult, import_exception};
use serde::Serialize;

use crate::{Error, ErrorKind};

import_exception!(dualflux._errors, InputError);
import_exception!(dualflux._errors, RunError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error.kind() {
            ErrorKind::Input => InputError::new_err(error.to_string()),
            ErrorKind::Failure => RunError::new_err(error.to_string()),
        }
    }
}

pub fn to_json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|error| RunError::new_err(error.to_string()))
}
