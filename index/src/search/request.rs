//! The parameters of a lookup.

use h5q_core::backend::Source;
use h5q_core::{Fault, Holdings, Prospect};
use h5q_storage::Globs;

/// Runs a plan on a segment's attribute values and gives a result for each file, as [`h5q_core::Search::screen`] does.
pub(super) type Pruner<'a> = dyn Fn(&mut dyn Holdings) -> Result<Vec<Prospect>, Fault> + Sync + 'a;

/// What an index has to know about a search.
pub struct Request<'a> {
    /// The search's paths.
    pub sources: &'a [Source],
    /// The patterns that choose the files in its folders.
    pub globs: &'a Globs,
    /// Whether the answer has to come from the index alone, without opening a file or listing a folder.
    pub is_snapshot: bool,
    /// Whether the search is in the logical view.
    pub is_logical: bool,
    /// Whether kept statistics may be used: nothing changes a dataset's values within the search's view.
    pub has_usual_values: bool,
    /// Whether the search follows soft and external links, or asks about relatives. Files with links are then not pruned.
    pub minds_links: bool,
    /// The pruning function, which tests files by their attribute values; `None` if every file has to be walked.
    pub screen: Option<&'a Pruner<'a>>,
    /// How many threads may decode the index.
    pub threads: usize,
}
