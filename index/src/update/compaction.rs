//! Choosing the segments whose current rows are copied to new ones.

use crate::format::contents::Recipe;
use crate::format::manifest::Manifest;
use crate::format::segment::FULL_WEIGHT;

/// Every update adds a segment. Once this many are small, they become one.
const MOST_SMALL_SEGMENTS: usize = 8;

/// The positions of the segments that are mostly outdated, and of the small ones if they are many.
///
/// The new segments will have `recipe`, so only segments with that recipe can be copied.
pub(super) fn due(manifest: &Manifest, recipe: &Recipe) -> Vec<usize> {
    let segments = &manifest.description.segments;
    let current_files = |position: usize| {
        let current = manifest.current[position].iter();
        current.filter(|&&is_current| is_current).count()
    };
    let candidates = (0..segments.len()).filter(|&position| {
        let segment = &segments[position];
        segment.recipe == *recipe && !segment.is_pending && current_files(position) > 0
    });
    let is_small = |position: &usize| segments[*position].weight < FULL_WEIGHT / 4;
    let has_many_small = candidates.clone().filter(is_small).count() > MOST_SMALL_SEGMENTS;
    let is_due = |position: &usize| {
        current_files(*position) * 2 < segments[*position].files
            || has_many_small && is_small(position)
    };
    candidates.filter(is_due).collect()
}
