//! Choosing a reader for each file.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use h5q_core::backend::{Backend, Source, Store};
use h5q_core::{Fault, FaultKind, Problem};

use crate::disk::{ByteSource, DiskFile};
use crate::native::NativeFile;
use crate::signature::{self, Foreign};
use crate::{Result, unsupported};

/// Which code reads the files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reader {
    /// The native reader, with libhdf5 for what that reports as unsupported, but never for damage.
    #[default]
    Auto,
    /// Only h5q's own reader.
    Native,
    /// Only libhdf5.
    Libhdf5,
}

impl std::str::FromStr for Reader {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "auto" => Ok(Self::Auto),
            "native" => Ok(Self::Native),
            "libhdf5" if cfg!(feature = "libhdf5") => Ok(Self::Libhdf5),
            "libhdf5" => Err(NO_LIBRARY.to_owned()),
            _ => Err("the readers are auto, native and libhdf5".to_owned()),
        }
    }
}

const NO_LIBRARY: &str = "this h5q was built without libhdf5";

/// The HDF5 backend. It never writes to or locks a file.
#[derive(Clone, Default)]
pub struct Hdf5 {
    pub(crate) reader: Reader,
    threads: usize,
    pub(crate) shared: Arc<Shared>,
}

#[derive(Default)]
pub(crate) struct Shared {
    pub(crate) bytes_read: AtomicU64,
    /// For each format, how many files were passed over, and the first by name.
    passed_over: Mutex<BTreeMap<&'static str, (u64, PathBuf)>>,
    /// How many chunked datasets are being read.
    pub(crate) chunk_readers: AtomicUsize,
    decoders: OnceLock<Option<rayon::ThreadPool>>,
}

impl Hdf5 {
    /// A backend that decodes chunks on this many threads; 0 for one per core.
    pub fn new(reader: Reader, threads: usize) -> Self {
        Self { reader, threads, shared: Arc::default() }
    }

    /// How many bytes the native reader has read from files so far.
    pub fn bytes_read(&self) -> u64 {
        self.shared.bytes_read.load(Relaxed)
    }

    /// One warning about the files passed over so far that look like data in another format.
    pub fn passed_over(&self) -> Option<Problem> {
        let formats = self.shared.passed_over.lock().unwrap_or_else(PoisonError::into_inner);
        let describe = |(format, (count, first)): (_, &(u64, PathBuf))| {
            format!("{count} x {format} (first: {})", first.display())
        };
        let list: Vec<String> = formats.iter().map(describe).collect();
        let message = format!("passed over files that are not HDF5: {}", list.join("; "));
        (!list.is_empty()).then(|| Problem::new(Path::new(""), None, Fault::new(FaultKind::Warning, message)))
    }

    /// Opens a file image with the native reader.
    pub fn open_bytes(&self, image: Vec<u8>) -> Result<Arc<dyn Store>> {
        let base = signature::find(&image, self)?.map_err(Foreign::into_fault)?;
        Ok(Arc::new(NativeFile::open(Arc::new(image), base, self)?))
    }

    /// Threads to decode chunks on, unless there are datasets enough to keep all threads busy anyway.
    pub(crate) fn decoders(&self) -> Option<&rayon::ThreadPool> {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(self.threads).build().ok();
        let pool = self.shared.decoders.get_or_init(|| (self.threads != 1).then(build).flatten()).as_ref()?;
        (self.shared.chunk_readers.load(Relaxed) < pool.current_num_threads()).then_some(pool)
    }

    /// Opens what an external link in `holder` names.
    pub(crate) fn open_linked(&self, holder: &dyn ByteSource, name: &[u8]) -> Result<Arc<dyn Store>> {
        self.open_file(&locate_beside(holder.path(), name))?.map_err(Foreign::into_fault)
    }

    fn open_file(&self, path: &Path) -> Result<Result<Arc<dyn Store>, Foreign>> {
        let file = DiskFile::open(path)?;
        let base = match signature::find(&file, self)? {
            Ok(base) => base,
            Err(foreign) => return Ok(Err(foreign)),
        };
        let file: Arc<dyn ByteSource> = Arc::new(file);
        if self.reader == Reader::Libhdf5 {
            return self.open_with_library(file).map(Ok);
        }
        match NativeFile::open(Arc::clone(&file), base, self) {
            Ok(native) => Ok(Ok(Arc::new(native))),
            Err(fault) if fault.kind() == FaultKind::Unsupported && self.reader == Reader::Auto => {
                self.open_with_library(file).map(Ok).map_err(|_| fault)
            }
            Err(fault) => Err(fault),
        }
    }

    #[cfg(feature = "libhdf5")]
    pub(crate) fn open_with_library(&self, file: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>> {
        Ok(Arc::new(crate::library::LibraryFile::open(file, self)?))
    }

    #[cfg(not(feature = "libhdf5"))]
    pub(crate) fn open_with_library(&self, _: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>> {
        Err(unsupported(NO_LIBRARY))
    }
}

impl Backend for Hdf5 {
    fn open(&self, source: &Source) -> Result<Option<Arc<dyn Store>>> {
        if !source.discovered {
            DiskFile::check_regular(&std::fs::metadata(&source.file)?)?;
        }
        match self.open_file(&source.file)? {
            Ok(store) => Ok(Some(store)),
            Err(foreign) if !source.discovered => Err(foreign.into_fault()),
            Err(foreign) => {
                if let Some(format) = foreign.unreadable_data(&source.file) {
                    let mut formats = self.shared.passed_over.lock().unwrap_or_else(PoisonError::into_inner);
                    let (count, first) = formats.entry(format).or_insert_with(|| (0, source.file.clone()));
                    *count += 1;
                    *first = source.file.as_path().min(first).to_owned();
                }
                Ok(None)
            }
        }
    }
}

impl Foreign {
    fn into_fault(self) -> Fault {
        unsupported(format_args!("not an HDF5 file: {self}"))
    }
}

/// Where a file that `holder` names is: relative to `holder`, or else beside it under the same last
/// name, as libhdf5 also tries, since data sets get moved as a whole.
pub(crate) fn locate_beside(holder: &Path, name: &[u8]) -> PathBuf {
    let name = Path::new(OsStr::from_bytes(name));
    let resolved = std::iter::once_with(|| holder.canonicalize().unwrap_or_else(|_| holder.to_owned()));
    let beside = |holder: PathBuf| {
        [holder.with_file_name("").join(name), holder.with_file_name(name.file_name().unwrap_or_default())]
    };
    let mut candidates = std::iter::once(holder.to_owned()).chain(resolved).flat_map(beside);
    candidates.find(|candidate| candidate.is_file()).unwrap_or_else(|| holder.with_file_name("").join(name))
}
