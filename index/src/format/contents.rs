//! The options that decide what an index stores.

use serde::{Deserialize, Serialize};

/// What an index holds besides objects, links, properties, attributes and small datasets.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Contents {
    /// The patterns that choose its files in folders.
    pub globs: Vec<String>,
    /// Whether the zip and gzip files in its folders are opened.
    #[serde(default)]
    pub search_zip: bool,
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

    /// The most keys of a store that gets a stamp; `None` for as many as the storage allows.
    ///
    /// A stamp takes a look at each chunk. Unless that saves reading the values, reading a large store's metadata is quicker.
    pub(crate) fn most_stamped_keys(&self) -> Option<usize> {
        (!self.statistics && self.keep_values.is_none()).then_some(1000)
    }
}

/// How the rows of one segment were made.
///
/// Segments of one index can differ: an update that cannot reach a file keeps its rows, whatever options made them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Recipe {
    /// The options, without those that choose files and change no row.
    pub(crate) contents: Contents,
    /// The version of the rules for values, as [`Reader::rules_version`](crate::Reader::rules_version) gives it.
    pub(crate) rules: u32,
}

impl Recipe {
    pub(crate) fn new(contents: &Contents, rules: u32) -> Self {
        Self {
            contents: Contents {
                globs: Vec::new(),
                search_zip: false,
                ..contents.clone()
            },
            rules,
        }
    }
}
