//! The functions that need no filter.

use std::ffi::OsString;
use std::path::PathBuf;

use h5q_engine::dump::Markup;
use h5q_engine::{Key, Palette, Source, show, text};
use pyo3::prelude::*;

use crate::settings::Settings;
use crate::wire::{Place, Report};

/// Runs the `h5q` command and returns its exit status.
#[pyfunction]
pub(crate) fn run(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| h5q::run(arguments, None))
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
pub(crate) fn list_files(
    py: Python<'_>,
    places: Vec<Place>,
    settings: Settings<'_>,
) -> PyResult<(Vec<Place>, Vec<Report>)> {
    let searcher = settings
        .searcher()?
        .sources(places.into_iter().map(Source::from));
    let mut files = Vec::new();
    let mut problems = Vec::new();
    py.detach(|| {
        for listed in searcher.files() {
            match listed {
                Ok(source) => files.push(source.into()),
                Err(problem) => problems.push(problem.into()),
            }
        }
    });
    Ok((files, problems))
}

#[pyfunction]
pub(crate) fn dump(
    py: Python<'_>,
    places: Vec<Place>,
    html: bool,
    settings: Settings<'_>,
    values: bool,
) -> PyResult<(String, Vec<Report>)> {
    let searcher = settings
        .searcher()?
        .sources(places.into_iter().map(Source::from));
    let markup = if html {
        Markup::HtmlElement
    } else if values {
        Markup::TextWithValues(Palette::default())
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

/// Cuts `KEY,KEY` at the commas between keys.
#[pyfunction]
pub(crate) fn split_keys(list: &str) -> Vec<&str> {
    Key::split_list(list).collect()
}

/// `FILE::/object`, with control characters and bytes that are not UTF-8 escaped.
#[pyfunction]
pub(crate) fn location(file: PathBuf, name: &str) -> String {
    show::joined_location(&file, name)
}

/// Text from a file, with its control characters escaped.
#[pyfunction]
pub(crate) fn escape(text: &str) -> String {
    text::escape(text).into_owned()
}

/// Cuts `KEY as NAME` into the key and the name of its column.
#[pyfunction]
pub(crate) fn split_label(text: &str) -> (&str, &str) {
    Key::split_label(text)
}
