//! Opening files, and keeping count of what was read and passed over.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use h5q_core::backend::Source;
use h5q_core::{Fault, Problem};

use crate::disk::{DiskFile, check_regular};
use crate::os;
use crate::passed_over::PassedOver;
use crate::signature::Format;
use crate::source::ByteSource;

/// Opens files for reading. It never writes to or locks one. Clones share their counts.
#[derive(Clone, Default)]
pub struct Storage {
    bytes_read: Arc<AtomicU64>,
    notes: Arc<Notes>,
}

#[derive(Default)]
struct Notes {
    passed_over: Mutex<PassedOver>,
    /// The identity of the file that output is to replace.
    watched: OnceLock<u128>,
    has_opened_watched: AtomicBool,
}

/// A file of a format that its reader has asked for.
#[non_exhaustive]
pub struct Opened {
    /// The file's bytes.
    pub bytes: Arc<dyn ByteSource>,
    /// The file's format.
    pub format: Format,
}

impl Storage {
    /// Opens a file that the user or another file has named.
    pub fn open(&self, path: &Path) -> Result<Arc<dyn ByteSource>, Fault> {
        let file = self.open_unwatched(path)?;
        self.note_input(file.identity());
        Ok(file)
    }

    /// Opens a file to search. One of a format that `can_read` declines is an error if the user named it,
    /// and `None` if it was found in a folder.
    pub fn open_source(
        &self,
        source: &Source,
        can_read: impl Fn(Format) -> bool,
    ) -> Result<Option<Opened>, Fault> {
        let bytes = if source.discovered {
            self.open_unwatched(&source.file)?
        } else {
            // Merely opening a device can have an effect.
            check_regular(&fs::metadata(&source.file)?)?;
            self.open(&source.file)?
        };
        let format = Format::of(&*bytes)?;
        if can_read(format) {
            return Ok(Some(Opened { bytes, format }));
        }
        if !source.discovered {
            return Err(format.refusal());
        }
        self.notes
            .passed_over
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .add(&source.file, format.as_foreign());
        Ok(None)
    }

    /// How many bytes have been read so far.
    pub fn bytes_read(&self) -> u64 {
        self.bytes_read.load(Relaxed)
    }

    /// One warning about the files passed over so far that look like data in another format.
    pub fn passed_over(&self) -> Option<Problem> {
        self.notes
            .passed_over
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .warning()
    }

    /// From now on, notes whether this file is opened as an input, under whatever name. Only one file can be watched.
    pub fn watch(&self, path: &Path) {
        if let Ok(metadata) = fs::metadata(path) {
            self.notes.watched.get_or_init(|| os::identity(&metadata));
        }
    }

    /// Whether the [watched](Self::watch) file has been opened as an input, or is the file at one of `others`.
    pub fn is_watched_an_input<'a>(&self, others: impl IntoIterator<Item = &'a Path>) -> bool {
        for metadata in others.into_iter().flat_map(fs::metadata) {
            self.note_input(os::identity(&metadata));
        }
        self.notes.has_opened_watched.load(Relaxed)
    }

    fn open_unwatched(&self, path: &Path) -> Result<Arc<dyn ByteSource>, Fault> {
        Ok(Arc::new(DiskFile::open(
            path,
            Arc::clone(&self.bytes_read),
        )?))
    }

    fn note_input(&self, identity: u128) {
        if self.notes.watched.get() == Some(&identity) {
            self.notes.has_opened_watched.store(true, Relaxed);
        }
    }
}
