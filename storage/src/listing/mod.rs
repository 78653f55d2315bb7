//! Listing the files to search, in search order.

mod entry;
mod globs;
mod in_archive;
#[cfg(feature = "remote")]
mod in_bucket;
mod in_store;
#[cfg(feature = "remote")]
mod key_order;
mod on_disk;
mod prefetch;

use std::collections::VecDeque;
use std::ffi::OsString;
use std::iter::Enumerate;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::vec::IntoIter;

use h5q_core::Problem;
use h5q_core::backend::Source;
use rustc_hash::FxHashSet;

use entry::{Content, Entry, Folder, Item, Listed, Listing, Request, Role, is_delivered};
pub use globs::{GlobError, Globs};
use prefetch::{FOLDERS_AHEAD, Position, Prefetcher};

use crate::location::parse_location;
use crate::storage::Storage;
use crate::url::{Url, is_url, is_web_url};

/// How many roots that are URLs are opened together.
const URLS_AT_ONCE: usize = 64;

/// A folder whose entries are being delivered.
struct Level {
    path: PathBuf,
    position: Position,
    /// Why the listing is incomplete, until that has been delivered.
    problem: Option<Problem>,
    entries: Enumerate<IntoIter<Entry>>,
}

/// Iterates over the files that some paths stand for. Folders are walked depth first, in the order of their names.
///
/// Symbolic links are followed, and each folder is entered once per path given, so loops end. A store is one
/// file, and a zip is a folder.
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
    /// The last file that was delivered before the listing of a prefix started again.
    resumes_after: Option<PathBuf>,
}

// Released programs may carry this across `catch_unwind`. A panic in a store format leaves nothing here half changed.
impl UnwindSafe for Files {}
impl RefUnwindSafe for Files {}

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
            resumes_after: None,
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

    /// Gives no stamp to a store of more keys than this. Its stamp takes a look at each key, and the default is 2^20.
    pub fn stamping_stores_up_to(mut self, most_keys: Option<usize>) -> Self {
        self.request.most_stamped_keys = most_keys;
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
        let is_url_next = self
            .next_roots
            .back()
            .is_some_and(|(_, root)| is_url(&root.file));
        // URLs are added in batches, whose first requests are sent together.
        let room = match self.next_roots.len() {
            0 => URLS_AT_ONCE,
            _ if is_url_next => 0,
            known => URLS_AT_ONCE.min(FOLDERS_AHEAD.saturating_sub(known)),
        };
        let mut batch: Vec<_> = self.later_roots.by_ref().take(room).collect();
        self.request_heads(&mut batch);
        for (number, root) in batch {
            if self.needs_listing(&root) {
                let (path, role) = (root.file.clone(), Role::Root(Box::new(root.clone())));
                self.prefetcher().add_root(number, Folder { path, role });
            }
            self.next_roots.push_back((number, root));
        }
        self.next_roots.pop_front()
    }

    /// Opens the roots that are URLs of files. Any of them may be a zip, and one request tells that and serves the search.
    #[cfg(feature = "remote")]
    fn request_heads(&self, roots: &mut [(usize, Source)]) {
        use crate::url::{has_data_extension, is_named_like_store};
        let is_file = |url: Url<'_>| match url.scheme.is_bucket() {
            true => has_data_extension(url.key),
            false => !is_named_like_store(&url.with_key(url.key)),
        };
        let roots = roots.iter_mut().map(|(_, root)| root);
        let mut files: Vec<_> = roots
            .filter(|root| self.needs_listing(root) && Url::of(&root.file).is_some_and(is_file))
            .collect();
        if files.len() > 1 {
            self.request.storage.request_heads(&mut files);
        }
    }

    #[cfg(not(feature = "remote"))]
    fn request_heads(&self, _: &mut [(usize, Source)]) {}

    /// Enters a root that is a folder, and gives any other as it is.
    fn visit_root(&mut self, number: usize, mut root: Source) -> Option<Result<Source, Problem>> {
        if !self.needs_listing(&root) {
            return Some(Ok(root));
        }
        let mut listing = match self.prefetcher().take(&[number]) {
            Listed::File(item) => return Some(Ok(item.added_to(root))),
            Listed::Folder(listing) => listing,
        };
        let store = listing.store.take();
        if root.start.is_empty() {
            self.entered.clear();
            self.resumes_after = None;
            self.enter(&root.file, vec![number], listing);
            // Without a store, the folder itself is nothing to search.
            store.as_ref()?;
        }
        if store.is_some() {
            root.file = without_last_slash(root.file);
        }
        Some(Ok(store.unwrap_or_default().added_to(root)))
    }

    /// Enters a folder, or gives the source for a file or a store.
    fn visit_entry(&mut self, index: usize, entry: Entry) -> Option<Result<Source, Problem>> {
        let is_next_page = entry.path == self.levels.last()?.path;
        if !is_next_page
            && self
                .resumes_after
                .as_ref()
                .is_some_and(|last| is_delivered(&entry, last))
        {
            return None;
        }
        let item = match entry.content {
            Content::File(stamp) => Item::stamped(stamp),
            Content::InZip(item) => *item,
            Content::Unusable(fault) => return Some(Err(Problem::new(&entry.path, None, fault))),
            Content::Folder(_) => {
                let position = [&self.levels.last()?.position[..], &[index]].concat();
                // Each page of a bucket ends with an entry for the next, so finished pages must not pile up.
                self.levels.pop_if(|level| level.entries.len() == 0);
                let item = match self.prefetcher().take(&position) {
                    Listed::File(item) => item,
                    Listed::Folder(mut listing) => {
                        let store = listing.store.take();
                        let is_new = self.enter(&entry.path, position, listing);
                        *store.filter(|_| is_new)?
                    }
                };
                self.request.globs.includes(&entry.path).then_some(item)?
            }
        };
        let mut source = Source::new(entry.path);
        source.discovered = true;
        Some(Ok(item.added_to(source)))
    }

    /// Pushes a folder onto the stack, unless it was visited before. Returns whether it has.
    fn enter(&mut self, path: &Path, position: Position, mut listing: Listing) -> bool {
        if let Some(identity) = listing.identity {
            let is_new = self.entered.insert(identity);
            self.has_met_folder_twice |= !is_new;
            if !is_new || self.left_out == Some(identity) {
                let reason = if is_new { "left out" } else { "seen before" };
                log::debug!("passing over the folder {}: {reason}", path.display());
                return false;
            }
        }
        self.resumes_after = self.resumes_after.take().max(listing.resumes_after.take());
        self.prefetcher().descend(&position, &mut listing);
        self.levels.push(Level {
            path: path.to_owned(),
            position,
            problem: listing.fault.map(|fault| Problem::new(path, None, fault)),
            entries: listing.entries.into_iter().enumerate(),
        });
        true
    }
}

/// A shell completes a store's name with a slash, which would stand before the `::` of each match.
fn without_last_slash(path: PathBuf) -> PathBuf {
    let bare = path.to_str().and_then(|text| text.strip_suffix('/'));
    let bare = bare.filter(|bare| !bare.is_empty() && !is_web_url(&path));
    bare.map(PathBuf::from).unwrap_or(path)
}

impl Iterator for Files {
    type Item = Result<Source, Problem>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(problem) = self
                .levels
                .last_mut()
                .and_then(|level| level.problem.take())
            {
                return Some(Err(problem));
            }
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

/// Lists one folder, or finds out what a path is that may be one.
fn list(mut folder: Folder, request: &Request) -> Listed {
    if let Role::File(stamp) = folder.role {
        let mut source = Source::new(folder.path);
        source.discovered = true;
        return in_archive::list(&source, stamp, request);
    }
    if folder
        .role
        .in_store()
        .is_some_and(|part| (part.chunk_folders)(&part.folder))
    {
        return Listed::Folder(Listing::default());
    }
    let mut listed = match Url::of(&folder.path.clone()) {
        None => on_disk::list(&folder, request),
        #[cfg(feature = "remote")]
        Some(url) => in_bucket::list(&mut folder, &url, request),
        // Opening it will say that this build reads no URLs.
        #[cfg(not(feature = "remote"))]
        Some(_) => Listed::File(Item::default()),
    };
    match (&mut listed, &mut folder.role) {
        (Listed::File(item), Role::Root(root)) => {
            return in_archive::list(root, item.stamp, request);
        }
        // A prefix without keys can be a folder in a zip, and one that may not be listed can be a store.
        (Listed::Folder(listing), Role::Root(root))
            if listing.fault.as_ref().is_some_and(may_hide_content)
                && listing.entries.is_empty()
                && is_url(&root.file) =>
        {
            if let found @ Listed::Folder(_) = in_archive::list(root, None, request) {
                return found;
            }
        }
        (Listed::Folder(listing), _) if request.storage.opens_archives() => {
            for entry in &mut listing.entries {
                if let Content::File(stamp) = entry.content {
                    entry.content = Content::Folder(Some(Role::File(stamp)));
                }
            }
        }
        _ => {}
    }
    listed
}

fn may_hide_content(fault: &h5q_core::Fault) -> bool {
    #[cfg(feature = "remote")]
    if crate::remote::is_forbidden(fault) {
        return true;
    }
    fault.kind() == h5q_core::FaultKind::NotFound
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
