//! What is kept of a match. It is taken on the search's threads, and converted only when asked for.

use std::ffi::OsStr;
use std::path::PathBuf;

use h5q_core::{Property, Subject, Value};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::{keyed_to_python, to_python};

const DESCRIBED: [Property; 13] = {
    use Property::*;
    [
        Shape,
        Ndim,
        Size,
        Nbytes,
        Dtype,
        Maxshape,
        Chunks,
        Compression,
        CompressionOpts,
        Shuffle,
        Fletcher32,
        Scaleoffset,
        Fillvalue,
    ]
};

#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Record {
    file: PathBuf,
    #[pyo3(get)]
    name: String,
    #[pyo3(get)]
    kind: &'static str,
    attributes: Value<'static>,
    properties: Vec<(Property, Value<'static>)>,
}

impl Record {
    pub(crate) fn of(object: &Subject<'_>) -> Self {
        Self {
            file: object.file().to_owned(),
            name: object.name().to_owned(),
            kind: object.kind().name(),
            attributes: Value::Object(
                object.attributes().into_iter().map(|(name, it)| (name.into(), it)).collect(),
            ),
            properties: DESCRIBED
                .into_iter()
                .filter_map(|it| Some((it, object.property(it)?.into_owned())))
                .collect(),
        }
    }
}

#[pymethods]
impl Record {
    #[getter]
    fn file(&self) -> &OsStr {
        self.file.as_os_str()
    }

    #[getter]
    fn attrs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.attributes)
    }

    #[getter]
    fn properties<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let dict = PyDict::new(py);
        for (property, value) in &self.properties {
            dict.set_item(&property.name()[1..], keyed_to_python(py, Some(*property), value)?)?;
        }
        Ok(dict)
    }
}
