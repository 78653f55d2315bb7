//! The file formats that can be searched, as one backend.

use std::sync::Arc;

use h5q_backend::{Hdf5, Reader};
use h5q_conventions::{Container, RULES_VERSION, View};
use h5q_core::backend::{Backend, Source, Store};
use h5q_core::{Conventions, Fault};
use h5q_index::Content;
use h5q_storage::{Format, Input, Storage, StoreFormat};
use h5q_zarr::Zarr;

use crate::file_format::{FileFormat, FileFormats, Matlab5};

pub(crate) fn container_of(format: Format) -> Container {
    match format {
        Format::NetCdf3 => Container::NetCdf3,
        _ if format.name() == Zarr::V2.name() => Container::Zarr2,
        _ if format.name() == Zarr::V3.name() => Container::Zarr3,
        _ if format.name() == Matlab5.name() => Container::Matlab5,
        _ => Container::Hdf5,
    }
}

/// Opens each file once, hands it to the reader for its content, and shows it in the view.
#[derive(Clone)]
pub(crate) struct Formats {
    pub(crate) storage: Storage,
    hdf5: Arc<Hdf5>,
    added: FileFormats,
    view: View,
}

impl Formats {
    pub(crate) fn new(
        storage: Storage,
        reader: Reader,
        threads: usize,
        added: FileFormats,
        view: View,
    ) -> Self {
        // A store that has been migrated has the metadata of both versions, and the newer one counts.
        let storage =
            storage.with_store_formats([Zarr::V3, Zarr::V2].map(|zarr| Arc::new(zarr) as _));
        Self {
            hdf5: Arc::new(Hdf5::with_storage(storage.clone(), reader, threads)),
            added,
            storage,
            view,
        }
    }

    /// Hands an open file to the reader of its format.
    pub(crate) fn content_of(&self, input: Input) -> Result<Content, Fault> {
        let opened = match input {
            Input::File(opened) => opened,
            Input::Store(store) => {
                return Ok(Content {
                    format: Format::added(store.format.name()),
                    store: Some(store.format.open(store.keys)?),
                });
            }
        };
        let mut format = opened.format;

        let store = match format {
            Format::Hdf5 { base } => Some(self.hdf5.open_at(opened.bytes, base)?),
            Format::NetCdf3 => Some(h5q_netcdf3::open(opened.bytes)?),
            _ => match self.added.of(&*opened.bytes)? {
                Some(added) => {
                    format = Format::added(added.name());
                    Some(added.open(opened.bytes)?)
                }
                None => None,
            },
        };

        Ok(Content { format, store })
    }

    pub(crate) fn view(&self) -> &View {
        &self.view
    }

    pub(crate) fn conventions(&self) -> &Conventions {
        &self.view.conventions
    }

    pub(crate) fn set_conventions(&mut self, conventions: &Conventions) {
        self.view.conventions.clone_from(conventions);
    }

    /// The file in the view, or `None` if it is passed over.
    pub(crate) fn show(
        &self,
        source: &Source,
        content: Content,
    ) -> Result<Option<Arc<dyn Store>>, Fault> {
        match content.store {
            Some(stored) => {
                log::debug!(
                    "reading {} as {}",
                    source.file.display(),
                    content.format.name()
                );
                Ok(Some(self.view.wrap(stored, container_of(content.format))))
            }
            None => self
                .storage
                .pass_over(source, content.format)
                .map(|()| None),
        }
    }
}

impl h5q_index::Reader for Formats {
    fn storage(&self) -> &Storage {
        &self.storage
    }

    fn read(&self, source: &Source) -> Result<Content, Fault> {
        self.content_of(self.storage.open_input(source)?)
    }

    fn rules_version(&self) -> u32 {
        self.added.rules_version(RULES_VERSION)
    }
}

impl Backend for Formats {
    fn open(&self, source: &Source) -> Result<Option<Arc<dyn Store>>, Fault> {
        self.show(source, h5q_index::Reader::read(self, source)?)
    }

    fn is_waiting(&self) -> bool {
        self.storage.is_slow()
    }
}
