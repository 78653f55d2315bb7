//! Handing a dataset to libhdf5, whose plugins may undo a filter that this reader cannot.

use super::entry::Entry;
use super::stored_array::StoredArray;
use crate::model::array::Array;
use crate::{Result, unsupported};

/// The array as it is or, if it needs a third-party filter, as libhdf5 reads it.
pub(super) fn with_other_filters(array: StoredArray, entry: &Entry<'_>) -> Result<Box<dyn Array>> {
    match array.unsupported_filter() {
        Some(filter) => {
            through_library(entry, &format!("filter {} ({})", filter.id, filter.name()))
        }
        None => Ok(Box::new(array)),
    }
}

#[cfg(feature = "libhdf5")]
fn through_library(entry: &Entry<'_>, filter: &str) -> Result<Box<dyn Array>> {
    let file = &entry.store.file;
    if file.context.reader == crate::context::Reader::Native {
        return Err(unsupported(format_args!(
            "the native reader cannot read {filter}; the auto reader uses libhdf5 for it"
        )));
    }
    let array = crate::library::open_array(file.source().clone(), entry.address);
    array.map_err(|fault| fault.within(format_args!("reading {filter}")))
}

#[cfg(not(feature = "libhdf5"))]
fn through_library(_: &Entry<'_>, filter: &str) -> Result<Box<dyn Array>> {
    Err(unsupported(format_args!(
        "the dataset needs {filter}, and this h5q was built without libhdf5"
    )))
}
