//! Finding the datasets and attributes that a table is made of.

use h5q_core::table::{Array, Table};
use h5q_core::{Fault, FaultKind, Subject};

use crate::file::Result;
use crate::value::items;

/// A format's answer about an object: `None` if it is no table of that format.
pub(super) type Found<'a> = Result<Option<Box<dyn Table + 'a>>>;

/// The values of the dataset at a path; `None` if there is none, or it has none.
pub(super) fn array_at(from: &Subject<'_>, path: &str) -> Option<Array> {
    from.with_object_at(path, Array::of)?
}

/// As [`array_at`], for a dataset with an axis that the table's format requires.
pub(super) fn required(group: &Subject<'_>, name: &str) -> Result<Array> {
    array_at(group, name)
        .filter(|array| !array.shape().is_empty())
        .ok_or_else(|| lacking(name))
}

pub(super) fn lacking(name: &str) -> Fault {
    Fault::new(
        FaultKind::Damaged,
        format_args!("the table's format requires {name}, which is not there"),
    )
}

/// The texts in an attribute. Writers store an empty list as floats.
pub(super) fn texts_of(group: &Subject<'_>, attribute: &str) -> Option<Vec<String>> {
    let value = group.attribute(attribute)?;
    Some(
        items(&value)
            .iter()
            .filter_map(|name| Some(name.as_text()?.to_owned()))
            .collect(),
    )
}
