//! Opening files, and keeping count of what was read and passed over.

use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use h5q_core::backend::{Secret, Source};
use h5q_core::{Fault, FaultKind, Problem};

use crate::disk::{DiskFile, check_regular};
use crate::locking::lock;
use crate::meter::Meter;
use crate::options::StorageOptions;
use crate::os;
use crate::passed_over::PassedOver;
#[cfg(feature = "remote")]
use crate::remote::Remote;
use crate::signature::Format;
use crate::source::ByteSource;
use crate::url::{any_scheme, is_url};

/// Opens files for reading. It never writes to or locks one. Clones share their counts.
#[derive(Clone, Default)]
pub struct Storage {
    meter: Arc<Meter>,
    notes: Arc<Notes>,
    #[cfg_attr(not(feature = "remote"), expect(dead_code))]
    options: Arc<StorageOptions>,
    /// Made for the first URL, so that a local search pays nothing for it.
    #[cfg(feature = "remote")]
    remote: Arc<OnceLock<Arc<Remote>>>,
    listing_threads: Option<usize>,
    /// The user's limit on threads, or 0.
    #[cfg_attr(not(feature = "remote"), allow(dead_code))]
    thread_limit: usize,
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
    /// A storage that reaches buckets and web servers with these options.
    pub fn new(options: StorageOptions) -> Self {
        Self {
            options: Arc::new(options),
            ..Self::default()
        }
    }

    /// Lets at most this many threads list folders ahead of the one that asks for the files.
    pub fn with_listing_threads(self, most: usize) -> Self {
        Self {
            listing_threads: Some(most),
            ..self
        }
    }

    /// Passes on the user's limit on threads, where 0 is none. Unless the option `connections` is set, each thread
    /// allows four connections to a host.
    pub fn with_thread_limit(self, thread_limit: usize) -> Self {
        Self {
            thread_limit,
            ..self
        }
    }

    /// Opens a file that the user has named, by its path or URL.
    pub fn open(&self, path: &Path) -> Result<Arc<dyn ByteSource>, Fault> {
        if is_url(path) {
            self.open_remote(path, None)
        } else {
            self.open_local(path)
        }
    }

    /// Opens a file that a local file has named. Its path is never taken as a URL.
    pub fn open_local(&self, path: &Path) -> Result<Arc<dyn ByteSource>, Fault> {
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
        let opened = self.open_any(source)?;
        if can_read(opened.format) {
            return Ok(Some(opened));
        }
        self.pass_over(source, opened.format).map(|()| None)
    }

    /// Opens a file to search, of whatever format.
    pub fn open_any(&self, source: &Source) -> Result<Opened, Fault> {
        let bytes = if is_url(&source.file) {
            self.open_remote(&source.file, source.secret.as_ref())?
        } else if source.discovered {
            self.open_unwatched(&source.file)?
        } else {
            // Merely opening a device can have an effect.
            let metadata = self.meter.pace.timed(|| fs::metadata(&source.file));
            check_regular(&metadata.map_err(|error| missing(&source.file, error))?)?;
            self.open_local(&source.file)?
        };
        Ok(Opened {
            format: Format::of(&*bytes)?,
            bytes,
        })
    }

    /// Counts a file of a format that cannot be read. That is an error if the user named the file.
    pub fn pass_over(&self, source: &Source, format: Format) -> Result<(), Fault> {
        if !source.discovered {
            return Err(format.refusal());
        }
        let mut passed_over = lock(&self.notes.passed_over);
        passed_over.add(&source.file, format.as_foreign());
        Ok(())
    }

    /// How many bytes have been read so far.
    pub fn bytes_read(&self) -> u64 {
        self.meter.bytes_read.get()
    }

    /// How many requests have been sent to buckets and web servers so far, retries included.
    pub fn requests(&self) -> u64 {
        self.meter.requests.get()
    }

    /// How many names have been read from folders and buckets so far.
    pub fn entries_listed(&self) -> u64 {
        self.meter.entries_listed.get()
    }

    /// Whether calls have turned out to be mostly waiting, as on a network.
    pub fn is_slow(&self) -> bool {
        self.meter.pace.is_slow()
    }

    /// One warning about the files passed over so far that look like data in another format.
    pub fn passed_over(&self) -> Option<Problem> {
        lock(&self.notes.passed_over).warning()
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

    pub(crate) fn meter(&self) -> &Meter {
        &self.meter
    }

    /// How many threads should list ahead now. Taking stamps is worth a few even on a quick disk.
    pub(crate) fn listing_threads(&self, takes_stamps: bool) -> usize {
        const WHEN_SLOW: usize = 32;
        const WHEN_STAMPING: usize = 4;
        const DESCRIPTORS_PER_THREAD: usize = 16;
        let wanted = match (self.is_slow(), takes_stamps) {
            (true, _) => WHEN_SLOW,
            (false, true) => WHEN_STAMPING,
            (false, false) => return 0,
        };
        let allowed = || os::descriptor_limit() / DESCRIPTORS_PER_THREAD;
        wanted.min(self.listing_threads.unwrap_or_else(allowed))
    }

    #[cfg(feature = "remote")]
    pub(crate) fn remote(&self) -> &Arc<Remote> {
        self.remote.get_or_init(|| {
            Arc::new(Remote::new(
                &self.options,
                self.thread_limit,
                Arc::clone(&self.meter),
            ))
        })
    }

    #[cfg(feature = "remote")]
    fn open_remote(
        &self,
        url: &Path,
        secret: Option<&Secret>,
    ) -> Result<Arc<dyn ByteSource>, Fault> {
        self.meter.pace.set_slow();
        let public = url.to_string_lossy();
        self.remote().open(secret.map_or(&public, Secret::reveal))
    }

    #[cfg(not(feature = "remote"))]
    fn open_remote(&self, _: &Path, _: Option<&Secret>) -> Result<Arc<dyn ByteSource>, Fault> {
        let reason = "this h5q was built without the feature `remote`, which reads URLs";
        Err(Fault::new(FaultKind::Unsupported, reason))
    }

    fn open_unwatched(&self, path: &Path) -> Result<Arc<dyn ByteSource>, Fault> {
        Ok(Arc::new(DiskFile::open(path, Arc::clone(&self.meter))?))
    }

    fn note_input(&self, identity: u128) {
        if self.notes.watched.get() == Some(&identity) {
            self.notes.has_opened_watched.store(true, Relaxed);
        }
    }
}

/// The fault for a path that is not on the disk. A URL in an unknown scheme ends up here too.
fn missing(path: &Path, error: std::io::Error) -> Fault {
    let Some(scheme) = any_scheme(path) else {
        return error.into();
    };
    Fault::new(
        FaultKind::NotFound,
        format_args!(
            "h5q reads no {scheme}:// URLs; it takes paths, s3://, gs://, az://, https:// and http://"
        ),
    )
}
