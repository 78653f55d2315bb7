//! The index's folder: the names in it, its locks, and writing so that a crash leaves the last state whole.

use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::error::{At, Error};

pub(crate) const TABLES: [&str; 3] = ["files", "objects", "attributes"];

const MANIFEST: &str = "manifest.parquet";
/// Held by the one update that runs.
const UPDATE_LOCK: &str = "update.lock";
/// Shared by all searches, so that an update deletes nothing that they may yet read.
const SEARCH_LOCK: &str = "search.lock";
const DRAFT_EXTENSION: &str = "draft";

#[derive(Clone)]
pub(crate) struct Folder(pub(crate) PathBuf);

/// A file that an update has written.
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

    /// Makes the folder if need be, and keeps other updates out for as long as the result lives.
    pub(crate) fn lock_for_update(&self) -> Result<File, Error> {
        self.segment_files()?;
        fs::create_dir_all(&self.0).at(&self.0)?;
        let create = |name| {
            let path = self.0.join(name);
            File::options()
                .append(true)
                .create(true)
                .open(&path)
                .at(&path)
        };
        let lock = create(UPDATE_LOCK)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Err(Error::Busy(self.0.clone())),
            Err(TryLockError::Error(cause)) => {
                return Err(Error::Io(self.0.join(UPDATE_LOCK), cause));
            }
        }
        create(SEARCH_LOCK)?;
        for table in TABLES.map(|table| self.0.join(table)) {
            fs::create_dir_all(&table).at(&table)?;
        }
        Ok(lock)
    }

    /// `None` where there are no locks, as in a copy without the file. A deleted table is then an error.
    pub(crate) fn lock_for_search(&self) -> Option<File> {
        let lock = File::open(self.0.join(SEARCH_LOCK)).ok()?;
        lock.lock_shared().ok().map(|()| lock)
    }

    /// The files of all segments, used or not. Fails if the folder holds anything that is no part of an index.
    fn segment_files(&self) -> Result<Vec<SegmentFile>, Error> {
        let manifest_draft = Path::new(MANIFEST).with_extension(DRAFT_EXTENSION);
        let is_index = self.0.join(UPDATE_LOCK).is_file() || self.manifest().is_file();
        let mut files = Vec::new();
        for path in visible_entries(&self.0)? {
            let name = path.file_name().unwrap_or_default();
            if is_index && TABLES.iter().any(|table| name == *table) && !path.is_symlink() {
                for path in visible_entries(&path)? {
                    let number =
                        segment_number(&path).ok_or_else(|| Error::Foreign(path.clone()))?;
                    files.push(SegmentFile { path, number });
                }
            } else if !is_index
                || name != manifest_draft
                    && ![MANIFEST, UPDATE_LOCK, SEARCH_LOCK]
                        .iter()
                        .any(|own| name == *own)
            {
                return Err(Error::Foreign(path));
            }
        }
        Ok(files)
    }

    /// A number above that of every segment on the disk, so that no id is ever found in two.
    pub(crate) fn next_free_number(&self) -> Result<u64, Error> {
        Ok(self
            .segment_files()?
            .iter()
            .map(|file| file.number + 1)
            .max()
            .unwrap_or(1))
    }

    /// Deletes the segments that are not in use, unless a search is running. A later update then does.
    pub(crate) fn delete_unused(&self, is_used: impl Fn(u64) -> bool) -> Result<(), Error> {
        let path = self.0.join(SEARCH_LOCK);
        let lock = File::options().append(true).open(&path).at(&path)?;
        if lock.try_lock().is_ok() {
            for file in self
                .segment_files()?
                .iter()
                .filter(|file| !is_used(file.number))
            {
                fs::remove_file(&file.path).at(&file.path)?;
            }
        }
        Ok(())
    }
}

/// Without the hidden files that file managers and NFS leave everywhere.
fn visible_entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        listed => listed
            .and_then(Iterator::collect::<Result<Vec<_>, _>>)
            .at(folder)?,
    };
    let is_litter =
        |name: &[u8]| name == b".DS_Store" || name.starts_with(b".nfs") || name.starts_with(b"._");
    let visible = entries
        .iter()
        .filter(|entry| !is_litter(entry.file_name().as_encoded_bytes()));
    Ok(visible.map(fs::DirEntry::path).collect())
}

fn segment_number(path: &Path) -> Option<u64> {
    let (digits, extension) = path.file_name()?.to_str()?.split_once('.')?;
    let number = digits.parse::<u32>().ok()?.into();
    (format!("{number:08}") == digits && ["parquet", DRAFT_EXTENSION].contains(&extension))
        .then_some(number)
}

/// Puts a file in place whole or not at all, and on the disk before this returns.
pub(crate) fn write_durably(path: &Path, content: &[u8]) -> Result<(), Error> {
    let draft = path.with_extension(DRAFT_EXTENSION);
    let write = || {
        // What is there can only be an earlier draft, and may be a link to anything.
        _ = fs::remove_file(&draft);
        let mut file = File::create_new(&draft)?;
        file.write_all(content)?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write()
        .inspect_err(|_| _ = fs::remove_file(&draft))
        .at(path)?;
    // Some file systems cannot flush a folder, and need not.
    _ = path
        .parent()
        .map(|folder| File::open(folder).and_then(|folder| folder.sync_all()));
    Ok(())
}
