//! Opening the files of one search from their rows.

use std::sync::{Arc, OnceLock};

use h5q_core::backend::{Source, Store};
use h5q_core::{Fault, FaultKind};
use h5q_storage::Format;
use log::debug;

use super::live::LiveFile;
use super::segment_rows::Segments;
use super::statistics::StatisticsPolicy;
use super::store::IndexedStore;
use crate::format::json;
use crate::format::rows::status;
use crate::reader::{Content, Reader};

/// The lookup of one search: it opens the files that pruning has left, from their rows.
pub struct Consultation<'a> {
    pub(super) segments: Segments<'a>,
    pub(super) statistics: StatisticsPolicy,
    /// Opens the real files. A snapshot has none.
    pub(super) reader: Option<Arc<dyn Reader>>,
}

impl Consultation<'_> {
    /// A file as the index holds it; `None` if the file itself has to be read.
    ///
    /// # Errors
    ///
    /// Fails if a table is damaged, and with the recorded error if the file could not be opened when it was indexed.
    pub fn content(&self, source: &Source) -> Result<Option<Content>, Fault> {
        let Some(file_id) = source.entry.map(|entry| entry as i64) else {
            return Ok(None);
        };
        let unknown = || Fault::new(FaultKind::Io, "the index has no rows for this file");
        let position = self.segments.manifest.position_of(file_id);
        let segment = self.segments.rows(position.ok_or_else(unknown)?)?;
        let found = segment
            .files
            .binary_search_by_key(&file_id, |file| file.file_id);
        let file = &segment.files[found.map_err(|_| unknown())?];
        // An external link can lead back to this file. The walk notices that only if both are the real file.
        if file.has_external_links && self.reader.is_some() {
            debug!(
                "{}: read live, since it has external links",
                source.file.display()
            );
            return Ok(None);
        }
        let store: Option<Arc<dyn Store>> = if file.status == status::SEARCHABLE {
            let live = LiveFile {
                origin: self.reader.clone().map(|reader| (reader, source.clone())),
                store: OnceLock::new(),
            };
            Some(Arc::new(IndexedStore::new(
                &segment,
                file,
                live,
                self.statistics,
            )?))
        } else if let Some(fault) = &file.fault {
            return Err(json::fault_from_text(fault));
        } else {
            None
        };
        let format = String::from_utf8_lossy(file.format.as_deref().unwrap_or_default());
        let format = Format::named(&format);
        Ok(Some(Content { format, store }))
    }
}
