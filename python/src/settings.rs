//! The options of a search, from Python to the engine.

use std::path::PathBuf;

use h5q_engine::{Searcher, StorageOptions};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::from_python;
use crate::operators::{Named, registry_of};
use crate::wire::index_error;

/// The fields of `_query.Settings`.
#[derive(FromPyObject)]
pub(crate) struct Settings<'py> {
    pub(crate) kind: Option<String>,
    max_depth: Option<usize>,
    follow_links: bool,
    raw: bool,
    limit: Option<u64>,
    threads: usize,
    reader: String,
    logical: bool,
    ignore_limits: bool,
    missing: Vec<Bound<'py, PyAny>>,
    pub(crate) select: Vec<String>,
    pub(crate) sort: Option<String>,
    pub(crate) reverse: bool,
    glob: Vec<String>,
    storage: Storage,
    index_folder: Option<PathBuf>,
    snapshot: bool,
    search_zip: bool,
    pub(crate) plugin_options: Vec<(String, String)>,
    /// The plugins' conventions, with the options of those plugins.
    compiled_conventions: (Named, Vec<(String, String)>),
}

/// The part of `_storage.Storage` that is needed here.
#[derive(FromPyObject)]
struct Storage {
    options: Vec<(String, String)>,
}

pub(crate) fn storage_options(pairs: &[(String, String)]) -> PyResult<StorageOptions> {
    let mut options = StorageOptions::default();
    for (name, value) in pairs {
        options
            .set(name, value)
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
    }
    Ok(options)
}

impl Settings<'_> {
    /// A searcher with these settings, which has yet to be given its sources.
    pub(crate) fn searcher(&self) -> PyResult<Searcher> {
        let mut searcher = Searcher::new(&self.for_engine()?);
        let (conventions, options) = &self.compiled_conventions;
        searcher.set_conventions(registry_of(conventions, options)?.conventions());
        if let Some(folder) = &self.index_folder {
            searcher = searcher
                .with_index(folder, self.snapshot)
                .map_err(index_error)?;
        }
        let globbed = self
            .glob
            .iter()
            .try_fold(searcher, |searcher, pattern| searcher.glob(pattern));
        globbed.map_err(|error| PyValueError::new_err(error.to_string()))
    }

    pub(crate) fn for_engine(&self) -> PyResult<h5q_engine::Settings> {
        let mut settings = h5q_engine::Settings::default();
        settings.max_depth = self.max_depth;
        settings.follow_links = self.follow_links;
        settings.search_zip = self.search_zip;
        settings.raw = self.raw;
        settings.logical = self.logical;
        settings.ignore_limits = self.ignore_limits;
        settings.missing = self
            .missing
            .iter()
            .map(from_python)
            .collect::<PyResult<_>>()?;
        settings.limit = self.limit;
        settings.threads = self.threads;
        settings.reader = self.reader.parse().map_err(PyValueError::new_err)?;
        settings.storage_options = storage_options(&self.storage.options)?;
        Ok(settings)
    }
}
