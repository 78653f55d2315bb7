//! `h5q._native`: the search, for the Python code in `h5q/` to wrap. `_native.pyi` has the signatures.

mod convert;
mod operators;
mod query;
mod record;
mod stream;

use std::ffi::OsString;
use std::path::PathBuf;

use h5q::Markup;
use h5q_backend::Files;
use pyo3::prelude::*;
use query::{Place, Report};

pyo3::import_exception!(h5q._errors, FilterError);

/// Runs the `h5q` command and returns its exit status.
#[pyfunction]
fn run(py: Python<'_>, arguments: Vec<OsString>, bundled_plugins: PathBuf) -> u8 {
    py.detach(|| h5q::run(arguments, Some(bundled_plugins)))
}

#[pyfunction]
fn write_sample(path: PathBuf) -> PyResult<()> {
    Ok(h5q_backend::write_sample(&path)?)
}

/// Splits `FILE::/object`.
#[pyfunction]
fn parse_location(location: OsString) -> Place {
    h5q_backend::parse_location(&location).into()
}

/// The files that some places stand for, in search order.
#[pyfunction]
fn list_files(py: Python<'_>, places: Vec<Place>) -> (Vec<Place>, Vec<Report>) {
    let (mut files, mut problems) = (Vec::new(), Vec::new());
    py.detach(|| {
        for listed in Files::from_sources(places.into_iter().map(Into::into).collect()) {
            listed.map_or_else(|problem| problems.push(problem.into()), |source| files.push(source.into()));
        }
    });
    (files, problems)
}

#[pyfunction]
fn dump(py: Python<'_>, places: Vec<Place>, html: bool) -> PyResult<(String, Vec<Report>)> {
    let (mut out, mut problems) = (Vec::new(), Vec::new());
    py.detach(|| {
        let files = Files::from_sources(places.into_iter().map(Into::into).collect());
        let (markup, settings) = (if html { Markup::HtmlElement } else { Markup::Text }, Default::default());
        h5q::write_dump((&settings, &Default::default()), files, markup, &mut out, &mut |it| {
            problems.push(it.into())
        })
    })?;
    Ok((String::from_utf8_lossy(&out).into_owned(), problems))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        dump, list_files, operators::Operator, operators::load_operators, operators::plugin_folders,
        parse_location, query::Query, record::Record, run, stream::Stream, write_sample,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
