//! Opening the files of one search from their rows.

use std::sync::{Arc, OnceLock};

use h5q_core::backend::{Source, Store};
use h5q_core::{Fault, FaultKind};
use h5q_storage::Format;

use super::cache::Cache;
use super::live::LiveFile;
use super::loaded::{Loaded, SharedCaches};
use super::statistics::StatisticsPolicy;
use super::store::IndexedStore;
use crate::format::folder::Folder;
use crate::format::json;
use crate::format::manifest::Manifest;
use crate::format::rows::status;
use crate::format::tables::Tables;
use crate::reader::{Content, Reader};

/// Opens the files of one search from their rows.
pub struct Consultation<'a> {
    pub(super) folder: &'a Folder,
    pub(super) manifest: &'a Manifest,
    /// For each segment, the files that are walked, and the memory that their rows take.
    pub(super) wanted: Arc<[Vec<bool>]>,
    pub(super) weights: Vec<usize>,
    pub(super) cache: Cache<usize, Loaded>,
    pub(super) shared_caches: Arc<SharedCaches>,
    pub(super) statistics: StatisticsPolicy,
    /// `None` in a snapshot.
    pub(super) reader: Option<Arc<dyn Reader>>,
}

impl Consultation<'_> {
    /// A file as the index holds it; `None` if the file itself has to be read.
    pub fn content(&self, source: &Source) -> Result<Option<Content>, Fault> {
        let Some(file_id) = source.entry.map(|entry| entry as i64) else {
            return Ok(None);
        };
        let segment = self.segment_of(file_id)?;
        let place = segment
            .files
            .binary_search_by_key(&file_id, |file| file.file_id);
        let file = &segment.files[place.map_err(|_| unknown_entry())?];
        // Links that lead back here must find the same file, so it cannot be both rows and a file.
        if file.has_external_links && self.reader.is_some() {
            return Ok(None);
        }
        if let Some(fault) = file
            .fault
            .as_ref()
            .filter(|_| file.status != status::SEARCHABLE)
        {
            return Err(json::fault_from_text(fault));
        }
        let store = || -> Result<Arc<dyn Store>, Fault> {
            let live = LiveFile {
                origin: self.reader.clone().map(|reader| (reader, source.clone())),
                store: OnceLock::new(),
            };
            Ok(Arc::new(IndexedStore::new(
                &segment,
                file,
                live,
                self.statistics,
            )?))
        };
        Ok(Some(Content {
            format: Format::named(&String::from_utf8_lossy(
                file.format.as_deref().unwrap_or_default(),
            )),
            store: (file.status == status::SEARCHABLE)
                .then(store)
                .transpose()?,
        }))
    }

    fn segment_of(&self, file_id: i64) -> Result<Arc<Loaded>, Fault> {
        let Self {
            folder, manifest, ..
        } = self;
        let position = manifest.position_of(file_id).ok_or_else(unknown_entry)?;
        let load = || {
            let segment = &manifest.description.segments[position];
            let tables = Tables::read(folder, segment)?;
            Loaded::new(
                folder,
                segment,
                tables,
                &self.wanted[position],
                &self.shared_caches,
            )
        };
        self.cache.get(position, self.weights[position], load)
    }
}

fn unknown_entry() -> Fault {
    Fault::new(FaultKind::Io, "the index has no rows for this file")
}
