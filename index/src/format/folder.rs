//! The index's folder: the names in it, its locks, and deleting the segments that nobody reads any more.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::draft::{self, Draft};
use crate::error::{Error, WithPath};
use crate::fail_point::fail_point;

pub(crate) const FILES: &str = "files";
pub(crate) const OBJECTS: &str = "objects";
pub(crate) const ATTRIBUTES: &str = "attributes";
pub(crate) const VALUES: &str = "values";
/// Holds an empty marker file for each superseded segment. The marker's age says when the segment may be deleted.
const SUPERSEDED: &str = "superseded";
const SUBFOLDERS: [&str; 5] = [FILES, OBJECTS, ATTRIBUTES, VALUES, SUPERSEDED];
const MARKER_EXTENSION: &str = "since";

const MANIFEST: &str = "manifest.parquet";
/// Held by the one update that runs.
const UPDATE_LOCK: &str = "update.lock";
/// Shared by all searches, so that an update deletes nothing that they may yet read.
const SEARCH_LOCK: &str = "search.lock";

/// DuckDB and pandas take no lock, so a segment outlives its last manifest by this long.
const GRACE_PERIOD: Duration = Duration::from_secs(60 * 60);

#[derive(Clone)]
pub(crate) struct Folder(pub(crate) PathBuf);

/// A table, a draft of one, or a marker.
struct SegmentFile {
    path: PathBuf,
    number: u64,
}

impl Folder {
    pub(crate) fn manifest(&self) -> PathBuf {
        self.0.join(MANIFEST)
    }

    pub(crate) fn table(&self, table: &str, segment: u64) -> PathBuf {
        self.0.join(table).join(format!("{segment:08}.parquet"))
    }

    fn marker(&self, segment: u64) -> PathBuf {
        self.table(SUPERSEDED, segment)
            .with_extension(MARKER_EXTENSION)
    }

    /// Starts a file of the index, with the permissions that the manifest has.
    pub(super) fn draft(&self, path: &Path) -> Result<Draft, Error> {
        Draft::create(path, &self.manifest())
    }

    /// Whether an update has ever run in this folder.
    pub(super) fn has_lock_file(&self) -> bool {
        self.0.join(UPDATE_LOCK).is_file()
    }

    /// Makes the folder if need be, and keeps other updates out for as long as the result lives.
    pub(crate) fn lock_for_update(&self) -> Result<File, Error> {
        self.segment_files()?;
        fs::create_dir_all(&self.0).at(&self.0)?;
        let lock = self.open_lock(UPDATE_LOCK)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::Busy(self.0.clone())),
            Err(TryLockError::Error(cause)) => {
                return Err(Error::Io(self.0.join(UPDATE_LOCK), cause));
            }
        }
        self.open_lock(SEARCH_LOCK)?;
        let model = fs::metadata(self.0.join(FILES));
        for path in SUBFOLDERS.map(|name| self.0.join(name)) {
            if !path.is_dir() {
                fs::create_dir(&path).at(&path)?;
                if let Ok(model) = &model {
                    draft::copy_permissions(model, &path);
                }
            }
        }
        Ok(lock)
    }

    fn open_lock(&self, name: &str) -> Result<File, Error> {
        let path = self.0.join(name);
        let opened = File::options().append(true).create(true).open(&path);
        opened.at(&path)
    }

    /// `None` where there are no locks, as in a copy without the file. A deleted table is then an error.
    pub(crate) fn lock_for_search(&self) -> Option<File> {
        let lock = File::open(self.0.join(SEARCH_LOCK)).ok()?;
        lock.lock_shared().ok().map(|()| lock)
    }

    /// The files of all segments, used or not. Fails if the folder holds anything that is no part of an index.
    fn segment_files(&self) -> Result<Vec<SegmentFile>, Error> {
        let manifest_draft = Path::new(MANIFEST).with_extension(draft::EXTENSION);
        let is_index = self.has_lock_file() || self.manifest().is_file();
        let mut files = Vec::new();
        for path in visible_entries(&self.0)? {
            let name = path.file_name().unwrap_or_default();
            let is_among = |names: &[&str]| names.iter().any(|own| name == *own);
            let is_own_file =
                name == manifest_draft || is_among(&[MANIFEST, UPDATE_LOCK, SEARCH_LOCK]);
            if is_index && is_among(&SUBFOLDERS) && !path.is_symlink() {
                for path in visible_entries(&path)? {
                    let number =
                        segment_number(&path).ok_or_else(|| Error::Foreign(path.clone()))?;
                    files.push(SegmentFile { path, number });
                }
            } else if !(is_index && is_own_file) {
                return Err(Error::Foreign(path));
            }
        }
        Ok(files)
    }

    /// A number above that of every segment on the disk, so that no id is ever found in two.
    pub(crate) fn next_free_number(&self) -> Result<u64, Error> {
        let files = self.segment_files()?;
        Ok(files.iter().map(|file| file.number + 1).max().unwrap_or(1))
    }

    /// Starts the grace period of a segment that the next manifest leaves out.
    pub(crate) fn mark_superseded(&self, segment: u64) -> Result<(), Error> {
        let path = self.marker(segment);
        // An update that was killed before its commit may have left an older marker.
        _ = fs::remove_file(&path);
        File::create_new(&path).map(drop).at(&path)
    }

    /// Deletes the segments that are neither in use nor in their grace period.
    ///
    /// While a search runs it deletes nothing, and leaves that to a later update.
    pub(crate) fn delete_unused(&self, is_used: impl Fn(u64) -> bool) -> Result<(), Error> {
        let lock = self.open_lock(SEARCH_LOCK)?;
        if lock.try_lock().is_err() {
            return Ok(());
        }
        for SegmentFile { path, number } in self.segment_files()? {
            let is_garbage = if is_used(number) {
                path == self.marker(number)
            } else {
                !self.is_in_grace_period(number)
            };
            if is_garbage {
                fs::remove_file(&path).at(&path)?;
                fail_point("table-deleted");
            }
        }
        Ok(())
    }

    fn is_in_grace_period(&self, segment: u64) -> bool {
        let marked = fs::metadata(self.marker(segment)).and_then(|marker| marker.modified());
        marked.is_ok_and(|time| time.elapsed().unwrap_or_default() < GRACE_PERIOD)
    }
}

/// Lists a folder without the hidden files that file managers, NFS and temporary files leave behind.
fn visible_entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        listed => listed
            .and_then(Iterator::collect::<Result<Vec<_>, _>>)
            .at(folder)?,
    };
    let is_ignored = |name: &[u8]| {
        let starts = [".DS_Store", ".nfs", "._", ".tmp"];
        starts
            .iter()
            .any(|start| name.starts_with(start.as_bytes()))
    };
    let visible = entries
        .iter()
        .filter(|entry| !is_ignored(entry.file_name().as_encoded_bytes()));
    Ok(visible.map(fs::DirEntry::path).collect())
}

fn segment_number(path: &Path) -> Option<u64> {
    let (digits, extension) = path.file_name()?.to_str()?.split_once('.')?;
    let number = digits.parse::<u32>().ok()?.into();
    let is_own = ["parquet", draft::EXTENSION, MARKER_EXTENSION].contains(&extension);
    (is_own && format!("{number:08}") == digits).then_some(number)
}
