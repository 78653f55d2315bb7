//! URLs, their secrets and their bytes.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use h5q_engine::storage::{ByteSource, Storage};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

use crate::settings::storage_options;
use crate::wire::message;

#[pyfunction]
pub(crate) fn is_url(file: PathBuf) -> bool {
    h5q_engine::storage::is_url(&file)
}

/// A file's name as it is reported: a URL without its secrets.
#[pyfunction]
pub(crate) fn public_name(file: PathBuf) -> OsString {
    h5q_engine::storage::source_for(&file).file.into()
}

/// Those of the options that hold no secret.
#[pyfunction]
pub(crate) fn public_options(
    options: Vec<(String, String)>,
) -> PyResult<Vec<(&'static str, String)>> {
    let options = storage_options(&options)?;
    Ok(options
        .public()
        .map(|(name, value)| (name, value.to_owned()))
        .collect())
}

/// An open remote file, of which only the parts that are read are fetched.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct RemoteBytes(Arc<dyn ByteSource>);

#[pymethods]
impl RemoteBytes {
    #[new]
    fn new(py: Python<'_>, url: PathBuf, options: Vec<(String, String)>) -> PyResult<Self> {
        let storage = Storage::new(storage_options(&options)?);
        let name = h5q_engine::storage::source_for(&url).file;
        let opened = py.detach(|| storage.open(&url));
        opened.map(Self).map_err(|fault| {
            PyOSError::new_err(message(format_args!("{}: {fault}", name.display())))
        })
    }

    #[getter]
    fn length(&self) -> u64 {
        self.0.length()
    }

    /// Up to `length` bytes from `offset`; fewer at the end of the file.
    fn read(&self, py: Python<'_>, offset: u64, length: u64) -> PyResult<Vec<u8>> {
        let Self(source) = self;
        let offset = offset.min(source.length());
        let read = || {
            let mut bytes =
                h5q_engine::storage::zeroed(length.min(source.length() - offset) as usize)?;
            source.read_at(offset, &mut bytes).map(|()| bytes)
        };
        py.detach(read)
            .map_err(|fault| PyOSError::new_err(format!("{}: {fault}", source.path().display())))
    }
}
