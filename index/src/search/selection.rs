//! Choosing the files that a search has to walk, from all segments in parallel.

use h5q_core::Fault;

use super::cache::Cache;
use super::holdings::Screening;
use super::loaded::{self, Loaded};
use super::request::Request;
use super::snapshot::{self, Candidate, Snapshot};
use crate::format::folder::Folder;
use crate::format::manifest::Manifest;
use crate::format::segment::Tables;
use crate::format::states;
use crate::parallel;
use crate::paths::StateKey;

/// What some segments add to a search.
#[derive(Default)]
pub(super) struct Selection {
    /// For each segment, which of its files have to be walked, and the memory that their rows take.
    pub(super) wanted: Vec<Vec<bool>>,
    pub(super) weights: Vec<usize>,
    /// Only a search that checks its files has this.
    pub(super) states: Vec<Vec<(StateKey, i64)>>,
    /// Only a snapshot has these three.
    pub(super) candidates: Vec<Candidate>,
    pub(super) with_files: Vec<usize>,
    pub(super) ruled_out: u64,
}

impl Selection {
    fn append(&mut self, later: Self) {
        self.wanted.extend(later.wanted);
        self.weights.extend(later.weights);
        self.states.extend(later.states);
        self.candidates.extend(later.candidates);
        self.with_files.extend(later.with_files);
        self.ruled_out += later.ruled_out;
    }
}

pub(super) struct Selector<'a> {
    pub(super) folder: &'a Folder,
    pub(super) manifest: &'a Manifest,
    pub(super) request: &'a Request<'a>,
    pub(super) snapshot: Option<&'a Snapshot>,
    pub(super) cache: &'a Cache,
}

impl Selector<'_> {
    pub(super) fn select(&self) -> Result<Selection, Fault> {
        let count = self.manifest.description.segments.len();
        let mut selection = Selection::default();
        for part in parallel::map(count, self.request.threads, |position| {
            self.select_in(position)
        }) {
            selection.append(part?);
        }
        Ok(selection)
    }

    fn select_in(&self, position: usize) -> Result<Selection, Fault> {
        let segment = &self.manifest.description.segments[position];
        let current = &self.manifest.current[position];
        let tables = Tables::read(self.folder, segment)?;
        let mut asked = Vec::new();
        let mut wanted = match self.screening() {
            Some(screening) => screening.wanted(&tables, current, &mut asked)?,
            None => current.clone(),
        };
        let mut selection = Selection::default();
        match self.snapshot {
            Some(snapshot) => {
                let is_ruled_out =
                    |&(&is_current, &is_wanted): &(&bool, &bool)| is_current && !is_wanted;
                selection.ruled_out =
                    current.iter().zip(&wanted).filter(is_ruled_out).count() as u64;
                selection.with_files = snapshot.narrow(&tables, current, &mut wanted)?;
            }
            None => selection.states.push(states::of_segment(&tables, current)?),
        }
        let weight = loaded::weight(segment, &wanted);
        let is_walked = wanted.contains(&true);
        // The tables are at hand and all threads are here, while the walk would come to the segments one by one.
        if is_walked && weight < segment.weight / 4 && self.cache.has_room_for(weight) {
            let loaded = self
                .cache
                .get(position, weight, || Loaded::new(tables, &wanted))?;
            asked.iter().for_each(|name| loaded.prepare(name));
            if self.snapshot.is_some() {
                selection.candidates = snapshot::candidates(&loaded.files);
            }
        } else if is_walked && self.snapshot.is_some() {
            selection.candidates = snapshot::candidates(&tables.files.rows(0, &wanted)?);
        }
        selection.wanted.push(wanted);
        selection.weights.push(weight);
        Ok(selection)
    }

    fn screening(&self) -> Option<Screening<'_>> {
        let request = self.request;
        let contents = &self.manifest.description.contents;
        let screen = request
            .screen
            .filter(|_| contents.has_attributes_for(request.is_logical))?;
        Some(Screening {
            screen,
            is_logical: request.is_logical,
            minds_links: request.minds_links,
        })
    }
}
