//! Searching with an index.
//!
//! First each segment's attribute values rule out most of its files, in parallel. The rest are walked as usual, with
//! their rows standing in for them.

mod cache;
mod checked;
mod consultation;
mod data;
mod holdings;
mod live;
mod loaded;
mod request;
mod selection;
mod snapshot;
mod statistics;
mod store;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use h5q_core::backend::Source;
use h5q_core::{Fault, Problem};
use h5q_storage::{Files, Storage};

use cache::Cache;
use checked::Checker;
pub use consultation::Consultation;
pub use request::Request;
use selection::Selector;
use snapshot::Snapshot;
use statistics::StatisticsPolicy;

use crate::error::Error;
use crate::format::folder::Folder;
use crate::format::manifest::{Info, Manifest};
use crate::format::rows::{self, FileRow, status};
use crate::format::states::States;
use crate::format::tables;
use crate::reader::Reader;

/// How many bytes of decoded segments a search keeps.
const SEGMENT_BUDGET: usize = 160 << 20;

/// One state of an index. It stays readable for as long as this lives, whatever updates run meanwhile.
pub struct Index {
    folder: Folder,
    manifest: Manifest,
    _lock: Option<File>,
}

/// What became of the files of the searches so far.
#[derive(Debug, Default)]
pub struct Usage {
    ruled_out: AtomicU64,
    stale: AtomicU64,
}

impl Usage {
    /// How many files were not walked, since their attribute values showed that they have no match.
    pub fn ruled_out(&self) -> u64 {
        self.ruled_out.load(Relaxed)
    }

    /// How many files were new or changed, or of a sort that no stamp vouches for.
    pub fn stale(&self) -> u64 {
        self.stale.load(Relaxed)
    }
}

/// The sources of a search, each with its entry if the index stands in for it.
type Sources<'a> = Box<dyn Iterator<Item = Result<Source, Problem>> + 'a>;

impl Index {
    /// Reads the manifest of the index in a folder.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let folder = Folder(folder.to_owned());
        let lock = folder.lock_for_search();
        Ok(Self {
            manifest: Manifest::read(&folder)?,
            folder,
            _lock: lock,
        })
    }

    /// What the index says of itself.
    pub fn info(&self) -> Info {
        self.manifest.info()
    }

    /// Reads every table, and fails if one is not as it was written. Returns how many files have each status and format.
    pub fn census(&self) -> Result<std::collections::BTreeMap<String, u64>, Error> {
        let mut counts = std::collections::BTreeMap::new();
        for (segment, current) in self.manifest.committed() {
            for file in tables::verify(&self.folder, segment)?
                .files
                .rows::<FileRow>(0, current)?
            {
                let sort = file
                    .format
                    .filter(|_| file.status == status::SEARCHABLE)
                    .unwrap_or(file.status);
                *counts
                    .entry(String::from_utf8_lossy(&sort).into_owned())
                    .or_default() += 1;
            }
        }
        Ok(counts)
    }

    /// Starts a search.
    pub fn consult<'a>(
        &'a self,
        request: &Request<'_>,
        reader: Arc<dyn Reader>,
        usage: &'a Usage,
    ) -> Result<(Consultation<'a>, Sources<'a>), Fault> {
        let description = &self.manifest.description;
        let snapshot = if request.is_snapshot {
            snapshot::check_coverage(description, request.globs)?;
            Some(Snapshot::new(request.sources, &description.roots)?)
        } else {
            None
        };
        let (cache, shared_caches) = (Cache::new(SEGMENT_BUDGET), Arc::default());
        let rules = reader.rules_version();
        let selector = Selector {
            folder: &self.folder,
            manifest: &self.manifest,
            request,
            snapshot: snapshot.as_ref(),
            cache: &cache,
            shared_caches: &shared_caches,
            rules,
        };
        let selection = selector.select()?;
        usage.ruled_out.fetch_add(selection.ruled_out, Relaxed);
        let wanted: Arc<[Vec<bool>]> = selection.wanted.into();
        let sources: Sources<'a> = match snapshot {
            Some(snapshot) => Box::new(snapshot.sources(
                selection.candidates,
                selection.with_files,
                request.globs.clone(),
            )),
            None => {
                let checker = Checker::new(States::new(selection.states), request.sources.to_vec());
                self.listed(
                    request,
                    reader.storage(),
                    checker,
                    Arc::clone(&wanted),
                    usage,
                )
            }
        };
        let consultation = Consultation {
            folder: &self.folder,
            manifest: &self.manifest,
            weights: selection.weights,
            wanted,
            cache,
            shared_caches,
            statistics: StatisticsPolicy {
                is_enabled: request.has_usual_values,
                is_logical: request.is_logical,
                is_snapshot: request.is_snapshot,
                rules,
            },
            reader: (!request.is_snapshot).then_some(reader),
        };
        Ok((consultation, sources))
    }

    /// The files that are in the search's folders now, without those that the index rules out.
    fn listed<'a>(
        &'a self,
        request: &Request<'_>,
        storage: &Storage,
        mut checker: Checker,
        wanted: Arc<[Vec<bool>]>,
        usage: &'a Usage,
    ) -> Sources<'a> {
        let files = Files::from_sources(request.sources.to_vec())
            .on(storage)
            .chosen_by(request.globs.clone())
            .stamped()
            .without_folder(&self.folder.0);
        let mut checked = move |source| self.checked(source, &mut checker, &wanted, usage);
        Box::new(files.filter_map(move |listed| listed.map(&mut checked).transpose()))
    }

    /// A listed file with its entry; `None` if it need not be walked.
    fn checked(
        &self,
        mut source: Source,
        checker: &mut Checker,
        wanted: &[Vec<bool>],
        usage: &Usage,
    ) -> Option<Source> {
        let Some(file_id) = checker.find(&source) else {
            usage.stale.fetch_add(1, Relaxed);
            return Some(source);
        };
        if self
            .manifest
            .position_of(file_id)
            .is_some_and(|position| wanted[position].get(rows::place_of(file_id)) == Some(&true))
        {
            source.entry = Some(file_id as u64);
        } else if source.start.is_empty() {
            usage.ruled_out.fetch_add(1, Relaxed);
            return None;
        }
        Some(source)
    }
}
