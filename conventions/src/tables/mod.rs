//! What an object's columns are, one file for each format. A new one implements [`Table`] and joins the list.

mod anndata;
mod grid;
mod group;
mod nwb;
mod pandas;

use h5q_core::backend::Kind;
use h5q_core::table::{Array, Table};
use h5q_core::{Fault, FaultKind, Subject};

use crate::file::{File, Result};
use crate::value::items;

type Found<'a> = Result<Option<Box<dyn Table + 'a>>>;

/// Each says whether a group is a table of its format. The first that does wins.
const GROUP_FORMATS: [for<'a> fn(&'a File, &'a Subject<'_>) -> Found<'a>; 5] = [
    nwb::table,
    anndata::table,
    pandas::fixed::table,
    pandas::records::table,
    group::table,
];

pub(crate) fn of<'a>(file: &'a File, object: &'a Subject<'_>) -> Found<'a> {
    match object.kind() {
        Kind::Dataset => Ok(grid::table(object)),
        Kind::Group => GROUP_FORMATS
            .iter()
            .find_map(|table| table(file, object).transpose())
            .transpose(),
        Kind::Datatype => Ok(None),
    }
}

/// The values of the dataset at a path; `None` if there is none, or it has none.
fn array_at(from: &Subject<'_>, path: &str) -> Option<Array> {
    from.with_object_at(path, Array::of)?
}

/// As [`array_at`], for a dataset with an axis that the table's format requires.
fn required(group: &Subject<'_>, name: &str) -> Result<Array> {
    array_at(group, name)
        .filter(|array| !array.shape().is_empty())
        .ok_or_else(|| lacking(name))
}

fn lacking(name: &str) -> Fault {
    Fault::new(
        FaultKind::Damaged,
        format_args!("the table's format requires {name}, which is not there"),
    )
}

/// The texts in an attribute. Writers store an empty list as floats.
fn texts_of(group: &Subject<'_>, attribute: &str) -> Option<Vec<String>> {
    let value = group.attribute(attribute)?;
    Some(
        items(&value)
            .iter()
            .filter_map(|name| Some(name.as_text()?.to_owned()))
            .collect(),
    )
}
