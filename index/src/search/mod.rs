//! Searching with an index.
//!
//! 1. `selection` goes through all segments in parallel. `pruning` leaves out the files whose attribute values cannot
//!    match.
//! 2. The files to walk come from `listing`, which lists the real folders and compares stamps, or from `snapshot`,
//!    which needs only the index.
//! 3. `lookup` opens each of them as a `store` over its rows. The search walks that as it would walk the file.

mod cache;
mod data;
mod listing;
mod live;
mod lookup;
mod pruning;
mod request;
mod segment_rows;
mod selection;
mod snapshot;
mod statistics;
mod store;

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use h5q_core::backend::Source;
use h5q_core::{Fault, Problem};

pub use listing::Usage;
pub use lookup::Consultation;
pub use request::Request;
use segment_rows::Segments;
use selection::Selector;
use snapshot::Snapshot;
use statistics::StatisticsPolicy;

use crate::error::Error;
use crate::format::folder::Folder;
use crate::format::manifest::{Info, Manifest};
use crate::format::rows::{FileRow, status};
use crate::format::tables;
use crate::reader::Reader;

/// One version of an index. It stays readable for as long as this value lives, whatever updates run meanwhile.
pub struct Index {
    folder: Folder,
    manifest: Manifest,
    _lock: Option<File>,
}

/// The files that a search has to walk. [`Source::entry`] is set for those that are answered from the index.
type Sources<'a> = Box<dyn Iterator<Item = Result<Source, Problem>> + 'a>;

impl Index {
    /// Reads the manifest of the index in a folder.
    ///
    /// # Errors
    ///
    /// Fails if the folder holds no index, or if its manifest is damaged, unreadable or of a later format version.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let folder = Folder(folder.to_owned());
        let _lock = folder.lock_for_search();
        let manifest = Manifest::read(&folder)?;
        Ok(Self {
            folder,
            manifest,
            _lock,
        })
    }

    /// The roots, options and counts in the manifest.
    pub fn info(&self) -> Info {
        self.manifest.info()
    }

    /// Verifies every table, and counts the files: searchable ones by their format, and the others by their status.
    ///
    /// # Errors
    ///
    /// Fails if a table is missing, unreadable or damaged.
    pub fn census(&self) -> Result<BTreeMap<String, u64>, Error> {
        let mut counts = BTreeMap::new();
        for (segment, current) in self.manifest.committed() {
            let files = tables::verify(&self.folder, segment)?.files;
            for file in files.rows::<FileRow>(0, current)? {
                let format = file.format.filter(|_| file.status == status::SEARCHABLE);
                let label = String::from_utf8_lossy(&format.unwrap_or(file.status)).into_owned();
                *counts.entry(label).or_default() += 1;
            }
        }
        Ok(counts)
    }

    /// Starts a lookup: prunes the files, and returns those that are left, with the means to open them.
    ///
    /// # Errors
    ///
    /// Fails if a table is damaged. A snapshot also fails if the first build is unfinished, or if the request's globs
    /// take in files that the index's own leave out.
    pub fn consult<'a>(
        &'a self,
        request: &Request<'_>,
        reader: Arc<dyn Reader>,
        usage: &'a Usage,
    ) -> Result<(Consultation<'a>, Sources<'a>), Fault> {
        let new_snapshot = || Snapshot::new(request, &self.manifest.description, reader.storage());
        let snapshot = request.is_snapshot.then(new_snapshot).transpose()?;
        let mut segments = Segments::new(&self.folder, &self.manifest);
        let rules = reader.rules_version();
        let selector = Selector {
            segments: &segments,
            request,
            snapshot: snapshot.as_ref(),
            rules,
        };
        let selection = selector.select()?;
        segments.selected = selection.selected.into();
        let sources: Sources<'a> = match snapshot {
            Some(snapshot) => {
                usage.pruned.fetch_add(selection.pruned, Relaxed);
                Box::new(snapshot.sources(selection.candidates, selection.paths_with_files))
            }
            None => Box::new(listing::sources(
                request,
                reader.storage(),
                &segments,
                selection.stamps,
                usage,
            )),
        };
        let lookup = Consultation {
            segments,
            statistics: StatisticsPolicy {
                is_enabled: request.has_usual_values,
                is_logical: request.is_logical,
                is_snapshot: request.is_snapshot,
                rules,
            },
            reader: (!request.is_snapshot).then_some(reader),
        };
        Ok((lookup, sources))
    }
}
