//! What a comparison finds.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use h5q_core::{Summary, Value, text};

use crate::show;

/// One of the files that are compared. It prints so that it works as a PATH.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file, as the walk reached it.
    pub file: PathBuf,
    /// Where the walk started, if it was told to start at several places of this file.
    pub start: Option<String>,
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut printed = String::new();
        match &self.start {
            Some(start) => printed = show::joined_location(&self.file, start),
            None => text::escape_name(self.file.as_os_str().as_encoded_bytes(), &mut printed),
        }
        formatter.write_str(&printed)
    }
}

/// The files that agree on one value of a key.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variant {
    /// The value; `None` for the files that lack the key.
    pub value: Option<Value<'static>>,
    /// How many files have it.
    pub files: u64,
    /// The first of them in search order.
    pub first: Arc<Place>,
}

/// A key of one object that is not the same in all the files that have the object.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Difference {
    /// The object's path below the start.
    pub name: String,
    /// The key, as a filter spells it. An object that some files lack differs in `$kind`.
    pub key: String,
    /// The commonest values, and equally common ones in search order.
    pub variants: Vec<Variant>,
    /// How many files have yet other values, and the first of them.
    pub others: Option<(u64, Arc<Place>)>,
}

/// The result of a whole comparison.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Comparison {
    /// The objects come in the search order of the merged tree, and each one's keys bytewise.
    pub differences: Vec<Difference>,
    /// How many files were compared, without the unreadable ones.
    pub files: u64,
    /// The files, if there were exactly two.
    pub pair: Option<[Arc<Place>; 2]>,
    /// The totals of the walk. Its `matches` is the number of differences.
    pub summary: Summary,
}
