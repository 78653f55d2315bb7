//! Record batches for Python, and Arrow's C stream interface for pyarrow, Polars and DuckDB.

use arrow_array::RecordBatchReader;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_schema::{ArrowError, SchemaRef};
use h5q_engine::arrow::{RecordBatch, record_batch};
use h5q_engine::rows::from_values;
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::columns::{self, Column};
use crate::convert::from_python;
use crate::wire::message;

/// Some rows with their schema.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Rows(pub(crate) RecordBatch);

#[pymethods]
impl Rows {
    /// Each column is its name, the key that has read it, and its cells.
    #[new]
    fn new(columns: Vec<(String, Option<String>, Vec<Bound<'_, PyAny>>)>) -> PyResult<Self> {
        let length = columns
            .iter()
            .map(|(.., cells)| cells.len())
            .min()
            .unwrap_or(0);
        let row = |row: usize| {
            columns
                .iter()
                .map(|(.., cells)| from_python(&cells[row]).map(Some))
                .collect()
        };
        let rows = (0..length).map(row).collect::<PyResult<_>>()?;
        let names = columns
            .iter()
            .map(|(name, key, _)| (name.as_str(), key.as_deref()));
        let (schema, rows) = from_values(names, rows);
        record_batch(&schema, rows)
            .map(Self)
            .map_err(|fault| PyValueError::new_err(message(fault)))
    }

    fn __len__(&self) -> usize {
        self.0.num_rows()
    }

    /// Each column by its name, in a form that needs no Arrow library.
    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Vec<(&str, Column<'py>)>> {
        let fields = self.0.schema_ref().fields().iter();
        (fields.zip(self.0.columns()))
            .map(|(field, array)| Ok((field.name().as_str(), columns::convert(py, array)?)))
            .collect()
    }
}

/// The capsule of an `ArrowArrayStream` that gives `first`, and then pulls from the generator `rest`.
#[pyfunction]
pub(crate) fn arrow_stream<'py>(
    first: &Rows,
    rest: Bound<'py, PyIterator>,
) -> PyResult<Bound<'py, PyCapsule>> {
    let py = rest.py();
    let reader = Reader {
        schema: first.0.schema(),
        first: Some(first.0.clone()).filter(|first| first.num_rows() > 0),
        rest: rest.unbind(),
        failure: None,
    };
    PyCapsule::new_with_value(
        py,
        FFI_ArrowArrayStream::new(Box::new(reader)),
        c"arrow_array_stream",
    )
}

/// The consumer calls this on any of its threads, with or without the GIL.
struct Reader {
    schema: SchemaRef,
    first: Option<RecordBatch>,
    rest: Py<PyIterator>,
    /// A generator that has raised looks as if it had ended, so each later call gets the error again.
    failure: Option<String>,
}

impl Reader {
    fn pull(&self, py: Python<'_>) -> Result<Option<RecordBatch>, String> {
        let next = self.rest.bind(py).clone().next().transpose();
        let batch = next.and_then(|rows| {
            rows.map(|rows| Ok(rows.cast::<Rows>()?.get().0.clone()))
                .transpose()
        });
        batch.map_err(|error| {
            let message = error.to_string().replace('\0', "\\0");
            // The interface carries only a message, so the interrupt is raised anew once the consumer has returned.
            if error.is_instance_of::<PyKeyboardInterrupt>(py) {
                _ = py
                    .import("_thread")
                    .and_then(|thread| thread.call_method0("interrupt_main"));
            }
            message
        })
    }
}

impl Iterator for Reader {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(first) = self.first.take() {
            return Some(Ok(first));
        }
        let pulled = match &self.failure {
            Some(failure) => Err(failure.clone()),
            None => Python::try_attach(|py| self.pull(py))
                .unwrap_or_else(|| Err("Python is exiting".to_owned())),
        };
        self.failure = pulled.as_ref().err().cloned();
        pulled
            .map_err(|failure| ArrowError::ExternalError(failure.into()))
            .transpose()
    }
}

impl RecordBatchReader for Reader {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl Drop for Reader {
    /// Closing the generator ends the search's threads.
    fn drop(&mut self) {
        Python::try_attach(|py| {
            // A consumer may let go of the stream while an exception is on its way to the caller.
            let pending = PyErr::take(py);
            _ = self.rest.call_method0(py, "close");
            if let Some(pending) = pending {
                pending.restore(py);
            }
        });
    }
}
