//! Reading a selection straight into a NumPy array.
//!
//! This runs on a worker thread. The caller's thread allocates the array and makes any Python objects, so a lack of
//! memory is NumPy's `MemoryError`.

use std::io;
use std::sync::Arc;

use h5q_engine::array::{ArrayError, NpyArray, NpyContent, Selection};
use h5q_engine::data::{Block, Column, Numbers, Order, Presentation, Unwritten};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PySlice};

use crate::channel::Caller;
use crate::convert::to_python;

/// How to hand over the elements that have no plain NumPy type.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Objects {
    /// Text becomes a `U` array, and a ragged element a list.
    AsInFilters,
    /// As in h5py and netCDF4, text of variable length stays `str`, and a ragged element is an array.
    AsInLibraries,
}

pub(crate) fn read(
    selection: &Selection<'_>,
    content: NpyContent,
    objects: Objects,
    caller: &Caller,
) -> Result<Py<PyAny>, ArrayError> {
    let has_plain_type = selection.values().stored().numpy_type().is_some();
    let is_text = matches!(selection.taken().empty_block().column(), Column::Texts(_));
    if objects == Objects::AsInLibraries && is_text && !has_plain_type {
        return read_objects(selection, objects, caller);
    }
    match NpyArray::new(selection, content) {
        Err(ArrayError::NeedsPickling) => read_objects(selection, objects, caller),
        array => read_plain(&array?, caller),
    }
}

fn read_plain(array: &NpyArray<'_, '_>, caller: &Caller) -> Result<Py<PyAny>, ArrayError> {
    let (descr, shape) = (array.descr().to_owned(), array.shape().to_vec());
    let mut buffer = ask(caller, move |py| Buffer::new(py, &descr, &shape))?;
    array.write(Order::Stored, &mut |offset, bytes| {
        buffer.put(offset, bytes)
    })?;
    Ok(buffer.array)
}

fn read_objects(
    selection: &Selection<'_>,
    objects: Objects,
    caller: &Caller,
) -> Result<Py<PyAny>, ArrayError> {
    let shape = selection.shape();
    let (array, flat) = ask(caller, move |py| {
        let array = allocate(py, "'O'", &shape)?;
        let flat = array.call_method1("reshape", (-1,))?;
        Ok((array.unbind(), Arc::new(flat.unbind())))
    })?;
    let mut filled = 0;
    selection.scan(
        Order::RowMajor,
        Unwritten::Expanded,
        |batch| Ok(batch.block),
        |block| {
            let (flat, start) = (Arc::clone(&flat), filled);
            filled += block.len();
            ask(caller, move |py| {
                put_objects(flat.bind(py), start, block, objects)
            })
        },
    )?;
    Ok(array)
}

fn put_objects(
    flat: &Bound<'_, PyAny>,
    start: usize,
    mut block: Block,
    objects: Objects,
) -> PyResult<()> {
    let py = flat.py();
    if objects == Objects::AsInLibraries
        && let Column::Lists(lists) = block.column()
        && let Some(numbers) = ragged_numbers(&block)
    {
        let bytes = numbers.as_bytes();
        let copy = PyByteArray::new_with(py, bytes.len(), |copy| {
            copy.copy_from_slice(bytes);
            Ok(())
        })?;
        let dtype = numbers.number_type().name();
        let items = py
            .import("numpy")?
            .call_method1("frombuffer", (copy, dtype))?;
        return (0..block.len()).try_for_each(|index| {
            let range = lists.range(index);
            let part = PySlice::new(py, range.start as isize, range.end as isize, 1);
            flat.set_item(start + index, items.get_item(part)?)
        });
    }
    block.decode_members();
    (0..block.len())
        .try_for_each(|index| flat.set_item(start + index, to_python(py, &block.get(index))?))
}

/// The items of all the elements, if those are lists of plain numbers.
pub(crate) fn ragged_numbers(block: &Block) -> Option<&Numbers> {
    let Column::Lists(lists) = block.column() else {
        return None;
    };
    match (lists.items().column(), lists.items().presentation()) {
        (Column::Numbers(numbers), Presentation::Plain) => Some(numbers),
        _ => None,
    }
}

/// The error is never seen: the caller raises the exception that caused it.
fn ask<T: Send + 'static>(
    caller: &Caller,
    code: impl FnOnce(Python<'_>) -> PyResult<T> + Send + 'static,
) -> Result<T, ArrayError> {
    let raised = || io::Error::from(io::ErrorKind::Interrupted).into();
    caller.ask(code).ok_or_else(raised)
}

fn allocate<'py>(py: Python<'py>, descr: &str, shape: &[u64]) -> PyResult<Bound<'py, PyAny>> {
    py.import("h5q._numpy")?
        .call_method1("allocate", (descr, shape))
}

/// A new, contiguous array that no Python code can reach yet.
struct Buffer {
    array: Py<PyAny>,
    address: usize,
    length: u64,
}

impl Buffer {
    fn new(py: Python<'_>, descr: &str, shape: &[u64]) -> PyResult<Self> {
        let array = allocate(py, descr, shape)?;
        Ok(Self {
            address: array.getattr("ctypes")?.getattr("data")?.extract()?,
            length: array.getattr("nbytes")?.extract()?,
            array: array.unbind(),
        })
    }

    #[allow(
        unsafe_code,
        reason = "the stable ABI of Python 3.10 has no buffer protocol"
    )]
    fn put(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        if offset.saturating_add(bytes.len() as u64) > self.length {
            return Err(io::Error::other(
                "NumPy's type is smaller than the elements",
            ));
        }
        let target = std::ptr::with_exposed_provenance_mut(self.address + offset as usize);
        // SAFETY: `self.array` keeps `self.length` bytes alive at `self.address`, the range lies within them, and
        // nobody else has the array.
        unsafe { std::ptr::copy_nonoverlapping(bytes.as_ptr(), target, bytes.len()) };
        Ok(())
    }
}
