//! The plain tuples that pass between the Python code and this module.

use std::ffi::OsString;
use std::path::PathBuf;

use h5q_engine::{FaultKind, Problem, Source};
use pyo3::prelude::*;

pyo3::import_exception!(h5q._errors, FilterError);
pyo3::import_exception!(h5q._errors, IndexUnusableError);

/// The text of an exception or a warning, without the passwords and signatures that it quotes.
pub(crate) fn message(error: impl ToString) -> String {
    h5q_engine::storage::redact(&error.to_string()).into_owned()
}

pub(crate) fn filter_error(error: impl ToString) -> PyErr {
    FilterError::new_err(message(error))
}

pub(crate) fn index_error(error: impl ToString) -> PyErr {
    IndexUnusableError::new_err(message(error))
}

/// A file with any secrets of its URL, the start object in it, and whether it was found in a folder.
#[derive(FromPyObject, IntoPyObject)]
pub(crate) struct Place(OsString, String, bool);

impl Place {
    pub(crate) fn whole_file(file: PathBuf) -> Self {
        Self(file.into(), String::new(), false)
    }
}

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
        let mut source = h5q_engine::storage::source_for(file.as_ref()).at(start);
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
            FaultKind::Unsupported => "unsupported",
            _ => "error",
        };
        // A URL that h5q cannot parse is taken for a local path, and so still has its secrets.
        let file = match problem.file.to_str().filter(|file| file.contains("://")) {
            Some(url) => message(url).into(),
            None => problem.file.clone().into(),
        };
        Self(sort, message(&problem), file, problem.object)
    }
}
