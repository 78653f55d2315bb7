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
mod snapshot;
mod store;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use h5q_core::backend::Source;
use h5q_core::{Fault, Problem};
use h5q_storage::{Files, Globs};

use cache::Cache;
use checked::Checker;
pub use consultation::Consultation;
use holdings::{Screen, Screening};
use loaded::Loaded;
use snapshot::{Candidate, Snapshot};
use store::UsableStatistics;

use crate::error::Error;
use crate::format::folder::Folder;
use crate::format::manifest::{Info, Manifest};
use crate::format::rows::{self, FileRow, status};
use crate::format::segment::Tables;
use crate::format::states::{self, States};
use crate::parallel;
use crate::paths::StateKey;
use crate::reader::Reader;

/// One state of an index. It stays readable for as long as this lives, whatever updates run meanwhile.
pub struct Index {
    folder: Folder,
    manifest: Manifest,
    _lock: Option<File>,
}

/// What a search needs of an index.
pub struct Request<'a> {
    /// The search's paths.
    pub sources: &'a [Source],
    /// The patterns that choose the files in its folders.
    pub globs: &'a Globs,
    /// Whether no file or folder may be touched.
    pub is_snapshot: bool,
    /// Whether the search is in the logical view.
    pub is_logical: bool,
    /// Whether the search has no option that changes a dataset's values within its view.
    pub has_usual_values: bool,
    /// Whether it follows soft and external links, or asks about relatives.
    pub minds_links: bool,
    /// Judges files by their attribute values; `None` if every file has to be walked.
    pub screen: Option<&'a Screen<'a>>,
    /// How many threads may decode the index.
    pub threads: usize,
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
        for (segment, current) in self
            .manifest
            .description
            .segments
            .iter()
            .zip(&self.manifest.current)
        {
            for file in Tables::read(&self.folder, segment)?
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
        let cache = Cache::default();
        let select = |position| self.select(position, request, snapshot.as_ref(), &cache);
        let mut selection = parallel::map(description.segments.len(), request.threads, select)
            .into_iter()
            .collect::<Result<Vec<_>, _>>()?;
        let wanted: Arc<[Vec<bool>]> = selection
            .iter_mut()
            .map(|segment| std::mem::take(&mut segment.wanted))
            .collect();
        let consultation = Consultation {
            folder: &self.folder,
            manifest: &self.manifest,
            weights: description
                .segments
                .iter()
                .zip(&*wanted)
                .map(|(segment, wanted)| loaded::weight(segment, wanted))
                .collect(),
            wanted: Arc::clone(&wanted),
            cache,
            statistics: self.usable_statistics(request),
            reader: (!request.is_snapshot).then(|| Arc::clone(&reader)),
        };
        let sources: Sources<'a> = match snapshot {
            Some(snapshot) => {
                usage.ruled_out.fetch_add(
                    selection.iter().map(|segment| segment.ruled_out).sum(),
                    Relaxed,
                );
                let (candidates, with_files): (Vec<_>, Vec<_>) = selection
                    .into_iter()
                    .map(|segment| (segment.candidates, segment.with_files))
                    .unzip();
                Box::new(snapshot.sources(
                    candidates.into_iter().flatten().collect(),
                    with_files.concat(),
                    request.globs.clone(),
                ))
            }
            None => {
                let states = States::new(
                    selection
                        .into_iter()
                        .map(|segment| segment.states)
                        .collect(),
                );
                let mut checker = Checker::new(states, request.sources.to_vec());
                let files = Files::from_sources(request.sources.to_vec())
                    .on(reader.storage())
                    .chosen_by(request.globs.clone());
                let mut checked = move |source| self.checked(source, &mut checker, &wanted, usage);
                Box::new(
                    files
                        .stamped()
                        .without_folder(&self.folder.0)
                        .filter_map(move |listed| listed.map(&mut checked).transpose()),
                )
            }
        };
        Ok((consultation, sources))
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
            .is_some_and(|position| wanted[position][rows::place_of(file_id)])
        {
            source.entry = Some(file_id as u64);
        } else if source.start.is_empty() {
            usage.ruled_out.fetch_add(1, Relaxed);
            return None;
        }
        Some(source)
    }

    fn usable_statistics(&self, request: &Request<'_>) -> UsableStatistics {
        let contents = &self.manifest.description.contents;
        match contents.statistics
            && request.has_usual_values
            && contents.logical == request.is_logical
        {
            false => UsableStatistics::None,
            true if request.is_logical => UsableStatistics::All,
            true => UsableStatistics::Plain,
        }
    }

    fn select(
        &self,
        position: usize,
        request: &Request<'_>,
        snapshot: Option<&Snapshot>,
        cache: &Cache,
    ) -> Result<Selection, Fault> {
        let description = &self.manifest.description;
        let segment = &description.segments[position];
        let current = &self.manifest.current[position];
        let tables = Tables::read(&self.folder, segment)?;
        let mut asked = Vec::new();
        let mut selection = Selection {
            wanted: current.clone(),
            ..Selection::default()
        };
        // The logical view can show values that are not stored, and only an index that is made for it has those.
        if let Some(screen) = request
            .screen
            .filter(|_| description.contents.logical || !request.is_logical)
        {
            let screening = Screening {
                screen,
                is_logical: request.is_logical,
                minds_links: request.minds_links,
            };
            selection.wanted = screening.wanted(&tables, current, &mut asked)?;
        }
        match snapshot {
            Some(snapshot) => {
                selection.ruled_out = current
                    .iter()
                    .zip(&selection.wanted)
                    .filter(|&(&is_current, &is_wanted)| is_current && !is_wanted)
                    .count() as u64;
                selection.with_files = snapshot.narrow(&tables, current, &mut selection.wanted)?;
            }
            None => selection.states = states::of_segment(&tables, current)?,
        }
        if !selection.wanted.contains(&true) {
            return Ok(selection);
        }
        // The tables are at hand and all threads are here, while the walk would come to the segments one by one.
        let weight = loaded::weight(segment, &selection.wanted);
        if weight < segment.weight / 4 && cache.has_room_for(weight) {
            let loaded = cache.get(position, weight, || Loaded::new(tables, &selection.wanted))?;
            asked.iter().for_each(|name| loaded.prepare(name));
            selection.candidates = snapshot
                .map(|_| snapshot::candidates(&loaded.files))
                .unwrap_or_default();
        } else if snapshot.is_some() {
            selection.candidates = snapshot::candidates(&tables.files.rows(0, &selection.wanted)?);
        }
        Ok(selection)
    }
}

/// What one segment adds to a search.
#[derive(Default)]
struct Selection {
    /// For each file, whether it has to be walked.
    wanted: Vec<bool>,
    states: Vec<(StateKey, i64)>,
    candidates: Vec<Candidate>,
    with_files: Vec<usize>,
    ruled_out: u64,
}
