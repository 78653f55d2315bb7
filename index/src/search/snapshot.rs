//! The files of a search that touches no folder: from the index alone, in the order that a listing would give.

use h5q_core::backend::Source;
use h5q_core::{Fault, FaultKind, Problem};
use h5q_storage::{Globs, path_from_bytes};
use rustc_hash::FxHashMap;

use crate::error::Error;
use crate::format::manifest::{Description, Root};
use crate::format::rows::{self, status};
use crate::format::tables::Tables;
use crate::format::text::Text;
use crate::paths::{
    self, ancestors, below, bytes_of, is_excluded, joined, search_order, unescaped,
};

/// Fails unless the index has every file that a listing with these patterns would give.
pub(super) fn check_coverage(description: &Description, globs: &Globs) -> Result<(), Error> {
    if !description.is_complete {
        let reason = "the first build of the index is unfinished; run `h5q index update` again, or search without --snapshot";
        return Err(Error::Refused(reason.to_owned()));
    }
    let sorted = |patterns: &[String]| -> (Vec<String>, Vec<String>) {
        patterns
            .iter()
            .cloned()
            .partition(|pattern| pattern.starts_with('!'))
    };
    let (left_out, kept) = sorted(&description.contents.globs);
    let (unwanted, wanted) = sorted(globs.patterns());
    let wants_only_kept = !wanted.is_empty() && wanted.iter().all(|pattern| kept.contains(pattern));
    if (kept.is_empty() || wants_only_kept)
        && left_out.iter().all(|pattern| unwanted.contains(pattern))
    {
        return Ok(());
    }
    let options: Vec<_> = description
        .contents
        .globs
        .iter()
        .map(|pattern| format!("--glob '{pattern}'"))
        .collect();
    Err(Error::Refused(format!(
        "the index has only the files chosen by {}, so a snapshot needs that too",
        options.join(" ")
    )))
}

/// One of the search's paths.
struct Sought {
    source: Source,
    absolute: Vec<u8>,
    /// Whether it is a whole root that is a folder, and so known to exist.
    is_root_folder: bool,
    refusal: Option<&'static str>,
}

/// A file that is worth walking, or a place that could not be listed.
pub(super) struct Candidate {
    path: Box<[u8]>,
    file_id: i64,
    unlisted: Option<Fault>,
}

/// The paths of a search, as the index knows them.
pub(super) struct Snapshot {
    sought: Vec<Sought>,
    /// The places in `sought` of each path.
    places: FxHashMap<Vec<u8>, Vec<usize>>,
}

impl Snapshot {
    pub(super) fn new(sources: &[Source], roots: &[Root]) -> Result<Self, Error> {
        let mut snapshot = Self {
            sought: Vec::new(),
            places: FxHashMap::default(),
        };
        for (place, source) in sources.iter().enumerate() {
            let absolute = bytes_of(&paths::absolute(&source.file)?).to_vec();
            let within = |root: &'_ Root| {
                below(&absolute, &unescaped(root.path.as_bytes())).map(<[u8]>::is_empty)
            };
            let root = roots.iter().find_map(|root| Some((root, within(root)?)));
            let refusal = match root {
                None => Some("it lies in no root of the index"),
                Some((root, false)) if root.has_folder_twice => Some(
                    "symbolic links lead to folders of its root twice, so a snapshot can search only the whole root",
                ),
                Some(_) => None,
            };
            let is_root_folder = root.is_some_and(|(root, is_whole)| is_whole && root.is_folder);
            snapshot
                .places
                .entry(absolute.clone())
                .or_default()
                .push(place);
            snapshot.sought.push(Sought {
                source: source.clone(),
                absolute,
                is_root_folder,
                refusal,
            });
        }
        Ok(snapshot)
    }

    /// Narrows `wanted` to the sought paths, with the files that are named themselves. Returns the places of the paths that have files.
    pub(super) fn narrow(
        &self,
        tables: &Tables,
        current: &[bool],
        wanted: &mut [bool],
    ) -> Result<Vec<usize>, Error> {
        let mut has_files = vec![false; self.sought.len()];
        if self.sought.iter().all(|sought| sought.is_root_folder) {
            return Ok(Vec::new());
        }
        let files = tables
            .files
            .with_group(0, |group| group.column::<Text>("file"))?;
        for ((file, is_wanted), _) in files
            .iter()
            .zip(wanted)
            .zip(current)
            .filter(|(_, is_current)| **is_current)
        {
            let path = unescaped(file);
            let holders = ancestors(&path).filter_map(|folder| self.places.get(folder));
            let is_sought = holders
                .flatten()
                .map(|&place| has_files[place] = true)
                .count()
                > 0;
            *is_wanted = is_sought && *is_wanted || self.places.contains_key(&*path);
        }
        Ok((0..has_files.len())
            .filter(|&place| has_files[place])
            .collect())
    }

    /// The sources, given all segments' candidates and the places of the paths that have files.
    pub(super) fn sources(
        self,
        mut candidates: Vec<Candidate>,
        with_files: Vec<usize>,
        globs: Globs,
    ) -> impl Iterator<Item = Result<Source, Problem>> {
        candidates.sort_by(|left, right| search_order(&left.path, &right.path));
        let mut has_files = vec![false; self.sought.len()];
        with_files
            .into_iter()
            .for_each(|place| has_files[place] = true);
        let shared = std::rc::Rc::new((candidates, globs));
        self.sought
            .into_iter()
            .zip(has_files)
            .flat_map(move |(sought, has_files)| {
                let (candidates, _) = &*shared;
                let is_known = has_files || sought.is_root_folder;
                let start = candidates.partition_point(|candidate| {
                    search_order(&candidate.path, &sought.absolute).is_lt()
                });
                let count = candidates[start..].partition_point(|candidate| {
                    below(&candidate.path, &sought.absolute).is_some()
                });
                let is_file = count > 0 && *candidates[start].path == *sought.absolute;
                let refusal = match sought.refusal.filter(|_| !is_file) {
                    None if !is_known => Some("the index has no such file or folder"),
                    None if !is_file && !sought.source.start.is_empty() => {
                        Some("it is a folder, which has no objects")
                    }
                    refusal => refusal,
                };
                let problem = refusal.map(|reason| {
                    Err(Problem::new(
                        &sought.source.file,
                        None,
                        Fault::new(FaultKind::NotFound, reason),
                    ))
                });
                let places = if refusal.is_some() {
                    0..0
                } else {
                    start..start + count
                };
                let shared = std::rc::Rc::clone(&shared);
                problem.into_iter().chain(
                    places.filter_map(move |place| sought.source_for(&shared.0[place], &shared.1)),
                )
            })
    }
}

impl Sought {
    fn source_for(&self, candidate: &Candidate, globs: &Globs) -> Option<Result<Source, Problem>> {
        let rest = below(&candidate.path, &self.absolute)?;
        let mut source = self.source.clone();
        if !rest.is_empty() {
            let path = joined(bytes_of(&self.source.file), rest);
            source = Source::new(path_from_bytes(&path));
            source.discovered = true;
            let is_left_out = is_excluded(globs, &path[..path.len() - rest.len()], &path)
                || candidate.unlisted.is_none() && !globs.includes(&source.file);
            if is_left_out {
                return None;
            }
        }
        source.entry = Some(candidate.file_id as u64);
        Some(match &candidate.unlisted {
            Some(fault) => Err(Problem::new(&source.file, None, fault.clone())),
            None => Ok(source),
        })
    }
}

pub(super) fn candidates(files: &[rows::FileRow]) -> Vec<Candidate> {
    let candidate = |row: &rows::FileRow| Candidate {
        path: unescaped(&row.file).into(),
        file_id: row.file_id,
        unlisted: row
            .fault
            .as_deref()
            .filter(|_| row.status == status::UNLISTED)
            .map(crate::format::json::fault_from_text),
    };
    files.iter().map(candidate).collect()
}
