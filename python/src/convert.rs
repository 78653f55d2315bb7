//! Values to and from Python's own types.

use h5q_engine::{Property, Value, text};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

/// A float32 becomes the float that it prints as, so that a callable's `== 0.1` holds as a filter's does.
pub(crate) fn to_python<'py>(py: Python<'py>, value: &Value<'_>) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Bool(truth) => truth.into_bound_py_any(py),
        Value::Int(number) => number.into_bound_py_any(py),
        Value::Float(number, width) => width.shortest(*number).into_bound_py_any(py),
        Value::Text(text) | Value::Member(text, _) => text.into_bound_py_any(py),
        Value::List(items) => items
            .iter()
            .map(|item| to_python(py, item))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Value::Object(members) => {
            let dict = PyDict::new(py);
            members
                .iter()
                .try_for_each(|(name, value)| dict.set_item(name, to_python(py, value)?))?;
            Ok(dict.into_any())
        }
    }
}

/// A list, with `None` for a missing cell.
pub(crate) fn row_to_python<'py>(
    py: Python<'py>,
    row: &[Option<Value<'_>>],
) -> PyResult<Bound<'py, PyAny>> {
    let cells = row
        .iter()
        .map(|cell| to_python(py, cell.as_ref().unwrap_or(&Value::Null)));
    cells.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
}

/// Whether h5py gives this property as a tuple.
pub(crate) fn is_tuple(property: Option<Property>) -> bool {
    matches!(
        property,
        Some(Property::Shape | Property::Maxshape | Property::Chunks)
    )
}

/// Whether h5py gives this property as a tuple if it is a list at all.
pub(crate) fn is_tuple_value(property: Option<Property>) -> bool {
    is_tuple(property) || property == Some(Property::CompressionOpts)
}

/// As [`to_python`], for the value of a key that may be a property.
pub(crate) fn keyed_to_python<'py>(
    py: Python<'py>,
    key: Option<Property>,
    value: &Value<'_>,
) -> PyResult<Bound<'py, PyAny>> {
    let converted = to_python(py, value)?;
    match converted.cast::<PyList>() {
        Ok(list) if is_tuple_value(key) => Ok(PyTuple::new(py, list)?.into_any()),
        _ => Ok(converted),
    }
}

/// Takes plain data, which `_filters.py` has made of whatever users pass, and has bounded in depth.
pub(crate) fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
    Ok(if object.is_none() {
        Value::Null
    } else if object.is_instance_of::<PyBool>() {
        Value::Bool(object.extract()?)
    } else if object.is_instance_of::<PyInt>() {
        object
            .extract()
            .map(Value::Int)
            .or_else(|_| object.extract::<f64>().map(Value::from))?
    } else if object.is_instance_of::<PyFloat>() {
        object.extract::<f64>()?.into()
    } else if object.is_instance_of::<PyString>() {
        object.extract::<String>()?.into()
    } else if let Ok(bytes) = object.cast::<PyBytes>() {
        text::decode(bytes.as_bytes()).into_owned().into()
    } else if let Ok(items) = object.cast::<PyList>() {
        items
            .iter()
            .map(|item| from_python(&item))
            .collect::<PyResult<_>>()?
    } else if let Ok(items) = object.cast::<PyTuple>() {
        items
            .iter()
            .map(|item| from_python(&item))
            .collect::<PyResult<_>>()?
    } else if let Ok(members) = object.cast::<PyDict>() {
        let member = |(name, value): (Bound<'_, PyAny>, _)| {
            Ok((name.extract::<String>()?.into(), from_python(&value)?))
        };
        Value::Object(members.iter().map(member).collect::<PyResult<_>>()?)
    } else {
        return Err(PyTypeError::new_err(format!(
            "a filter cannot hold a {}",
            object.get_type().name()?
        )));
    })
}
