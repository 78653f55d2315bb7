//! The file formats that can be searched, as one backend.

use std::sync::Arc;

use h5q_backend::{Hdf5, Reader};
use h5q_core::Fault;
use h5q_core::backend::{Backend, Source, Store};
use h5q_storage::{Format, Storage};

/// Opens each file once, and hands it to the reader for what its content shows it to be.
pub(crate) struct Formats {
    pub(crate) storage: Storage,
    hdf5: Hdf5,
}

impl Formats {
    pub(crate) fn new(reader: Reader, threads: usize) -> Self {
        let storage = Storage::default();
        Self {
            hdf5: Hdf5::with_storage(storage.clone(), reader, threads),
            storage,
        }
    }
}

impl Backend for Formats {
    fn open(&self, source: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        let can_read = |format| matches!(format, Format::Hdf5 { .. });
        let Some(opened) = self.storage.open_source(source, can_read)? else {
            return Ok(None);
        };
        match opened.format {
            Format::Hdf5 { base } => self.hdf5.open_at(opened.bytes, base).map(Some),
            other => Err(other.refusal()),
        }
    }
}
