//! What a caller tells a search.

use crate::stopping::Cancel;

/// How to search. Change the fields of [`Search::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Search {
    /// How many levels below the start object to go.
    pub max_depth: Option<usize>,
    /// Follow soft and external links too, and report every path.
    pub follow_links: bool,
    /// How often an object with several hard links is reported, unless links are followed.
    pub hard_links: HardLinks,
    /// Take dataset values as stored, without masking and scaling.
    pub raw: bool,
    /// Take all dataset values as physical amounts, as an operator that says so gets them.
    pub physical: bool,
    /// Stop after this many matches.
    pub limit: Option<u64>,
    /// Leave each source at its first match.
    pub first_per_source: bool,
    /// Send an [`Event::Unmatched`](crate::Event::Unmatched) for each source that has no match.
    pub reports_unmatched: bool,
    /// Send an [`Event::End`](crate::Event::End) after each source that was opened or had an error.
    pub reports_ends: bool,
    /// How many threads to use; 0 for one per core.
    pub threads: usize,
    /// How many threads to use in all once the backend says that it is waiting, if that is more.
    pub threads_when_waiting: usize,
    /// Lets another thread stop the search.
    pub cancel: Cancel,
}

impl Search {
    /// The number of threads that `threads` stands for.
    pub fn thread_count(&self) -> usize {
        const MOST: usize = 1024;
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            count => count.min(MOST),
        }
    }
}

/// How a search treats several hard links to one object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HardLinks {
    /// A group is entered once, and an object is reported under the first link that matches.
    #[default]
    FirstMatch,
    /// A group is entered once, and every link that matches is reported.
    EveryLink,
    /// A group is entered through every link, except from below itself, and every path that matches is reported.
    EveryPath,
}
