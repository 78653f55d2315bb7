//! Selecting the files that a search has to walk, from all segments in parallel.

use h5q_core::Fault;
use log::debug;

use super::pruning;
use super::request::{Pruner, Request};
use super::segment_rows::{self, Segments};
use super::snapshot::{self, Candidate, Snapshot};
use crate::format::segment::Segment;
use crate::format::stamps::{self, StampEntries};
use crate::format::tables::Tables;
use crate::parallel;

/// The outcome for one segment, or for several together.
#[derive(Default)]
pub(super) struct Selection {
    /// For each segment, whether each of its files has to be walked.
    pub(super) selected: Vec<Vec<bool>>,
    /// How many current files pruning has left out.
    pub(super) pruned: u64,
    /// For a search that lists its folders: the stamps to compare the files with.
    pub(super) stamps: Vec<StampEntries>,
    /// For a snapshot: the selected files.
    pub(super) candidates: Vec<Candidate>,
    /// For a snapshot: the numbers of the search's paths at or below which the index has a file, pruned or not.
    pub(super) paths_with_files: Vec<usize>,
}

pub(super) struct Selector<'a> {
    pub(super) segments: &'a Segments<'a>,
    pub(super) request: &'a Request<'a>,
    pub(super) snapshot: Option<&'a Snapshot>,
    /// The version of the search's rules for values.
    pub(super) rules: u32,
}

impl Selector<'_> {
    pub(super) fn select(&self) -> Result<Selection, Fault> {
        let manifest = self.segments.manifest;
        let select_in = |position| self.select_in(position);
        let mut all = Selection::default();
        for part in parallel::map(manifest.current.len(), self.request.threads, select_in) {
            let part = part?;
            all.selected.extend(part.selected);
            all.pruned += part.pruned;
            all.stamps.extend(part.stamps);
            all.candidates.extend(part.candidates);
            all.paths_with_files.extend(part.paths_with_files);
        }
        debug!(
            "pruning left out {} of the index's {} files",
            all.pruned,
            manifest.file_count()
        );
        Ok(all)
    }

    fn select_in(&self, position: usize) -> Result<Selection, Fault> {
        let segment = &self.segments.manifest.description.segments[position];
        let current = &self.segments.manifest.current[position];
        let mut selection = Selection::default();
        if segment.is_pending && self.snapshot.is_some() {
            selection.selected.push(Vec::new());
            return Ok(selection);
        }
        let tables = Tables::read(self.segments.folder, segment)?;
        let mut selected = current.clone();
        let prune = |pruner| pruning::prune(pruner, self.request, &tables, &mut selected);
        let looked_up = self.pruner_for(segment).map(prune).transpose()?;
        selection.pruned = current
            .iter()
            .zip(&selected)
            .filter(|(was, is)| was != is)
            .count() as u64;
        if let Some(snapshot) = self.snapshot {
            selection.paths_with_files = snapshot.restrict(&tables, current, &mut selected)?;
        } else if segment.recipe.rules == self.rules {
            selection.stamps.push(stamps::of_segment(&tables, current)?);
        } else {
            // This version may read what another one refused, so files with a fault count as stale.
            debug!(
                "segment {}: made by other rules, so its statistics and faults are not used",
                segment.number
            );
            let trusted = tables.without_faulty_files(current)?;
            selection
                .stamps
                .push(stamps::of_segment(&tables, &trusted)?);
        }

        let weight = segment_rows::weight(segment, &selected);
        let is_walked = selected.contains(&true);
        // A few files are decoded right now, while all threads work on segments. The walk would decode one at a time.
        if is_walked && weight < segment.weight / 4 && self.segments.cache.has_room_for(weight) {
            let rows = self.segments.decode(position, &selected, || Ok(tables))?;
            looked_up
                .iter()
                .flatten()
                .for_each(|name| rows.preload_attribute(name));
            if self.snapshot.is_some() {
                selection.candidates = snapshot::candidates(&rows.files);
            }
        } else if is_walked && self.snapshot.is_some() {
            selection.candidates = snapshot::candidates(&tables.files.rows(0, &selected)?);
        }
        selection.selected.push(selected);
        Ok(selection)
    }

    /// The request's pruning function, if the segment has every attribute value that the search's view can show.
    fn pruner_for(&self, segment: &Segment) -> Option<&Pruner<'_>> {
        let recipe = &segment.recipe;
        if self.request.is_logical && !(recipe.contents.logical && recipe.rules == self.rules) {
            debug!(
                "segment {}: not pruned, since it was not made for this logical view",
                segment.number
            );
            return None;
        }
        self.request.screen
    }
}
