//! What is kept of a match. It is taken on the search's threads, and converted only when asked for.

use std::ffi::OsStr;

use h5q_engine::Found;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{keyed_to_python, row_to_python, to_python};

#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Record(pub(crate) Found);

#[pymethods]
impl Record {
    #[getter]
    fn file(&self) -> &OsStr {
        self.0.file.as_os_str()
    }

    #[getter]
    fn name(&self) -> &str {
        &self.0.name
    }

    #[getter]
    fn kind(&self) -> &str {
        self.0.kind.name()
    }

    #[getter]
    fn attrs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        for (name, value) in &self.0.attributes {
            dict.set_item(name, to_python(py, value)?)?;
        }
        Ok(dict)
    }

    #[getter]
    fn selected<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        row_to_python(py, &self.0.selected)
    }

    #[getter]
    fn properties<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        for (property, value) in &self.0.properties {
            dict.set_item(
                &property.name()[1..],
                keyed_to_python(py, Some(*property), value)?,
            )?;
        }
        Ok(dict)
    }
}
