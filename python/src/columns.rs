//! Arrow arrays as bytes for NumPy, or as lists of Python objects, so that pandas needs no pyarrow.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::{self, Decimal128Type, TimestampMicrosecondType};
use arrow_schema::DataType;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList};

use crate::record::shared_by_neighbours;

/// NumPy's name of the type or else `str` or `object`, the cells, and a byte for each that says if it is null.
///
/// The cells are bytes for a type of NumPy's. Otherwise they are a list, which has `None` for null.
pub(crate) type Column<'py> = (&'static str, Bound<'py, PyAny>, Option<Bound<'py, PyBytes>>);

/// Applies a macro to Arrow's types of numbers, each with NumPy's name.
macro_rules! with_number_types {
    ($apply:ident) => {
        $apply! {
            Int8 Int8Type "int8", Int16 Int16Type "int16", Int32 Int32Type "int32", Int64 Int64Type "int64",
            UInt8 UInt8Type "uint8", UInt16 UInt16Type "uint16", UInt32 UInt32Type "uint32", UInt64 UInt64Type "uint64",
            Float32 Float32Type "float32", Float64 Float64Type "float64"
        }
    };
}

pub(crate) fn convert<'py>(py: Python<'py>, array: &dyn Array) -> PyResult<Column<'py>> {
    let flags = |flags: &mut dyn Iterator<Item = bool>| Vec::from_iter(flags.map(u8::from));
    let of_bytes = |dtype, bytes: &[u8]| {
        let nulls = array
            .nulls()
            .map(|nulls| flags(&mut nulls.iter().map(|is_valid| !is_valid)));
        Ok((
            dtype,
            PyBytes::new(py, bytes).into_any(),
            nulls.map(|nulls| PyBytes::new(py, &nulls)),
        ))
    };
    macro_rules! by_type {
        ($($variant:ident $arrow_type:ident $dtype:literal),*) => {
            match array.data_type() {
                $(DataType::$variant => of_bytes($dtype, array.as_primitive::<types::$arrow_type>().values().inner()),)*
                DataType::Boolean => of_bytes("bool", &flags(&mut array.as_boolean().values().iter())),
                DataType::Timestamp(..) => {
                    of_bytes("datetime64[us]", array.as_primitive::<TimestampMicrosecondType>().values().inner())
                }
                DataType::Utf8 => Ok(("str", objects(py, array)?.into_any(), None)),
                _ => Ok(("object", objects(py, array)?.into_any(), None)),
            }
        };
    }
    with_number_types!(by_type)
}

fn objects<'py>(py: Python<'py>, array: &dyn Array) -> PyResult<Bound<'py, PyList>> {
    macro_rules! by_type {
        ($($variant:ident $arrow_type:ident $dtype:literal),*) => {
            match array.data_type() {
                $(DataType::$variant => PyList::new(py, array.as_primitive::<types::$arrow_type>()),)*
                DataType::Boolean => PyList::new(py, array.as_boolean()),
                DataType::Decimal128(..) => PyList::new(py, array.as_primitive::<Decimal128Type>()),
                DataType::Timestamp(..) => each(py, array, |index| {
                    let microseconds = array.as_primitive::<TimestampMicrosecondType>().value(index);
                    py.import("numpy")?.call_method1("datetime64", (microseconds, "us"))
                }),
                DataType::Utf8 => {
                    shared_by_neighbours(py, array.as_string::<i32>().iter(), |text| text.into_bound_py_any(py))
                }
                DataType::List(_) => {
                    each(py, array, |index| Ok(objects(py, &array.as_list::<i32>().value(index))?.into_any()))
                }
                DataType::Struct(_) => dicts(py, array),
                _ => PyList::new(py, (0..array.len()).map(|_| py.None())),
            }
        };
    }
    with_number_types!(by_type)
}

fn dicts<'py>(py: Python<'py>, array: &dyn Array) -> PyResult<Bound<'py, PyList>> {
    let structs = array.as_struct();
    let members: Vec<_> = structs
        .columns()
        .iter()
        .map(|member| objects(py, member))
        .collect::<PyResult<_>>()?;
    each(py, array, |index| {
        let dict = PyDict::new(py);
        for (field, cells) in structs.fields().iter().zip(&members) {
            dict.set_item(field.name(), cells.get_item(index)?)?;
        }
        Ok(dict.into_any())
    })
}

/// A list of what `convert` makes of each cell that is not null.
fn each<'py>(
    py: Python<'py>,
    array: &dyn Array,
    convert: impl Fn(usize) -> PyResult<Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyList>> {
    let cell = |index| array.is_valid(index).then(|| convert(index)).transpose();
    PyList::new(
        py,
        (0..array.len()).map(cell).collect::<PyResult<Vec<_>>>()?,
    )
}
