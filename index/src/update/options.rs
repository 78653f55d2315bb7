//! What a caller tells an update, and what the update tells the caller.

use std::ops::ControlFlow;
use std::time::SystemTime;

use h5q_core::Problem;
use h5q_core::backend::Source;

use super::roots;
use crate::format::manifest::{Contents, Description};

/// What an update is to do. What is `None` stays as the index has it. Change the fields of [`Options::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Folders, files and URLs to add to the roots.
    pub roots: Vec<Source>,
    /// The patterns that choose the files in folders.
    pub globs: Option<Vec<String>>,
    /// Whether to make the index for the logical view.
    pub logical: Option<bool>,
    /// Whether to keep the statistics of all datasets, which takes reading all values.
    pub statistics: Option<bool>,
    /// Drop the files of a root that is absent or empty, instead of failing.
    pub force: bool,
}

impl Options {
    /// What an index will say of itself after an update with these options, apart from its segments.
    pub(super) fn applied_to(&self, old: &Description) -> Description {
        let mut roots = old.roots.clone();
        self.roots
            .iter()
            .for_each(|root| roots::add(&mut roots, root));
        Description {
            roots,
            contents: Contents {
                globs: self
                    .globs
                    .clone()
                    .unwrap_or_else(|| old.contents.globs.clone()),
                logical: self.logical.unwrap_or(old.contents.logical),
                statistics: self.statistics.unwrap_or(old.contents.statistics),
            },
            updated: SystemTime::UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .as_secs(),
            ..Description::default()
        }
    }
}

/// How far an update has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// New and changed files.
    pub read: u64,
    /// Files that did not have to be read.
    pub unchanged: u64,
    /// Files whose old rows were dropped, since they have changed or are gone. Known only at the end.
    pub dropped: u64,
}

/// Is told how an update goes, on the thread that runs it.
pub trait Watcher {
    /// An error or a warning about one file. The update goes on.
    fn problem(&mut self, problem: Problem);

    /// The totals so far. Breaking ends the update without a commit.
    fn progress(&mut self, totals: Totals) -> ControlFlow<()>;
}

/// Collects the problems, and never stops the update.
impl Watcher for Vec<Problem> {
    fn problem(&mut self, problem: Problem) {
        self.push(problem);
    }

    fn progress(&mut self, _: Totals) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
