//! Reading a slice of a dataset with h5q's own reader.

use h5q_core::{Fault, FaultKind};
use h5q_engine::array::{ArrayError, NpyContent, Selection, write_npy};
use h5q_engine::{Problem, Source, Value};
use pyo3::prelude::*;

use crate::convert::to_python;
use crate::settings::Settings;
use crate::wire::{Place, Report};

/// A slice as the bytes of a `.npy` file; `None` if that format cannot hold its elements, or after an error.
#[pyfunction]
pub(crate) fn read_npy(
    py: Python<'_>,
    place: Place,
    slice: &str,
    settings: Settings<'_>,
) -> PyResult<(Option<Vec<u8>>, Vec<Report>)> {
    let content = if settings.raw {
        NpyContent::Stored
    } else {
        NpyContent::Decoded
    };
    read(py, place, slice, &settings, |selection| {
        let mut bytes = Vec::new();
        match write_npy(selection, content, &mut bytes) {
            Err(ArrayError::NeedsPickling) => Ok(None),
            written => written.map(|()| Some(bytes)),
        }
    })
}

/// A slice as its shape and a flat list of its elements, which can be of any type.
#[pyfunction]
pub(crate) fn read_values<'py>(
    py: Python<'py>,
    place: Place,
    slice: &str,
    settings: Settings<'_>,
) -> PyResult<(Vec<u64>, Bound<'py, PyAny>, Vec<Report>)> {
    let ((shape, elements), reports) = read(py, place, slice, &settings, |selection| {
        Ok((
            selection.shape(),
            selection.blocks().collect::<Result<Vec<_>, _>>()?.concat(),
        ))
    })?;
    Ok((shape, to_python(py, &Value::List(elements))?, reports))
}

/// After an error, which is among the reports, the result is its type's default.
fn read<T: Default + Send>(
    py: Python<'_>,
    place: Place,
    slice: &str,
    settings: &Settings<'_>,
    take: impl FnOnce(&Selection<'_>) -> Result<T, ArrayError> + Send,
) -> PyResult<(T, Vec<Report>)> {
    let searcher = settings.searcher()?;
    let source = Source::from(place);
    let outcome =
        py.detach(|| searcher.inspect(&source, |object| take(&Selection::new(object, slice)?)));
    let problem = |fault| Problem::new(&source.file, Some(&source.start), fault);
    let failure = match outcome {
        Ok((Ok(taken), warnings)) => {
            return Ok((taken, warnings.into_iter().map(Report::from).collect()));
        }
        Ok((Err(ArrayError::Read(fault)), _)) => problem(fault),
        Ok((Err(error), _)) => problem(Fault::new(FaultKind::Unsupported, error)),
        Err(failure) => failure,
    };
    Ok((T::default(), vec![failure.into()]))
}
