//! The file formats that can be searched, as one backend.

use std::sync::Arc;

use h5q_backend::{Hdf5, Reader};
use h5q_conventions::{Container, View};
use h5q_core::Fault;
use h5q_core::backend::{Backend, Source, Store};
use h5q_storage::{Format, Storage};

/// Opens each file once, hands it to the reader for its content, and shows it in the view.
pub(crate) struct Formats {
    pub(crate) storage: Storage,
    hdf5: Hdf5,
    view: View,
}

impl Formats {
    pub(crate) fn new(storage: Storage, reader: Reader, threads: usize, view: View) -> Self {
        Self {
            hdf5: Hdf5::with_storage(storage.clone(), reader, threads),
            storage,
            view,
        }
    }
}

impl Backend for Formats {
    fn open(&self, source: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        let can_read = |format| matches!(format, Format::Hdf5 { .. } | Format::NetCdf3);
        let Some(opened) = self.storage.open_source(source, can_read)? else {
            return Ok(None);
        };
        let (stored, container) = match opened.format {
            Format::Hdf5 { base } => (self.hdf5.open_at(opened.bytes, base)?, Container::Hdf5),
            Format::NetCdf3 => (h5q_netcdf3::open(opened.bytes)?, Container::NetCdf3),
            other => return Err(other.refusal()),
        };
        Ok(Some(self.view.wrap(stored, container)))
    }

    fn is_waiting(&self) -> bool {
        self.storage.is_slow()
    }
}
