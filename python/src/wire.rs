//! The plain tuples that pass between the Python code and this module.

use std::ffi::OsString;

use h5q_core::FaultKind;
use h5q_engine::{Problem, Source};
use pyo3::prelude::*;

pyo3::import_exception!(h5q._errors, FilterError);
pyo3::import_exception!(h5q._errors, IndexUnusableError);

pub(crate) fn index_error(error: impl ToString) -> PyErr {
    IndexUnusableError::new_err(error.to_string())
}

/// A file with any secrets of its URL, the start object in it, and whether it was found in a folder.
#[derive(FromPyObject, IntoPyObject)]
pub(crate) struct Place(OsString, String, bool);

impl From<Source> for Place {
    fn from(source: Source) -> Self {
        let file = source
            .secret
            .map_or(source.file.into(), |secret| secret.reveal().into());
        Self(file, source.start, source.discovered)
    }
}

impl From<Place> for Source {
    fn from(Place(file, start, discovered): Place) -> Self {
        let mut source = h5q_storage::source_for(file.as_ref()).at(start);
        source.discovered = discovered;
        source
    }
}

/// A problem's sort, message, file and object.
#[derive(IntoPyObject)]
pub(crate) struct Report(&'static str, String, OsString, Option<String>);

impl From<Problem> for Report {
    fn from(problem: Problem) -> Self {
        let sort = match problem.fault.kind() {
            FaultKind::Warning => "warning",
            FaultKind::NotFound => "absent",
            _ => "error",
        };
        Self(
            sort,
            problem.to_string(),
            problem.file.into(),
            problem.object,
        )
    }
}
