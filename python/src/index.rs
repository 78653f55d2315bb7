//! Updating an index, here or with the help of other processes.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use h5q_engine::index::{Error, Index, Indexer, Options, RULES_VERSION, Totals, Watcher};
use h5q_engine::{Problem, Source};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::convert::from_python;
use crate::operators::{Named, registry_of};
use crate::settings::Settings;
use crate::wire::{Place, Report, index_error};

/// The fields of `_index.Request`.
#[derive(FromPyObject)]
pub(crate) struct Request<'py> {
    folder: PathBuf,
    roots: Vec<Place>,
    glob: Option<Vec<String>>,
    logical: Option<bool>,
    statistics: Option<bool>,
    force: bool,
    /// A filter as text, or as plain data.
    keep_values: Option<Bound<'py, PyAny>>,
    only: Vec<Place>,
    rebuild: bool,
    search_zip: Option<bool>,
    remove: Vec<Place>,
}

impl Request<'_> {
    fn into_parts(self) -> PyResult<(PathBuf, Options)> {
        let sources = |places: Vec<Place>| places.into_iter().map(Source::from).collect();
        let filter = self.keep_values.as_ref().map(from_python).transpose()?;
        let mut options = Options::default();
        options.roots = sources(self.roots);
        options.globs = self.glob;
        options.logical = self.logical;
        options.statistics = self.statistics;
        options.force = self.force;
        options.keep_values = filter.map(|filter| {
            filter
                .as_text()
                .map_or_else(|| filter.to_json(), str::to_owned)
        });
        options.only = sources(self.only);
        options.search_zip = self.search_zip;
        options.rebuild = self.rebuild;
        options.remove = sources(self.remove);
        Ok((self.folder, options))
    }
}

fn indexer(settings: &Settings<'_>, operators: &Named) -> PyResult<Indexer> {
    Ok(Indexer::new(&settings.for_engine()?).with_operators(registry_of(operators, &[])?))
}

/// The files that were read, unchanged and dropped, and the problems.
type Outcome = ((u64, u64, u64), Vec<Report>);

fn outcome(totals: Totals, problems: Vec<Problem>) -> Outcome {
    (
        (totals.read, totals.unchanged, totals.dropped),
        problems.into_iter().map(Report::from).collect(),
    )
}

/// Lets Python show progress and handle Ctrl-C.
struct PythonWatcher {
    on_progress: Py<PyAny>,
    problems: Vec<Problem>,
    raised: Option<PyErr>,
}

impl Watcher for PythonWatcher {
    fn problem(&mut self, problem: Problem) {
        self.problems.push(problem);
    }

    fn progress(&mut self, totals: Totals) -> ControlFlow<()> {
        let show = |py: Python<'_>| {
            py.check_signals()
                .and_then(|()| self.on_progress.call1(py, (totals.read, totals.unchanged)))
        };
        self.raised = Python::attach(|py| show(py).err());
        if self.raised.is_some() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

#[pyfunction]
pub(crate) fn update_index(
    py: Python<'_>,
    request: Request<'_>,
    settings: Settings<'_>,
    operators: Named,
    on_progress: Py<PyAny>,
) -> PyResult<Outcome> {
    let indexer = indexer(&settings, &operators)?;
    let (folder, options) = request.into_parts()?;
    let mut watcher = PythonWatcher {
        on_progress,
        problems: Vec::new(),
        raised: None,
    };
    match py.detach(|| indexer.update(&folder, options, &mut watcher)) {
        Ok(totals) => Ok(outcome(totals, watcher.problems)),
        Err(error) => Err(watcher.raised.unwrap_or_else(|| index_error(error))),
    }
}

/// An update whose parts travel to the workers and back as JSON.
#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct SharedUpdate(Mutex<Option<h5q_engine::index::Update>>);

#[pymethods]
impl SharedUpdate {
    #[new]
    fn new(
        py: Python<'_>,
        request: Request<'_>,
        settings: Settings<'_>,
        operators: Named,
    ) -> PyResult<Self> {
        let indexer = indexer(&settings, &operators)?;
        let (folder, options) = request.into_parts()?;
        let update = py
            .detach(|| indexer.begin(&folder, options))
            .map_err(index_error)?;
        Ok(Self(Mutex::new(Some(update))))
    }

    fn split(&self, py: Python<'_>, count: usize) -> PyResult<Vec<String>> {
        let mut update = self.take()?;
        let parts = py.detach(|| update.split(count)).map_err(index_error)?;
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(update);
        parts
            .iter()
            .map(|part| serde_json::to_string(part).map_err(unreadable))
            .collect()
    }

    fn commit(&self, py: Python<'_>, written: Vec<String>) -> PyResult<Outcome> {
        let mut update = self.take()?;
        let written = written
            .iter()
            .map(|text| serde_json::from_str(text).map_err(unreadable));
        let written = written.collect::<PyResult<Vec<_>>>()?;
        let mut problems = Vec::new();
        let commit = || -> Result<Totals, Error> {
            written
                .into_iter()
                .try_for_each(|written| update.add(written))?;
            update.commit(&mut problems)
        };
        let totals = py.detach(commit).map_err(index_error)?;
        Ok(outcome(totals, problems))
    }

    /// Gives the index free, with or without a commit.
    fn close(&self) {
        _ = self.take();
    }
}

impl SharedUpdate {
    fn take(&self) -> PyResult<h5q_engine::index::Update> {
        let update = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        update.ok_or_else(|| PyRuntimeError::new_err("this update is over"))
    }
}

fn unreadable(error: serde_json::Error) -> PyErr {
    PyValueError::new_err(format!(
        "the workers must run the same version of h5q: {error}"
    ))
}

#[pyfunction]
pub(crate) fn write_index_part(
    py: Python<'_>,
    part: &str,
    settings: Settings<'_>,
    operators: Named,
) -> PyResult<(String, Vec<Report>)> {
    let indexer = indexer(&settings, &operators)?;
    let part = serde_json::from_str(part).map_err(unreadable)?;
    let (written, problems) = py.detach(|| indexer.write(part)).map_err(index_error)?;
    Ok((
        serde_json::to_string(&written).map_err(unreadable)?,
        problems.into_iter().map(Report::from).collect(),
    ))
}

#[pyfunction]
pub(crate) fn index_info(py: Python<'_>, folder: PathBuf) -> PyResult<Bound<'_, PyDict>> {
    let info = Index::open(&folder).map_err(index_error)?.info();
    let dict = PyDict::new(py);
    for (key, paths) in [("roots", &info.roots), ("inner_roots", &info.inner_roots)] {
        dict.set_item(
            key,
            Vec::from_iter(paths.iter().map(|path| path.as_os_str())),
        )?;
    }
    dict.set_item(
        "has_outdated_statistics",
        info.has_outdated_statistics(RULES_VERSION),
    )?;
    dict.set_item("glob", info.contents.globs)?;
    dict.set_item("logical", info.contents.logical)?;
    dict.set_item("statistics", info.contents.statistics)?;
    dict.set_item("keep_values", info.contents.keep_values)?;
    dict.set_item("files", info.files)?;
    dict.set_item("bytes", info.bytes)?;
    dict.set_item("segments", info.segments)?;
    dict.set_item("outdated_files", info.outdated_files)?;
    dict.set_item("updated", info.updated)?;
    dict.set_item("is_complete", info.is_complete)?;
    dict.set_item("format_version", info.format_version)?;
    Ok(dict)
}
