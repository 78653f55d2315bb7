//! What an object's columns are, one file for each format. A new one implements [`Table`] and joins the list.

mod anndata;
mod grid;
mod group;
mod nwb;
mod pandas;
mod parts;

use h5q_core::Subject;
use h5q_core::backend::Kind;
use parts::Found;

use crate::file::File;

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
