//! What is kept of a match. It is taken on the search's threads, and converted only when asked for.

use std::ffi::OsStr;
use std::path::Path;

use h5q_engine::{Found, Kind, Property, Value};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString};

use crate::convert::{is_tuple_value, row_to_python, to_python};
use crate::pickle::Pickle;

#[pyclass(frozen, module = "h5q._native")]
pub(crate) struct Record {
    file: Box<Path>,
    name: Box<str>,
    kind: Kind,
    attributes: Pickle,
    properties: Pickle,
    selected: Box<[Option<Value<'static>>]>,
}

impl From<Found> for Record {
    fn from(found: Found) -> Self {
        let attributes =
            (found.attributes.iter()).map(|(name, value)| (name.as_str(), value, false));
        let properties = (found.properties.iter()).map(|(property, value)| {
            (
                name_in_python(*property),
                value,
                is_tuple_value(Some(*property)),
            )
        });
        Self {
            attributes: Pickle::of_dict(attributes),
            properties: Pickle::of_dict(properties),
            file: found.file.into(),
            name: found.name.into(),
            kind: found.kind,
            selected: found.selected.into(),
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
    fn name(&self) -> &str {
        &self.name
    }

    #[getter]
    fn kind(&self) -> &str {
        self.kind.name()
    }

    #[getter]
    fn attrs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.attributes.load(py)
    }

    #[getter]
    fn selected<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        row_to_python(py, &self.selected)
    }

    #[getter]
    fn properties<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.properties.load(py)
    }
}

/// The names that a record's properties can have.
#[pyfunction]
pub(crate) fn property_names() -> Vec<&'static str> {
    Found::PROPERTIES
        .iter()
        .copied()
        .map(name_in_python)
        .collect()
}

fn name_in_python(property: Property) -> &'static str {
    property.name().trim_start_matches('$')
}

/// The files, the names and each of `key_count` selected keys of some records, as a list for each.
#[pyfunction]
pub(crate) fn record_columns<'py>(
    py: Python<'py>,
    records: Vec<Bound<'py, Record>>,
    key_count: usize,
) -> PyResult<Vec<Bound<'py, PyList>>> {
    let records = || records.iter().map(Bound::get);
    let files = shared_by_neighbours(py, records().map(Record::file), |file| {
        Ok(file.into_pyobject(py)?.into_any())
    });
    let names = PyList::new(py, records().map(|record| PyString::new(py, &record.name)));
    let selected = (0..key_count).map(|position| {
        let cells = records().map(|record| record.selected.get(position).and_then(Option::as_ref));
        shared_by_neighbours(
            py,
            cells.map(|cell| Cell(cell.unwrap_or(&Value::Null))),
            |cell| to_python(py, cell.0),
        )
    });
    [files, names].into_iter().chain(selected).collect()
}

/// Only equal texts count as equal, since a list must not be shared and 0.0 is not -0.0.
#[derive(Clone, Copy)]
struct Cell<'a>(&'a Value<'static>);

impl PartialEq for Cell<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0
            .as_text()
            .is_some_and(|text| other.0.as_text() == Some(text))
    }
}

/// A list in which a run of equal items is one Python object, as the file of neighbouring matches mostly is.
pub(crate) fn shared_by_neighbours<'py, T: PartialEq + Copy>(
    py: Python<'py>,
    items: impl Iterator<Item = T>,
    convert: impl Fn(T) -> PyResult<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyList>> {
    let list = PyList::empty(py);
    let mut last = None;
    for item in items {
        let object = match last.take() {
            Some((earlier, object)) if earlier == item => object,
            _ => convert(item)?,
        };
        list.append(&object)?;
        last = Some((item, object));
    }
    Ok(list)
}
