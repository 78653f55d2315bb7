//! What a search needs of an index.

use h5q_core::backend::Source;
use h5q_storage::Globs;

use super::holdings::Screen;

/// What a search needs of an index.
pub struct Request<'a> {
    /// The search's paths.
    pub sources: &'a [Source],
    /// The patterns that choose the files in its folders.
    pub globs: &'a Globs,
    /// Whether no file or folder may be touched.
    pub is_snapshot: bool,
    /// Whether the search is in the logical view.
    pub is_logical: bool,
    /// Whether kept statistics may be used: nothing changes a dataset's values within the search's view.
    pub has_usual_values: bool,
    /// Whether it follows soft and external links, or asks about relatives.
    pub minds_links: bool,
    /// Judges files by their attribute values; `None` if every file has to be walked.
    pub screen: Option<&'a Screen<'a>>,
    /// How many threads may decode the index.
    pub threads: usize,
}
