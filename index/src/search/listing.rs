//! The files of a search that lists its folders, and uses a file's rows only if its stamp is unchanged.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use h5q_core::Problem;
use h5q_core::backend::Source;
use h5q_storage::{Files, Storage};
use log::debug;

use super::request::Request;
use super::segment_rows::Segments;
use crate::format::rows;
use crate::format::stamps::{StampEntries, StampIndex};
use crate::paths::{self, bytes_of, join, relative_to};

/// How many files the searches so far have pruned, and how many they have read live.
#[derive(Debug, Default)]
pub struct Usage {
    pub(super) pruned: AtomicU64,
    stale: AtomicU64,
}

impl Usage {
    /// How many files were pruned: not walked, since their attribute values showed that they have no match.
    pub fn ruled_out(&self) -> u64 {
        self.pruned.load(Relaxed)
    }

    /// How many files were new or changed, or can change while their stamp stays the same.
    pub fn stale(&self) -> u64 {
        self.stale.load(Relaxed)
    }
}

/// Lists the request's paths. A stale file comes as it is, an unchanged one with its id, and a pruned one not at all.
pub(super) fn sources<'a>(
    request: &Request<'_>,
    storage: &Storage,
    segments: &Segments<'a>,
    stamps: Vec<StampEntries>,
    usage: &'a Usage,
) -> impl Iterator<Item = Result<Source, Problem>> + use<'a> {
    let files = Files::from_sources(request.sources.to_vec())
        .on(storage)
        .chosen_by(request.globs.clone())
        .stamped()
        .stamping_stores_up_to(segments.manifest.description.contents.most_stamped_keys())
        .without_folder(&segments.folder.0);
    let stamps = StampIndex::new(stamps);
    let (manifest, selected) = (segments.manifest, Arc::clone(&segments.selected));
    let mut paths = PathResolver {
        later_paths: Vec::from(request.sources).into_iter(),
        current: None,
    };
    let mut look_up = move |mut source: Source| {
        let path = paths.absolute(&source);
        let Some(file_id) = path.and_then(|path| stamps.find(&path, source.stamp)) else {
            debug!(
                "{}: read live, since the index has no rows that its stamp confirms",
                source.file.display()
            );
            usage.stale.fetch_add(1, Relaxed);
            return Some(source);
        };
        let position = manifest.position_of(file_id);
        if position.is_some_and(|position| rows::is_chosen(&selected[position], file_id)) {
            source.entry = Some(file_id as u64);
        } else if source.start.is_empty() {
            // With `FILE::/group` the file is opened all the same, since a missing group is an error.
            usage.pruned.fetch_add(1, Relaxed);
            return None;
        }
        Some(source)
    };
    files.filter_map(move |listed| listed.map(&mut look_up).transpose())
}

/// Makes the paths of listed files absolute, with one call to the system for each of the search's paths.
struct PathResolver {
    later_paths: std::vec::IntoIter<Source>,
    /// The path that is being listed: as the user gave it, and absolute.
    current: Option<(Vec<u8>, Vec<u8>)>,
}

impl PathResolver {
    /// The sources have to come in search order.
    fn absolute(&mut self, source: &Source) -> Option<Vec<u8>> {
        let absolute = |path: &Path| Some(bytes_of(&paths::absolute(path).ok()?).to_vec());
        if !source.discovered {
            return absolute(&source.file);
        }
        loop {
            if let Some((given, folder)) = &self.current
                && let Some(rest) = relative_to(bytes_of(&source.file), given)
            {
                return Some(join(folder, rest));
            }
            let given = self.later_paths.next()?.file;
            self.current = absolute(&given).map(|folder| (bytes_of(&given).to_vec(), folder));
        }
    }
}
