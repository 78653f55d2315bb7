//! The options of an update, and how it reports its progress.

use std::ops::ControlFlow;
use std::time::SystemTime;

use h5q_core::Problem;
use h5q_core::backend::Source;

use super::roots;
use crate::error::Error;
use crate::format::manifest::Description;

/// What an update is to do. What is `None` stays as the index has it. Change the fields of [`Options::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Folders, files and URLs to add to the roots.
    pub roots: Vec<Source>,
    /// The patterns that choose the files in folders.
    pub globs: Option<Vec<String>>,
    /// Whether to open the zip and gzip files in folders.
    pub search_zip: Option<bool>,
    /// Whether to make the index for the logical view.
    pub logical: Option<bool>,
    /// Whether to keep the statistics of all datasets, which takes reading all values.
    pub statistics: Option<bool>,
    /// A filter for the datasets whose values are kept, up to 2^20 elements each. An empty text keeps none again.
    pub keep_values: Option<String>,
    /// Drop the files even if a root or the target of a symbolic link loses them all, instead of failing.
    pub force: bool,
    /// Read every file again, changed or not.
    pub rebuild: bool,
    /// List only these folders and files, and leave the rest of the index as it is.
    pub only: Vec<Source>,
    /// Roots to forget, with their files. An update that has some lists nothing but `only`.
    pub remove: Vec<Source>,
}

impl Options {
    /// Whether the update lists less than all roots.
    pub(super) fn is_partial(&self) -> bool {
        !self.only.is_empty() || !self.remove.is_empty()
    }

    pub(super) fn with_absolute_paths(mut self) -> Result<Self, Error> {
        for sources in [&mut self.roots, &mut self.only, &mut self.remove] {
            *sources = sources
                .drain(..)
                .map(roots::as_root)
                .collect::<Result<_, _>>()?;
        }
        roots::check_distinct(&self.roots)?;
        Ok(self)
    }

    /// The description that the index will have after an update with these options, apart from its segments.
    pub(super) fn applied_to(&self, old: &Description) -> Result<Description, Error> {
        let mut new = Description {
            segments: Vec::new(),
            ..old.clone()
        };
        for root in &self.roots {
            roots::check_new(root, old)?;
            roots::add(&mut new, root);
        }
        let contents = &mut new.contents;
        contents.search_zip = self.search_zip.unwrap_or(contents.search_zip);
        contents.logical = self.logical.unwrap_or(contents.logical);
        contents.statistics = self.statistics.unwrap_or(contents.statistics);
        if let Some(globs) = &self.globs {
            contents.globs.clone_from(globs);
        }
        if let Some(filter) = &self.keep_values {
            contents.keep_values = (!filter.is_empty()).then(|| filter.clone());
        }
        if !self.is_partial() {
            new.updated = SystemTime::UNIX_EPOCH
                .elapsed()
                .unwrap_or_default()
                .as_secs();
            return Ok(new);
        }
        let is_listed = |root: &Source| {
            self.only
                .iter()
                .any(|part| root.file.starts_with(&part.file))
        };
        let is_known = |root: &Source| roots::covers(old, root);
        if new.contents != old.contents
            || !self
                .roots
                .iter()
                .all(|root| is_known(root) || is_listed(root))
        {
            let reason = "--only updates one part, so it takes no other options than the index has, and no new root outside that part";
            return Err(Error::Refused(reason.to_owned()));
        }
        (self.remove.iter()).try_for_each(|root| roots::remove(&mut new, root))?;
        Ok(new)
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

/// An observer of an update's progress and problems. It is called on the thread that runs the update.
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
