//! The functions that need no filter.

use std::ffi::OsString;
use std::path::PathBuf;

use h5q_core::{Fault, FaultKind};
use h5q_engine::array::{ArrayError, NpyContent, Selection, write_npy};
use h5q_engine::dump::Markup;
use h5q_engine::{Palette, Problem, Searcher, Source, Subject};
use pyo3::prelude::*;

use crate::settings::Settings;
use crate::wire::{Place, Report};

/// Runs the `h5q` command and returns its exit status.
#[pyfunction]
pub(crate) fn run(py: Python<'_>, arguments: Vec<OsString>, bundled_plugins: PathBuf) -> u8 {
    py.detach(|| h5q::run(arguments, Some(bundled_plugins)))
}

#[pyfunction]
pub(crate) fn write_sample(path: PathBuf) -> PyResult<()> {
    Ok(h5q_engine::write_sample(&path)?)
}

/// Splits `FILE::/object`.
#[pyfunction]
pub(crate) fn parse_location(location: OsString) -> Place {
    h5q_engine::parse_location(&location).into()
}

/// The files that some places stand for, in search order.
#[pyfunction]
pub(crate) fn list_files(py: Python<'_>, places: Vec<Place>) -> (Vec<Place>, Vec<Report>) {
    let mut files = Vec::new();
    let mut problems = Vec::new();
    py.detach(|| {
        for listed in Searcher::default()
            .sources(places.into_iter().map(Source::from))
            .files()
        {
            match listed {
                Ok(source) => files.push(source.into()),
                Err(problem) => problems.push(problem.into()),
            }
        }
    });
    (files, problems)
}

#[pyfunction]
pub(crate) fn dump(
    py: Python<'_>,
    places: Vec<Place>,
    html: bool,
    logical: bool,
) -> PyResult<(String, Vec<Report>)> {
    let mut settings = h5q_engine::Settings::default();
    settings.logical = logical;
    let searcher = Searcher::new(&settings).sources(places.into_iter().map(Source::from));
    let markup = if html {
        Markup::HtmlElement
    } else {
        Markup::Text(Palette::default())
    };
    let mut tree = Vec::new();
    let mut problems = Vec::new();
    py.detach(|| {
        h5q_engine::dump::write(&searcher, markup, &mut tree, &mut |problem| {
            problems.push(problem.into())
        })
    })?;
    Ok((String::from_utf8_lossy(&tree).into_owned(), problems))
}

/// A slice of a dataset, as the bytes of a `.npy` file. Without settings, the values are as stored.
///
/// `None` if that format cannot hold the elements. They have then been read all the same, to raise any error.
#[pyfunction]
pub(crate) fn read_npy(
    py: Python<'_>,
    place: Place,
    slice: &str,
    settings: Option<Settings<'_>>,
) -> PyResult<(Option<Vec<u8>>, Vec<Report>)> {
    let mut as_stored = h5q_engine::Settings::default();
    as_stored.raw = true;
    let settings = settings.map_or(Ok(as_stored), |settings| settings.for_engine())?;
    let content = if settings.raw {
        NpyContent::Stored
    } else {
        NpyContent::Decoded
    };
    let source = Source::from(place);
    let outcome = py.detach(|| {
        Searcher::new(&settings).inspect(&source, |object| npy_bytes(object, slice, content))
    });
    Ok(match outcome {
        Ok((Ok(bytes), warnings)) => (bytes, warnings.into_iter().map(Report::from).collect()),
        Ok((Err(error), _)) => {
            let fault = if let ArrayError::Read(fault) = error {
                fault
            } else {
                Fault::new(FaultKind::Unsupported, error)
            };
            (
                None,
                vec![Problem::new(&source.file, Some(&source.start), fault).into()],
            )
        }
        Err(problem) => (None, vec![problem.into()]),
    })
}

fn npy_bytes(
    object: &Subject<'_>,
    slice: &str,
    content: NpyContent,
) -> Result<Option<Vec<u8>>, ArrayError> {
    let selection = Selection::new(object, slice)?;
    let mut bytes = Vec::new();
    match write_npy(&selection, content, &mut bytes) {
        Err(ArrayError::NeedsPickling) => selection
            .blocks()
            .try_for_each(|block| block.map(drop))
            .map(|()| None)
            .map_err(Into::into),
        written => written.map(|()| Some(bytes)),
    }
}
