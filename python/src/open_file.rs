//! An open file, from which Python reads descriptions and slices.

use std::path::PathBuf;

use h5q_engine::array::{ArrayError, NpyContent, Selection};
use h5q_engine::{
    Fault, FaultKind, Format, Found, Kind, Problem, Searcher, Source, Subject, Value,
};
use pyo3::prelude::*;

use crate::arrays::{self, Objects};
use crate::channel::Caller;
use crate::convert::to_python;
use crate::description;
use crate::record::Record;
use crate::settings::Settings;
use crate::waiting::run_interruptibly;
use crate::wire::{Place, Report};

/// A result with its warnings, or `None` with the error.
type Outcome<T> = (Option<T>, Vec<Report>);

/// The file is opened by the first call that needs it. Each call can be interrupted, and then all later ones fail.
#[pyclass(module = "h5q._native")]
pub(crate) struct OpenFile {
    searcher: Searcher,
    source: Source,
    file: Option<h5q_engine::OpenFile>,
}

#[pymethods]
impl OpenFile {
    #[new]
    fn new(file: PathBuf, settings: Settings<'_>) -> PyResult<Self> {
        Ok(Self {
            searcher: settings.searcher()?,
            source: Place::whole_file(file).into(),
            file: None,
        })
    }

    /// "HDF5", "netCDF-3" or "other".
    fn format(&mut self, py: Python<'_>) -> PyResult<Outcome<&'static str>> {
        self.with_file(py, |file, _| {
            let name = match file.format() {
                Format::Hdf5 { .. } => "HDF5",
                Format::NetCdf3 => "netCDF-3",
                _ => "other",
            };
            Ok((name, Vec::new()))
        })
    }

    /// An object as a search would find it.
    fn record(&mut self, py: Python<'_>, path: &str) -> PyResult<Outcome<Record>> {
        self.inspect(py, path, |object, _| Ok(Found::of(object).into()))
    }

    /// A dataset's description, and those of its coordinates.
    fn describe<'py>(
        &mut self,
        py: Python<'py>,
        path: &str,
    ) -> PyResult<Outcome<Bound<'py, PyAny>>> {
        self.describe_with(py, path, description::with_coordinates)
    }

    /// As `describe` for each path, or else only of the stored arrays. What has no values or is absent gives `None`.
    fn describe_all<'py>(
        &mut self,
        py: Python<'py>,
        paths: Vec<String>,
        as_stored: bool,
    ) -> PyResult<Outcome<Bound<'py, PyAny>>> {
        let describe = match as_stored {
            true => description::as_stored,
            false => description::if_it_has_values,
        };
        self.describe_with(py, "/", |root| {
            let each = paths.iter().map(|path| root.with_object_at(path, describe));
            Ok(each
                .map(|described| described.unwrap_or(Value::Null))
                .collect())
        })
    }

    /// A group's attributes, datasets and groups.
    fn describe_group<'py>(
        &mut self,
        py: Python<'py>,
        path: &str,
    ) -> PyResult<Outcome<Bound<'py, PyAny>>> {
        self.describe_with(py, path, |group| match group.kind() {
            Kind::Group => Ok(description::group(group)),
            _ => Err(Fault::new(FaultKind::NotFound, "it is no group").into()),
        })
    }

    /// A slice of a dataset as a NumPy array: of the stored array, or of its values in the view.
    fn read(
        &mut self,
        py: Python<'_>,
        path: &str,
        slice: &str,
        as_stored: bool,
        as_in_libraries: bool,
    ) -> PyResult<Outcome<Py<PyAny>>> {
        let objects = match as_in_libraries {
            true => Objects::AsInLibraries,
            false => Objects::AsInFilters,
        };
        self.inspect(py, path, |dataset, caller| {
            let (selection, content) = match as_stored {
                true => (Selection::stored(dataset, slice)?, NpyContent::Stored),
                false => (Selection::new(dataset, slice)?, NpyContent::Decoded),
            };
            arrays::read(&selection, content, objects, caller)
        })
    }

    /// A slice of the coordinate of one axis of a dataset, which has this length.
    fn read_coordinate(
        &mut self,
        py: Python<'_>,
        path: &str,
        axis: usize,
        length: u64,
        slice: &str,
    ) -> PyResult<Outcome<Py<PyAny>>> {
        self.inspect(py, path, |dataset, caller| {
            let gone = || Fault::new(FaultKind::NotFound, "its coordinate is gone");
            let coordinate = dataset.coordinate(axis, length).ok_or_else(gone)?;
            let read = |holder: &Subject<'_>| {
                let selection = Selection::coordinate(holder, &coordinate, slice)?;
                arrays::read(
                    &selection,
                    NpyContent::Decoded,
                    Objects::AsInFilters,
                    caller,
                )
            };
            dataset
                .with_object_at(&coordinate.path, read)
                .ok_or_else(gone)?
        })
    }

    fn close(&mut self, py: Python<'_>) {
        py.detach(|| self.file = None);
    }
}

impl OpenFile {
    fn describe_with<'py>(
        &mut self,
        py: Python<'py>,
        path: &str,
        describe: impl FnOnce(&Subject<'_>) -> Result<Value<'static>, ArrayError> + Send,
    ) -> PyResult<Outcome<Bound<'py, PyAny>>> {
        let (described, reports) = self.inspect(py, path, |object, _| describe(object))?;
        let described = described.map(|value| to_python(py, &value));
        Ok((described.transpose()?, reports))
    }

    fn inspect<T: Send>(
        &mut self,
        py: Python<'_>,
        path: &str,
        look: impl FnOnce(&Subject<'_>, &Caller) -> Result<T, ArrayError> + Send,
    ) -> PyResult<Outcome<T>> {
        let name = self.source.file.clone();
        self.with_file(py, |file, caller| {
            let (seen, warnings) = file.inspect(path, |object| look(object, caller))?;
            let fault = match seen {
                Ok(seen) => return Ok((seen, warnings)),
                Err(ArrayError::Read(fault)) => fault,
                Err(error) => Fault::new(FaultKind::Unsupported, error),
            };
            Err(Problem::new(&name, Some(path), fault))
        })
    }

    fn with_file<T: Send>(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut h5q_engine::OpenFile, &Caller) -> Result<(T, Vec<Problem>), Problem>
        + Send,
    ) -> PyResult<Outcome<T>> {
        let outcome = run_interruptibly(py, &self.searcher.cancel(), |caller| {
            let file = match &mut self.file {
                Some(file) => file,
                closed => closed.insert(self.searcher.open(&self.source)?),
            };
            work(file, caller)
        })?;
        Ok(match outcome {
            Ok((result, warnings)) => {
                (Some(result), warnings.into_iter().map(Into::into).collect())
            }
            Err(error) => (None, vec![error.into()]),
        })
    }
}
