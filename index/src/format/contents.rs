//! The options that decide what an index stores.

use serde::{Deserialize, Serialize};

/// What an index holds besides objects, links, properties, attributes and small datasets.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contents {
    /// The patterns that choose its files in folders.
    pub globs: Vec<String>,
    /// Whether it is made for the logical view, in which its statistics then are.
    pub logical: bool,
    /// Whether it has the statistics of all datasets.
    pub statistics: bool,
    /// The filter for the larger datasets whose values it holds too.
    pub keep_values: Option<String>,
}

impl Contents {
    /// Whether all attribute values of a view are held. The logical one can show some that are not stored.
    pub fn has_attributes_for(&self, is_logical: bool) -> bool {
        self.logical || !is_logical
    }

    /// Whether statistics are held that were taken in this view.
    pub fn has_statistics_for(&self, is_logical: bool) -> bool {
        self.statistics && self.logical == is_logical
    }
}

/// How the rows of one segment were made.
///
/// Segments of one index can differ: an update that cannot reach a file keeps its rows, whatever options made them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// The options, without the globs, which choose files and change no row.
    pub(crate) contents: Contents,
    /// The version of the rules for values, as [`Reader::rules_version`](crate::Reader::rules_version) gives it.
    pub(crate) rules: u32,
}

impl Recipe {
    pub(crate) fn new(contents: &Contents, rules: u32) -> Self {
        Self {
            contents: Contents {
                globs: Vec::new(),
                ..contents.clone()
            },
            rules,
        }
    }
}
