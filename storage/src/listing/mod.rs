//! Listing the files to search, in search order.

mod entry;
mod globs;
#[cfg(feature = "remote")]
mod in_bucket;
#[cfg(feature = "remote")]
mod key_order;
mod on_disk;
mod prefetch;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::iter::Enumerate;
use std::path::Path;
use std::vec::IntoIter;

use h5q_core::Problem;
use h5q_core::backend::Source;
use rustc_hash::FxHashSet;

use entry::{Content, Entry, Folder, Listed, Listing, Request, Role};
pub use globs::{GlobError, Globs};
use prefetch::{FOLDERS_AHEAD, Position, Prefetcher};

use crate::location::parse_location;
use crate::storage::Storage;
use crate::url::Url;

/// A folder whose entries are being delivered.
struct Level {
    position: Position,
    entries: Enumerate<IntoIter<Entry>>,
}

/// Iterates over the files that some paths stand for. Folders are walked depth first, in the order of their names.
///
/// Symbolic links are followed, and each folder is entered once per path given, so loops end.
pub struct Files {
    request: Request,
    /// Created by the first call of `next`, when the builder methods can no longer change the request.
    prefetcher: Option<Prefetcher>,
    /// The paths that the user gave (the roots), and that `prefetcher` does not know yet.
    later_roots: Enumerate<IntoIter<Source>>,
    /// The roots that `prefetcher` has been told of, each with its number.
    next_roots: VecDeque<(usize, Source)>,
    /// The stack of open folders, innermost last.
    levels: Vec<Level>,
    /// The identities of the folders visited under the current root.
    entered: FxHashSet<u128>,
    /// The identity of a folder that is not to be entered.
    left_out: Option<u128>,
    has_met_folder_twice: bool,
}

impl Files {
    /// Lists files, folders and `FILE::/object` locations, as [`parse_location`] reads them.
    pub fn new(paths: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        Self::from_sources(
            paths
                .into_iter()
                .map(|path| parse_location(&path.into()))
                .collect(),
        )
    }

    /// Lists sources whose files may be folders.
    pub fn from_sources(sources: Vec<Source>) -> Self {
        Self {
            request: Request::default(),
            prefetcher: None,
            later_roots: sources.into_iter().enumerate(),
            next_roots: VecDeque::new(),
            levels: Vec::new(),
            entered: FxHashSet::default(),
            left_out: None,
            has_met_folder_twice: false,
        }
    }

    /// Lists with the options of this storage, and adds to its counts.
    pub fn on(mut self, storage: &Storage) -> Self {
        self.request.storage = storage.clone();
        self
    }

    /// Gives each source its stamp, where the storage can tell it.
    pub fn stamped(mut self) -> Self {
        self.request.wants_stamps = true;
        self
    }

    /// Does not enter this folder, under whatever name.
    pub fn without_folder(mut self, folder: &Path) -> Self {
        self.left_out = folder.metadata().ok().as_ref().map(crate::os::identity);
        self
    }

    /// Whether a folder has been left out so far because another path had led to it.
    pub fn has_met_folder_twice(&self) -> bool {
        self.has_met_folder_twice
    }

    /// Keeps only the files in folders that these patterns keep.
    pub fn chosen_by(mut self, globs: Globs) -> Self {
        self.request.globs = globs;
        self
    }

    /// Keeps only the files in folders whose path ends in something that fits one of the patterns
    /// given. A pattern that starts with `!` leaves out files and whole folders instead.
    ///
    /// # Errors
    ///
    /// Fails if the pattern is no valid glob.
    pub fn matching(mut self, pattern: &str) -> Result<Self, GlobError> {
        self.request.globs.add(pattern).map(|()| self)
    }

    /// As [`matching`](Self::matching), with the error as text.
    ///
    /// # Errors
    ///
    /// Fails if the pattern is no valid glob.
    pub fn glob(self, pattern: &str) -> Result<Self, String> {
        self.matching(pattern).map_err(|error| error.to_string())
    }

    fn prefetcher(&mut self) -> &Prefetcher {
        self.prefetcher
            .get_or_insert_with(|| Prefetcher::new(self.request.clone(), list))
    }

    /// Whether a root may be a folder, or needs its stamp. Otherwise it is delivered without any I/O.
    fn needs_listing(&self, root: &Source) -> bool {
        !root.discovered && (root.start.is_empty() || self.request.wants_stamps)
    }

    /// Takes the next root, after handing those that follow it to the prefetcher.
    fn next_root(&mut self) -> Option<(usize, Source)> {
        while self.next_roots.len() < FOLDERS_AHEAD
            && let Some((number, root)) = self.later_roots.next()
        {
            if self.needs_listing(&root) {
                let path = root.file.clone();
                let role = Role::Root;
                self.prefetcher().add_root(number, Folder { path, role });
            }
            self.next_roots.push_back((number, root));
        }
        self.next_roots.pop_front()
    }

    /// Enters a root that is a folder, and gives any other as it is.
    fn visit_root(&mut self, number: usize, mut root: Source) -> Option<Result<Source, Problem>> {
        if self.needs_listing(&root) {
            match self.prefetcher().take(&[number]) {
                Listed::Folder(listing) if root.start.is_empty() => {
                    self.entered.clear();
                    return self.enter(&root.file, vec![number], listing).map(Err);
                }
                Listed::Folder(_) => {}
                Listed::File(stamp) => root.stamp = stamp,
            }
        }
        Some(Ok(root))
    }

    /// Enters a folder, or gives the source for a file.
    fn visit_entry(&mut self, index: usize, entry: Entry) -> Option<Result<Source, Problem>> {
        match entry.content {
            Content::File(stamp) => {
                let mut source = Source::new(entry.path);
                source.discovered = true;
                source.stamp = stamp;
                Some(Ok(source))
            }
            Content::Unusable(fault) => Some(Err(Problem::new(&entry.path, None, fault))),
            Content::Folder(_) => {
                let position = [&self.levels.last()?.position[..], &[index]].concat();
                // Each page of a bucket ends with an entry for the next, so finished pages must not pile up.
                self.levels.pop_if(|level| level.entries.len() == 0);
                match self.prefetcher().take(&position) {
                    Listed::Folder(listing) => self.enter(&entry.path, position, listing).map(Err),
                    Listed::File(_) => None,
                }
            }
        }
    }

    /// Pushes a folder onto the stack, unless it was visited before. Returns the problem if its listing is incomplete.
    fn enter(&mut self, path: &Path, position: Position, mut listing: Listing) -> Option<Problem> {
        if let Some(identity) = listing.identity {
            let is_new = self.entered.insert(identity);
            self.has_met_folder_twice |= !is_new;
            if !is_new || self.left_out == Some(identity) {
                let reason = if is_new { "left out" } else { "seen before" };
                log::debug!("passing over the folder {}: {reason}", path.display());
                return None;
            }
        }
        self.prefetcher().descend(&position, &mut listing);
        let entries = listing.entries.into_iter().enumerate();
        self.levels.push(Level { position, entries });
        listing.fault.map(|fault| Problem::new(path, None, fault))
    }
}

impl Iterator for Files {
    type Item = Result<Source, Problem>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let item = match self.levels.last_mut().map(|level| level.entries.next()) {
                Some(Some((index, entry))) => self.visit_entry(index, entry),
                Some(None) => {
                    self.levels.pop();
                    continue;
                }
                None => {
                    let (number, root) = self.next_root()?;
                    self.visit_root(number, root)
                }
            };
            if item.is_some() {
                return item;
            }
        }
    }
}

/// Lists one folder, on the kind of storage that its path names.
fn list(folder: Folder, request: &Request) -> Listed {
    match Url::of(&folder.path.clone()) {
        None => on_disk::list(&folder, request),
        #[cfg(feature = "remote")]
        Some(url) => in_bucket::list(folder, &url, request),
        // Opening it will say that this build reads no URLs.
        #[cfg(not(feature = "remote"))]
        Some(_) => Listed::File(None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listing_ahead_keeps_the_order_and_ends_loops() {
        let root = tempfile::tempdir().unwrap();
        for number in 0..700 {
            let folder = root
                .path()
                .join(format!("{}/{}/{number}", number % 3, number % 40));
            std::fs::create_dir_all(&folder).unwrap();
            std::fs::write(folder.join("a.h5"), "").unwrap();
            std::fs::write(folder.with_extension("h5"), "").unwrap();
            if number % 100 == 0 {
                std::os::unix::fs::symlink(root.path().join("1"), folder.join("again")).unwrap();
            }
        }
        let list = |storage: &Storage| -> Vec<_> {
            let files = Files::new([root.path(), &root.path().join("2")]).on(storage);
            files.map(|source| source.unwrap().file).collect()
        };
        let slow = Storage::default();
        slow.counters().latency.set_slow("a test");
        let one_by_one = list(&Storage::default().with_listing_threads(0));
        assert_eq!(one_by_one.len(), 1400 + 2 * (233 + 233));
        assert_eq!(list(&slow), one_by_one);
    }
}
