//! Opening files, and keeping count of what was read and passed over.

use std::fs;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use h5q_core::backend::{Secret, Source};
use h5q_core::{Fault, FaultKind, Problem};

use crate::archive::RecentZips;
use crate::counters::Counters;
use crate::disk::{DiskFile, check_regular};
use crate::keys::{StoreFormat, StoreFormats};
use crate::locking::lock;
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
    pub(crate) counters: Arc<Counters>,
    inputs: Arc<Inputs>,
    pub(crate) options: Arc<StorageOptions>,
    pub(crate) store_formats: StoreFormats,
    pub(crate) recent_zips: Arc<RecentZips>,
    opens_archives: Arc<AtomicBool>,
    /// Made for the first URL, so that a local search pays nothing for it.
    #[cfg(feature = "remote")]
    remote: Arc<OnceLock<Remote>>,
    listing_threads: Option<usize>,
    /// The user's limit on threads, or 0.
    #[cfg_attr(not(feature = "remote"), allow(dead_code))]
    thread_limit: usize,
}

// Released programs may carry this across `catch_unwind`. A panic in a store format leaves nothing here half changed.
impl UnwindSafe for Storage {}
impl RefUnwindSafe for Storage {}

/// What has been learnt about the input files so far.
#[derive(Default)]
struct Inputs {
    passed_over: Mutex<PassedOver>,
    /// The identity of the file that output is to replace.
    watched: OnceLock<u128>,
    has_opened_watched: AtomicBool,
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

    /// Takes a folder with the mark of one of these formats as one file. Otherwise it is a folder like any other.
    pub fn with_store_formats(
        self,
        formats: impl IntoIterator<Item = Arc<dyn StoreFormat>>,
    ) -> Self {
        Self {
            store_formats: StoreFormats(formats.into_iter().collect()),
            ..self
        }
    }

    /// Says whether the zip and gzip files in folders are opened, here and in all clones. Those that are named always are.
    pub fn set_opens_archives(&self, opens_archives: bool) {
        self.opens_archives.store(opens_archives, Relaxed);
    }

    /// Whether the zip and gzip files in folders are opened.
    pub fn opens_archives(&self) -> bool {
        self.opens_archives.load(Relaxed)
    }

    /// Opens a file that the user has named, by its path or URL.
    ///
    /// # Errors
    ///
    /// Fails if the file is absent, unreadable or no regular file. A URL also fails if it is invalid or redacted, if
    /// the storage settings are incomplete, or if its server refuses or cannot be reached.
    pub fn open(&self, path: &Path) -> Result<Arc<dyn ByteSource>, Fault> {
        if is_url(path) {
            self.open_remote(path, None)
        } else {
            self.open_local(path)
        }
    }

    /// Opens a file that a local file has named. Its path is never taken as a URL.
    ///
    /// # Errors
    ///
    /// Fails if the file is absent, unreadable or no regular file.
    pub fn open_local(&self, path: &Path) -> Result<Arc<dyn ByteSource>, Fault> {
        let file = self.open_unwatched(path)?;
        self.note_input(file.identity());
        Ok(file)
    }

    /// Opens the file that a source names, as it lies on its disk or server.
    pub(crate) fn open_as_it_lies(&self, source: &Source) -> Result<Arc<dyn ByteSource>, Fault> {
        if is_url(&source.file) {
            self.open_remote(&source.file, source.secret.as_ref())
        } else if source.discovered {
            self.open_unwatched(&source.file)
        } else {
            // The type is checked first, since merely opening a device can have side effects.
            let metadata = self.counters.latency.timed(|| fs::metadata(&source.file));
            check_regular(&metadata.map_err(|error| stat_fault(&source.file, error))?)?;
            self.open_local(&source.file)
        }
    }

    /// Skips a file whose format cannot be read, and counts it for [`passed_over`](Self::passed_over).
    ///
    /// # Errors
    ///
    /// The format's [refusal](Format::refusal), if the user named the file.
    pub fn pass_over(&self, source: &Source, format: Format) -> Result<(), Fault> {
        if !source.discovered {
            return Err(format.refusal());
        }
        let file = source.file.display();
        log::debug!("passing over {file}: it seems to be {}", format.name());
        let mut passed_over = lock(&self.inputs.passed_over);
        passed_over.add(&source.file, format.as_foreign());
        Ok(())
    }

    /// How many bytes have been read so far.
    pub fn bytes_read(&self) -> u64 {
        self.counters.bytes_read.get()
    }

    /// How many requests have been sent to buckets and web servers so far, retries included.
    pub fn requests(&self) -> u64 {
        self.counters.requests.get()
    }

    /// How many names have been read from folders and buckets so far.
    pub fn entries_listed(&self) -> u64 {
        self.counters.entries_listed.get()
    }

    /// Whether the storage has turned out to have a network's latency. A search then uses more threads, and reads ahead.
    pub fn is_slow(&self) -> bool {
        self.counters.latency.is_slow()
    }

    /// One warning about the files passed over so far that look like data in another format.
    pub fn passed_over(&self) -> Option<Problem> {
        lock(&self.inputs.passed_over).warning()
    }

    /// Records from now on whether this file is opened under any name, so that output never replaces an input.
    /// Only one file can be watched.
    pub fn watch(&self, path: &Path) {
        if let Ok(metadata) = fs::metadata(path) {
            self.inputs.watched.get_or_init(|| os::identity(&metadata));
        }
    }

    /// Whether the [watched](Self::watch) file has been opened as an input, or is the file at one of `others`.
    pub fn is_watched_an_input<'a>(&self, others: impl IntoIterator<Item = &'a Path>) -> bool {
        for metadata in others.into_iter().flat_map(fs::metadata) {
            self.note_input(os::identity(&metadata));
        }
        self.inputs.has_opened_watched.load(Relaxed)
    }

    pub(crate) fn counters(&self) -> &Counters {
        &self.counters
    }

    /// How many threads should list ahead now. A `stat` for each file is worth a few threads even on a local disk.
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
    pub(crate) fn remote(&self) -> &Remote {
        // Every request has a network's latency, so there is nothing to measure.
        self.counters.latency.set_slow("a path is a URL");
        let start = || Remote::new(&self.options, self.thread_limit, Arc::clone(&self.counters));
        self.remote.get_or_init(start)
    }

    #[cfg(feature = "remote")]
    fn open_remote(
        &self,
        url: &Path,
        secret: Option<&Secret>,
    ) -> Result<Arc<dyn ByteSource>, Fault> {
        let public = url.to_string_lossy();
        self.remote().open(secret.map_or(&public, Secret::reveal))
    }

    #[cfg(not(feature = "remote"))]
    fn open_remote(&self, _: &Path, _: Option<&Secret>) -> Result<Arc<dyn ByteSource>, Fault> {
        let reason = "this h5q was built without the feature `remote`, which reads URLs";
        Err(Fault::new(FaultKind::Unsupported, reason))
    }

    /// Opens a local file without checking whether it is the [watched](Self::watch) one.
    fn open_unwatched(&self, path: &Path) -> Result<Arc<dyn ByteSource>, Fault> {
        Ok(Arc::new(DiskFile::open(path, Arc::clone(&self.counters))?))
    }

    fn note_input(&self, identity: u128) {
        if self.inputs.watched.get() == Some(&identity) {
            self.inputs.has_opened_watched.store(true, Relaxed);
        }
    }
}

/// The fault for a path that is not on the disk. A URL in an unknown scheme ends up here too.
fn stat_fault(path: &Path, error: std::io::Error) -> Fault {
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
