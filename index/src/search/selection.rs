//! Choosing the files that a search has to walk, from all segments in parallel.

use std::sync::Arc;

use h5q_core::Fault;

use super::cache::Cache;
use super::holdings::Screening;
use super::loaded::{self, Loaded, SharedCaches};
use super::request::Request;
use super::snapshot::{self, Candidate, Snapshot};
use crate::format::folder::Folder;
use crate::format::manifest::Manifest;
use crate::format::segment::Segment;
use crate::format::states;
use crate::format::tables::Tables;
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
    pub(super) cache: &'a Cache<usize, Loaded>,
    pub(super) shared_caches: &'a Arc<SharedCaches>,
    /// The version of the search's rules for values.
    pub(super) rules: u32,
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
        if segment.is_pending && self.snapshot.is_some() {
            return Ok(Selection {
                wanted: vec![Vec::new()],
                weights: vec![0],
                ..Selection::default()
            });
        }
        let tables = Tables::read(self.folder, segment)?;
        let mut asked = Vec::new();
        let mut wanted = match self.screening(segment) {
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
            None if segment.recipe.rules == self.rules => {
                selection.states.push(states::of_segment(&tables, current)?);
            }
            // This version may read what another refused, so such files count as changed.
            None => {
                let trusted = tables.without_faulty_files(current)?;
                selection
                    .states
                    .push(states::of_segment(&tables, &trusted)?);
            }
        }
        let weight = loaded::weight(segment, &wanted);
        let is_walked = wanted.contains(&true);
        // The tables are at hand and all threads are here, while the walk would come to the segments one by one.
        if is_walked && weight < segment.weight / 4 && self.cache.has_room_for(weight) {
            let loaded = self.cache.get(position, weight, || {
                Loaded::new(self.folder, segment, tables, &wanted, self.shared_caches)
            })?;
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

    fn screening(&self, segment: &Segment) -> Option<Screening<'_>> {
        let (request, recipe) = (self.request, &segment.recipe);
        // Other rules can show other attributes in the logical view.
        let has_all_values = recipe.contents.has_attributes_for(request.is_logical)
            && (!request.is_logical || recipe.rules == self.rules);
        let screen = request.screen.filter(|_| has_all_values)?;
        Some(Screening {
            screen,
            is_logical: request.is_logical,
            minds_links: request.minds_links,
        })
    }
}
