//! What a search reports while it runs.

use std::path::PathBuf;

use crate::Problem;
use crate::backend::Source;

/// What a search pushes to its sink, in search order.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<T> {
    /// What was made of a matching object.
    Match(T),
    /// An error or a warning. The search goes on.
    Problem(Problem),
    /// A file that has been searched to its end without a match, and in which nothing that mattered was unreadable.
    Unmatched(PathBuf),
    /// The totals so far. A good moment to flush output.
    Progress(Summary),
    /// All matches and problems of one source have been sent.
    End(Box<SourceEnd>),
}

/// How the walk through one source has ended.
#[derive(Debug)]
#[non_exhaustive]
pub struct SourceEnd {
    /// The source.
    pub source: Source,
    /// Whether every object was reached. A reached object can still have unreadable attributes or values.
    pub is_complete: bool,
}

impl<T> Event<T> {
    /// The match, or else the same event for a sink that takes another type of match.
    pub fn into_match<U>(self) -> Result<T, Event<U>> {
        match self {
            Self::Match(found) => Ok(found),
            Self::Problem(problem) => Err(Event::Problem(problem)),
            Self::Unmatched(file) => Err(Event::Unmatched(file)),
            Self::Progress(totals) => Err(Event::Progress(totals)),
            Self::End(end) => Err(Event::End(end)),
        }
    }
}

/// The totals of a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// Files opened.
    pub files: u64,
    /// Links tested, and start objects.
    pub objects: u64,
    /// Matches delivered.
    pub matches: u64,
    /// Problems delivered that were no mere warnings.
    pub errors: u64,
}
