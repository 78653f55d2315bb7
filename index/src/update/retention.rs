//! Deciding which old rows an update may drop.
//!
//! A file that the listing did not give may be deleted, or only out of reach: a lost mount looks like an empty folder.
//! So a file is dropped only if its folder was listed and it was not there. Even that is refused if it would take all
//! data files from a *guarded path*, which is where mounts are found: a root, a root within another, or a symbolic link.

use std::collections::BTreeMap;

use h5q_core::Fault;
use h5q_storage::{Files, path_from_bytes, source_for};
use log::debug;
use rustc_hash::{FxHashMap, FxHashSet};

use super::listing::Listing;
use super::progress::Progress;
use super::roots;
use crate::error::Error;
use crate::format::folder::Folder;
use crate::format::manifest::{Description, Manifest};
use crate::format::rows::{self, FileRow, status};
use crate::format::tables;
use crate::parallel::lock;
use crate::paths::{ancestors, bytes_of, escaped, is_excluded, unescaped};

/// How many files outside `--only` are looked for, to see whether a guarded path still has any.
const MOST_PROBES: usize = 64;

/// What has become of a file whose rows the listing has not confirmed.
enum Fate<'p> {
    /// It has been read again.
    Replaced,
    /// Its root has been removed, the globs leave it out now, or the row was only the note of an error.
    Obsolete,
    /// It lies outside `--only`.
    NotListed,
    /// It is there, but could not be read this time.
    Unreadable,
    /// The listing could not get past this path, at or above it.
    Unreachable(&'p [u8]),
    /// Its folder was listed, and it was not there.
    Absent,
}

/// A guarded path that loses some files, and of which no file is yet known to be left.
#[derive(Default)]
struct Loss {
    files: u64,
    probes: usize,
}

pub(super) struct Retention<'a> {
    listing: &'a Listing,
    /// The files that were listed, but could not be read.
    failed_files: FxHashSet<Vec<u8>>,
    roots: FxHashSet<Vec<u8>>,
    unlisted: FxHashMap<&'a [u8], &'a Fault>,
    /// Whether each path that has been asked about is guarded.
    is_guarded: FxHashMap<Vec<u8>, bool>,
    losses: BTreeMap<Vec<u8>, Loss>,
    /// The files that are kept only because this path could not be listed.
    unreachable: FxHashMap<Vec<u8>, Vec<i64>>,
    /// The paths of `--only` that are not there, and below which the index has no file either.
    mistyped: FxHashMap<&'a [u8], &'a Fault>,
    dropped: u64,
}

impl<'a> Retention<'a> {
    pub(super) fn new(
        listing: &'a Listing,
        description: &Description,
        progress: &Progress,
    ) -> Self {
        let raw = |path: &String| unescaped(path.as_bytes()).into_owned();
        let by_path = |problems: &'a [h5q_core::Problem]| {
            let pairs = problems
                .iter()
                .map(|problem| (bytes_of(&problem.file), &problem.fault));
            pairs.collect()
        };
        Self {
            listing,
            failed_files: lock(&progress.failed_files).iter().map(raw).collect(),
            roots: description
                .roots
                .iter()
                .map(|root| raw(&root.path))
                .collect(),
            unlisted: by_path(&listing.unlisted),
            is_guarded: roots::all(description)
                .map(|root| (raw(root), true))
                .collect(),
            losses: BTreeMap::new(),
            unreachable: FxHashMap::default(),
            mistyped: by_path(&listing.absent_parts),
            dropped: 0,
        }
    }

    /// Marks as current in `new` the files of `old` that have to stay, and returns how many others are dropped.
    ///
    /// The two manifests have the same segments, and the unchanged files are current in `new` already.
    /// Fails if a guarded path would lose all its files, unless the update is forced.
    pub(super) fn apply(
        mut self,
        folder: &Folder,
        old: &Manifest,
        new: &mut Manifest,
        force: bool,
    ) -> Result<u64, Error> {
        for (position, segment) in old.description.segments.iter().enumerate() {
            let states = old.current[position].iter().zip(&new.current[position]);
            let unconfirmed: Vec<_> = states.map(|(&before, &now)| before && !now).collect();
            if segment.is_pending || !unconfirmed.contains(&true) {
                continue;
            }
            for file in tables::open_files(folder, segment)?.rows::<FileRow>(0, &unconfirmed)? {
                new.current[position][rows::ordinal_of(file.file_id)] = self.keeps(&file);
            }
        }
        if let Some((path, fault)) = self.mistyped.iter().next() {
            return Err(Error::Refused(format!("{}: {fault}", escaped(path))));
        }
        self.clear_losses_with_survivors(folder, old)?;
        if !force && !self.losses.is_empty() {
            return Err(self.refusal());
        }
        let lost = self
            .losses
            .keys()
            .filter_map(|path| self.unreachable.get(path));
        for &file_id in lost.flatten() {
            new.set_current(file_id, false);
            self.dropped += 1;
        }
        Ok(self.dropped)
    }

    fn fate<'p>(&self, file: &FileRow, path: &'p [u8]) -> Fate<'p> {
        let Some(root) = ancestors(path).find(|folder| self.roots.contains(*folder)) else {
            return Fate::Obsolete;
        };
        if !ancestors(path).any(|folder| self.listing.finished.contains(folder)) {
            return Fate::NotListed;
        }
        let is_left_out = || {
            is_excluded(&self.listing.globs, root, path)
                || path != root && !self.listing.globs.includes(&path_from_bytes(path))
        };
        if is_error_row(file) || is_left_out() {
            Fate::Obsolete
        } else if self.failed_files.contains(path) {
            Fate::Unreadable
        } else if self.listing.has_seen(path) {
            Fate::Replaced
        } else {
            let obstacle = ancestors(path).rfind(|folder| self.unlisted.contains_key(folder));
            obstacle.map_or(Fate::Absent, Fate::Unreachable)
        }
    }

    /// Whether an unconfirmed file stays. Also counts it against the guarded paths that lose it.
    fn keeps(&mut self, file: &FileRow) -> bool {
        let path = unescaped(&file.file);
        if !self.mistyped.is_empty() {
            ancestors(&path).for_each(|folder| _ = self.mistyped.remove(folder));
        }
        let (is_kept, affected) = match self.fate(file, &path) {
            Fate::NotListed | Fate::Unreadable => (true, Vec::new()),
            Fate::Replaced | Fate::Obsolete => (false, Vec::new()),
            Fate::Unreachable(obstacle) => {
                debug!("{}: out of reach, and not known to be gone", escaped(&path));
                self.unreachable
                    .entry(obstacle.to_vec())
                    .or_default()
                    .push(file.file_id);
                (true, vec![obstacle])
            }
            Fate::Absent => {
                let from_root = ancestors(&path).skip_while(|folder| !self.roots.contains(*folder));
                (false, from_root.collect())
            }
        };
        for folder in affected {
            if is_data(file) && self.is_guarded(folder) {
                self.losses.entry(folder.to_vec()).or_default().files += 1;
            }
        }
        self.dropped += u64::from(!is_kept && file.status != status::UNLISTED);
        is_kept
    }

    fn is_guarded(&mut self, path: &[u8]) -> bool {
        let is_link = || path_from_bytes(path).is_symlink();
        *self.is_guarded.entry(path.to_vec()).or_insert_with(is_link)
    }

    /// Takes from `losses` each path below which a data file of the old state is left.
    fn clear_losses_with_survivors(
        &mut self,
        folder: &Folder,
        old: &Manifest,
    ) -> Result<(), Error> {
        for (segment, current) in old.committed() {
            if self.losses.is_empty() {
                break;
            }
            let files = tables::open_files(folder, segment)?.rows::<FileRow>(0, current)?;
            for file in files.iter().filter(|file| is_data(file)) {
                let path = unescaped(&file.file);
                for guarded in ancestors(&path) {
                    if self.losses.contains_key(guarded) && self.survives(file, &path, guarded) {
                        self.losses.remove(guarded);
                    }
                }
            }
        }
        Ok(())
    }

    fn survives(&mut self, file: &FileRow, path: &[u8], guarded: &[u8]) -> bool {
        match self.fate(file, path) {
            Fate::Replaced | Fate::Unreadable => true,
            Fate::Obsolete => false,
            Fate::Unreachable(obstacle) => obstacle != guarded,
            Fate::Absent => self.listing.has_moved(file),
            Fate::NotListed => {
                let probes = &mut self.losses.entry(guarded.to_vec()).or_default().probes;
                *probes += 1;
                *probes <= MOST_PROBES && self.exists(path)
            }
        }
    }

    fn exists(&self, path: &[u8]) -> bool {
        let files = Files::from_sources(vec![source_for(&path_from_bytes(path))]);
        let listed = files.on(&self.listing.storage).stamped().next();
        listed.is_some_and(|listed| listed.is_ok_and(|source| source.stamp.is_some()))
    }

    fn refusal(&self) -> Error {
        const MOST_NAMED: usize = 3;
        let describe = |(path, loss): (&Vec<u8>, &Loss)| {
            let cause = self.unlisted.get(&path[..]).map(|fault| fault.to_string());
            let gone = || {
                format!(
                    "it has no files left of the {} that the index holds",
                    loss.files
                )
            };
            format!("{}: {}; ", escaped(path), cause.unwrap_or_else(gone))
        };
        let mut message: String = self.losses.iter().take(MOST_NAMED).map(describe).collect();
        if self.losses.len() > MOST_NAMED {
            message += &format!("likewise {} more paths; ", self.losses.len() - MOST_NAMED);
        }
        Error::Refused(
            message
                + "that can be a lost mount or a missing login, so the index is left as it was; --force drops these files",
        )
    }
}

/// Whether a row only says that a folder could not be listed, or a file could not be opened.
fn is_error_row(file: &FileRow) -> bool {
    file.status == status::UNLISTED || file.status == status::UNREADABLE && !file.is_checkable
}

/// A file of another format says nothing about a mount: an empty mount point often holds a `README` or `NOT_MOUNTED`.
fn is_data(file: &FileRow) -> bool {
    !is_error_row(file) && file.status != status::OTHER_FORMAT
}
