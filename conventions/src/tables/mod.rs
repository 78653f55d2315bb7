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
const GROUP_FORMATS: [(&str, Recognise); 5] = [
    ("an NWB table", nwb::table),
    ("an AnnData dataframe", anndata::table),
    ("a pandas frame, fixed", pandas::fixed::table),
    ("a pandas frame, table", pandas::records::table),
    ("a plain group of columns", group::table),
];

type Recognise = for<'a> fn(&'a File, &'a Subject<'_>) -> Found<'a>;

pub(crate) fn of<'a>(file: &'a File, object: &'a Subject<'_>) -> Found<'a> {
    match object.kind() {
        Kind::Dataset => Ok(grid::table(object)),
        Kind::Group => GROUP_FORMATS
            .iter()
            .find_map(|(format, table)| {
                table(file, object).transpose().inspect(|_| {
                    log::debug!(
                        "{}::{}: read as {format}",
                        object.file().display(),
                        object.name()
                    )
                })
            })
            .transpose(),
        Kind::Datatype => Ok(None),
    }
}
