//! Choosing a reader for each file.

use std::sync::Arc;

use h5q_core::Problem;
use h5q_core::backend::{Backend, Source, Store};
use h5q_storage::{ByteSource, Format, Storage};

use crate::Result;
use crate::context::{Context, Reader};
use crate::native::{NativeFile, NativeStore};

/// The HDF5 backend. It never writes to or locks a file.
#[derive(Clone, Default)]
pub struct Hdf5 {
    context: Arc<Context>,
}

impl Hdf5 {
    /// A backend for a search with this many threads; 0 for one per core.
    pub fn new(reader: Reader, threads: usize) -> Self {
        Self::with_storage(Storage::default(), reader, threads)
    }

    /// As [`new`](Self::new), for a storage that other backends share.
    pub fn with_storage(storage: Storage, reader: Reader, threads: usize) -> Self {
        Self {
            context: Arc::new(Context::new(storage, reader, threads)),
        }
    }

    /// How many bytes the native reader has read from files so far.
    pub fn bytes_read(&self) -> u64 {
        self.context.storage.bytes_read()
    }

    /// One warning about the files passed over so far that look like data in another format.
    pub fn passed_over(&self) -> Option<Problem> {
        self.context.storage.passed_over()
    }

    /// Opens a file image with the native reader.
    ///
    /// # Errors
    ///
    /// Fails if the image has no HDF5 signature, or its superblock is damaged.
    pub fn open_bytes(&self, image: Vec<u8>) -> Result<Arc<dyn Store>> {
        Ok(Arc::new(NativeStore(NativeFile::open(
            Arc::new(image),
            &self.context,
        )?)))
    }

    /// Opens a file whose signature is known to be at `base`.
    ///
    /// # Errors
    ///
    /// Fails if its superblock is damaged or cannot be read, or if the chosen reader is not in this build.
    pub fn open_at(&self, bytes: Arc<dyn ByteSource>, base: u64) -> Result<Arc<dyn Store>> {
        match self.context.reader {
            Reader::Libhdf5 => self.open_with_library(bytes),
            _ => Ok(Arc::new(NativeStore(NativeFile::open_at(
                bytes,
                base,
                &self.context,
            )?))),
        }
    }

    #[cfg(feature = "libhdf5")]
    fn open_with_library(&self, bytes: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>> {
        let store =
            crate::library::LibraryStore::open(bytes, &self.context, crate::native::open_array)?;
        Ok(Arc::new(store))
    }

    #[cfg(not(feature = "libhdf5"))]
    fn open_with_library(&self, _: Arc<dyn ByteSource>) -> Result<Arc<dyn Store>> {
        Err(crate::unsupported(crate::context::NO_LIBRARY))
    }
}

impl Backend for Hdf5 {
    fn open(&self, source: &Source) -> Result<Option<Arc<dyn Store>>> {
        let is_hdf5 = |format| matches!(format, Format::Hdf5 { .. });
        let Some(opened) = self.context.storage.open_source(source, is_hdf5)? else {
            return Ok(None);
        };
        match opened.format {
            Format::Hdf5 { base } => self.open_at(opened.bytes, base).map(Some),
            other => Err(other.refusal()),
        }
    }
}
