//! How to search, whatever the filter and the files.

use h5q_backend::Reader;
use h5q_conventions::View;
use h5q_core::Value;
use h5q_storage::StorageOptions;

use crate::file_format::FileFormats;

/// How to search. Change the fields of [`Settings::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// How many levels below the start object to go.
    pub max_depth: Option<usize>,
    /// Follow soft and external links too, and report every path.
    pub follow_links: bool,
    /// Open the zip and gzip files in folders too. One that is named is always opened.
    pub search_zip: bool,
    /// Take numbers and characters as stored. This overrides the next four.
    pub raw: bool,
    /// Show each file as its format's own library does.
    pub logical: bool,
    /// Apply a format's conversions to physical amounts, even without `logical`.
    pub physical: bool,
    /// Keep the numbers that lie outside `valid_range`, `valid_min` or `valid_max`.
    pub ignore_limits: bool,
    /// Stored numbers that are missing, besides those that a dataset's attributes name.
    pub missing: Vec<Value<'static>>,
    /// Stop after this many matches.
    pub limit: Option<u64>,
    /// Leave each file at its first match.
    pub first_per_source: bool,
    /// The most threads to use; 0 for one per core, and more while the storage keeps them waiting.
    pub threads: usize,
    /// Which code reads HDF5.
    pub reader: Reader,
    /// How to reach buckets and web servers.
    pub storage_options: StorageOptions,
    /// The program's own file formats.
    pub formats: FileFormats,
}

impl Settings {
    /// The same settings in the view that rows have: the logical one, unless they are raw.
    #[must_use]
    pub fn for_rows(self) -> Self {
        Self {
            logical: true,
            ..self
        }
    }
    pub(crate) fn view(&self) -> View {
        let mut view = View::default();
        view.logical = self.logical && !self.raw;
        view.ignore_limits = self.ignore_limits;
        view.missing.clone_from(&self.missing);
        view
    }
}
