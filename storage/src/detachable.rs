//! A byte source whose file can be closed, and opened again, under a reader that has parsed it.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use h5q_core::{Fault, FaultKind};

use crate::locking::lock;
use crate::source::{ByteSource, Change, Site};

/// Lets a reader keep what it has parsed of a file without keeping the file open.
pub struct Detachable {
    attached: Mutex<Option<Arc<dyn ByteSource>>>,
    path: PathBuf,
    identity: u128,
    version: Option<u64>,
    is_remote: bool,
    has_failed: AtomicBool,
}

impl Detachable {
    /// Starts with this open file attached.
    pub fn new(file: Arc<dyn ByteSource>) -> Self {
        Self {
            path: file.path().to_owned(),
            identity: file.identity(),
            version: file.version(),
            is_remote: file.site().is_some(),
            has_failed: AtomicBool::new(false),
            attached: Mutex::new(Some(file)),
        }
    }

    /// Closes the file. Reads fail until it is attached again.
    pub fn detach(&self) {
        *lock(&self.attached) = None;
    }

    /// Attaches an open file if it is certain to be the one that this was made from, unchanged, and returns whether it is.
    pub fn attach(&self, file: &Arc<dyn ByteSource>) -> bool {
        // The path matters too, since the files that this one names are looked for beside it.
        let is_same = self.version.is_some()
            && (file.version(), file.identity(), file.path())
                == (self.version, self.identity, &self.path);
        if is_same {
            *lock(&self.attached) = Some(Arc::clone(file));
        }
        is_same
    }

    /// Whether `read_at` has failed or been cancelled on an attached file, so that what was parsed may be incomplete.
    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Relaxed)
    }

    fn file(&self) -> Result<Arc<dyn ByteSource>, Fault> {
        let attached = lock(&self.attached).clone();
        attached.ok_or_else(|| Fault::new(FaultKind::Io, "the file is closed"))
    }
}

/// Each call goes to the attached file. `refresh` reads its length again, `check` says whether it has been written to, and
/// `site` is the bucket or host in which its external links are looked for.
impl ByteSource for Detachable {
    fn length(&self) -> u64 {
        self.file().map_or(0, |file| file.length())
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), Fault> {
        let outcome = self.file()?.read_at(offset, buffer);
        outcome.inspect_err(|_| self.has_failed.store(true, Relaxed))
    }

    fn head(&self, most: usize) -> Result<Vec<u8>, Fault> {
        self.file()?.head(most)
    }

    fn identity(&self) -> u128 {
        self.identity
    }

    fn version(&self) -> Option<u64> {
        self.version
    }

    fn path(&self) -> &Path {
        &self.path
    }

    fn is_slow(&self) -> bool {
        self.file().is_ok_and(|file| file.is_slow())
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        self.file().iter().for_each(|file| file.prefetch(ranges));
    }

    fn is_in_archive(&self) -> bool {
        self.file().is_ok_and(|file| file.is_in_archive())
    }

    fn site(&self) -> Option<&dyn Site> {
        self.is_remote.then_some(self)
    }

    fn refresh(&self) {
        self.file().iter().for_each(|file| file.refresh());
    }

    fn check(&self) -> Result<Change, Fault> {
        self.file()?.check()
    }
}

impl Site for Detachable {
    fn open_named(&self, name: &str) -> Result<Arc<dyn ByteSource>, Fault> {
        let file = self.file()?;
        let has_no_site = || Fault::new(FaultKind::NotFound, "the file is in no bucket or host");
        file.site().ok_or_else(has_no_site)?.open_named(name)
    }
}
