//! zip and gzip. Nothing is ever written under a name: what has to be unpacked goes to a nameless temporary file.

mod directory;
mod inflate;
mod recent;
mod unpacked;
mod zip;
mod zip_keys;

pub(crate) use recent::RecentZips;
pub(crate) use unpacked::{HEAD_BYTES, Unpacked};
pub(crate) use zip::Zip;
